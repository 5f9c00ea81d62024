"""Local search keeps labels exact, and never makes them worse."""

import math
from functools import partial

import numpy as np
import pytest
from optimum import optimum
from truth import KINDS, SHAPES, assert_exact, label_sets, pair_hubs, random_case

import hublab
from hublab._core.greedy.pair_counts import PairCounts
from hublab._core.greedy.redundancy import list_labels
from hublab._graph.graph import record_of
from hublab._greedy.distance_table import distance_table
from hublab._runtime.runner import Runner


@pytest.mark.parametrize(("weights", "shape"), KINDS)
@pytest.mark.parametrize("norm", [1, 2, 40, 1e5, "max"])
def test_exact_and_never_worse(weights, shape, norm):
    case = random_case(11, weights, shape, 70)
    improved = hublab.build(case.graph, norm, effort=0.2)
    assert_exact(improved, case)
    assert improved.norm(norm) <= hublab.build(case.graph, norm, effort=0).norm(norm)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("norm", [1, math.inf])
def test_tiny_graphs_reach_the_optimum(shape, norm):
    for seed in range(3):
        case = random_case(seed, "ties", shape, 9, degree=2)
        assert hublab.build(case.graph, norm).norm(norm) == optimum(case, norm)


def test_the_total_shrinks_under_the_lowered_cap():
    case = random_case(5, "unit", "undirected", 12, degree=2)
    labels = hublab.build(case.graph, "max")
    assert labels.norm(1) == optimum(case, 1, {"max": labels.norm("max")})


@pytest.mark.parametrize("norm", [1, 3, "max"])
def test_larger_graphs_gain(norm):
    graph = random_case(0, "unit", "undirected", 150, degree=3).graph
    assert hublab.build(graph, norm, effort=0.3).norm(norm) < hublab.build(graph, norm, effort=0).norm(norm)


@pytest.mark.parametrize(("weights", "shape"), [("ties", "undirected"), ("wide", "zones")])
@pytest.mark.parametrize("norm", [1, 3, "max"])
def test_the_workers_change_no_label(weights, shape, norm):
    graph = random_case(3, weights, shape, 90, degree=3).graph
    found = [label_sets(hublab.build(graph, norm, effort=0.1, workers=workers)) for workers in (1, 2, 5)]
    assert found[0] == found[1] == found[2]


@pytest.mark.parametrize("shape", ["undirected", "directed"])
def test_pairs_that_joined_labels_miss_are_covered_again(shape):
    """From every hub in every label, to each label's own vertex alone."""
    n = 20
    case = random_case(1, "ties", shape, n, degree=2)
    runner = Runner(1)
    table = distance_table(record_of(case.graph).network, False, 0, runner, lambda _: None)
    reaches = (table.distances < table.no_path).reshape(-1, n, n).transpose(0, 2, 1).reshape(-1, n)
    all_hubs = (reaches @ (1 << np.arange(n))).astype(np.uint64)[:, None]
    own_hubs = (1 << np.arange(table.num_rows) % n).astype(np.uint64)[:, None]
    counts = PairCounts(table, all_hubs, n + 1)
    runner.run("", 1, partial(counts.count, *list_labels(table, all_hubs)))

    assert not runner.run("", 1, partial(counts.become, own_hubs, 2))
    assert counts.sizes.max() == 2
    assert runner.run("", 1, partial(counts.become, own_hubs, n))
    first, hubs = list_labels(table, counts.copy_holder_bits())
    labels = [set(label) for label in np.split(hubs, first[1:-1])]
    assert all(labels[a] & labels[b] & set(on_path) for (a, b), on_path in pair_hubs(case).items())
