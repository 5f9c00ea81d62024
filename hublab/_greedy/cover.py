"""The paper's greedy for labelings, under any of its cost schemes."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from hublab._core.greedy.center_degrees import count_degrees
from hublab._core.greedy.center_graph import CenterGraphs
from hublab._core.greedy.distance_table import DistanceTable
from hublab._core.greedy.eager_lazy import EagerLazyGreedy
from hublab._runtime.runner import Runner
from hublab._setcover import cost_schemes

# With peeling, a center's place in the heap need only be half a true bound. Bounds from degrees are often
# that loose, and trusting them less spares large center graphs; but at 1/2 the labels grow by 2%.
_DISCOUNT = 0.75
# Degrees are rounded up to about this many values, which grow geometrically.
_DEGREE_BUCKETS = 48
# Shares of an edge are whole multiples of one over this, so that their sums are the same on every platform.
_SHARES_IN_EDGE = 1 << 16

_CACHE_BYTES_FOR_CELL = 16
_SMALL_GRAPH_CACHE_BYTES = 64 << 20
_MOST_CACHE_BYTES = 4 << 30


def center_cache_bytes(size: int, num_rows: int) -> int:
    """What cached center graphs may take: in proportion to the table, and more where that is small."""
    num_cells = num_rows * size
    for_small_graphs = min(num_cells * size, _SMALL_GRAPH_CACHE_BYTES)
    return min(_CACHE_BYTES_FOR_CELL * num_cells + for_small_graphs, _MOST_CACHE_BYTES)


@dataclass
class PairCover:
    """The covering of all pairs of a table by center graphs' subgraphs: section 3's set cover instance."""

    table: DistanceTable
    alpha: float
    exact: bool  # whether the min-ratio oracle uses flows in place of peeling
    runner: Runner
    work: int = 0  # of the longest run so far

    @property
    def problem(self) -> cost_schemes.Problem:
        size = self.table.size
        num_pairs = size * (size - 1) if self.table.network.directed else math.comb(size, 2)
        oracle_factor = self.alpha if self.exact else 2 * self.alpha
        return cost_schemes.Problem(num_pairs + self.table.num_rows, self.table.num_rows, size, oracle_factor)

    def for_norm(self, p: float) -> tuple[np.ndarray, float]:
        """Section 6.1. Return the holder bits, and the worst case of their ℓp norm over the optimum."""
        # Beyond the logarithm of the number of labels, norms differ by a factor of e at most.
        exponent = min(p, max(math.log(self.table.num_rows), 1))
        stretch = self.table.num_rows ** (1 / exponent - 1 / p)
        scheme = cost_schemes.polynomial(self.problem, exponent)
        return self.under_scheme(scheme), stretch * scheme.factors[exponent]

    def multiplicative(self) -> tuple[np.ndarray, float]:
        """Section 4, with the search for u. Return the same as `for_norm` does for the maximum."""

        def try_scheme(scheme: cost_schemes.Scheme, cutoff: float) -> tuple[cost_schemes.MaxLoadBounds, np.ndarray]:
            greedy = self._run(scheme, cutoff)
            largest = greedy.largest if greedy.largest < cutoff else math.inf
            return cost_schemes.MaxLoadBounds(largest), greedy.holder_bits

        problem = self.problem
        holder_bits = cost_schemes.search_u(problem, try_scheme)
        return holder_bits, cost_schemes.max_factor(problem.alpha, problem.num_elements)

    def under_scheme(self, scheme: cost_schemes.Scheme) -> np.ndarray:
        """The holder bits of labels that cover every pair."""
        return self._run(scheme, math.inf).holder_bits

    def at_entry_costs(self, entry_costs: np.ndarray) -> np.ndarray:
        """The holder bits of labels whose entries cost little in all. Costs are by hub and row, and about 1.

        The bounds on center graphs take every cost for 1, which is much quicker but forfeits the paper's guarantee.
        """
        return self._run(cost_schemes.polynomial(self.problem, 1), math.inf, entry_costs).holder_bits

    def _run(
        self, scheme: cost_schemes.Scheme, cutoff: float, entry_costs: np.ndarray | None = None
    ) -> EagerLazyGreedy:
        """Cover every pair, unless a label reaches `cutoff` first."""
        table = self.table
        centers = CenterGraphs(table, center_cache_bytes(table.size, table.num_rows))
        self.runner.run("listing pairs", table.num_rows, centers.uncover_all)
        greedy = EagerLazyGreedy(centers, scheme.model(), entry_costs)
        # Fresh bounds spare building the center graphs that have shrunk. Like renting before buying, they are
        # worked out each time that building has taken about as long as they do: a search from every vertex.
        search_steps = table.size * (table.size + len(table.network.forward.head))
        block_budget = 2 * search_steps // (3 * table.cell_bytes)  # a block of wider cells takes longer
        cover_some = partial(greedy.run, self.alpha, self.exact, cutoff, block_budget)
        discount = 1 if self.exact else _DISCOUNT
        while centers.num_uncovered and greedy.largest < cutoff:
            if not table.custom_paths:  # the bounds follow shortest paths
                greedy.tighten(discount * self._density_bounds(centers))
            self.runner.run("covering pairs", greedy.total_steps, cover_some)
        self.work = max(self.work, greedy.work + search_steps // 2)
        return greedy

    def _density_bounds(self, centers: CenterGraphs) -> np.ndarray:
        """For each center, a bound on its densest subgraph at unit costs.

        However the edges are shared out among their ends, no subgraph is denser than the most that a vertex gets.
        Let each source take a quota of its edges, as an equal fraction of each, and leave the rest to the targets.
        No target then gets more than Σ (1 − quota / degree) over the sources, and the best quota gives the bound.
        The center's own labels are free, which adds at most an edge a vertex.
        """
        size = self.table.size
        degrees = np.unique(np.concatenate([[0, size], np.geomspace(1, size, _DEGREE_BUCKETS).astype(np.int64)]))
        bucket_of = np.searchsorted(degrees, np.arange(size + 1)).astype(np.uint8)
        count = partial(count_degrees, centers, bucket_of)
        num_sources = sum(self.runner.run_all("bounding centers", size, count))  # by center and degree
        quotas = degrees
        shares_taken = _SHARES_IN_EDGE * quotas // np.maximum(degrees, 1)[:, None]  # by degree and quota
        shares_left = np.maximum(_SHARES_IN_EDGE - shares_taken, 0)
        shares_left[0] = 0  # a source of degree 0 has no edge to leave
        most_for_target = num_sources @ shares_left / _SHARES_IN_EDGE  # by center and quota
        return np.maximum(quotas, most_for_target).min(axis=1) + 1
