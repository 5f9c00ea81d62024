import heapq
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import coo_array

from hublab import densest
from hublab._core.common.control import Control
from hublab._core.setcover.densest_flow import densest_exact
from hublab._core.setcover.peeling import peel_edges
from hublab._errors import GraphError, OptionError

COSTS = {
    "unit": lambda rng, n: np.ones(n),
    "ties": lambda rng, n: rng.integers(1, 4, n).astype(float),
    "zeros": lambda rng, n: rng.integers(0, 4, n).astype(float),
    "float": lambda rng, n: rng.random(n),
    "wide": lambda rng, n: 10 ** rng.uniform(-10, 10, n),
    "extreme": lambda rng, n: 10.0 ** rng.choice([-140, 0, 140], n) * rng.integers(1, 4, n),
    "close": lambda rng, n: 1 + rng.integers(0, 4, n) * 2.0**-40,
}


def small_graphs(kind, count=60):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        n = rng.integers(1, 9)
        edges = rng.integers(0, n, (rng.integers(1, 3 * n), 2))
        if seed % 2 and (edges[:, 0] != edges[:, 1]).any():
            edges = edges[edges[:, 0] != edges[:, 1]]
        yield edges, COSTS[kind](rng, n)


def density(edges, costs, vertices):
    """In exact arithmetic."""
    count = sum(a in vertices and b in vertices for a, b in edges)
    cost = sum(Fraction(costs[v]) for v in vertices)
    return count / cost if cost else math.inf if count else 0


def brute_force(edges, costs):
    """The maximum density, and the union of the subgraphs that have it."""
    edges, n = edges.tolist(), len(costs)
    subsets = [{v for v in range(n) if bits >> v & 1} for bits in range(1 << n)]
    densities = [density(edges, costs, subset) for subset in subsets]
    best = max(densities)
    return best, set().union(*(s for s, d in zip(subsets, densities, strict=True) if d == best))


@pytest.mark.parametrize("kind", COSTS)
def test_exact_equals_brute_force(kind):
    for edges, costs in small_graphs(kind):
        best, largest = brute_force(edges, costs)
        found = densest.exact(edges, costs)
        assert set(found.vertices.tolist()) == largest, (edges, costs)
        assert found.upper_bound == found.density == pytest.approx(float(best), rel=1e-15)


