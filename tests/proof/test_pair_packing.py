"""Bounds by packing pairs are true, their check is exact, and they reach graphs too large for prices."""

import dataclasses
import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from folders import FILES
from optimum import optimum
from truth import KINDS, SHAPES, random_case

import hublab
from hublab._graph.graph import record_of
from hublab._graph.locality import inverse
from hublab._proof import pair_packing
from hublab._proof.oracle import build_oracle
from hublab._proof.packing_check import FaultFinder, PairPacking, check_packing
from hublab._proof.pairs import pair_vertices
from hublab._proof.price_check import Dual
from hublab._runtime.runner import Runner
from hublab.generators import road_network


def claims(case, source, target, cut):
    """The entries that a pair claims, by SciPy's distances alone; None if the cut is not on a path of the pair."""
    d, n = case.distances, len(case.distances)
    if not 0 < cut <= d[source, target] < np.inf:
        return None
    on_path = d[source] + d[:, target] == d[source, target]
    hubs = [hub for hub in np.flatnonzero(on_path) if hub in (source, target) or hub not in case.zones]
    target_row = target + n * case.graph.directed
    return [(source if d[source, hub] >= cut else target_row, hub) for hub in hubs]


def is_a_packing(case, pairs, cuts):
    claimed = [claims(case, source, target, cut) for (source, target), cut in zip(pairs, cuts, strict=True)]
    if None in claimed:
        return False
    entries = [entry for entries in claimed for entry in entries]
    return len(set(entries)) == len(entries)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("weights", ["unit", "ties", "zeros"])
@pytest.mark.parametrize("norm", [1, 2, math.inf])
def test_a_packing_is_below_the_optimum(shape, weights, norm, packing_only):
    for seed in range(2):
        case = random_case(seed, weights, shape, 8, degree=2)
        report = hublab.build(case.graph, norm, effort=0).report()
        assert report.lower_bound <= optimum(case, norm) * (1 + 1e-9)
        assert report.certificate.verify(case.graph) == report.lower_bound


@pytest.mark.parametrize(("weights", "shape"), [kind for kind in KINDS if kind[0] not in ("decimal", "float")])
def test_no_entry_is_claimed_twice(weights, shape, packing_only):
    for seed in range(3):
        case = random_case(seed, weights, shape, 60, degree=2)
        _, pairs, cuts = hublab.build(case.graph, effort=0).report().certificate._dual
        assert len(pairs) > 20
        assert is_a_packing(case, pairs.tolist(), cuts.tolist())


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("weights", ["unit", "ties", "zeros"])
def test_the_check_accepts_exactly_the_packings(weights, shape):
    """Random pairs and cuts are offered one by one, and kept if they fit."""
    rng = np.random.default_rng(0)
    case = random_case(5, weights, shape, 12, degree=1.5 if shape == "undirected" else 2.5)
    network = record_of(case.graph).network
    label_weights = np.ones((1, len(network.node_rows)), np.uint32)
    pairs, cuts = [], []
    for _ in range(80):
        pair = rng.choice(12, 2, replace=False).tolist()
        cut = int(rng.integers(0, min(case.distances[tuple(pair)], 9) + 2))
        packing = PairPacking(label_weights, np.array([*pairs, pair], np.int32), np.array([*cuts, cut], np.int64))
        if is_a_packing(case, packing.pairs.tolist(), packing.cuts.tolist()):
            assert check_packing(network, packing, Runner()) == label_weights.size + len(packing.pairs)
            pairs.append(pair)
            cuts.append(cut)
        else:
            with pytest.raises(hublab.VerificationError):
                check_packing(network, packing, Runner())
    assert 2 < len(pairs) < 70


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("weights", "degree"), [("zeros", 1.5), ("ties", 3), ("ties", 9), ("huge", 3), ("huge", 9)])
def test_the_walk_visits_exactly_the_claimed_entries(weights, shape, degree):
    """At degree 9 some arcs have labels of their own, and others use their neighbour's."""
    case = random_case(2, weights, shape, 40, degree=degree)
    network = record_of(case.graph).network
    oracle = build_oracle(network, Runner())
    finder = FaultFinder(oracle, Runner())
    far_apart = np.argwhere((case.distances > 0) & np.isfinite(case.distances)).astype(np.int32)
    for pair in np.random.default_rng(0).choice(far_apart, 30):
        cut = (int(case.distances[tuple(pair)]) + 1) // 2
        vertices = inverse(oracle.old_vertex)[pair_vertices(network, pair[None])]
        assert not finder.find(vertices, np.array([cut])).any()
        assert finder.count_claimed(vertices, np.array([cut])) == len(claims(case, *pair, cut))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("weights", ["unit", "ties", "zeros", "huge"])
