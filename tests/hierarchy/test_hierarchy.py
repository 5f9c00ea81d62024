"""Labels for large graphs."""

import re
import sys
import warnings

import networkx as nx
import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra
from truth import KINDS, assert_exact, label_sets, random_case, tick_matrix

import hublab
from hublab._hierarchy import pipeline as hierarchy


@pytest.mark.parametrize(("weights", "shape"), KINDS)
@pytest.mark.parametrize(("norm", "effort"), [(1, 0), (1, 1), (3, 2), ("max", 1)])
def test_all_pairs_equal_scipy(weights, shape, norm, effort, monkeypatch):
    monkeypatch.setattr(hierarchy, "_SMALLEST_CORE", 10)  # so that small graphs are contracted too
    for seed, (n, degree) in enumerate([(1, 1), (3, 1), (60, 0.8), (120, 1.4), (120, 2.5), (50, 8)]):
        case = random_case(seed, weights, shape, n, degree)
        labels = hublab.build(case.graph, norm, method="hierarchy", effort=effort)
        assert_exact(labels, case)
        assert [len(hubs) for hubs in label_sets(labels)] == labels.sizes.tolist()


@pytest.mark.parametrize(("weights", "shape"), KINDS)
def test_any_order_is_exact(weights, shape):
    case = random_case(5, weights, shape, 90, degree=3)
    order = np.random.default_rng(0).permutation(90)
    labels = hublab.build(case.graph, order=order)
    assert_exact(labels, case)
    assert (labels.method, labels.order.tolist()) == ("hierarchy", order.tolist())


@pytest.mark.parametrize("weights", ["unit", "ties", "wide"])
@pytest.mark.parametrize("shape", ["undirected", "directed"])
@pytest.mark.parametrize("degree", [1.5, 7])
def test_an_order_gives_its_smallest_hierarchical_labels(weights, shape, degree):
    case = random_case(1, weights, shape, 50, degree)
    rank = np.random.default_rng(1).permutation(50)
    expected = [
        {h for h in range(50) if np.isfinite(d[v, h]) and rank[h] == rank[d[v] + d[:, h] == d[v, h]].min()}
        for d in (case.distances, case.distances.T)[: 1 + case.graph.directed]
        for v in range(50)
    ]
    assert label_sets(hublab.build(case.graph, order=np.argsort(rank))) == expected


def scipy_rows(graph, sources):
    return dijkstra(tick_matrix(graph), indices=sources)


@pytest.fixture(scope="module", params=[False, True], ids=["undirected", "directed"])
def roads(request):
    graph = hublab.generators.road_network(9000, seed=1, directed=request.param)
    return graph, hublab.build(graph)


def test_auto_takes_the_hierarchy_for_large_roads(roads):
    graph, labels = roads
    sources = np.arange(0, 9000, 300)
    assert labels.method == "hierarchy"
    assert labels.report(effort=0).guarantee is None
    np.testing.assert_array_equal(labels.matrix(sources, graph.nodes), scipy_rows(graph, sources))


@pytest.mark.parametrize("norm", [4, "max"])
def test_the_norm_shrinks_large_labels(roads, norm):
    graph, total = roads
    labels, sources = hublab.build(graph, norm), np.argsort(-total.sizes[:9000])[:30]
    np.testing.assert_array_equal(labels.matrix(sources, graph.nodes), scipy_rows(graph, sources))
    assert labels.norm(norm) < (0.85 if norm == "max" else 1) * total.norm(norm)


@pytest.fixture(scope="module", params=[False, True], ids=["undirected", "directed"])
def town(request):
    graph = hublab.generators.road_network(1000, seed=1, directed=request.param)
    return graph, hublab.build(graph, method="hierarchy")


@pytest.mark.parametrize("norm", [1e6, 1e18, sys.float_info.max])
def test_a_huge_norm_acts_as_the_maximum(town, norm):
    graph, total = town
    labels = hublab.build(graph, norm, method="hierarchy")
    assert labels.norm("max") < total.norm("max")
    assert label_sets(labels) == label_sets(hublab.build(graph, "max", method="hierarchy"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("norm", [10, 30, 100, 200, 300, 1e3, 1e4, 3e4, 1e5])
def test_every_large_norm_shrinks_the_largest_label(town, norm):
    graph, total = town
    labels = hublab.build(graph, norm, method="hierarchy")
    assert labels.norm("max") < total.norm("max")
    assert labels.norm(norm) < total.norm(norm)
    np.testing.assert_array_equal(labels.matrix(graph.nodes, graph.nodes), scipy_rows(graph, graph.nodes))


def test_a_labelings_order_rebuilds_it(roads):
    graph, labels = roads
    plain = hublab.build(graph, effort=0)
    assert labels.norm(1) <= plain.norm(1)
    np.testing.assert_array_equal(hublab.build(graph, order=plain.order).sizes, plain.sizes)


def test_the_greedy_shrinks_the_top_of_one_way_streets():
    rng = np.random.default_rng(0)
    arcs = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40)).to_directed().edges)
    arcs = arcs[rng.random(len(arcs)) < 0.7]
    graph = hublab.Graph.from_edges(*arcs.T, rng.integers(10, 20, len(arcs)), nodes=range(1600))
    labels = hublab.build(graph, method="hierarchy", effort=4)
    assert labels.norm(1) < 0.95 * hublab.build(graph, method="hierarchy", effort=0).norm(1)
    assert labels.verify() == 1600**2


