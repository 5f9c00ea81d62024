import pickle
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from graph_files import arcs_of, shortest
from scipy import sparse

from hublab import Graph, GraphError, TooLarge


@pytest.mark.parametrize("seed", range(30))
def test_arcs_match_a_plain_dict(seed):
    rng = np.random.default_rng(seed)
    ids = rng.choice([9, 100, 2**62][seed % 3], 8, replace=False) - 4
    sources, targets = rng.choice(ids, (2, rng.integers(0, 40))).tolist()
    weights = rng.choice([0, 0.1, 2, 2.5, np.inf], len(sources))
    graph = Graph.from_edges(sources, targets, weights, directed=bool(seed % 2))
    expected = shortest(zip(sources, targets, weights, strict=True), both_ways=not seed % 2)
    assert list(arcs_of(graph).items()) == sorted(expected.items())
    assert graph.nodes.tolist() == sorted({*sources, *targets})
    assert graph.num_arcs == len(expected)
    assert graph.directed == any(expected.get((t, s)) != w for (s, t), w in expected.items())


def test_long_rows_are_sorted_and_merged():
    sources, targets, weights = np.random.default_rng(0).integers(0, [[3], [200], [9]], (3, 900)).tolist()
    expected = shortest(zip(sources, targets, weights, strict=True))
    assert list(arcs_of(Graph.from_edges(sources, targets, weights)).items()) == sorted(expected.items())


def test_direction_follows_the_arcs_and_the_zones():
    assert not Graph.from_edges([0, 1], [1, 0], [2, 2]).directed
    assert Graph.from_edges([0, 1], [1, 0], [2, 3]).directed
    zoned = Graph.from_edges(["ab"], ["c"], directed=False, no_through="ab")
    assert zoned.directed
    assert zoned.no_through.tolist() == ["ab"]


def test_graph_shares_nothing_with_the_caller_and_pickles():
    nodes, ends, weights = np.array([5, 3]), np.array([5]), np.array([2])
    graph = Graph.from_edges(ends, [3], weights, nodes=nodes)
    nodes[:], ends[:], weights[:] = 0, 0, 0
    for copy in (graph, pickle.loads(pickle.dumps(graph))):
        assert arcs_of(copy) == {(5, 3): 2}
        assert repr(copy) == "<Graph: 2 nodes, 1 arc, directed>"
        with pytest.raises(ValueError, match="read-only"):
            copy.nodes[0] = 1


@pytest.mark.parametrize(
    ("sources", "targets", "nodes"),
    [
        ([1], ["2"], [1, "2"]),
        ([(0, 1)], [(1, 1)], [(0, 1), (1, 1)]),
        (np.array([2**64 - 1], np.uint64), np.array([-1]), [2**64 - 1, -1]),
        (np.array([2.0]), np.array([1], np.int8), [1, 2]),
        (np.array([2.5]), np.array([1.0]), [2.5, 1.0]),
        (np.array(["b"]), pd.Series(["a"], dtype="category"), ["b", "a"]),
        (pd.Series([2**60 + 1], dtype="Int64"), iter([np.int32(1)]), [1, 2**60 + 1]),
    ],
)
def test_ids_keep_value_and_type(sources, targets, nodes):
    found = Graph.from_edges(sources, targets).nodes.tolist()
    assert [(node, type(node)) for node in found] == [(node, type(node)) for node in nodes]


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([0, "a"], [1, "b"], [1, -2]), {}, "'a' -> 'b' has a negative weight"),
        (([0], [1], [np.nan]), {}, "0 -> 1 .*NaN"),
        (([0], [1], [None]), {}, "0 -> 1 has no weight"),
        (([0], [1], np.ma.masked_all(1)), {}, "0 -> 1 has no weight"),
        (([0], [1], ["far"]), {}, "0 -> 1 has the weight 'far'"),
        (([0], [1], np.array([1j])), {}, "not a real number"),
        (([0], [1], pd.to_datetime(["2024-01-01"])), {}, "not a real number"),
        (([0, 1], [1, 2], [1e308, 1e308]), {}, "overflow"),
        (([10], [20]), {"nodes": [0, 1]}, "end 10,"),
        (([0], [1]), {"nodes": [0, 1, 0]}, "0 more than once"),
        (([0], [1]), {"no_through": [4]}, "no_through holds 4"),
        (([0, 1], [1]), {}, "2 sources, 1 targets"),
        (([0, np.nan], [1, 2]), {}, "missing value"),
        ((pd.Series(["a", None], dtype="string"), ["b", "c"]), {}, "missing value"),
        (([[0]], [[1]]), {}, "cannot be a node id"),
        ((np.zeros((2, 2)), [0, 1]), {}, "one-dimensional"),
        (("ab", "cd"), {}, "list or an array"),
        (({0, 1}, [2, 3]), {}, "no order"),
    ],
)
def test_bad_edges_are_named(arguments, options, message):
    with pytest.raises(GraphError, match=message):
        Graph.from_edges(*arguments, **options)


