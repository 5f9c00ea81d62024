"""Ids and weights that other programs have converted, rounded or retyped on the way."""

import datetime as dt
import io
import random
import sys
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from graph_files import ONE_WAY, arcs_of, read

import hublab
from hublab import FormatError, Graph, GraphError, UnknownNode

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("huge", [sys.maxsize, 2**64 - 1, 1e30, np.finfo(np.float32).max])
@pytest.mark.parametrize("small", [1, 0.25, 101])
def test_a_huge_weight_does_not_ruin_the_others(small, huge):
    with pytest.raises(GraphError, match=f"the weight {small} would become .*use inf"):
        Graph.from_edges([0, 1, 0], [1, 2, 2], [small, small, huge])
    with pytest.raises(GraphError, match="use inf"):
        Graph.from_scipy([[0, small, huge], [huge, 0, huge], [huge, huge, 0]])


def test_noise_among_ordinary_weights_stays_positive():
    with pytest.warns(RuntimeWarning, match="rounded"):
        arcs = arcs_of(Graph.from_edges([0, 1, 2], [1, 2, 3], [1e-20, 5.5, 120]))
    assert 0 < arcs[0, 1] < 1e-12
    assert (arcs[1, 2], arcs[2, 3]) == (5.5, 120)


def test_no_positive_weight_becomes_zero():
    warnings.filterwarnings("ignore", ".*rounded")
    rng = random.Random(0)
    refused = 0
    for _ in range(300):
        weights = [rng.random() * 10.0 ** rng.randint(-22, 20) for _ in range(rng.randint(2, 5))]
        try:
            arcs = arcs_of(Graph.from_edges(range(len(weights)), range(1, len(weights) + 1), weights))
        except GraphError:
            refused += 1
        else:
            assert min(arcs.values()) > 0
            np.testing.assert_allclose(list(arcs.values()), weights, rtol=0.01, atol=1e-9)
    assert 0 < refused < 300


def test_every_kind_of_duration_is_seconds():
    index = pd.to_timedelta([76_923_076_923, 90 * 10**9], unit="ns")
    arrow = pa.array(index.to_numpy())
    kinds = [
        index,
        pd.Series(index),
        index.to_numpy(),
        list(index.to_numpy()),
        arrow,
        pd.arrays.ArrowExtensionArray(arrow),
    ]
    for weights in kinds:
        assert arcs_of(Graph.from_edges([1, 2], [2, 3], weights)) == {(1, 2): 76.923076923, (2, 3): 90}
    g = nx.DiGraph([(1, 2, {"weight": dt.timedelta(seconds=5)}), (2, 3, {"weight": pd.Timedelta("7s")})])
    assert arcs_of(Graph.from_networkx(g)) == ONE_WAY
    assert arcs_of(Graph.from_scipy(np.array([[0, 2], [0, 0]], "m8[m]"))) == {(0, 1): 120}
    for weights in (pd.to_timedelta([None]), np.array([1], "m8[M]"), np.array([1], "M8[ns]")):
        with pytest.raises(GraphError):
            Graph.from_edges([1], [2], weights)


@pytest.mark.parametrize(
    ("first", "as_float"), [(2**60, float), (2**53, np.float64), (2**24, np.float32), (2**70, float)]
)
def test_a_coarse_float_names_no_id(first, as_float):
    ids = [first + step for step in range(4)]
    labels = hublab.build(Graph.from_edges(ids[:-1], ids[1:]))
    coarse = as_float(ids[1])
    for ask in (
        lambda: labels.distance(coarse, ids[3]),
        lambda: labels.path(ids[0], coarse),
        lambda: labels.distances(np.full(50, coarse), ids[3]),
        lambda: labels.matrix([ids[0], coarse]),
        lambda: labels.targets(pd.Series([coarse])),
    ):
        with pytest.raises(UnknownNode, match="too coarse to name one id"):
            ask()
    with pytest.raises(GraphError, match="too coarse"):
        Graph.from_edges(np.array([coarse]), ids[3:], nodes=ids)
    with pytest.warns(RuntimeWarning, match="too coarse"):
        Graph.from_edges(np.array(ids[:-1], as_float), ids[1:])


def test_an_exact_float_still_names_its_id():
    assert hublab.build(Graph.from_edges([2**53 - 1], [1], [4])).distance(2.0**53 - 1, np.float32(1)) == 4
    assert hublab.build(Graph.from_edges([1e30], ["a"], [4], nodes=[1e30, "a", 7])).distance(1e30, "a") == 4


def test_a_column_that_pandas_read_as_text():
    frame = pd.read_csv(io.StringIO("u,v,w\n1,2,1\n2,3,2\n3,stop7,4\n"))
    with pytest.warns(RuntimeWarning, match="2 and '2' are read as two nodes.*nodes="):
        graph = Graph.from_frame(frame, source="u", target="v", weight="w")
    assert arcs_of(Graph.from_frame(frame, source="u", target="v", weight="w", nodes=graph.nodes)) == arcs_of(graph)
    with pytest.warns(RuntimeWarning, match="2 and '2' are read as two nodes"):
        read(frame.to_parquet())


