"""`arcs`, `points` and `with_weights`: every input arc is kept, in one order, whatever is done to the graph."""

import io
import math
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from folders import FILES
from graph_files import SAMPLES, arcs_of, read, shortest
from scipy.sparse import coo_array
from truth import KINDS, WEIGHTS, all_distances

import hublab
from hublab import Graph
from hublab._graph.graph import record_of
from hublab._labeling import hub_file

pytestmark = pytest.mark.filterwarnings("error")

NUM_NODES = 12
NUM_ROWS = 60


def rows_of(graph):
    return list(graph.arcs().itertuples(index=False, name=None))


def crowded_graph(seed, weights, shape):
    """With many loops, parallel arcs and closed ones. Returns it with the rows that it should list."""
    rng = np.random.default_rng(seed)
    tails, heads = rng.integers(0, NUM_NODES, (2, NUM_ROWS))
    values = np.where(rng.random(NUM_ROWS) < 0.1, np.inf, WEIGHTS[weights](rng, NUM_ROWS))
    names = [f"row {row}" for row in range(NUM_ROWS)]
    graph = Graph.from_edges(
        tails,
        heads,
        values,
        directed=shape != "undirected",
        nodes=range(NUM_NODES),
        no_through=[0, 5] if shape == "zones" else None,
        keep={"row": range(NUM_ROWS), "name": names},
    )
    rows = []
    for tail, head, *rest in zip(tails, heads, values, range(NUM_ROWS), names, strict=True):
        rows += [(tail, head, *rest), (head, tail, *rest)][: 1 + (shape == "undirected")]
    return graph, rows


@pytest.mark.parametrize(("weights", "shape"), KINDS)
def test_every_arc_is_listed_in_the_order_of_the_input(weights, shape, tmp_path):
    graph, rows = crowded_graph(0, weights, shape)
    hublab.build(graph, effort=0).save(tmp_path / "a.hub")
    loaded = hublab.load(tmp_path / "a.hub").graph
    for same in (graph, loaded, pickle.loads(pickle.dumps(loaded)), loaded.with_weights(graph.arcs().weight)):
        assert rows_of(same) == rows
        assert (same.num_arcs, same.directed) == (len(shortest(row[:3] for row in rows)), shape != "undirected")


@pytest.mark.parametrize(("weights", "shape"), KINDS)
def test_new_weights_give_the_distances_and_routes_of_scipy(weights, shape):
    graph, rows = crowded_graph(1, "ties", shape)
    rng = np.random.default_rng(2)
    new = np.where(rng.random(len(rows)) < 0.2, np.inf, WEIGHTS[weights](rng, len(rows)))
    labels = hublab.build(graph.with_weights(new), effort=0)
    arcs = graph.arcs()
    lengths = np.full((NUM_NODES, NUM_NODES), np.inf)
    np.minimum.at(lengths, (arcs.source, arcs.target), new)
    np.testing.assert_allclose(labels.matrix(range(NUM_NODES)), all_distances(lengths, graph.no_through), rtol=1e-12)
    assert rows_of(graph) == rows

    for source, target, _, row, _ in labels.route(1, 2).itertuples(index=False):
        between = (arcs.source == source) & (arcs.target == target)
        assert row == arcs.row[between].iloc[np.argmin(new[between])]


@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_lists_its_arcs(name):
    text, expected = SAMPLES[name]
    graph = read(text)
    assert shortest(rows_of(graph)) == expected
    doubled = graph.with_weights(2 * graph.arcs().weight)
    assert arcs_of(doubled) == {ends: 2 * weight for ends, weight in expected.items()}


def test_graphs_in_memory_list_their_arcs():
    multigraph = nx.MultiDiGraph([("a", "b", {"weight": 3}), ("a", "b", {"weight": 2}), ("b", "b", {"weight": 0.5})])
    assert rows_of(Graph.from_networkx(multigraph)) == [("a", "b", 3), ("a", "b", 2), ("b", "b", 0.5)]
    assert rows_of(Graph.from_scipy(coo_array(([4, 7], ([1, 1], [0, 0])), (2, 2)))) == [(1, 0, 4), (1, 0, 7)]
    table = {"u": [1, 2, 3], "v": [2, 3, 4], "cost": [5, -1, 7], "back": [6, 8, -1]}
    two_way = Graph.from_frame(table, source="u", target="v", weight="cost", reverse_weight="back")
    assert rows_of(two_way) == [(1, 2, 5), (2, 1, 6), (3, 2, 8), (3, 4, 7)]
    assert rows_of(Graph.from_edges([], []).with_weights([])) == []


