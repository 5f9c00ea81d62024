"""The weighted maximum density subgraph: the min-ratio oracle of hub labeling (sections 3.2, 3.3, 6.1).

A graph is given as `edges`, pairs of vertices from 0 to n − 1, and `costs`, one for each vertex. Edges are
undirected; loops and parallel edges each count once. The density of a set of vertices is the number of
edges inside it over its cost: infinite if it has edges and costs nothing, and 0 without edges.

>>> triangle_with_tail = [(0, 1), (1, 2), (2, 0), (2, 3)]
>>> best = exact(triangle_with_tail, costs=[1, 1, 1, 5])
>>> best.vertices.tolist(), best.density
([0, 1, 2], 1.0)
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hublab._core.setcover.densest_flow import densest_exact
from hublab._core.setcover.peeling import peel_edges
from hublab._errors import GraphError, OptionError
from hublab._runtime.memory import require_memory
from hublab._runtime.options import finite_number
from hublab._runtime.runner import Runner

__all__ = ["Subgraph", "eager", "exact", "peel"]

_MAX_VERTICES = 2**31 - 1


@dataclass(frozen=True, eq=False)
class Subgraph:
    """An induced subgraph. Unless it is empty, it has an edge and holds every vertex of cost 0."""

    vertices: np.ndarray
    """Its vertices, in rising order."""
    num_edges: int
    cost: float
    upper_bound: float
    """No subgraph is denser than this; for `eager`, no subgraph once this one's edges are deleted."""

    @property
    def density(self) -> float:
        return _density(self.num_edges, self.cost)


def exact(edges: Any, costs: Any = None) -> Subgraph:
    """The largest subgraph of maximum density, by parametric flows. Costs default to 1."""
    graph = _checked(edges, costs, bytes_per_edge=48)
    kept = Runner().run("flows", 1, lambda control: densest_exact(len(graph.costs), *graph, control))
    return graph.induced(kept)


def peel(edges: Any, costs: Any = None) -> Subgraph:
    """A subgraph of at least half the maximum density (Lemma 3.4), in time O((m + n) log n)."""
    graph = _checked(edges, costs)
    kept, upper_bound, free = _peel(graph, math.inf)
    return graph.induced(kept, math.inf if free else upper_bound)


def eager(edges: Any, costs: Any = None, *, bound: float, alpha: float) -> Subgraph:
    """α-eager evaluation: peel only until the density reaches bound / (2·alpha).

    The result is that dense, or empty. Either way, deleting its edges leaves a graph whose maximum density
    is at most `upper_bound`, which is below bound / alpha (Lemma 6.6).
    """
    target = finite_number("bound", bound) / (2 * finite_number("alpha", alpha, least=1))
    if target == 0:
        raise OptionError(f"bound must be positive, not {bound!r}")
    graph = _checked(edges, costs)
    kept, upper_bound, reached = _peel(graph, target)
    return graph.induced(kept & reached, upper_bound)


class _Edges(NamedTuple):
    tails: np.ndarray
    heads: np.ndarray
    costs: np.ndarray

    def induced(self, kept: np.ndarray, upper_bound: float | None = None) -> Subgraph:
        num_edges = int(np.count_nonzero(kept[self.tails] & kept[self.heads]))
        cost = float(self.costs[kept].sum())
        bound = _density(num_edges, cost) if upper_bound is None else upper_bound
        return Subgraph(np.flatnonzero(kept), num_edges, cost, bound)


def _density(num_edges: int, cost: float) -> float:
    return num_edges / cost if cost else math.inf if num_edges else 0.0


def _peel(graph: _Edges, target: float) -> tuple[np.ndarray, float, bool]:
    if not len(graph.tails):
        return np.zeros(len(graph.costs), bool), 0.0, False
    return Runner().run("peeling", 1, lambda control: peel_edges(*graph, target, control))


def _checked(edges: Any, costs: Any, bytes_per_edge: int = 20) -> _Edges:
    try:
        ends = np.asarray(edges if hasattr(edges, "__array__") else list(edges))
    except (TypeError, ValueError) as error:
        raise GraphError(f"edges must be pairs of vertex numbers: {error}") from None
    if ends.shape in ((0,), (0, 2)):
        ends = np.empty((0, 2), np.int32)
    if ends.ndim != 2 or ends.shape[1] != 2 or ends.dtype.kind not in "iu":
        raise GraphError(f"edges must be integers of shape (m, 2), not {ends.dtype} of shape {ends.shape}")
    weights = None if costs is None else _checked_costs(costs, len(ends))
    limit = _MAX_VERTICES if weights is None else len(weights)
    needed = int(ends.max()) + 1 if len(ends) else 0
    if needed > limit or ends.min(initial=0) < 0:
        edge = int(((ends < 0) | (ends >= limit)).any(axis=1).argmax())
        known = f"vertices run from 0 to {limit - 1}" + ("" if weights is None else ", one for each cost")
        raise GraphError(f"edge {edge} is {tuple(ends[edge].tolist())}, but {known}")
    size = needed if weights is None else limit
    require_memory(bytes_per_edge * len(ends) + 80 * size, f"a graph of {size:,} vertices, {len(ends):,} edges")
    tails, heads = (np.array(column, np.int32) for column in ends.T)
    return _Edges(tails, heads, np.ones(size) if weights is None else weights)


def _checked_costs(costs: Any, num_edges: int) -> np.ndarray:
    try:
        values = np.array(costs, np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise GraphError(f"costs must be numbers, one for each vertex: {error}") from None
    if values.ndim != 1 or len(values) > _MAX_VERTICES:
        raise GraphError(f"costs must be one number for each vertex, not an array of shape {values.shape}")
    if len(bad := np.flatnonzero(~((values >= 0) & (values < math.inf)))):
        raise GraphError(f"vertex {bad[0]} costs {values[bad[0]]}, but costs must be finite and not negative")
    least, most = float(values.min(where=values > 0, initial=math.inf)), float(values.max(initial=0))
    if math.isinf(2 * most * len(values)) or math.isinf(2 * num_edges / least):
        raise GraphError(f"costs from {least:g} to {most:g} make sums or densities overflow; rescale them")
    return values
