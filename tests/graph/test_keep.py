"""Kept attributes: which row's values an arc gets, their types, and their way through files and pickles."""

import io
import json
import math
import pickle
from datetime import timedelta
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from graph_files import kept
from hub_format import flipped, forgeries

import hublab
from hublab import Graph
from hublab._graph.attributes import numeric_attribute
from hublab._graph.graph import record_of
from hublab._labeling import hub_file


def as_text(values):
    return [repr(value) for value in values]


@pytest.mark.parametrize("zones", [None, [0, 3]])
@pytest.mark.parametrize("kind", ["directed", "undirected", "oneway", "reverse_weight"])
@pytest.mark.parametrize("seed", range(5))
def test_an_arc_keeps_the_first_of_its_shortest_rows(seed, kind, zones):
    rng = np.random.default_rng(seed)
    size = 80
    table = {
        "u": rng.integers(0, 7, size),
        "v": rng.integers(0, 7, size),
        "w": rng.choice([0, 1, 2.5, math.inf], size),
        "back": rng.choice([-1, 0, 1, 2.5], size),
        "way": rng.integers(-1, 2, size),
        "row": np.arange(size),
        "name": [f"row {row}" for row in range(size)],
    }
    options = {
        "directed": {},
        "undirected": {"directed": False},
        "oneway": {"oneway": "way"},
        "reverse_weight": {"reverse_weight": "back"},
    }[kind] | {"source": "u", "target": "v", "weight": "w", "keep": ["row", "name"], "no_through": zones}

    best = {}
    for u, v, w, back, way, row, _ in zip(*table.values(), strict=True):
        forward = w if kind != "oneway" or way != -1 else -1
        backward = {"directed": -1, "undirected": w, "oneway": w if way != 1 else -1, "reverse_weight": back}[kind]
        for arc, weight in (((u, v), forward), ((v, u), backward)):
            if u != v and 0 <= weight < math.inf:
                best[arc] = min(best.get(arc, (math.inf,)), (weight, row))

    text = pd.DataFrame(table).to_csv(index=False)
    for graph in (Graph.from_frame(table, **options), hublab.read_graph(io.StringIO(text), **options)):
        assert kept(graph, "row") == {arc: row for arc, (_, row) in best.items()}
        assert kept(graph, "name") == {arc: f"row {row}" for arc, (_, row) in best.items()}


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ([2**62, -3], [2**62, -3]),
        (np.array([1.5, 2], np.float32), [1.5, 2.0]),
        (np.array([True, False]), [True, False]),
        ([1, None], [1.0, math.nan]),
        (pd.array([1, None], "Int64"), [1.0, math.nan]),
        (pd.Series([2**62 + 1, None], dtype="Int64"), [str(2**62 + 1), None]),
        (np.array([2**64 - 1, 1], np.uint64), [str(2**64 - 1), "1"]),
        ([Decimal("0.5"), 2], [0.5, 2.0]),
        ([timedelta(minutes=1), None], [60.0, math.nan]),
        (pd.to_timedelta(["1s", "2min"]), [1.0, 120.0]),
        (["007", "12"], ["007", "12"]),
        (["Straße \udc80", math.nan], ["Straße \udc80", None]),
        (pd.Categorical(["a", None]), ["a", None]),
        ([[1, 2], 3], ["[1, 2]", "3"]),
    ],
)
def test_values_keep_their_meaning_through_files_and_pickles(given, expected, tmp_path):
    labels = hublab.build(Graph.from_edges([1, 2], [2, 3], keep={"länge": given}))
    labels.save(tmp_path / "a.hub")
    loaded = hublab.load(tmp_path / "a.hub")
    for copy in (labels, loaded, pickle.loads(pickle.dumps(labels)), pickle.loads(pickle.dumps(loaded))):
        assert as_text(kept(copy.graph, "länge").values()) == as_text(expected)


def test_the_callers_array_is_not_shared():
    lengths = np.array([1.0, 2.0])
    graph = Graph.from_edges([1, 2], [2, 3], keep={"length": lengths})
    lengths[:] = 0
    assert kept(graph, "length") == {(1, 2): 1, (2, 3): 2}
    assert repr(graph) == "<Graph: 3 nodes, 2 arcs, directed, keeps 'length'>"


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["5", "-7"], [5, -7]),
        (["5", ""], [5.0, math.nan]),
        (["2,5", "NA"], [2.5, math.nan]),
        (["0.5", "1e3"], [0.5, 1000.0]),
        (["007", "12"], ["007", "12"]),
        (["9007199254740993", ""], ["9007199254740993", None]),
        (['"a;""b"""', "3"], ['a;"b"', "3"]),
    ],
)
def test_cells_are_numbers_if_all_are(cells, expected):
    text = "from;to;time;X\n1;2;1;{}\n2;3;1;{}\n".format(*cells)
    graph = hublab.read_graph(io.StringIO(text), weight="time", keep="x")
    assert as_text(kept(graph, "x").values()) == as_text(expected)


