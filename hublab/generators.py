"""Graphs to try hub labeling on: road-like networks, and the family on which two norms conflict."""

import math

import numpy as np

from hublab._errors import OptionError, TooLarge
from hublab._graph.graph import Graph
from hublab._runtime.memory import require_memory
from hublab._runtime.options import finite_number, whole_number

__all__ = ["road_network", "tradeoff_graph"]

_EDGES_PER_NODE = 1.35
_BYTES_PER_EDGE = 300
_BLOCK_METRES = 150
_STREET_KMH = 30
# Every so many lines of the grid, a road with this speed in km/h.
_FASTER_ROADS = ((8, 50), (32, 80), (128, 120))
_KEPT_DEAD_ENDS = 0.5
_ONE_WAY = 0.4


def road_network(num_nodes: int, *, seed: int = 0, directed: bool = False) -> Graph:
    """A connected planar graph on the nodes 0..num_nodes-1 that behaves like a road network.

    It is a jittered grid, thinned to an average degree near 2.7, with dead ends and three classes of
    faster roads. Weights are whole tenths of a second. A directed network has one-way streets and a
    different time for each direction, and is strongly connected.

    >>> road_network(1000).num_nodes
    1000
    """
    num_nodes = whole_number("num_nodes", num_nodes)
    rng = np.random.default_rng(whole_number("seed", seed))
    _require_room(num_nodes, 2 * num_nodes)
    width = math.isqrt(max(num_nodes - 1, 0)) + 1
    tails, heads, speeds = _grid(num_nodes, width, rng)
    needed, optional = _thin(num_nodes, tails, heads, speeds > _STREET_KMH, rng)
    kept = needed | optional
    tails, heads, speeds, optional = tails[kept], heads[kept], speeds[kept], optional[kept]

    nodes = np.arange(num_nodes)
    places = np.array(np.divmod(nodes, width)) + rng.uniform(-0.3, 0.3, (2, num_nodes))
    metres = _BLOCK_METRES * np.hypot(*(places[:, tails] - places[:, heads]))
    times = np.ceil(36 * metres / speeds * rng.uniform(1, 1.3, len(tails))).astype(np.int64)
    if directed:
        flipped = rng.random(len(tails)) < 0.5
        tails, heads = np.where(flipped, heads, tails), np.where(flipped, tails, heads)
        back = ~optional | (rng.random(len(tails)) >= _ONE_WAY)
        slower = times[back] + rng.integers(1, 2 + times[back] // 10)
        tails, heads, times = np.r_[tails, heads[back]], np.r_[heads, tails[back]], np.r_[times, slower]
    return Graph.from_edges(tails, heads, times, directed=directed, nodes=nodes)


def tradeoff_graph(k: int, epsilon: float = 0.1) -> Graph:
    """The graph of section 7.1, on which no labeling has both a small total and a small maximum.

    Its nodes are A (the first k), B (the next k²) and C (the last k³). A and B are joined completely,
    and each node of B has k consecutive nodes of C as leaves. Edges have length 1, except that those
    of node 0 have length 1 − epsilon.

    >>> tradeoff_graph(5).num_nodes
    155
    """
    k = whole_number("k", k, least=1)
    # 1 - 0.07 is not the double nearest to 0.93, and only that one converts to exact ticks.
    short = round(1 - finite_number("epsilon", epsilon), 12)
    if not 0 < short < 1:
        raise OptionError(f"epsilon must lie between 1e-12 and 1 - 1e-12, not {epsilon!r}")
    _require_room(k + k**2 + k**3, 2 * k**3)
    a, b, c = np.arange(k), k + np.arange(k**2), k + k**2 + np.arange(k**3)
    tails, heads = np.r_[np.repeat(a, k**2), np.repeat(b, k)], np.r_[np.tile(b, k), c]
    return Graph.from_edges(tails, heads, np.where(tails == 0, short, 1.0), directed=False)


def _require_room(num_nodes: int, num_edges: int) -> None:
    if num_nodes > np.iinfo(np.int32).max:
        raise TooLarge(f"a graph has fewer than 2^31 nodes, and this one would have {num_nodes:,}")
    require_memory(_BYTES_PER_EDGE * num_edges, f"generating a graph of {num_nodes:,} nodes")


def _grid(num_nodes: int, width: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The tails, heads and speeds of a full grid whose last row may be short."""
    nodes = np.arange(num_nodes, dtype=np.int32)
    across, down = nodes[:-1][nodes[1:] % width > 0], nodes[:-width]
    # Counting lines from near the middle gives even a small network its fastest roads.
    middle = width // 2 + rng.integers(-(width // 8), width // 8 + 1, 2)
    lines = np.r_[across // width - middle[0], down % width - middle[1]]
    speeds = np.full(len(lines), _STREET_KMH)
    for spacing, speed in _FASTER_ROADS:
        speeds[lines % spacing == 0] = speed
    return np.r_[across, down], np.r_[across + 1, down + width], speeds


def _thin(
    num_nodes: int, tails: np.ndarray, heads: np.ndarray, fast: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Two masks of edges: the fast roads with a random spanning tree, and further streets."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    needed, optional = fast.copy(), np.zeros(len(tails), bool)
    if not len(tails):
        return needed, optional
    # Distinct weights make the tree unique, and name its edges.
    order = rng.permutation(len(tails))
    order = np.r_[order[fast[order]], order[~fast[order]]]
    ranks = np.arange(1.0, len(tails) + 1)
    tree = minimum_spanning_tree(csr_array((ranks, (tails[order], heads[order])), (num_nodes, num_nodes)))
    needed[order[tree.data.astype(np.int64) - 1]] = True

    degrees = np.bincount(np.r_[tails[needed], heads[needed]], minlength=num_nodes)
    dead_end = (degrees == 1) & (rng.random(num_nodes) < _KEPT_DEAD_ENDS)
    spare = np.flatnonzero(~needed & ~dead_end[tails] & ~dead_end[heads])
    wanted = max(0, round(_EDGES_PER_NODE * num_nodes) - int(needed.sum()))
    optional[rng.permutation(spare)[:wanted]] = True
    return needed, optional