def test_huge_node_range_is_refused():
    with pytest.raises(TooLarge, match="limit"):
        Graph.from_edges([], [], nodes=range(10**10))


def test_resolution_and_the_warning_about_rounding():
    assert Graph.from_edges([0, 1], [1, 2], [Decimal("0.25"), "3"]).resolution == 0.01
    with pytest.warns(RuntimeWarning, match="rounded") as caught:
        Graph.from_edges([0, 1], [1, 2], [10.3, 1e16])
    assert caught[0].filename == __file__


@pytest.mark.parametrize("kind", ["coo", "csr", "csc", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("family", ["array", "matrix"])
def test_every_sparse_format(kind, family):
    dense = np.array([[0, 2, 0, 0], [0, 0, 3.5, 0], [1, 0, 0, 0], [0, 0, 0, 0]])
    matrix = getattr(sparse, f"{kind}_{family}")(dense, **({"blocksize": (2, 2)} if kind == "bsr" else {}))
    graph = Graph.from_scipy(matrix)
    assert arcs_of(graph) == {(0, 1): 2, (1, 2): 3.5, (2, 0): 1}
    assert graph.nodes.tolist() == [0, 1, 2, 3]


def test_dense_and_masked_matrices():
    assert arcs_of(Graph.from_scipy([[0, np.inf], [4, 0]], directed=False)) == {(0, 1): 4, (1, 0): 4}
    assert arcs_of(Graph.from_scipy(np.ma.masked_equal([[9, 0], [9, 9]], 9))) == {(0, 1): 0}
    for bad in (np.zeros((2, 3)), [[0, 1], [1]], np.eye(2) * 1j, [[0, np.nan], [0, 0]]):
        with pytest.raises(GraphError):
            Graph.from_scipy(bad)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_networkx_classes(kind):
    g = kind()
    g.add_node("alone")
    g.add_weighted_edges_from([((0, 0), frozenset("a"), 9), ((0, 0), frozenset("a"), 2), (7, (0, 0), 1)])
    graph = Graph.from_networkx(g)
    assert graph.nodes.tolist() == list(g)
    assert arcs_of(graph) == shortest(g.edges(data="weight"), both_ways=not g.is_directed())
    assert set(arcs_of(Graph.from_networkx(g, weight=None)).values()) == {1}


def test_networkx_never_counts_hops_silently():
    g = nx.Graph([(0, 1, {"length": 2, "lanes": 1})])
    for options in ({"weight": "lenght"}, {}):
        with pytest.raises(GraphError, match="present are: 'length', 'lanes'"):
            Graph.from_networkx(g, **options)
    g.add_edge(1, 2)
    with pytest.raises(GraphError, match=r"1 -> 2 lacks .*present are: 'length', 'lanes'"):
        Graph.from_networkx(g, weight="length")


def test_frames():
    columns = {"U": ["a", "b"], "v": ["b", "c"], "Travel Time": [1.5, 2]}
    frame = pd.DataFrame(columns, index=[7, 3])
    for table in (frame, frame.set_index(["U", "v"]), pa.table(columns), columns):
        graph = Graph.from_frame(table, source="u", target="v", weight="travel_time")
        assert arcs_of(graph) == {("a", "b"): 1.5, ("b", "c"): 2}
    with pytest.raises(GraphError, match="present are: 'U', 'v', 'Travel Time'"):
        Graph.from_frame(frame, source="u", target="v", weight="lenght")
