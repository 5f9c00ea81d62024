"""For a norm above 1, the top goes where labels are large, and stuck labels pass entries on."""

import math

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra
from truth import tick_matrix

import hublab
from hublab._hierarchy import pipeline, rebalance
from hublab._hierarchy.crowding import stress_on_largest, with_crowded_first

GRID_SIDE, TREE_SIZE = 45, 6000


@pytest.fixture(scope="module")
def city_in_the_country():
    """A dense grid, whose labels are large, with a tree of country roads at one corner. The grid's nodes come first."""
    rng = np.random.default_rng(0)
    grid = np.arange(GRID_SIDE**2).reshape(GRID_SIDE, GRID_SIDE)
    country = np.arange(grid.size, grid.size + TREE_SIZE)
    parents = np.maximum(country - rng.integers(1, 20, TREE_SIZE), grid.size - 1)
    tails = np.concatenate([grid[1:].ravel(), grid[:, 1:].ravel(), country])
    heads = np.concatenate([grid[:-1].ravel(), grid[:, :-1].ravel(), parents])
    weights = rng.integers(100, 200, len(tails))
    return hublab.Graph.from_edges(tails, heads, weights, directed=False, nodes=range(grid.size + TREE_SIZE))


def test_the_stress_grows_from_the_total_to_the_maximum():
    assert [stress_on_largest(p) for p in (1, 2, math.inf)] == [0, 0.5, 1]


def test_crowded_vertices_enter_the_top_and_the_most_important_stay():
    order = np.random.default_rng(0).permutation(1000)
    crowded = np.full(1000, 0.5)
    crowded[order[500:600]] = 2
    changed = with_crowded_first(order, crowded, 100)
    assert sorted(changed) == list(range(1000))
    assert changed[:100].tolist() == [*order[:35], *order[500:565]]
    np.testing.assert_array_equal(with_crowded_first(order, np.ones(1000), 100), order)


def test_a_top_in_the_city_gives_a_smaller_largest_label(city_in_the_country, monkeypatch):
    def largest():
        return hublab.build(city_in_the_country, "max", method="hierarchy", effort=0.1).norm("max")

    monkeypatch.setattr(pipeline, "shrink_large_labels", lambda *_: None)
    crowded_first = largest()
    monkeypatch.setattr(pipeline, "crowding", lambda *_: None)
    assert crowded_first < largest()


def test_passing_entries_on_lowers_the_maximum_and_stays_exact(monkeypatch):
    graph = hublab.generators.road_network(2000, directed=True)
    passed_on = hublab.build(graph, "max", method="hierarchy")
    np.testing.assert_array_equal(passed_on.matrix(graph.nodes, graph.nodes), dijkstra(tick_matrix(graph)))
    monkeypatch.setattr(rebalance, "_PASSES", 0)
    assert passed_on.norm("max") < hublab.build(graph, "max", method="hierarchy").norm("max")


def test_a_limit_on_the_largest_label_gets_the_same_top(city_in_the_country):
    largest = hublab.build(city_in_the_country, "max", method="hierarchy").norm("max")
    outcome = hublab.build_within(city_in_the_country, {"max": largest}, method="hierarchy")
    assert outcome.met
