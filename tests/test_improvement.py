"""Local search keeps labels exact, and never makes them worse."""

import math

import pytest
from optimum import optimum
from truth import KINDS, SHAPES, assert_exact, random_case

import hublab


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