def test_only_pairs_that_meet_are_weeded_and_the_rest_is_a_packing(weights, shape):
    case = random_case(3, weights, shape, 50, degree=2.5)
    network = record_of(case.graph).network
    oracle = build_oracle(network, Runner())
    finder = FaultFinder(oracle, Runner())
    far_apart = np.argwhere((case.distances > 0) & np.isfinite(case.distances)).astype(np.int32)
    rng = np.random.default_rng(0)
    for _ in range(5):
        pairs = rng.choice(far_apart, 80)
        cuts = rng.integers(1, case.distances[tuple(pairs.T)].astype(np.int64) + 1)
        faulty = finder.find(inverse(oracle.old_vertex)[pair_vertices(network, pairs)], cuts)
        assert 0 < faulty.sum() < len(pairs)
        assert is_a_packing(case, pairs[~faulty].tolist(), cuts[~faulty].tolist())
        claimed = [claims(case, *pair, cut) for pair, cut in zip(pairs.tolist(), cuts.tolist(), strict=True)]
        times_claimed = Counter(entry for entries in claimed for entry in entries)
        assert all(any(times_claimed[entry] > 1 for entry in claimed[pair]) for pair in np.flatnonzero(faulty))


@pytest.mark.parametrize("shape", ["undirected", "directed"])
def test_without_ties_the_search_makes_no_faulty_pair(shape):
    case = random_case(1, "huge", shape, 300, degree=1.6)
    search = pair_packing.PackingSearch(record_of(case.graph).network, 1, Runner())
    draft = search.draft(1, math.inf)
    assert len(search.checked(draft).pairs) == len(draft.cuts) > 1000


@pytest.fixture(scope="module", params=[False, True], ids=["undirected", "directed"])
def roads(request):
    return hublab.build(road_network(3000, seed=2, directed=request.param), method="hierarchy")


def test_roads_get_a_close_bound_that_no_worker_changes(roads, packing_only):
    one, three = (roads.report(workers=workers) for workers in (1, 3))
    assert 1 < one.ratio < 1.35
    for array, again in zip(one.certificate._dual, three.certificate._dual, strict=True):
        np.testing.assert_array_equal(array, again)


def test_the_nearest_partners_prove_more_than_the_first(roads, packing_only, monkeypatch):
    nearest = roads.report(effort=3)
    assert nearest.certificate.verify(roads.graph) == nearest.lower_bound
    monkeypatch.setattr(pair_packing, "_SPARE_TRIES", 0)
    assert nearest.lower_bound > roads.report(effort=3).lower_bound


def test_the_maximum_packs_among_the_largest_labels(roads, packing_only):
    total, largest = (roads.report(norm).certificate for norm in (1, "max"))
    taking_part = largest._dual.weights.sum()
    assert taking_part < len(roads.sizes)
    assert largest._total / taking_part > total._total / len(roads.sizes)
    assert largest.verify(roads.graph) == largest.lower_bound


@pytest.mark.parametrize("norm", ["total", 2, "max"])
def test_limits_are_refuted_by_a_packing(roads, norm, packing_only):
    average = 0.65 * roads.sizes.mean()
    limit = {"total": average * len(roads.sizes), 2: average * math.sqrt(len(roads.sizes)), "max": average}[norm]
    outcome = hublab.build_within(roads.graph, {norm: limit}, method="hierarchy")
    assert isinstance(outcome.certificate._dual, PairPacking)
    assert outcome.certificate.verify(roads.graph) > 1