def test_a_column_that_turns_to_text_far_down():
    lines = [f"{row},{row + 1},2,{row}.50" for row in range(40_000)]
    text = "\n".join(["from,to,weight,code", *lines, "40000,40001,1,x"])
    codes = kept(hublab.read_graph(io.StringIO(text), keep=["code"]), "code")
    assert (codes[0, 1], codes[40_000, 40_001]) == ("0.50", "x")


def test_doubtful_cells_are_refused():
    with pytest.raises(hublab.FormatError, match="line 2: the value '1,234' may have decimals or thousands"):
        hublab.read_graph(io.StringIO("from;to;weight;x\n1;2;1;1,234\n"), keep="x")
    with pytest.raises(hublab.FormatError, match=r"line 3: the text 'Stra\?e' is not UTF-8"):
        hublab.read_graph(io.BytesIO(b"from,to,weight,x\n1,2,1,a\n2,3,1,Stra\xdfe\n"), keep="x")


def test_columns_by_position():
    assert kept(hublab.read_graph(io.StringIO("1 2 5 70\n2 3 6 80\n"), keep=[3]), "3") == {(1, 2): 70, (2, 3): 80}
    assert kept(hublab.read_graph(io.StringIO("u,v,weight,m\n1,2,5,70\n"), keep=[3]), "m") == {(1, 2): 70}


def test_networkx_and_graphml(tmp_path):
    g = nx.MultiGraph()
    g.add_edge(1, 2, weight=5, length=50.5, ref="1")
    g.add_edge(1, 2, weight=4, length=70.5, ref="2")
    g.add_edge(2, 3, weight=1, length=10.5)
    nx.write_graphml(g, tmp_path / "a.graphml")
    keep = ["length", "ref"]
    for graph in (Graph.from_networkx(g, keep=keep), hublab.read_graph(tmp_path / "a.graphml", keep=keep)):
        assert kept(graph, "length") == {(1, 2): 70.5, (2, 1): 70.5, (2, 3): 10.5, (3, 2): 10.5}
        assert kept(graph, "ref") == {(1, 2): "2", (2, 1): "2", (2, 3): None, (3, 2): None}
    with pytest.raises(hublab.GraphError, match=r"keep='toll' names no attribute.*'length'"):
        Graph.from_networkx(g, keep="toll")


def test_parquet(tmp_path):
    table = {"u": [1, 2], "v": [2, 3], "weight": [1, 1], "id": pd.array([2**60 + 1, None]), "m": [0.5, 2]}
    pd.DataFrame(table).to_parquet(tmp_path / "a.parquet")
    graph = hublab.read_graph(tmp_path / "a.parquet", weight="weight", keep=["id", "m"], directed=True)
    assert (kept(graph, "id"), kept(graph, "m")) == ({(1, 2): str(2**60 + 1), (2, 3): None}, {(1, 2): 0.5, (2, 3): 2})


def test_routingkit(tmp_path):
    files = {"first_out": [0, 1, 2], "head": [1, 0], "travel_time": [5, 6], "geo_distance": [70, 80]}
    for name, values in files.items():
        np.array(values, "<u4").tofile(tmp_path / name)
    graph = hublab.read_graph(tmp_path, weight="travel_time", keep="geo_distance")
    assert kept(graph, "geo_distance") == {(0, 1): 70, (1, 0): 80}


def test_tntp():
    text = (
        "<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 2\n<END OF METADATA>\n"
        "~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\t;\n\t1\t2\t900\t2.5\t4\t;\n\t2\t3\t800\t\t6\t;\n"
    )
    graph = hublab.read_graph(io.StringIO(text), keep=["length", "capacity"])
    assert as_text(kept(graph, "length").values()) == ["2.5", "nan"]
    assert kept(graph, "capacity") == {(1, 2): 900, (2, 3): 800}


