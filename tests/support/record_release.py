"""Record the installed release in tests/files/release-VERSION, for test_released.py.

The record has its names, its C header, a pickle of each class, and a file of each labeling and certificate.

Run it once for each release, in an environment of the oldest dependencies. Pickles that NumPy 1 wrote load under
NumPy 2, but not always the other way round.

    pip install --constraint tests/oldest-versions.txt ".[osm]"
    python tests/support/record_release.py VERSION
"""

import gzip
import io
import json
import pickle
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import released
from folders import FILES
from scipy.sparse import csr_array

import hublab
from hublab import densest, setcover

NUM_NODES = 20
NUM_ARCS = 50
# A triangle's edges as sets: every cover holds some element twice.
SETS = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]


def random_edges(seed, *, unit=1, ids=range(NUM_NODES), directed=True, num_zones=0):
    """A graph as lists, in which a node goes by its place in `ids`."""
    rng = np.random.default_rng(seed)
    tails, heads = rng.integers(0, NUM_NODES, (2, NUM_ARCS))
    weights = unit * rng.integers(1, 10, NUM_ARCS)
    return {
        "ids": list(ids),
        "tails": tails.tolist(),
        "heads": heads.tolist(),
        "weights": weights.tolist(),
        "directed": directed,
        "zones": list(range(num_zones)),
    }


EDGES = {
    "narrow": random_edges(1, directed=False),
    "wide": random_edges(2, unit=2**36, ids=range(1000, 0, -50)),
    "zones": random_edges(3, ids=range(1, NUM_NODES + 1), num_zones=4),
    "names": random_edges(4, unit=0.25, ids=["Zürich", 2.5, 7, *"abcdefghijklmnopq"]),
}


# Two streets that cross at node 2. One bends at node 3, and the other is one-way.
MAP = """<osm version="0.6">
<node id="1" lon="8.000" lat="50.000"/><node id="2" lon="8.001" lat="50.000"/><node id="3" lon="8.002" lat="50.001"/>
<node id="4" lon="8.003" lat="50.000"/><node id="5" lon="8.001" lat="49.999"/><node id="6" lon="8.001" lat="50.002"/>
<way id="10"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="4"/>
<tag k="highway" v="residential"/><tag k="name" v="Straße"/></way>
<way id="11"><nd ref="5"/><nd ref="2"/><nd ref="6"/><tag k="highway" v="primary"/><tag k="oneway" v="yes"/></way>
</osm>"""


def map_edges(labels):
    """A map's graph as lists, with the weights that its labels give to neighbours."""
    ids = labels.graph.nodes.tolist()
    arcs = [(s, t) for s in ids for t in ids if len(labels.path(s, t)) == 2]
    return {
        "ids": ids,
        "tails": [ids.index(s) for s, _ in arcs],
        "heads": [ids.index(t) for _, t in arcs],
        "weights": [labels.distance(*arc) for arc in arcs],
        "directed": True,
        "zones": [],
    }


def make_graph(edges):
    ids = edges["ids"]
    tails, heads, zones = ([ids[place] for place in edges[key]] for key in ("tails", "heads", "zones"))
    weights = edges["weights"]
    return hublab.Graph.from_edges(tails, heads, weights, directed=edges["directed"], nodes=ids, no_through=zones)


def values_of_graphs(folder):
    """Yield (name, key in EDGES, value)."""
    graphs = {key: make_graph(edges) for key, edges in EDGES.items()}
    for key, graph in graphs.items():
        yield f"graph-{key}", key, graph
        yield f"labeling-{key}", key, hublab.build(graph)
    on_map = hublab.build(hublab.read_graph(io.StringIO(MAP), keep=["name"]))
    EDGES["map"] = map_edges(on_map)
    yield "graph-map", "map", on_map.graph
    yield "labeling-map", "map", on_map
    yield "targets", "map", on_map.targets([4, 6])

    yield "labeling-hierarchy", "zones", hublab.build(graphs["zones"], "max", method="hierarchy", effort=2, seed=5)
    yield "labeling-single-paths", "narrow", hublab.build(graphs["narrow"], 2, paths="single", alpha=1.5)
    yield "labeling-own-paths", "narrow", hublab.build(graphs["narrow"], paths={})

    labels = hublab.build(graphs["zones"], "max")
    labels.save(folder / "mapped.hub")
    yield "labeling-mapped", "zones", hublab.load(folder / "mapped.hub")
    yield "report-max", "zones", labels.report()
    yield "report-l2", "zones", labels.report(2)
    yield "certificate", "zones", labels.report("total").certificate

    with mock.patch.multiple("hublab._proof.bounds", item_budget=lambda effort: -1, _MOST_SPOILT=1):
        yield "certificate-packing", "zones", labels.report("total").certificate

    refuted = hublab.build_within(graphs["narrow"], {"total": 50, "max": 3})
    yield "outcome-refuted", "narrow", refuted
    yield "outcome-met", "narrow", hublab.build_within(graphs["narrow"], {"total": 200, "max": 10})
    yield "certificate-limits", "narrow", refuted.certificate


def other_values():
    """Yield (name, value)."""
    sets = csr_array(SETS)
    refuted = setcover.cover_within(sets, {"total": 2})
    yield "setcover-cover", setcover.cover(sets, 2)
    yield "setcover-outcome-met", setcover.cover_within(sets, {"max": 2})
    yield "setcover-outcome-refuted", refuted
    yield "setcover-certificate", refuted.certificate
    # A function pickles as its name, and a built-in's is the same everywhere.
    yield "setcover-oracle", setcover.Oracle(min, 3, alpha=2.0)
    yield "densest-subgraph", densest.exact([(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3), (3, 4)])
    public = [getattr(hublab, name) for name in hublab.__all__]
    errors = [value for value in public if isinstance(value, type) and issubclass(value, Exception)]
    yield "errors", [error("a message") for error in errors]


def write_json(path, sections):
    """Write a line for each entry of each section, so that the file is short and can be searched."""
    blocks = []
    for section, entries in sections.items():
        lines = [f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items()]
        blocks.append(f"{json.dumps(section)}: {{\n" + ",\n".join(lines) + "\n}")
    path.write_text("{\n" + ",\n".join(blocks) + "\n}\n", "utf-8")


def main(version, scratch):
    if not np.__version__.startswith("1."):
        sys.exit(f"NumPy is {np.__version__}: install the versions in tests/oldest-versions.txt")
    folder = FILES / f"release-{version}"
    if folder.exists():
        sys.exit(f"{folder} exists, and a release is recorded only once")
    values = [*values_of_graphs(scratch), *((name, None, value) for name, value in other_values())]
    folder.mkdir()
    pickles = {}
    for name, edges, value in values:
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(value))
        if isinstance(value, hublab.Labeling | hublab.Certificate):
            value.save(folder / f"{name}.saved")
        pickles[name] = {"edges": edges, "state": released.state(value, scratch)}
    write_json(folder / "pickles.json", {"edges": EDGES, "sets": {"rows": SETS}, "pickles": pickles})
    write_json(folder / "interface.json", released.interface())
    header = Path(hublab.get_include(), "hublab.h").read_bytes()
    (folder / "hublab.h.gz").write_bytes(gzip.compress(header, mtime=0))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], Path(scratch))
