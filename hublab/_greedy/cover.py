"""The paper's greedy for labelings, under any of its cost schemes."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from hublab._core.greedy.center_graph import CenterGraphs
from hublab._core.greedy.distance_table import DistanceTable
from hublab._core.greedy.eager_lazy import CENTERS_IN_ROUND, EagerLazyGreedy
from hublab._greedy.density_bounds import DensityBounds
from hublab._runtime.runner import Runner
from hublab._setcover import cost_schemes

# A bound from degrees is loose, and taking only this share of it spares building large center graphs. Peeling's own
# bounds may be half the truth, so any share from a half up keeps the guarantee.
_TRUST_IF_DIRECTED = 0.8
_TRUST_IF_UNDIRECTED = 0.72  # a bound is then up to a third looser, since each vertex counts as a source
# Fresh bounds spare building the center graphs that have shrunk. Like renting before buying, they are worked out
# each time that building has taken twice as long as they do.
_BUILDING_FOR_RENEWAL = 2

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
        cache_bytes = center_cache_bytes(table.size, table.num_rows)
        centers = CenterGraphs(table, cache_bytes)
        self.runner.run("listing pairs", table.num_rows, centers.uncover_all)
        greedy = EagerLazyGreedy(centers, scheme.model(), self.alpha, self.exact, entry_costs)
        bounds = DensityBounds(table, centers, cache_bytes, self.runner)
        trust = 1 if self.exact else _TRUST_IF_DIRECTED if table.network.directed else _TRUST_IF_UNDIRECTED
        workers = min(self.runner.workers, CENTERS_IN_ROUND)
        while centers.num_uncovered and greedy.largest < cutoff:
            if not table.custom_paths:  # the bounds follow shortest paths
                greedy.tighten(trust * bounds.renew())
            cover_some = partial(greedy.run, cutoff, _BUILDING_FOR_RENEWAL * bounds.work)
            self.runner.run_all("covering pairs", greedy.total_steps, cover_some, workers)
        search_steps = table.size * (table.size + len(table.network.forward.head))
        self.work = max(self.work, greedy.work + search_steps // 2)
        return greedy
