"""Whatever `verify` accepts is true of the graph that it was checked against, wherever the certificate came from."""

import dataclasses
import math
import re

import numpy as np
import pytest
from optimum import optimum
from truth import Case, all_distances

import hublab
from hublab.generators import road_network

NODES = 6
CLAIM = re.compile(r"but gives (\S+) from (\S+)$")


def case_of(lengths, zones=()):
    tails, heads = np.nonzero(np.isfinite(lengths))
    graph = hublab.Graph.from_edges(tails, heads, lengths[tails, heads], nodes=range(NODES), no_through=list(zones))
    return Case(graph, lengths, np.array(zones, int), all_distances(lengths, zones))


def relatives(rng):
    """An undirected graph with ties and zeros, and graphs on the same nodes that differ from it a little."""
    lengths = np.where(rng.random((NODES, NODES)) < 0.3, rng.integers(0, 4, (NODES, NODES)), np.inf)
    lengths[np.arange(1, NODES), np.arange(NODES - 1)] = rng.integers(1, 4, NODES - 1)
    np.fill_diagonal(lengths, np.inf)
    lengths = np.minimum(lengths, lengths.T)
    useless_one_way, missing_edge = lengths.copy(), lengths.copy()
    useless_one_way[tuple(np.argwhere(np.isinf(lengths) & ~np.eye(NODES, dtype=bool))[0])] = 1000
    missing_edge[[0, 1], [1, 0]] = np.inf
    all_equal = np.where(np.isfinite(lengths), 1, np.inf)
    return [*map(case_of, (lengths, useless_one_way, missing_edge, all_equal)), case_of(lengths, [2])]


def altered(certificate, rng):
    """One array of the evidence changed, or the claim."""
    evidence = certificate._dual
    name = rng.choice(evidence._fields)
    array = getattr(evidence, name)
    nudged = array + rng.integers(-1, 2, array.shape).astype(array.dtype)
    array = [rng.permutation(array), array // 2, array * 2, nudged, -array.astype(np.int64)][rng.integers(5)]
    changes = [
        {"_dual": evidence._replace(**{name: array})},
        {"_dual": type(evidence)(evidence.weights, *(np.concatenate([part, part]) for part in evidence[1:]))},
        {"norms": (float(rng.choice([1, 2, math.inf])),)},
        {"limits": {certificate.norms[0]: float(rng.integers(-3, 12))}},
    ]
    return dataclasses.replace(certificate, **changes[rng.choice(4, p=[0.55, 0.15, 0.15, 0.15])])


def best_forgery(certificate, graph):
    """The certificate with whatever claim `verify` works out from its evidence, or None if it refuses the evidence."""
    try:
        certificate.verify(graph)
    except hublab.VerificationError as error:
        claim = CLAIM.search(str(error))
        return claim and dataclasses.replace(certificate, lower_bound=float(claim[1]), _total=int(claim[2]))
    return certificate


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", ["packing_only", "prices_only"])
def test_an_accepted_bound_is_at_most_the_optimum(method, seed, request):
    request.getfixturevalue(method)
    rng = np.random.default_rng(seed)
    cases = relatives(rng)
    genuine = [hublab.build(case.graph, norm, effort=0).report().certificate for case in cases for norm in (1, "max")]
    certificates = genuine + [altered(certificate, rng) for certificate in genuine for _ in range(8)]
    accepted = 0
    for case in cases:
        optima = {p: optimum(case, p) for p in (1, 2, math.inf)}
        for forgery in filter(None, (best_forgery(certificate, case.graph) for certificate in certificates)):
            (p,) = forgery.norms
            unit = 1 if forgery.limits is None else forgery.limits[p]
            assert forgery.verify(case.graph) <= optima[p] / unit * (1 + 1e-9)
            accepted += 1
    assert accepted > 2 * len(genuine)


@pytest.fixture(scope="module")
def with_one_way_arc():
    """An undirected graph, and the same with a one-way arc that no shortest path uses."""
    graph = road_network(60, seed=1)
    distances = hublab.build(graph, effort=0).matrix(range(60))
    tails, heads = np.nonzero(distances)
    weights = distances[tails, heads]
    weights[(tails == 0) & (heads == 59)] = 10**7
    return graph, hublab.Graph.from_edges(tails, heads, weights)


def test_a_bound_for_a_directed_graph_is_none_for_the_undirected_one(with_one_way_arc):
    graph, directed = with_one_way_arc
    total = hublab.build(graph).norm(1)
    certificate = hublab.build(directed).report().certificate
    assert certificate.verify(directed) > total
    with pytest.raises(hublab.VerificationError, match="120 labels, but this undirected graph has 60"):
        certificate.verify(graph)


def test_limits_refuted_for_a_directed_graph_are_not_refuted_for_the_undirected_one(with_one_way_arc):
    graph, directed = with_one_way_arc
    limits = {"total": 400}
    assert hublab.build_within(graph, limits).met
    with pytest.raises(hublab.VerificationError, match="another graph"):
        hublab.build_within(directed, limits).certificate.verify(graph)
