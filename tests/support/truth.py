"""Seeded random graphs of every kind, and their distances by SciPy alone."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

import hublab
from hublab._graph.graph import record_of

WEIGHTS = {
    "unit": lambda rng, m: np.ones(m),
    "ties": lambda rng, m: rng.integers(1, 4, m),
    "zeros": lambda rng, m: rng.integers(0, 3, m),
    "wide": lambda rng, m: rng.integers(1, 10_000, m),
    "huge": lambda rng, m: rng.integers(1, 2**40, m),
    "decimal": lambda rng, m: rng.integers(1, 30, m) / 10,
    "float": lambda rng, m: rng.random(m),
}
SHAPES = ("undirected", "directed", "zones")
KINDS = [(weights, shape) for weights in WEIGHTS for shape in SHAPES]


@dataclass
class Case:
    """A graph on the nodes 0..n-1. Loops, parallel arcs and several components arise by chance."""

    graph: hublab.Graph
    lengths: np.ndarray  # dense, inf where there is no arc
    zones: np.ndarray
    distances: np.ndarray


def random_case(seed, weights="ties", shape="directed", n=30, degree=None):
    rng = np.random.default_rng(seed)
    m = int(n * (degree or rng.uniform(0.8, 3)))
    tails, heads = rng.integers(0, n, (2, m))
    values = WEIGHTS[weights](rng, m)
    zones = np.sort(rng.choice(n, n // 4, replace=False)) if shape == "zones" else np.empty(0, int)
    graph = hublab.Graph.from_edges(
        tails, heads, values, directed=shape != "undirected", nodes=range(n), no_through=zones
    )
    lengths = np.full((n, n), np.inf)
    np.minimum.at(lengths, (tails, heads), values)
    if shape == "undirected":
        lengths = np.minimum(lengths, lengths.T)
    return Case(graph, lengths, zones, all_distances(lengths, zones))


def all_distances(lengths, zones=()):
    def from_source(source):
        usable = lengths.copy()
        usable[[zone for zone in zones if zone != source]] = np.inf
        return dijkstra(csgraph_from_dense(usable, null_value=np.inf), indices=source)

    if len(zones):
        return np.array([from_source(source) for source in range(len(lengths))])
    return dijkstra(csgraph_from_dense(lengths, null_value=np.inf))


def tick_matrix(graph):
    """The graph's arcs as a sparse matrix, with the 32-bit indices that SciPy 1.11's csgraph needs."""
    first, head, weight = record_of(graph).network.forward
    return csr_array((weight, head, first.astype(np.int32)), shape=(graph.num_nodes,) * 2)


def assert_exact(labels, case):
    """Every pair, against SciPy."""
    sources, targets = np.indices(case.distances.shape).reshape(2, -1)
    np.testing.assert_allclose(labels.distances(sources, targets), case.distances.ravel(), rtol=1e-12)


def label_sets(labels):
    """The hubs of each label, in the order of `sizes`."""
    sides = (False, True) if labels.graph.directed else (False,)
    return [set(labels.label(v, backward)[0].tolist()) for backward in sides for v in labels.graph.nodes.tolist()]


def pair_hubs(case):
    """For each pair of label rows that has a route, the nodes on its shortest paths. For exact weights."""
    d, n, directed = case.distances, len(case.distances), case.graph.directed
    return {
        (s, t + n * directed): [
            h for h in range(n) if d[s, h] + d[h, t] == d[s, t] and (h in (s, t) or h not in case.zones)
        ]
        for s in range(n)
        for t in range(n)
        if np.isfinite(d[s, t]) and (s < t or (s > t and directed))
    }


def great_circle(one, other):
    """The metres between points of longitude and latitude, by the haversine formula."""
    (x1, y1), (x2, y2) = np.radians(one).T, np.radians(other).T
    haversine = np.sin((y2 - y1) / 2) ** 2 + np.cos(y1) * np.cos(y2) * np.sin((x2 - x1) / 2) ** 2
    return 2 * 6_371_008.8 * np.arcsin(np.sqrt(haversine))
