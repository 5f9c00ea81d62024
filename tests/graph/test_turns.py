"""Turn tables, and all that must work with turns, against Dijkstra on a graph with a vertex for each arc."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from trip_truth import random_town
from truth import SHAPES

import hublab
from hublab import FormatError, GraphError, OptionError

INF = np.inf
# From a to c, straight through b or round by d.
STREETS = (["a", "b", "b", "d"], ["b", "c", "d", "c"], [1, 1, 2, 2])


def with_turns(turns):
    return hublab.Graph.from_edges(*STREETS, turns=turns)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "options",
    [
        {"method": "greedy"},
        {"method": "greedy", "norm": 2},
        {"method": "greedy", "norm": "max"},
        {"method": "greedy", "paths": "single"},
        {"method": "multiplicative", "norm": "max"},
        {"method": "hierarchy"},
        {"method": "hierarchy", "norm": "max"},
        {"method": "hierarchy", "effort": 0},
        {"order": list(range(16))},
    ],
    ids=str,
)
def test_every_method_obeys_turns_and_is_verified_and_bounded(options, shape):
    town = random_town(len(str(options)), "ties", shape, "costly")
    labels = hublab.build(town.graph, **options)
    truth = town.distances()
    np.testing.assert_array_equal(labels.matrix(town.graph.nodes), truth)
    for source, target in np.ndindex(5, 16):
        town.assert_sound(labels.route(source, target), truth[source, target])
    assert labels.verify() == 16 * 16
    report = labels.report()
    assert 0 < report.lower_bound <= report.value
    assert report.certificate.verify(town.graph) == report.lower_bound
    assert sorted(labels.order) == list(range(16))


def test_limits_and_the_frontier_obey_turns():
    town = random_town(3, turns="costly", n=10)
    total = hublab.build(town.graph).norm("total")
    for labels in (hublab.build_within(town.graph, {"total": 2 * total}).labeling, *hublab.pareto(town.graph)):
        np.testing.assert_array_equal(labels.matrix(town.graph.nodes), town.distances())


@pytest.mark.parametrize("seed", range(3))
def test_a_large_graph_with_a_cost_at_every_turn(seed):
    town = random_town(seed, "wide", "undirected", "costly", n=250)
    labels = hublab.build(town.graph, method="hierarchy", norm=("total", "max", 2)[seed])
    np.testing.assert_array_equal(labels.matrix(town.graph.nodes), town.distances())


@pytest.mark.parametrize("shape", SHAPES)
def test_turns_are_saved_and_pickled(shape, tmp_path):
    town = random_town(4, "decimal", shape, "costly")
    built = hublab.build(town.graph)
    built.save(tmp_path / "turns.hub")
    for labels in (hublab.load(tmp_path / "turns.hub"), pickle.loads(pickle.dumps(built))):
        pd.testing.assert_frame_equal(labels.graph.arcs(), town.graph.arcs())
        assert repr(labels.graph) == repr(town.graph)
        np.testing.assert_allclose(labels.matrix(range(16)), town.distances())
        rebuilt = hublab.build(labels.graph.with_weights(labels.graph.arcs().weight))
        np.testing.assert_allclose(rebuilt.matrix(range(16)), town.distances())
    for version in (1, 2):
        with pytest.raises(OptionError, match=r"no room for turns.*turns=False"):
            built.save(tmp_path / "old.hub", version=version)
    assert not (tmp_path / "old.hub").exists()


def test_a_forbidden_turn_leaves_the_way_round_or_none():
    assert hublab.build(with_turns([("a", "b", "c", INF)])).path("a", "c") == ["a", "b", "d", "c"]
    labels = hublab.build(with_turns([("a", "b", "c", INF), ("a", "b", "d", INF)]))
    assert labels.matrix(["a", "b"], ["b", "c"]).tolist() == [[1, INF], [0, 1]]
    assert hublab.build(with_turns([("a", "b", "c", 0.5)])).route("a", "c").weight.tolist() == [1, 1.5]


def test_turning_back_is_free_unless_it_is_listed():
    def path(turns):
        graph = hublab.Graph.from_edges(["a", "b", "b"], ["b", "c", "d"], directed=False, turns=turns)
        return "".join(hublab.build(graph).path("a", "c"))

    assert path([("a", "b", "c", INF)]) == "abdbc"
    assert path([("a", "b", "c", INF), ("b", "d", "b", INF)]) == ""


def test_turns_without_effect_leave_the_graph_as_it_is():
    for turns in ([], [("a", "b", "c", 0)], pd.DataFrame(columns=["source", "via", "target", "weight"]), False, True):
        assert repr(with_turns(turns)) == repr(with_turns(None))


def test_every_form_of_table_and_every_way_in(tmp_path):
    nx = pytest.importorskip("networkx")
    frame = pd.DataFrame({"Via": ["b"], "source": ["a"], "target": ["c"], "weight": [2.5], "note": ["left"]})
    frame.to_csv(tmp_path / "turns.csv", index=False)
    frame.to_parquet(tmp_path / "turns.parquet")
    texts = ["a b c 2.5\n", "from;via;to;cost\na;b;c;2,5\n"]
    tables = [
        frame,
        frame.to_dict("list"),
        tmp_path / "turns.csv",
        tmp_path / "turns.parquet",
        *map(io.StringIO, texts),
    ]
    graphs = list(map(with_turns, tables))

    arcs = pd.DataFrame(dict(zip(("source", "target", "weight"), STREETS, strict=True)))
    as_networkx = nx.from_pandas_edgelist(arcs, edge_attr=True, create_using=nx.DiGraph)
    graphs += [
        hublab.Graph.from_frame(arcs, source="source", target="target", weight="weight", turns=frame),
        hublab.Graph.from_networkx(as_networkx, turns=frame),
        hublab.Graph.from_scipy(nx.to_numpy_array(as_networkx), nodes=list(as_networkx), turns=frame),
        hublab.read_graph(io.StringIO(arcs.to_csv(index=False)), turns=frame),
    ]
    assert [hublab.build(graph).distance("a", "c") for graph in graphs] == [4.5] * len(graphs)


@pytest.mark.parametrize(
    ("turns", "kind", "message"),
    [
        ([("a", "b", "a", 1)], GraphError, "'a' -> 'b' -> 'a' names no pair of arcs: there is none from 'b' to 'a'"),
        ([("a", "d", "c", 1)], GraphError, "there is none from 'a' to 'd'"),
        ([("a", "x", "c", 1)], GraphError, "node 'x' is not in the graph"),
        ([("a", "b", "c", -1)], GraphError, "negative weight"),
        ([("a", "b", "c", np.nan)], GraphError, "no weight; write inf"),
        ([("a", "b", "c", 1), ("a", "b", "c", 2)], GraphError, "listed again"),
        ({"source": ["a"], "via": ["b"], "target": ["c"]}, GraphError, "needs the columns"),
        ([("a", "b", "c")], OptionError, "must be a table"),
        (7, OptionError, "must be a table"),
        (io.StringIO("source,via,target,weight\na,b,c,1\na,b,x,1\n"), FormatError, "line 3.*'x' is no node"),
    ],
)
def test_a_bad_turn_is_refused(turns, kind, message):
    with pytest.raises(kind, match=message):
        with_turns(turns)