def test_osmnx_strings_are_numbers(data):
    path = data / "formats/west-oakland.graphml"
    lengths = kept(hublab.read_graph(path, keep=["length", "osmid"]), "length")
    g = nx.read_graphml(path, force_multigraph=True)
    for (u, v), length in lengths.items():
        assert length == min(float(edge["length"]) for edge in g[str(u)][str(v)].values())


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Graph.from_edges([1], [2], keep=["m"]), hublab.OptionError, "must be a dict"),
        (lambda: Graph.from_edges([1], [2], keep={"m": [1, 2]}), hublab.GraphError, "2 values of 'm'"),
        (lambda: Graph.from_edges([1], [2], keep={"m": 5}), hublab.GraphError, "'m' must be a list"),
        (lambda: Graph.from_networkx(nx.Graph(), keep={"m": [1]}), hublab.OptionError, "only from_edges"),
        (lambda: Graph.from_networkx(nx.Graph(), keep=True), hublab.OptionError, "must list names"),
        (lambda: hublab.read_graph(io.StringIO("u,v,w\n1,2,3"), keep="m"), hublab.GraphError, "names no column"),
        (lambda: hublab.read_graph(io.StringIO("p sp 2 1\na 1 2 3"), keep="m"), hublab.OptionError, "does not apply"),
    ],
)
def test_mistakes(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.fixture
def labels():
    keep = {"Length": [1.5, 2, 3], "way": [7, 8, 9], "name": ["12", "b", None], "toll": [True, False, True]}
    return hublab.build(Graph.from_edges([1, 2, 3], [2, 3, 1], keep=keep))


def test_only_numbers_are_summed(labels):
    attributes = record_of(labels.graph).topology.attributes
    assert numeric_attribute(attributes, "length") == "Length"
    for among, name, message in ((attributes, "name", "such as 'b'"), (attributes, "m", "'way'"), ({}, "m", "keep=")):
        with pytest.raises(hublab.OptionError, match=message):
            numeric_attribute(among, name)


def test_version_1_leaves_them_out_and_says_so(labels, tmp_path):
    with pytest.warns(RuntimeWarning, match="left out"):
        labels.save(tmp_path / "a.hub", version=1)
    loaded = hublab.load(tmp_path / "a.hub")
    assert (loaded.distance(1, 3), record_of(loaded.graph).topology.attributes) == (2, {})


def test_a_large_file_is_read_when_its_attributes_are_needed(labels, tmp_path, monkeypatch):
    monkeypatch.setattr(hub_file, "_CHECKED_AT_ONCE", 0)
    labels.save(tmp_path / "a.hub")
    data = (tmp_path / "a.hub").read_bytes()
    (tmp_path / "b.hub").write_bytes(flipped(data, len(data) - 1))
    loaded = hublab.load(tmp_path / "b.hub")
    assert loaded.distance(1, 3) == 2
    with pytest.raises(hublab.FormatError, match=r"b\.hub: the file is damaged in its section 'attribute 3'"):
        kept(loaded.graph, "toll")


@pytest.mark.parametrize(
    ("section", "content"),
    [
        ("attributes", {"name": "a"}),
        ("attributes", [["a", "float"]]),
        ("attributes", [{"name": "a", "type": "float"}] * 2),
        ("attribute 0", np.zeros(2)),
        ("attribute 1", None),
        ("attribute 2", np.array([0, 1, 3], np.int32)),
        ("attribute 3", np.array([0, 1, 2], np.uint8)),
        ("texts 2", [1, 2, 3]),
        ("texts 2", None),
    ],
)
def test_sections_that_do_not_fit(section, content, labels, tmp_path, monkeypatch):
    sections = hub_file.sections_of(record_of(labels.graph))
    if content is None:
        del sections[section]
    else:
        sections[section] = content if isinstance(content, np.ndarray) else json.dumps(content).encode()
    monkeypatch.setattr(hub_file, "sections_of", lambda graph: sections)
    labels.save(tmp_path / "a.hub")
    with pytest.raises(hublab.FormatError, match=f"damaged in its section '{section}'"):
        hublab.load(tmp_path / "a.hub")


def test_forged_sections_give_errors_or_values(labels, tmp_path):
    labels.save(tmp_path / "a.hub")
    refused = 0
    for data in forgeries((tmp_path / "a.hub").read_bytes(), np.random.default_rng(0), 10):
        (tmp_path / "b.hub").write_bytes(data)
        try:
            attributes = record_of(hublab.load(tmp_path / "b.hub", mmap=False).graph).topology.attributes
        except hublab.FormatError:
            refused += 1
        else:
            assert all(len(attribute.at(np.arange(3))) == 3 for attribute in attributes.values())
    assert refused
