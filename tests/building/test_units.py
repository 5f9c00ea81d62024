"""Multiplying all weights by a whole number changes the distances and nothing else."""

import numpy as np
import pytest
from truth import SHAPES, Case, all_distances, assert_exact, label_sets

import hublab

NUM_NODES = 150
LIMITS = {"total": 12 * NUM_NODES, "max": 14}

# Each gives a list of labelings.
CALLS = {
    "greedy": lambda graph: [hublab.build(graph, method="greedy", effort=0.02)],
    "multiplicative": lambda graph: [hublab.build(graph, "max", method="multiplicative", effort=0)],
    "single paths": lambda graph: [hublab.build(graph, paths="single", effort=0)],
    "hierarchy": lambda graph: [hublab.build(graph, 3, method="hierarchy")],
    "order": lambda graph: [hublab.build(graph, order=graph.nodes)],
    "within, greedy": lambda graph: [hublab.build_within(graph, LIMITS, method="greedy", effort=0.02).labeling],
    "within, hierarchy": lambda graph: [hublab.build_within(graph, LIMITS, method="hierarchy", effort=0.02).labeling],
    "pareto": lambda graph: hublab.pareto(graph, effort=0.02),
}


def case_in_unit(shape, unit):
    """The same graph for every `unit`, with its weights multiplied by it."""
    rng = np.random.default_rng(0)
    tails, heads = rng.integers(0, NUM_NODES, (2, 3 * NUM_NODES))
    weights = unit * rng.integers(1, 4, len(tails))
    zones = np.arange(10 if shape == "zones" else 0)
    directed = shape != "undirected"
    graph = hublab.Graph.from_edges(tails, heads, weights, directed=directed, nodes=range(NUM_NODES), no_through=zones)
    lengths = np.full((NUM_NODES, NUM_NODES), np.inf)
    np.minimum.at(lengths, (tails, heads), weights)
    if not directed:
        lengths = np.minimum(lengths, lengths.T)
    return Case(graph, lengths, zones, all_distances(lengths, zones))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("call", CALLS)
def test_whole_multiples_get_the_same_hubs(call, shape):
    expected = [label_sets(labels) for labels in CALLS[call](case_in_unit(shape, 1).graph)]
    for unit in (0.25, 1000, 2**33 + 1):  # decimals, and distances of 2 and of 8 bytes
        case = case_in_unit(shape, unit)
        found = CALLS[call](case.graph)
        assert [label_sets(labels) for labels in found] == expected
        for labels in found:
            assert_exact(labels, case)


def test_a_divisor_of_the_first_thousands_of_weights_need_not_divide_the_last():
    weights = [6] * 2999 + [4]
    labels = hublab.build(hublab.Graph.from_edges(range(3000), range(1, 3001), weights), method="hierarchy", effort=0)
    assert labels.distance(0, 3000) == sum(weights)


def test_weights_that_are_all_zero():
    assert hublab.build(hublab.Graph.from_edges([0, 1], [1, 2], [0, 0])).distance(0, 2) == 0
