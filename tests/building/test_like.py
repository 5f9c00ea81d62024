"""`build(graph, like=labels)`: exact labels for new weights, nearly as small as fresh ones."""

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra
from truth import KINDS, assert_exact, label_sets, random_case, tick_matrix

import hublab
from hublab import Graph
from hublab.generators import road_network


@pytest.mark.parametrize(("weights", "shape"), KINDS)
@pytest.mark.parametrize("norm", ["total", "max"])
def test_labels_of_any_other_graph_on_the_nodes_serve(weights, shape, norm, monkeypatch):
    monkeypatch.setattr("hublab._hierarchy.pipeline._SMALLEST_NEW_TOP", 1)
    monkeypatch.setattr("hublab._hierarchy.pipeline._NEW_TOP_FOR_ROOT", 0.5)
    monkeypatch.setattr("hublab._hierarchy.contraction._CELL_SIZE", 16)
    earlier = hublab.build(random_case(0, "wide", "zones", 90).graph, effort=0)
    case = random_case(1, weights, shape, 90)
    assert_exact(hublab.build(case.graph, norm, like=earlier, method="hierarchy"), case)


@pytest.fixture(scope="module")
def roads():
    return hublab.build(road_network(12_000), effort=0)


def changed(graph, change):
    weights = graph.arcs().weight.to_numpy()
    if change == "hops":
        return graph.with_weights(np.ones(len(weights)))
    if change == "long arcs slower":
        return graph.with_weights(weights * np.where(weights > np.median(weights), 3, 1))
    return graph.with_weights(np.where(np.random.default_rng(0).random(len(weights)) < 0.01, np.inf, weights))


@pytest.mark.parametrize("change", ["hops", "long arcs slower", "closed"])
def test_the_labels_are_about_those_of_effort_0(roads, change):
    graph = changed(roads.graph, change)
    labels = hublab.build(graph, like=roads)
    assert labels.norm("total") <= 1.1 * hublab.build(graph, effort=0).norm("total")
    truth = dijkstra(tick_matrix(graph), indices=range(20)) * graph.resolution
    np.testing.assert_allclose(labels.matrix(graph.nodes[:20], graph.nodes), truth, rtol=1e-12)


def test_the_workers_change_nothing_and_the_order_gives_the_same_labels(roads):
    graph = changed(roads.graph, "long arcs slower")
    one, three = (hublab.build(graph, like=roads, workers=workers) for workers in (1, 3))
    np.testing.assert_array_equal(one.order, three.order)
    np.testing.assert_array_equal(one.sizes, hublab.build(graph, order=one.order).sizes)


def test_a_small_graph_gets_the_greedy_at_effort_0():
    earlier, case = hublab.build(random_case(0).graph), random_case(1)
    assert label_sets(hublab.build(case.graph, like=earlier)) == label_sets(hublab.build(case.graph, effort=0))


def test_the_nodes_may_come_in_another_order(roads):
    arcs = roads.graph.arcs()
    turned = Graph.from_edges(arcs.source, arcs.target, arcs.weight, nodes=roads.graph.nodes[::-1])
    assert hublab.build(turned, like=roads).norm("total") <= 1.1 * roads.norm("total")


def test_mistakes():
    graph = Graph.from_edges(["a", "b"], ["b", "c"])
    labels = hublab.build(graph)
    for other, options, message in [
        (Graph.from_edges(["a"], ["b"]), {"like": labels}, "other nodes: it labels 3, and the graph has 2"),
        (Graph.from_edges(["a", "b"], ["b", "d"]), {"like": labels}, "other nodes: it labels 'c'"),
        (graph, {"like": graph}, "must be labels from build or load, not Graph"),
        (graph, {"like": labels, "order": labels.order}, "either order= or like="),
    ]:
        with pytest.raises(hublab.OptionError, match=message):
            hublab.build(other, **options)


def test_the_command_rebuilds_a_file_in_place(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text("from,to,day,night\n1,2,9,4\n2,3,8,3\n")
    (tmp_path / "b.csv").write_text("from,to,day\n1,2,9\n")
    assert cli("build", "a.csv", "--weight", "day", "-o", "a.hub").status == 0
    assert cli("build", "a.csv", "--weight", "night", "--like", "a.hub", "-o", "a.hub").status == 0
    assert cli("query", "a.hub", 1, 3).out == "7\n"
    assert "--like is for other nodes" in cli("build", "b.csv", "--hops", "--like", "a.hub", "-o", "b.hub").err
    assert cli("build", "b.csv", "--hops", "--like", "a.hub", "--limit", "max=3", "-o", "b.hub").status == 2
