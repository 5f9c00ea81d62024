"""The paper's algorithms on labelings: exact answers, and the theorems' bounds."""

import itertools
import math
from functools import partial
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from optimum import optimum
from truth import KINDS, SHAPES, Case, all_distances, assert_exact, label_sets, pair_hubs, random_case

import hublab
from hublab._core.greedy.eager_lazy import EagerLazyGreedy
from hublab._graph.graph import record_of
from hublab._greedy import cover
from hublab._greedy.distance_table import distance_table
from hublab._greedy.options import BuildOptions
from hublab._greedy.pipeline import GreedyPipeline
from hublab._runtime.runner import Runner


@pytest.mark.parametrize(("weights", "shape"), KINDS)
def test_all_pairs_equal_scipy(weights, shape):
    for seed, (norm, n) in enumerate([(1, 2), (1, 30), (2.5, 64), ("max", 65), (1e6, 20), (1, 140)]):
        case = random_case(seed, weights, shape, n)
        labels = hublab.build(case.graph, norm, method="greedy", effort=0)
        assert_exact(labels, case)
        assert all(row % n in hubs for row, hubs in enumerate(label_sets(labels)))


@pytest.mark.parametrize(("weights", "shape"), KINDS)
@pytest.mark.parametrize(
    "options",
    [{"method": "multiplicative"}, {"oracle": "exact"}, {"paths": "single"}, {"alpha": 1}, {"alpha": 4}],
    ids=str,
)
def test_every_variant_is_exact(weights, shape, options):
    case = random_case(7, weights, shape, 40)
    assert_exact(hublab.build(case.graph, "max", effort=0.05, **options), case)


@pytest.mark.parametrize("longest", [126, 127, 128, 32766, 32767, 2**30 - 1, 2**30, 2**31 - 1, 2**32 + 5])
@pytest.mark.parametrize("method", ["greedy", "hierarchy"])
def test_distances_at_the_edge_of_each_width(longest, method):
    # The long path lies apart from the busiest vertex, where the first guess at the width does not look.
    graph = hublab.Graph.from_edges([0, 1, 3, 3], [1, 2, 4, 5], [longest - 1, 1, 1, 1])
    labels = hublab.build(graph, method=method)
    assert labels.matrix([0, 2, 3], [2, 0, 5]).tolist() == [
        [longest, 0, np.inf],
        [0, np.inf, np.inf],
        [np.inf, np.inf, 1],
    ]


@pytest.mark.parametrize("shape", SHAPES)
def test_no_entry_is_redundant(shape):
    case = random_case(3, "ties", shape, 40, degree=3)
    sets = label_sets(hublab.build(case.graph, "max", effort=0))
    needed = {(row, row % 40) for row in range(len(sets))}
    for (a, b), hubs in pair_hubs(case).items():
        if len(covering := sets[a] & sets[b] & set(hubs)) == 1:
            needed |= {(a, *covering), (b, *covering)}
    assert needed == {(row, hub) for row, hubs in enumerate(sets) for hub in hubs}


def densest(edges, costs):
    paid = sorted({row for edge in edges for row in edge if costs[row]})
    subsets = (np.arange(1, 2 ** len(paid))[:, None] >> np.arange(len(paid)) & 1).astype(bool)
    inside = np.ones((len(subsets), len(costs)), bool)
    inside[:, paid] = subsets
    count = sum(inside[:, a] & inside[:, b] for a, b in edges) * np.ones(len(subsets))
    return (count / (subsets @ costs[paid])).max(initial=0)


class CheckedGreedy:
    """Stands in for the greedy's kernel: it runs one round at a time, and checks Lemma 6.6 on each."""

    def __init__(self, case, p, centers, model, alpha, exact, entry_costs):
        self.kernel = EagerLazyGreedy(centers, model, alpha, exact, entry_costs)
        self.alpha = alpha
        self.exact = exact
        self.centers = centers
        self.pairs = pair_hubs(case)
        self.n = len(case.distances)
        self.p = p

    def __getattr__(self, name):
        return getattr(self.kernel, name)

    def state(self):
        """By brute force: the entries held, their costs, the uncovered pairs and each center's best density."""
        n, p = self.n, self.p
        by_hub = np.unpackbits(self.kernel.holder_bits.view(np.uint8), axis=1, count=n, bitorder="little").astype(bool)
        held = by_hub.reshape(-1, n, n).transpose(0, 2, 1).reshape(-1, n)
        load = held.sum(axis=1) + p
        costs = np.where(held, 0, ((load + 1.0) ** p - load**p)[:, None])
        uncovered = {pair: hubs for pair, hubs in self.pairs.items() if not held[list(pair)][:, hubs].all(axis=0).any()}
        best = [densest([pair for pair in uncovered if hub in uncovered[pair]], costs[:, hub]) for hub in range(n)]
        return held, costs, uncovered, np.array(best)

    def run(self, cutoff, first_work, control):
        factor = 1 if self.exact else 2
        held, costs, uncovered, best = self.state()
        assert np.all(best <= factor * self.kernel.bounds * (1 + 1e-9))
        self.kernel.run(cutoff, -1, control)  # with no work to spend, it stops after the first round that takes any
        now_held, _, now_uncovered, _ = self.state()
        density = (len(uncovered) - len(now_uncovered)) / costs[now_held & ~held].sum()
        assert density >= best.max() / (factor * self.alpha) * (1 - 1e-9)
        assert self.centers.num_uncovered == 2 * len(now_uncovered)


