"""Lower bounds are true, tight on small graphs, and can be checked."""

import dataclasses
import json
import math

import networkx as nx
import numpy as np
import pytest
from optimum import optimum
from truth import SHAPES, pair_hubs, random_case

import hublab
from hublab._graph.graph import record_of
from hublab._proof import dual_solver as solver
from hublab._proof import pair_choice
from hublab._proof.price_check import Dual, check_prices
from hublab._runtime.runner import Runner


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("weights", ["unit", "zeros", "wide"])
@pytest.mark.parametrize("norm", [1, 2, math.inf])
def test_bound_optimum_size(shape, weights, norm):
    for seed in range(2):
        case = random_case(seed, weights, shape, 8, degree=2)
        report, best = hublab.build(case.graph, norm, effort=0).report(), optimum(case, norm)
        assert report.lower_bound <= best * (1 + 1e-9)
        assert best <= report.value * (1 + 1e-9)
        assert report.lower_bound >= (best - 1 if norm == math.inf else 0.9 * best)
        assert report.certificate.verify(case.graph) == report.lower_bound
        assert report.optimal == (report.ratio == 1)


@pytest.mark.parametrize("shape", ["undirected", "directed"])
@pytest.mark.parametrize("weights", ["ties", "zeros"])
def test_the_check_equals_the_formula_for_any_prices(shape, weights):
    case, rng = random_case(3, weights, shape, 15, degree=3), np.random.default_rng(0)
    pairs, rows = pair_hubs(case), 15 * (1 + case.graph.directed)
    w, prices = rng.integers(0, 2**32, rows), rng.integers(0, 2**30, len(pairs))
    splits = [rng.integers(0, 2**16, len(hubs)) for hubs in pairs.values()]
    load = np.zeros((rows, 15), np.int64)
    for ((a, b), hubs), price, split in zip(pairs.items(), prices, splits, strict=True):
        load[a, hubs] += price * split // 0xFFFF
        load[b, hubs] += price - price * split // 0xFFFF
    room = w[:, None] * (np.arange(15) != np.arange(rows)[:, None] % 15)
    arrays = w[None], np.array(list(pairs)) % 15, prices, list(map(len, splits)), np.concatenate(splits)
    dual = Dual(*map(np.array, arrays, ["u4", "i4", "u4", "u4", "u2"]))
    total = check_prices(record_of(case.graph).network, dual, Runner())
    assert total == w.sum() + prices.sum() - np.maximum(load - room, 0).sum()


@pytest.fixture(scope="module")
def karate():
    graph = hublab.Graph.from_networkx(nx.karate_club_graph(), weight=None)
    return graph, hublab.build(graph).report()


def test_karate_is_solved(karate):
    graph, total = karate
    largest = hublab.build(graph, "max").report()
    assert (total.value, total.lower_bound, largest.value, largest.lower_bound) == (138, 138, 5, 5)
    assert "optimal" in str(total) and "optimal" in largest._repr_html_()
    assert json.loads(json.dumps(largest.to_dict()))["sizes"]["max"] == 5


def test_a_weak_bound_is_reported_as_it_is(karate):
    report = hublab.build(karate[0]).report("max", effort=0)
    assert (report.lower_bound, report.ratio, report.guarantee) == (1, report.value, None)
    assert "optimal" not in str(report)


def test_tampered_prices_fail(karate, prices_only):
    graph = karate[0]
    report = hublab.build(graph).report()
    good, dual = report.certificate, report.certificate._dual
    changes = [{"lower_bound": 139}, {"_total": good._total + 1}, {"norms": (math.inf,)}, {"norms": (0.5,)}]
    for name, array in {
        "prices": dual.prices * 2,
        "splits": dual.splits[::-1].copy(),
        "weights": dual.weights // 2,
        "pairs": np.roll(dual.pairs, 1, axis=0),
        "hub_counts": dual.hub_counts + 1,
    }.items():
        changes.append({"_dual": dual._replace(**{name: array})})
    changes.append({"_dual": dual._replace(pairs=dual.pairs + 30)})
    for change in changes:
        with pytest.raises(hublab.VerificationError):
            dataclasses.replace(good, **change).verify(graph)
    for other in (nx.cycle_graph(34), nx.empty_graph(34), nx.path_graph(5)):
        with pytest.raises(hublab.VerificationError):
            good.verify(hublab.Graph.from_networkx(other, weight=None))


def test_a_certificate_file(karate, tmp_path):
    graph, report = karate
    path = tmp_path / "proof"
    report.certificate.save(path)
    assert hublab.Certificate.load(path).verify(graph) == 138
    data = path.read_bytes()
    for damaged in (b"", data[:-1], data.replace(b"138", b"139", 1), data[:900] + b"?" + data[901:]):
        path.write_bytes(damaged)
        with pytest.raises(hublab.FormatError):
            hublab.Certificate.load(path)


@pytest.mark.parametrize("directed", [False, True])
def test_only_some_pairs_are_priced_where_all_do_not_fit(directed, monkeypatch, prices_only):
    graph = hublab.generators.road_network(1500, directed=directed)
    labels = hublab.build(graph, method="hierarchy")
    monkeypatch.setattr(solver, "available_memory", lambda: 20_000_000)
    report = labels.report(effort=0.05)
    assert len(report.certificate._dual.splits) < 20_000_000 / 32
    assert 1 < report.ratio < 2
    assert report.certificate.verify(graph) == report.lower_bound


@pytest.mark.parametrize("nodes", [0, 1, 3])
@pytest.mark.parametrize("norm", [1, 2, "max"])
def test_graphs_without_arcs_are_optimal(nodes, norm, tmp_path):
    graph = hublab.Graph.from_edges([], [], nodes=range(nodes))
    report = hublab.build(graph, norm).report()
    assert report.optimal and "optimal" in str(report)
    report.certificate.save(tmp_path / "proof")
    assert hublab.Certificate.load(tmp_path / "proof").verify(graph) == report.lower_bound


def test_the_plot_marks_the_bound(karate, tmp_path):
    axes = karate[1].plot(tmp_path / "sizes.png").axes[0]
    assert sum(bar.get_height() for bar in axes.patches) == 34
    assert axes.lines[1].get_xdata()[0] == pytest.approx(138 / 34)
    assert (tmp_path / "sizes.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(hublab.OptionError, match="picture format"):
        karate[1].plot(tmp_path / "sizes.doc")


def test_the_arcs_of_two_depots_count_as_work():
    """Each pair of customers has both depots as hubs, and each search looks at all their arcs."""
    graph = hublab.Graph.from_edges(np.repeat([0, 1], 300), np.tile(np.arange(2, 302), 2), directed=False)
    network = record_of(graph).network
    with Runner(1) as runner:
        scant, ample = (pair_choice.choose(network, items, runner) for items in (2000, 200_000))
    assert not np.any(scant.vertices.min(axis=1) >= 2) and np.any(ample.vertices.min(axis=1) >= 2)
