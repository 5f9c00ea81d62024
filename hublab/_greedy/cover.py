"""The paper's greedy for labelings, under any of its cost schemes."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from hublab._core.greedy.center_degrees import count_degrees
from hublab._core.greedy.center_graph import CenterGraphs
from hublab._core.greedy.distance_table import DistanceTable
from hublab._core.greedy.eager_lazy import Greedy
from hublab._runtime.runner import Runner
from hublab._setcover import cost_schemes

# With peeling, a center's place in the heap need only be half a true bound. Bounds from degrees are often
# that loose, and trusting them less spares large center graphs; but at 1/2 the labels grow by 2%.
_DISCOUNT = 0.75
_FRACTION = 1 << 16


def center_room(network_size: int, rows: int) -> int:
    """The bytes that kept center graphs may take."""
    return min(16 * rows * network_size + min(rows * network_size**2, 64 << 20), 4 << 30)


@dataclass
class PairCover:
    """The covering of all pairs of a table by center graphs' subgraphs: section 3's set cover instance."""

    table: DistanceTable
    alpha: float
    exact: bool  # whether the min-ratio oracle uses flows in place of peeling
    runner: Runner
    work: int = 0  # of the longest run so far, in the units of `Greedy.work`

    @property
    def problem(self) -> cost_schemes.Problem:
        size, rows = self.table.size, self.table.rows
        pairs = size * (size - 1) // (1 if rows > size else 2)
        return cost_schemes.Problem(pairs + rows, rows, size, self.alpha * (1 if self.exact else 2))

    def for_norm(self, p: float) -> tuple[np.ndarray, float]:
        """Section 6.1: the holders of each hub, and the worst case of their ℓp norm over the optimum."""
        degree = min(p, max(math.log(self.table.rows), 1))
        scheme = cost_schemes.polynomial(self.problem, degree)
        stretch = self.table.rows ** (1 / degree - 1 / p)
        return self.run(scheme).holders, stretch * scheme.factors[degree]

    def multiplicative(self) -> tuple[np.ndarray, float]:
        """Section 4, with the search for u: the same for the maximum."""

        def attempt(scheme: cost_schemes.Scheme, cutoff: float) -> tuple[cost_schemes.MaxLoadBounds, np.ndarray]:
            greedy = self.run(scheme, cutoff)
            return cost_schemes.MaxLoadBounds(greedy.largest if greedy.largest < cutoff else math.inf), greedy.holders

        problem = self.problem
        return cost_schemes.search_u(problem, attempt), cost_schemes.max_factor(problem.alpha, problem.num_elements)

    def run(self, scheme: cost_schemes.Scheme, cutoff: float = math.inf) -> Greedy:
        """Cover every pair, unless a label reaches `cutoff` first."""
        table, runner = self.table, self.runner
        centers = CenterGraphs(table, center_room(table.size, table.rows))
        runner.run("listing pairs", table.rows, centers.uncover_all)
        greedy = Greedy(centers, scheme.model())
        steps = int(1000 * math.log2(1 + centers.num_uncovered))
        # Fresh bounds spare building the center graphs that have shrunk. Like renting before buying, they are
        # worked out each time that building has taken about as long as they do.
        arcs = len(table.network.forward.head)
        blocks = 2 * table.size * (table.size + arcs) // (3 * table.width)
        while centers.num_uncovered and greedy.largest < cutoff:
            if not table.custom:
                greedy.tighten(self._density_bounds(centers) * (1 if self.exact else _DISCOUNT))
            runner.run("covering pairs", steps, partial(greedy.run, self.alpha, self.exact, cutoff, blocks))
        self.work = max(self.work, greedy.work + table.size * (table.size + arcs) // 2)
        return greedy

    def _density_bounds(self, centers: CenterGraphs) -> np.ndarray:
        """For each center, a bound on its densest subgraph at unit costs.

        Let each source take t of its edges, as an equal fraction of each, and leave the rest to the targets.
        No target then gets more than Σ (1 − t / degree) over the sources, and no subgraph is denser than the
        most that a vertex gets. The center's own labels are free, which adds at most an edge a vertex.
        """
        size = self.table.size
        degrees = np.unique(np.concatenate([[0, size], np.geomspace(1, size, 48).astype(np.int64)]))
        bucket = np.searchsorted(degrees, np.arange(size + 1)).astype(np.uint8)
        sources = sum(self.runner.run_all("bounding centers", size, partial(count_degrees, centers, bucket)))
        left = np.maximum(_FRACTION - _FRACTION * degrees // np.maximum(degrees, 1)[:, None], 0)
        left[0] = 0
        return np.maximum(degrees, sources @ left / _FRACTION).min(axis=1) + 1
