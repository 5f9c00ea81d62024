"""Several norms at once: `build_within` and `pareto`."""

import itertools
import math

import pytest
from optimum import optimum
from truth import KINDS, SHAPES, assert_exact, random_case

import hublab
from hublab._graph.graph import record_of
from hublab._proof.frontier import Frontier
from hublab._runtime.runner import Runner
from hublab._setcover import cost_schemes
from hublab.generators import tradeoff_graph


@pytest.mark.parametrize(("weights", "shape"), KINDS)
def test_labels_are_exact_whatever_the_limits(weights, shape):
    case = random_case(0, weights, shape, 25)
    for limits in ({1: 1e9}, {"max": 0.5}, {"total": 150, "max": 5}, {1: 170, 2: 25, 7.5: 8, math.inf: 5}):
        outcome = hublab.build_within(case.graph, limits, effort=0.1)
        assert_exact(outcome.labeling, case)
        assert outcome.factor == max(outcome.labeling.norm(p) / limit for p, limit in limits.items())
        assert outcome.met == (outcome.factor <= 1)
        assert outcome.certificate is None or (outcome.certificate.verify(case.graph) > 1 and not outcome.met)


@pytest.mark.parametrize("shape", SHAPES)
def test_outcomes_agree_with_the_integer_program(shape):
    for seed in range(3):
        case = random_case(seed, "ties", shape, 8, degree=2)
        total, largest = optimum(case), optimum(case, math.inf)
        bounds = {norm: hublab.build(case.graph, norm).report().lower_bound for norm in ("total", "max")}
        for more, higher in itertools.product((-1, 0, 2), (-1, 0, 1)):
            limits = {"total": total + more, "max": largest + higher}
            outcome = hublab.build_within(case.graph, limits)
            assert outcome.met == (min(more, higher) >= 0 and optimum(case, 1, limits) is not None)
            assert outcome.certificate is None or not outcome.met
            assert outcome.certificate is not None or all(limits[norm] >= bounds[norm] for norm in limits)


@pytest.mark.parametrize("shape", SHAPES)
def test_sections_5_and_7_stay_within_their_factors(shape):
    case = random_case(1, "unit", shape, 8, degree=2)
    largest = optimum(case, math.inf)
    total = optimum(case, 1, {"max": largest})
    elements = 8 * 7 // 2 + 8  # the fewest there are, which makes the factors the strictest
    for limits, factor in (
        ({1: total, math.inf: largest}, min(cost_schemes.total_and_max_factors(2, elements))),
        ({1: total, 2: math.sqrt(total * largest), math.inf: largest}, cost_schemes.norms_factor(2, elements, 2, 3)),
    ):
        assert hublab.build_within(case.graph, limits, effort=0).factor <= min(factor, 2)


def test_section_7_1_limits_feasible_alone_are_refuted_together(tmp_path):
    graph, limits = tradeoff_graph(8), {"total": 2300, "max": 12}
    assert all(hublab.build_within(graph, {norm: limit}).met for norm, limit in limits.items())
    outcome = hublab.build_within(graph, limits)
    assert not outcome.met and "proven infeasible" in str(outcome)
    outcome.certificate.save(tmp_path / "proof")
    proof = hublab.Certificate.load(tmp_path / "proof")
    assert proof.limits == {1: 2300, math.inf: 12}
    assert 1 < proof.verify(graph) <= outcome.factor


def test_neither_met_nor_refuted_is_said_plainly():
    outcome = hublab.build_within(tradeoff_graph(3), {"max": 3}, effort=0)
    assert (outcome.met, outcome.certificate) == (False, None)
    assert "neither met nor proven infeasible" in str(outcome) and "% over" in str(outcome)


def test_limits_on_a_large_graph():
    graph = hublab.generators.road_network(9000)
    largest = hublab.build(graph).norm("max")
    outcome = hublab.build_within(graph, {"max": largest - 4, "total": 1e9})
    assert outcome.met and outcome.labeling.method == "hierarchy"
    assert outcome.labeling.verify(20) == 20 * 9000


@pytest.mark.parametrize("limits", [{}, [1], {1: 0}, {1: -3}, {1: math.nan}, {"big": 3}, {1: 5, "total": 6}])
def test_bad_limits(limits):
    with pytest.raises(hublab.OptionError):
        hublab.build_within(tradeoff_graph(2), limits)


def points(curve):
    return [(labels.norm(1), labels.norm("max")) for labels in curve]


def test_section_7_1_curve():
    curve = hublab.pareto(tradeoff_graph(5))
    found = points(curve)
    assert len(found) >= 3 and found[0][1] <= 7 and found[-1][0] <= 555
    assert all(a[0] > b[0] and a[1] < b[1] for a, b in itertools.pairwise(found))
    assert all(labels.verify() == 155**2 for labels in curve)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_curve_and_the_impossible_region_enclose_the_true_one(shape):
    for seed in range(3):
        case = random_case(seed, "unit", shape, 9, degree=2)
        curve = hublab.pareto(case.graph)
        frontier = Frontier(record_of(case.graph).network, curve[-1]._contents.entries(), points(curve), 1, Runner())
        assert frontier.least_largest <= optimum(case, math.inf) == curve[0].norm("max")
        for labels, (total, largest) in zip(curve, points(curve), strict=True):
            assert_exact(labels, case)
            assert 0.9 * total <= frontier.least_total(largest) <= optimum(case, 1, {"max": largest}) == total


@pytest.mark.parametrize("nodes", [0, 1, 3])
def test_graphs_without_arcs(nodes):
    graph = hublab.Graph.from_edges([], [], nodes=range(nodes))
    assert points(hublab.pareto(graph)) == [(nodes, min(nodes, 1))]
    assert hublab.build_within(graph, {1: 3, "max": 1}).met


def test_limits_on_jazz(data):
    graph = hublab.read_graph(data / "graphs/jazz.graph")
    assert hublab.build_within(graph, {"total": 3450, "max": 24}).met
    for limits in ({"total": 3100, "max": 60}, {"total": 9000, "max": 17}):
        assert hublab.build_within(graph, limits).certificate.verify(graph) > 1