@pytest.mark.parametrize("kind", ["unit", "float", "ties"])
def test_exact_equals_the_linear_program(kind):
    """Charikar's program: the most edge mass, each edge under both its ends, for vertex mass of cost 1."""
    for seed in range(4):
        rng = np.random.default_rng(seed)
        n, m = 150, 150 * (seed + 1)
        edges, costs = rng.integers(0, n, (m, 2)), COSTS[kind](rng, n) + 1
        rows, columns = np.tile(np.arange(2 * m), 2), np.r_[np.arange(2 * m) // 2, m + edges.ravel()]
        under = coo_array((np.repeat([1, -1], 2 * m), (rows, columns)))
        under.resize(2 * m, m + n)
        program = linprog(np.r_[-np.ones(m), np.zeros(n)], under, np.zeros(2 * m), [np.r_[[0] * m, costs]], 1)
        assert densest.exact(edges, costs).density == pytest.approx(-program.fun, rel=1e-9)


def test_exact_finds_a_small_subgraph_barely_denser_than_a_large_one():
    n = 20_000
    cycle = np.c_[np.arange(n), (np.arange(n) + 1) % n]
    found = densest.exact(np.r_[cycle, [[n, n]]], np.r_[np.ones(n), 1 - 1e-14])
    assert found.vertices.tolist() == [n]


def test_exact_moves_load_along_a_long_path():
    n = 50_000
    assert densest.exact(np.c_[np.arange(n - 1), np.arange(1, n)]).num_edges == n - 1


@pytest.mark.parametrize("kind", COSTS)
def test_lemma_3_4_peeling_is_within_two(kind):
    for edges, costs in small_graphs(kind, 30):
        best = float(brute_force(edges, costs)[0])
        found = densest.peel(edges, costs)
        assert found.density == pytest.approx(float(density(edges, costs, set(found.vertices))), rel=1e-14)
        assert best <= found.upper_bound * (1 + 1e-14)
        assert found.upper_bound <= 2 * found.density * (1 + 1e-14)


@pytest.mark.parametrize("kind", ["float", "wide"])
@pytest.mark.parametrize("n", [30, 200, 21_000])
def test_theorem_3_5_peeling_follows_the_papers_order(kind, n):
    rng = np.random.default_rng(n)
    edges, costs = rng.integers(0, n, (3 * n, 2)), COSTS[kind](rng, n) + (kind == "float")
    neighbours = [[] for _ in range(n)]
    for a, b in edges.tolist():
        neighbours[a].append(b)
        neighbours[b] += [a] * (a != b)
    degrees = [len(row) for row in neighbours]
    queue, peeled = sorted((degrees[v] / costs[v], v) for v in range(n)), {}
    while queue:
        _, v = heapq.heappop(queue)
        if v not in peeled:
            peeled[v] = degrees[v]
            for w in neighbours[v]:
                degrees[w] -= 1
                heapq.heappush(queue, (degrees[w] / costs[w], w))
    order, lost = np.array(list(peeled.items()))[::-1].T
    densities = lost.cumsum() / costs[order].cumsum()
    found = densest.peel(edges, costs)
    assert found.vertices.tolist() == sorted(order[: densities.argmax() + 1])
    assert found.upper_bound == (lost / costs[order]).max()


def test_a_large_graph_keeps_its_free_vertices():
    rng = np.random.default_rng(0)
    n = 30_000
    edges, costs = rng.integers(0, n, (2 * n, 2)), COSTS["zeros"](rng, n)
    edges = edges[costs[edges].any(axis=1)]
    best, rough = densest.exact(edges, costs), densest.peel(edges, costs)
    assert rough.density <= best.density <= rough.upper_bound <= 2 * rough.density
    assert np.isin(np.flatnonzero(costs == 0), rough.vertices).all()


@pytest.mark.parametrize("kind", COSTS)
def test_lemma_6_6_eager_evaluation(kind):
    outcomes = set()
    for seed, (edges, costs) in enumerate(small_graphs(kind, 36)):
        best = float(brute_force(edges, costs)[0])
        alpha, bound = (1, 1.1, 2)[seed % 3], (1, 1.7, 2.5, 5)[seed % 4] * (best if best < math.inf else 3)
        found = densest.eager(edges, costs, bound=bound, alpha=alpha)
        outcomes.add(len(found.vertices) > 0)
        if len(found.vertices):
            assert density(edges, costs, set(found.vertices)) >= bound / (2 * alpha) * (1 - 1e-14)
        rest = edges[~np.isin(edges, found.vertices).all(axis=1)]
        assert brute_force(rest, costs)[0] <= found.upper_bound * (1 + 1e-14)
        assert found.upper_bound < bound / alpha
    assert outcomes == {False, True}


def test_eager_stops_at_the_first_graph_that_is_dense_enough():
    clique_with_tail = [(a, b) for a in range(5) for b in range(a)] + [(4, 5), (5, 6)]
    sizes = [len(densest.eager(clique_with_tail, bound=b, alpha=1).vertices) for b in (3, 3.5, 4, 4.1)]
    assert sizes == [7, 6, 5, 0]


@pytest.mark.parametrize("solve", [densest.exact, densest.peel])
def test_degenerate_graphs(solve):
    for costs in (None, [], [0, 1]):
        found = solve([], costs)
        assert (len(found.vertices), found.density, found.upper_bound) == (0, 0, 0)
    free = solve([(0, 0), (1, 2), (1, 2)], [0, 1e-9, 1e-9, -0.0])
    assert (free.vertices.tolist(), free.density, free.upper_bound) == ([0, 3], math.inf, math.inf)


def test_edges_come_in_any_integer_form():
    edges = np.array([(0, 1), (1, 2), (2, 0), (2, 3), (0, 1)])
    edges.flags.writeable = False
    for form in (edges, edges.astype(np.uint64), edges[::-1, ::-1], zip(*edges.T, strict=True)):
        assert densest.exact(form).vertices.tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("edges", "costs", "message"),
    [
        ([(0, 1), (1, 2)], [1, 1], r"edge 1 is \(1, 2\)"),
        ([(0, -1)], None, r"edge 0 is \(0, -1\)"),
        ([(0, 2**32)], None, "edge 0"),
        ([(0, 1.5)], None, "integers"),
        ([(0, 1, 2)], None, "shape"),
        ([(0, 1), (2,)], None, "pairs"),
        (7, None, "pairs"),
        ([(0, 1)], [1, -1], "vertex 1 costs -1"),
        ([(0, 1)], [math.nan, 1], "vertex 0 costs nan"),
        ([(0, 1)], [1, math.inf], "vertex 1 costs inf"),
        ([(0, 1)], [1e308, 1e308], "overflow"),
        ([(0, 1)], [5e-324, 1], "overflow"),
        ([(0, 1)], {0: 1, 1: 1}, "numbers"),
        ([(0, 1)], 1, "each vertex"),
    ],
)
def test_bad_graphs_are_named(edges, costs, message):
    with pytest.raises(GraphError, match=message):
        densest.peel(edges, costs)


@pytest.mark.parametrize(("bound", "alpha"), [(0, 2), (-1, 2), (math.inf, 2), (1, 0.5), (1, math.nan)])
def test_bad_eager_options_are_refused(bound, alpha):
    with pytest.raises(OptionError):
        densest.eager([(0, 1)], bound=bound, alpha=alpha)


def test_kernels_obey_the_stop_flag():
    graph = np.array([0, 0, 1], np.int32), np.array([1, 1, 2], np.int32), np.array([1.0, 1, 9])
    control = Control()
    assert densest_exact(3, *graph, control).sum() == peel_edges(*graph, math.inf, control)[0].sum() == 2
    control.stop()
    assert not densest_exact(3, *graph, control).any()
    assert peel_edges(*graph, math.inf, control)[0].all()