def star_case(n):
    """Its middle has a complete center graph, for which the bound from degrees has the least slack."""
    graph = hublab.Graph.from_edges([0] * (n - 1), range(1, n), directed=False)
    lengths = np.full((n, n), np.inf)
    lengths[0, 1:] = lengths[1:, 0] = 1
    return Case(graph, lengths, np.empty(0, int), all_distances(lengths))


@pytest.mark.parametrize(("shape", "n"), [("undirected", 10), ("directed", 6)])
@pytest.mark.parametrize(("p", "alpha", "exact"), [(1, 1.05, False), (2, 1, False), (2, 1.5, False), (2, 1, True)])
@pytest.mark.parametrize("weights", ["ties", "zeros"])
def test_lemma_6_6_on_center_graphs(shape, n, p, alpha, exact, weights, monkeypatch):
    """In every round: each center's bound is true, and the subgraph taken is dense enough."""
    for seed in range(4):
        check_every_round(random_case(seed, weights, shape, n, degree=2), p, alpha, exact, monkeypatch)


@pytest.mark.parametrize("exact", [False, True])
def test_lemma_6_6_where_the_bound_from_degrees_is_tight(exact, monkeypatch):
    check_every_round(star_case(16), 1, 1.05, exact, monkeypatch)


def check_every_round(case, p, alpha, exact, monkeypatch):
    checked = mock.Mock(side_effect=partial(CheckedGreedy, case, p))
    monkeypatch.setattr(cover, "EagerLazyGreedy", checked)
    runner = Runner(1)
    table = distance_table(record_of(case.graph).network, False, 0, runner, lambda _: None)
    cover.PairCover(table, alpha, exact, runner).for_norm(p)
    checked.assert_called_once()


def papers_factor(case, norm, method):
    """The factor of Theorem 4.1 or 6.1, for peeling at the default α."""
    vertices = len(case.distances) + len(case.zones)  # a zone is split in two
    sides = 2 if case.graph.directed else 1
    num_labels = sides * vertices
    num_elements = sides * math.comb(vertices, 2) + num_labels
    oracle_factor = 2 * 1.05
    if method == "multiplicative":
        return 32 * oracle_factor * math.log(num_elements)
    # The maximum is within a factor of e of the norm whose exponent is the logarithm of the number of labels.
    p, stretch = (math.log(num_labels), math.e) if norm == math.inf else (norm, 1)
    return stretch * 4 * oracle_factor * (math.e - 1) * (math.log2(num_elements) + p)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("norm", "method"), [(1, "greedy"), (2, "greedy"), (math.inf, "greedy"), (math.inf, "multiplicative")]
)
def test_theorems_4_1_and_6_1_against_the_optimum(shape, norm, method):
    for seed in range(3):
        case = random_case(seed, "ties", shape, 8, degree=2)
        labels = hublab.build(case.graph, norm, method=method, effort=0)
        guarantee = labels.report(effort=0).guarantee
        ratio = labels.norm(norm) / optimum(case, norm)
        assert guarantee == pytest.approx(papers_factor(case, norm, method))
        assert 1 - 1e-9 <= ratio <= guarantee
        # No theorem promises this. But any labeling of so small a graph meets the guarantee, a poor one too.
        assert ratio <= 2


@pytest.mark.parametrize("method", ["greedy", "multiplicative"])
def test_section_7_1_costs_steer_between_total_and_maximum(method):
    graph = hublab.generators.tradeoff_graph(6)
    total, largest = hublab.build(graph, effort=0), hublab.build(graph, "max", method=method, effort=0)
    assert total.norm(1) < largest.norm(1)
    assert largest.norm("max") <= 0.75 * total.norm("max")