@pytest.mark.parametrize(
    ("g", "average"),
    [
        (nx.path_graph(5000), 14),
        (nx.cycle_graph(5000), 15),
        (nx.star_graph(5000), 2),
        (nx.complete_bipartite_graph(2, 5000), 3.1),
        (nx.balanced_tree(2, 11), 12),
        (nx.empty_graph(5000), 1),
        (nx.grid_2d_graph(50, 50), 45),
        (nx.barabasi_albert_graph(3000, 3, seed=0), 40),
    ],
    ids=["path", "cycle", "star", "two hubs", "tree", "empty", "grid", "social"],
)
def test_other_shapes_get_small_labels(g, average):
    graph = hublab.Graph.from_networkx(g, weight=None)
    labels = hublab.build(graph, method="hierarchy", effort=0)
    np.testing.assert_array_equal(labels.matrix(graph.nodes[:20], graph.nodes), scipy_rows(graph, range(20)))
    assert labels.sizes.mean() <= average


@pytest.mark.parametrize(
    ("order", "message"), [([0, 1], "has 2 0 times"), ([0, 1, 1], "has 1 2 times"), ([0, 1, 7], "7")]
)
def test_a_bad_order_is_named(order, message):
    with pytest.raises(hublab.HublabError, match=message):
        hublab.build(hublab.Graph.from_edges([0, 1], [1, 2]), order=order)


@pytest.mark.parametrize("directed", [False, True])
def test_many_shortcuts_between_a_few_busy_vertices(directed):
    # Long arc lists take parallel shortcuts unmerged, and are tidied lazily.
    for seed in range(20):
        rng = np.random.default_rng(seed)
        middle = np.arange(40, 1500)
        busy = np.minimum(rng.integers(0, 40, (2, len(middle))), rng.integers(0, 40, (2, len(middle))))
        weights = rng.integers(1, 1000, 2 * len(middle))
        graph = hublab.Graph.from_edges(
            np.r_[busy[0], middle], np.r_[middle, busy[1]], weights, directed=directed, nodes=range(1500)
        )
        labels = hublab.build(graph, order=range(1500))
        np.testing.assert_array_equal(labels.matrix(range(60), graph.nodes), scipy_rows(graph, range(60)))


@pytest.fixture
def as_if_large(monkeypatch):
    """Have a small graph go through cells, pieces and ever smaller cores."""
    monkeypatch.setattr(hierarchy, "_SMALLEST_CORE", 10)
    monkeypatch.setattr("hublab._hierarchy.contraction._CELL_SIZE", 16)
    monkeypatch.setattr("hublab._hierarchy.top_down_labels._LEAST_PIECE_SIZE", 8)
    monkeypatch.setattr("hublab._hierarchy.pruned_search._VERTICES_IN_FIRST_BATCH", 0)
    monkeypatch.setattr("hublab._hierarchy.sampled_ranking._LARGE_NETWORK", 8)
    monkeypatch.setattr("hublab._hierarchy.sampled_ranking._LARGE_SMALLER_CORE", 8)
    monkeypatch.setattr("hublab._hierarchy.sampled_ranking._TRUSTED_SHARE", 0.5)
    monkeypatch.setattr("hublab._pieces._SAMPLE_SIZE", 5)
    monkeypatch.setattr("hublab._pieces._ENTRIES_IN_PIECE", 100)


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize(("weights", "shape"), KINDS)
@pytest.mark.parametrize(("norm", "effort"), [(1, 0), (1, 1), ("max", 1)])
def test_labels_made_in_parts_are_exact_and_the_same_for_any_workers(weights, shape, norm, effort):
    case = random_case(3, weights, shape, 160, degree=1.3 if shape == "undirected" else 2)
    alone, shared = (hublab.build(case.graph, norm, method="hierarchy", effort=effort, workers=w) for w in (1, 3))
    assert_exact(shared, case)
    assert label_sets(shared) == label_sets(alone)
    assert shared.order.tolist() == alone.order.tolist()


@pytest.mark.parametrize("weights", ["ties", "wide", "huge"])
@pytest.mark.parametrize("shape", ["undirected", "directed"])
def test_the_parts_do_not_change_the_labels_of_an_order(weights, shape, request):
    case = random_case(4, weights, shape, 160, degree=1.6)
    order = hublab.build(case.graph, method="hierarchy", effort=0).order
    expected = label_sets(hublab.build(case.graph, order=order))
    request.getfixturevalue("as_if_large")
    assert label_sets(hublab.build(case.graph, order=order)) == expected


def test_huge_labels_are_foreseen_and_small_ones_pass_without_a_word(monkeypatch):
    monkeypatch.setattr("hublab._hierarchy.forecast._MANY_ENTRIES", 0)
    monkeypatch.setattr("hublab._hierarchy.forecast._LARGE_LABEL", 150)
    ends = np.random.default_rng(0).permutation(np.repeat(np.arange(2500), 4)).reshape(2, -1)
    with pytest.warns(RuntimeWarning, match="does not suit hub labels") as caught:
        labels = hublab.build(hublab.Graph.from_edges(*ends, directed=False), method="hierarchy", effort=0)
    (warning,) = caught
    assert 0.5 < int(re.search(r"some (\d+) hubs", str(warning.message))[1]) / labels.sizes.mean() < 2
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        hublab.build(hublab.generators.road_network(2500), method="hierarchy", effort=0)