def test_a_released_file_gives_the_arcs_that_it_holds():
    graph = hublab.load(FILES / "version-1-zones.hub").graph
    assert {(source, target): weight for source, target, weight in rows_of(graph)} == arcs_of(graph)
    roads = hublab.load(FILES / "version-2-map.hub").graph
    assert roads.with_weights("length").arcs().weight.tolist() == roads.arcs()["length"].tolist()


def test_the_weights_decide_the_direction_and_the_resolution():
    graph = Graph.from_edges([1], [2], [5], directed=False, coordinates={1: (8.5, 50.5), 2: (8.6, 50.5)})
    one_way = graph.with_weights([0.25, math.inf])
    assert (one_way.directed, one_way.num_arcs, one_way.resolution) == (True, 1, 0.01)
    assert not one_way.with_weights(pd.to_timedelta([3, 3], "min")).directed
    assert one_way.points().to_dict("list") == {"node": [1, 2], "x": [8.5, 8.6], "y": [50.5, 50.5]}


def test_nothing_is_shared_with_the_caller():
    graph = Graph.from_edges([1], [2], [5.0], keep={"weight": [7.0]}, coordinates={1: (8.5, 50.5), 2: (8.6, 50.5)})
    weights = np.array([9.0])
    changed = graph.with_weights(weights)
    weights[0] = 1
    for table in (changed.arcs(), changed.points()):
        table.iloc[0, :] = 0
    assert changed.arcs().to_dict("list") == {"source": [1], "target": [2], "weight": [9], "kept_weight": [7]}
    assert changed.points().x.tolist() == [8.5, 8.6]


@pytest.mark.parametrize(
    ("weights", "error", "message"),
    [
        ([1, 2], hublab.GraphError, r"2 weights, but graph.arcs\(\) has 3 rows"),
        ([1, -2, 3], hublab.GraphError, "the arc 'b' -> 'b' has a negative weight"),
        ([1, 2, math.nan], hublab.GraphError, "the arc 'b' -> 'c' has a missing or NaN weight"),
        ([1, 2, "far"], hublab.GraphError, "'far', not a real number"),
        (np.ones((3, 1)), hublab.GraphError, "one-dimensional"),
        (5, hublab.GraphError, "must be a list or an array"),
        ("km", hublab.OptionError, "weights='km' names no kept attribute"),
        ("name", hublab.OptionError, "holds text"),
    ],
)
def test_bad_weights(weights, error, message):
    graph = Graph.from_edges(["a", "b", "b"], ["b", "b", "c"], keep={"name": ["x", "y", "z"]})
    with pytest.raises(error, match=message):
        graph.with_weights(weights)


def test_a_sorted_column_is_pointed_out():
    graph = Graph.from_edges([1, 2], [2, 3], [9, 4])
    with pytest.warns(RuntimeWarning, match="sort_index"):
        graph.with_weights(graph.arcs().sort_values("weight").weight)


def test_points_need_coordinates():
    with pytest.raises(hublab.GraphError, match="no coordinates"):
        hublab.read_graph(io.StringIO("1 2 3")).points()


@pytest.mark.parametrize(
    ("section", "content"),
    [
        ("arc numbers", np.array([0, 1], np.int32)),
        ("arc numbers", np.array([0, 2, 2], np.int32)),
        ("arc numbers", np.array([0, 1, -1], np.int32)),
        ("other arc ends", np.array([0, 2], np.int32)),
        ("arc weights", np.array([1.0, 2.0])),
        ("arc weights", np.array([math.nan])),
        ("other attribute 0", np.zeros(2, np.int64)),
    ],
)
def test_sections_that_do_not_fit(section, content, tmp_path, monkeypatch):
    labels = hublab.build(Graph.from_edges([2, 1, 1], [1, 1, 2], keep={"way": [7, 8, 9]}))
    sections = hub_file.sections_of(record_of(labels.graph)) | {section: content}
    monkeypatch.setattr(hub_file, "sections_of", lambda graph: sections)
    labels.save(tmp_path / "a.hub")
    with pytest.raises(hublab.FormatError, match=f"damaged in its section '{section}'"):
        hublab.load(tmp_path / "a.hub")