def test_center_graphs_that_do_not_fit_in_the_cache_are_built_again(monkeypatch):
    case = random_case(1, "ties", "directed", 90, degree=3)
    monkeypatch.setattr(cover, "_BUILDING_FOR_RENEWAL", 0)
    cached = hublab.build(case.graph, effort=0)
    monkeypatch.setattr(cover, "center_cache_bytes", lambda *_: 20_000)
    assert_exact(cached, case)
    assert label_sets(hublab.build(case.graph, effort=0)) == label_sets(cached)


@pytest.mark.parametrize(("weights", "shape"), [("ties", "undirected"), ("wide", "directed"), ("zeros", "zones")])
@pytest.mark.parametrize("options", [{"norm": 1}, {"norm": "max"}, {"paths": "single"}], ids=str)
def test_labels_depend_on_neither_the_workers_nor_their_timing(weights, shape, options, monkeypatch):
    """The graph is large enough for rounds to be shared, and for bounds to be renewed between them."""
    case = random_case(5, weights, shape, 330, degree=2.5)
    monkeypatch.setattr(cover, "_BUILDING_FOR_RENEWAL", 1)
    build = partial(hublab.build, case.graph, method="greedy", effort=0, **options)
    alone = build(workers=1)
    assert_exact(alone, case)
    for workers in (2, 11):
        assert label_sets(build(workers=workers)) == label_sets(alone)


def test_swaps_save_entries_that_were_not_redundant():
    network = record_of(random_case(0, "unit", "undirected", 300, degree=4).graph).network
    greedy = GreedyPipeline(network, BuildOptions(effort=0, alpha=1.05), Runner())
    holder_bits, _ = greedy.cover.for_norm(1)
    greedy.prune(holder_bits, with_swaps=False)
    before = greedy.sizes(holder_bits)
    greedy.prune(holder_bits, with_swaps=True)
    after = greedy.sizes(holder_bits)
    assert np.all(after <= before) and after.sum() < before.sum()


def test_single_paths_cover_each_pair_on_one_path_only():
    # A hypercube's many tied paths let few hubs serve all pairs; fixed random ones do not.
    graph = hublab.Graph.from_networkx(nx.hypercube_graph(6), weight=None)
    assert hublab.build(graph, paths="single", effort=0).norm(1) > 1.2 * hublab.build(graph, effort=0).norm(1)


@pytest.mark.parametrize("shape", ["undirected", "directed"])
@pytest.mark.parametrize("form", ["function", "pairs", "nested"])
def test_section_2_own_paths_need_not_be_shortest(shape, form):
    case = random_case(2, "wide", shape, 25, degree=3)
    g = nx.DiGraph(list(zip(*(ends.tolist() for ends in np.isfinite(case.lengths).nonzero()), strict=True)))
    nested = dict(nx.all_pairs_shortest_path(g))  # the fewest arcs, not the shortest
    pairs = {(s, t): path for s in nested for t, path in nested[s].items() if s < t or shape == "directed"}
    paths = {"function": lambda s, t: pairs[s, t], "pairs": pairs, "nested": nested}[form]
    labels = hublab.build(case.graph, paths=paths)
    longer = 0
    for (s, t), path in pairs.items():
        assert set(labels.label(s)[0]) & set(labels.label(t, backward=True)[0]) & set(path)
        distance = labels.distance(s, t)
        assert case.distances[s, t] <= distance <= sum(case.lengths[arc] for arc in itertools.pairwise(path))
        assert sum(case.lengths[arc] for arc in itertools.pairwise(labels.path(s, t))) == distance
        longer += distance > case.distances[s, t]
    assert longer
    assert labels.verify() == 25 * 25


def test_pairs_without_an_own_path_get_a_shortest_one():
    case = random_case(4, "ties", "zones", 20, degree=3)
    assert_exact(hublab.build(case.graph, paths={}), case)


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        ({("a", "c"): "ac"}, "from 'a' to 'c', where there is no arc"),
        ({("a", "c"): "ab"}, "other ends"),
        ({("a", "c"): []}, "other ends"),
        ({("a", "c"): "axc"}, "'x' is not in the graph"),
        ({"a": "abc"}, "keyed by"),
        ("one", "paths must be"),
    ],
)
def test_bad_paths_are_named(paths, message):
    with pytest.raises(hublab.HublabError, match=message):
        hublab.build(hublab.Graph.from_edges(["a", "b"], ["b", "c"]), paths=paths)


@pytest.mark.parametrize(("name", "norm", "most"), [("email.graph", 1, 30.1 * 1133), ("email.graph", "max", 43)])
def test_sizes_on_a_real_graph(data, name, norm, most):
    labels = hublab.build(hublab.read_graph(data / "graphs" / name), norm, effort=0)
    assert labels.norm(norm) <= most
    assert labels.verify() == 1133**2