@pytest.mark.parametrize(
    "twins", [(2.0, "2"), (7, "007"), (" a", "a"), (b"a", "a"), (dt.date(2024, 1, 2), "2024-01-02")]
)
def test_one_node_under_two_ids(twins):
    with pytest.warns(RuntimeWarning, match="two nodes"):
        assert Graph.from_edges(["x", twins[0]], [twins[1], "y"]).num_nodes == 4


def test_ids_of_several_types_are_fine():
    assert Graph.from_edges([1, "depot", "nan"], ["2", (1, 2), 0.5]).num_nodes == 6


@pytest.mark.parametrize(
    ("text", "node"), [("1e+05", 10**5), ("1.2e+07", 12 * 10**6), ("1.234567000000000000e+06", 1234567)]
)
def test_whole_numbers_as_r_and_numpy_write_them(text, node):
    graph = read(f'"from","to","cost"\n99999,{text},5\n{node},100001,7\n')
    assert arcs_of(graph) == {(99999, node): 5, (node, 100001): 7}


@pytest.mark.parametrize("text", ["1.23457e+06", "1.23457e+11", "1.152921504606846976e+18", "1.2E+07"])
def test_rounded_ids_are_refused(text):
    with pytest.raises(FormatError, match=r"line 2: .*export the ids as text"):
        read(f"u,v\n1,{text}\n")


@pytest.mark.parametrize("odd", ["1E+05", "1e5", "+7", "NA", "NULL"])
def test_one_odd_id_among_integers(odd):
    with pytest.warns(RuntimeWarning, match="all ids are read as strings"):
        assert read(f"u,v\n1,2\n2,{odd}\n").nodes.tolist() == ["1", "2", odd]


def test_two_spellings_of_a_number_among_names():
    with pytest.warns(RuntimeWarning, match="are read as two nodes"):
        read("u,v\n1.0,2\n2.0,stop7\n")


LABELLED = pd.DataFrame([[0, 5, 0], [0, 0, 7], [0, 0, 0]], index=[1, 2, 3], columns=[1, 2, 3])


def test_a_labelled_matrix():
    for frame in (LABELLED, LABELLED.rename(columns=str), LABELLED[[3, 1, 2]]):
        with pytest.warns(RuntimeWarning, match=r"nodes=frame\.index"):
            assert arcs_of(Graph.from_scipy(frame)) == {(0, 1): 5, (1, 2): 7}
        assert arcs_of(Graph.from_scipy(frame, nodes=frame.index)) == ONE_WAY
        assert arcs_of(Graph.from_scipy(frame, nodes=range(3))) == {(0, 1): 5, (1, 2): 7}
    with pytest.warns(RuntimeWarning, match=r"nodes=frame\.columns"):
        Graph.from_scipy(LABELLED.reset_index(drop=True))
    assert arcs_of(Graph.from_scipy(pd.DataFrame(LABELLED.to_numpy()))) == {(0, 1): 5, (1, 2): 7}


def test_the_ids_of_a_matrix():
    matrix = nx.to_scipy_sparse_array(nx.DiGraph([(0, 1, {"weight": 5})]))
    graph = Graph.from_scipy(matrix, nodes=["b", "a"], no_through="a")
    assert (graph.nodes.tolist(), arcs_of(graph)) == (["b", "a"], {("b", "a"): 5})
    for nodes, message in ([1], "1 ids, but .* 2 rows"), ([1, 1], "more than once"), ({1, 2}, "no order"):
        with pytest.raises(GraphError, match=message):
            Graph.from_scipy(matrix, nodes=nodes)
    with pytest.raises(GraphError, match="another order"):
        Graph.from_scipy(LABELLED, nodes=[3, 2, 1])
    with pytest.raises(GraphError, match="not the same nodes"):
        Graph.from_scipy(pd.crosstab(pd.Series([1, 2]), pd.Series([2, 3])), nodes=[1, 2])


def test_dicts_of_a_frame():
    frame = pd.DataFrame({"u": [1, 2], "v": [2, 3], "w": [5, 7]}, index=["x", "y"])
    for orient in ("dict", "list", "series"):
        assert arcs_of(Graph.from_frame(frame.to_dict(orient), source="u", target="v", weight="w")) == ONE_WAY
    columns = frame.to_dict() | {"v": {"y": 3, "x": 2}}
    assert arcs_of(Graph.from_frame(columns, source="u", target="v", weight="w")) == ONE_WAY
    for table in (*map(frame.to_dict, ["records", "index", "split"]), columns | {"w": {"x": 5, "z": 7}}):
        with pytest.raises(GraphError):
            Graph.from_frame(table, source="u", target="v", weight="w")
    with pytest.raises(GraphError, match="values"):
        Graph.from_edges(columns["u"], columns["v"])
    with pytest.raises(GraphError, match="values"):
        Graph.from_edges([1, 2], [2, 3], {0: 5, 1: 7})
