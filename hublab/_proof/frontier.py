"""What no labeling reaches, in the plane of the total size and the largest label."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from hublab._entries import Entries
from hublab._graph.network import Network
from hublab._proof.certificate import dual_norm
from hublab._proof.dual_solver import DualSolver
from hublab._proof.price_check import check_prices
from hublab._runtime.runner import Runner

_FRONTIER_SOLVES = 5


class Frontier:
    """The region of (total, largest) that no labeling reaches, as a union of proven half-planes."""

    def __init__(
        self, network: Network, entries: Entries, points: Sequence[tuple[int, int]], effort: float, runner: Runner
    ) -> None:
        """`points` are the (total, largest) of labelings, by rising largest, near which the proofs should bite."""
        self._planes = [(1, 0, len(network.node_rows))]  # (a, b, c): a * total + b * largest >= c
        self.least_largest = min(1, network.size)
        if not effort or not len(network.forward.head):
            return
        solver = DualSolver(network, entries, effort, runner)
        chosen = np.unique(np.linspace(0, len(points) - 1, _FRONTIER_SOLVES).round().astype(int))
        trials: list[dict[float, float]] = [{1: points[-1][0]}, {math.inf: points[0][1]}]
        for trial in trials + [{1: points[i][0], math.inf: points[i][1]} for i in chosen[:-1]]:
            dual = solver.solve(trial, math.inf)
            total = check_prices(network, dual, runner)
            slopes = {p: int(dual_norm(weights, p)) for p, weights in zip(trial, dual.weights, strict=True)}
            if slopes.get(1):
                self._planes.append((slopes[1], slopes.get(math.inf, 0), total))
            elif slopes.get(math.inf):
                self.least_largest = max(self.least_largest, math.ceil(Fraction(total, slopes[math.inf])))

    def least_total(self, largest: int) -> int:
        """No labeling whose labels are all within `largest` has fewer entries."""
        return max(math.ceil(Fraction(c - b * largest, a)) for a, b, c in self._planes)