def test_a_tampered_packing_fails(roads, packing_only):
    good = roads.report().certificate
    weights, pairs, cuts = good._dual
    one_more = {"lower_bound": good.lower_bound + 1, "_total": good._total + 1}
    forgeries = [
        dataclasses.replace(good, **one_more),
        dataclasses.replace(
            good, **one_more, _dual=PairPacking(weights, np.r_[pairs, pairs[:1]], np.r_[cuts, cuts[:1]])
        ),
        dataclasses.replace(good, _dual=PairPacking(weights, pairs, cuts + 10**9)),
        dataclasses.replace(good, _dual=PairPacking(weights, pairs, cuts * 0)),
        dataclasses.replace(good, _dual=PairPacking(weights, pairs, cuts * 0 + 1)),
        dataclasses.replace(good, _dual=PairPacking(weights, pairs, cuts[1:])),
        dataclasses.replace(good, _dual=PairPacking(weights, pairs + 1, cuts)),
        dataclasses.replace(good, _dual=PairPacking(weights, -pairs, cuts)),
    ]
    # All pairs counted against a single label would give a huge maximum.
    one_label = (np.arange(weights.size) == 0).astype(np.uint32)[None]
    claim = {"norms": (math.inf,), "lower_bound": 1 + len(pairs), "_total": 1 + len(pairs)}
    forgeries.append(dataclasses.replace(good, **claim, _dual=PairPacking(one_label, pairs, cuts)))
    for forgery in forgeries:
        with pytest.raises(hublab.VerificationError):
            forgery.verify(roads.graph)
    with pytest.raises(hublab.VerificationError, match="other shortest paths"):
        good.verify(road_network(3000, seed=3, directed=roads.graph.directed))


def test_a_packing_in_a_file(roads, packing_only, tmp_path):
    report = roads.report()
    path = tmp_path / "proof"
    report.certificate.save(path)
    data = path.read_bytes()
    assert data.startswith(b"hublab certificate 2\n")
    assert hublab.Certificate.load(path).verify(roads.graph) == report.lower_bound
    for damaged in (data[:-1], data[:50_000] + b"??" + data[50_002:], data.replace(b" 2\n", b" 1\n", 1)):
        path.write_bytes(damaged)
        with pytest.raises(hublab.FormatError):
            hublab.Certificate.load(path)


def test_the_kept_file_of_version_2_verifies():
    case = random_case(0, "ties", "zones", 12, degree=2.5)
    certificate = hublab.Certificate.load(FILES / "version-2.certificate")
    _, pairs, cuts = certificate._dual
    assert is_a_packing(case, pairs.tolist(), cuts.tolist())
    assert certificate.verify(case.graph) == 24 + len(pairs) > 24


def test_the_better_method_is_reported(request):
    labels = hublab.build(road_network(300, seed=1))
    both = labels.report().lower_bound
    request.getfixturevalue("packing_only")
    assert labels.report().lower_bound < both


def test_prices_are_tried_where_ties_spoil_the_packing(monkeypatch):
    monkeypatch.setattr("hublab._proof.bounds.item_budget", lambda effort: -1)
    grid = hublab.Graph.from_networkx(nx.grid_2d_graph(12, 12), weight=None)
    assert isinstance(hublab.build(grid, effort=0).report(effort=0.1).certificate._dual, Dual)


def test_prices_stand_in_where_a_packing_does_not_fit(monkeypatch):
    def refuse(needed, task):
        raise hublab.TooLarge(f"{task} needs more memory")

    labels = hublab.build(road_network(100, seed=1))
    monkeypatch.setattr(pair_packing, "require_memory", refuse)
    with pytest.warns(RuntimeWarning, match="the bound may be weak, because packing pairs needs more memory"):
        assert labels.report().ratio < 1.1


def test_claims_on_a_long_chain_are_cut_short_and_stay_true(packing_only):
    chain = hublab.Graph.from_edges(range(1999), range(1, 2000), directed=False)
    labels = hublab.build(chain, method="hierarchy")
    short, whole = (labels.report(effort=effort) for effort in (0.02, 1))
    assert 2000 < short.certificate.verify(chain) < whole.certificate.verify(chain)
