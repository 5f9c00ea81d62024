"""Reading OpenStreetMap beside pyrosm, and how far routes agree with pyrosm's graph and with porto-time.

Each comparison takes our profile's own rules away one at a time, to show what the differences come from.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from unittest import mock

import common
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra

import hublab
from hublab._formats.osm import profiles as osm_profiles
from hublab._graph.components import largest_part
from hublab._graph.graph import record_of

SOURCES = 100
TARGETS_OF_SOURCE = 10
# porto-time's coordinates went through 32-bit floats.
SAME_PLACE = 1.0


def extract(name: str) -> Path | None:
    path = Path(os.environ.get("HUBLAB_DATA") or "no data", "formats", name)
    return path if path.is_file() else None


def pyrosm_network(path: Path, with_nodes: bool, engine: str = "in_memory") -> Any:
    import pyrosm

    # It would otherwise answer from the result that it saved the last time.
    pyrosm.OSM.clear_cache(str(path))
    return pyrosm.OSM(str(path), engine=engine, progress=False).get_network("driving", nodes=with_nodes)


def reading(names: tuple[str, ...] = ("porto.osm.pbf", "andorra.osm.pbf")) -> Iterator[dict]:
    engines = ("out_of_core", "in_memory") if find_spec("pyrosm") else ()
    for path in filter(None, map(extract, names)):
        ours, ways_only, with_nodes = [], [], []
        for _ in range(3):
            seconds, graph = common.timed(partial(hublab.read_graph, path, profile="car"))
            ours.append(seconds)
            ways_only += [common.timed(partial(pyrosm_network, path, False, engine))[0] for engine in engines]
            with_nodes += [common.timed(partial(pyrosm_network, path, True, engine))[0] for engine in engines]
        yield {
            "extract": path.name,
            "nodes": graph.num_nodes,
            "arcs": graph.num_arcs,
            "read_graph (s)": min(ours),
            "pyrosm, ways only (s)": min(ways_only, default=None),
            "pyrosm, with nodes (s)": min(with_nodes, default=None),
        }


def agreement() -> Iterator[dict]:
    if path := extract("porto.osm.pbf"):
        if find_spec("pyrosm"):
            yield from against_pyrosm(path)
        if common.real_file("porto-time") and common.real_file("porto"):
            yield from against_routingkit(path)


def against_pyrosm(path: Path) -> Iterator[dict]:
    from pyrosm.graphs import get_directed_edges

    _, edges = get_directed_edges(*pyrosm_network(path, True), network_type="driving")
    theirs = hublab.Graph.from_edges(edges.u, edges.v, edges["length"])
    ours = hublab.read_graph(path, weight="length")
    left_out = dict.fromkeys(set(osm_profiles._SPEEDS) - set(edges.highway), 0)  # noqa: SLF001
    variants = {
        "as it is": ours,
        "without service roads, tracks and paths": altered(path, "length", left_out),
        "and without barriers": altered(path, "length", left_out, barriers=False),
    }
    with mock.patch.object(osm_profiles.Profile, "_directions", pyrosm_directions):
        variants["and with its one-way rule"] = altered(path, "length", left_out, barriers=False)
    shared = np.intersect1d(connected(theirs), connected(ours))
    yield from compare("pyrosm's lengths", theirs, variants, shared, shared)


def pyrosm_directions(_: osm_profiles.Profile, tags: osm_profiles.Tags) -> tuple[bool, bool]:
    """As its edges show: a motorway needs the tag, and a roundabout is one-way whatever the tag says."""
    if tags.get("oneway") == "-1":
        return False, True
    return True, tags.get("oneway") not in ("yes", "true", "1") and tags.get("junction") != "roundabout"


def against_routingkit(path: Path) -> Iterator[dict]:
    theirs = hublab.read_graph(common.real_file("porto-time"), coordinates=common.real_file("porto"))
    ours = hublab.read_graph(path, keep=["highway", "maxspeed"])
    nearest, gaps = ours.snap(*theirs.points()[["x", "y"]].to_numpy().T)
    our_id = pd.Series(nearest, theirs.nodes)[gaps < SAME_PLACE].drop_duplicates(keep=False)

    ends = ["source", "target"]
    their_arcs = theirs.arcs()
    their_arcs[ends] = their_arcs[ends].apply(lambda nodes: nodes.map(our_id))
    both = ours.arcs().merge(their_arcs.dropna().astype(np.int64), on=ends, suffixes=("_ours", ""))
    unsigned = both[both.maxspeed.isna()]
    speeds = (3600 * unsigned["length"] / unsigned.weight).groupby(unsigned.highway).median().round()
    of_roads = {kind: speed for kind, speed in speeds.items() if osm_profiles._SPEEDS[kind][0] > 0}  # noqa: SLF001
    with_tracks = of_roads | {"track": speeds["track"]}
    variants = {
        "as it is": ours,
        "with its speeds where none is tagged": altered(path, "travel_time", of_roads),
        "and with tracks, and without barriers": altered(path, "travel_time", with_tracks, barriers=False),
    }
    nearest_so_far = list(variants.values())[-1]
    arcs = nearest_so_far.arcs()
    seconds = arcs.weight * np.floor(arcs["length"]) / arcs["length"].clip(lower=1)
    variants["and with arcs cut to whole metres"] = nearest_so_far.with_weights(seconds.round(3))
    shared = our_id[our_id.index.isin(connected(theirs))]
    yield from compare("porto-time's times", theirs, variants, shared.index.to_numpy(), shared.to_numpy(), unit=1e-3)


def altered(path: Path, weight: str, speeds: dict[str, float], barriers: bool = True) -> hublab.Graph:
    """The graph of a car profile with other speeds, of which 0 closes a kind of road."""
    with ExitStack() as stack:
        stack.enter_context(mock.patch.dict(osm_profiles._SPEEDS, {k: (v, 0, 0) for k, v in speeds.items()}))  # noqa: SLF001
        if not barriers:
            stack.enter_context(mock.patch.object(osm_profiles.Profile, "is_stopped_by", return_value=False))
        return hublab.read_graph(path, weight=weight)


def connected(graph: hublab.Graph) -> np.ndarray:
    return graph.nodes[largest_part(record_of(graph).network)]


def compare(
    peer: str, theirs: hublab.Graph, variants: dict, their_ids: np.ndarray, our_ids: np.ndarray, unit: float = 1
) -> Iterator[dict]:
    """The same pairs for all variants, among the nodes that each of them has."""
    in_all = np.flatnonzero(np.all([np.isin(our_ids, graph.nodes) for graph in variants.values()], axis=0))
    chosen = np.random.default_rng(0).choice(in_all, (SOURCES, 1 + TARGETS_OF_SOURCE), replace=False)
    expected = unit * distances(theirs, their_ids[chosen])
    for name, graph in variants.items():
        ratios = distances(graph, our_ids[chosen]) / expected
        yield {
            "beside": peer,
            "our car profile": name,
            "median ratio": f"{np.median(ratios):.4f}",
            **{
                f"pairs within {share:.1%}".replace(".0", ""): int(np.sum(np.abs(ratios - 1) <= share))
                for share in (0.001, 0.01, 0.1)
            },
            "no route": int(np.isinf(ratios).sum()),
        }


def distances(graph: hublab.Graph, rows: np.ndarray) -> np.ndarray:
    """By SciPy, from the first node of each row to its others."""
    numbers = record_of(graph).index.numbers(rows.ravel()).reshape(rows.shape)
    matrix = common.matrix_of(graph)
    return graph.resolution * np.concatenate([dijkstra(matrix, indices=row[0])[row[1:]] for row in numbers])
