"""The three questions that the solver answers: one norm's bound, infeasible limits, and the Pareto frontier's."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from hublab._entries import Entries
from hublab._graph.network import Network
from hublab._norms import norm_value
from hublab._proof.certificate import Certificate, Limits, certify, dual_norm
from hublab._proof.dual_solver import DualSolver
from hublab._proof.price_check import Dual, check_prices, no_prices
from hublab._runtime.runner import Runner

_FRONTIER_SOLVES = 5


def bound_norm(network: Network, entries: Entries, p: float, effort: float, runner: Runner) -> Certificate:
    best = _checked(network, no_prices(network), (p,), None, runner)
    if effort and len(network.forward.head):
        value = norm_value(entries.sizes[network.node_rows], p)
        # The total and the maximum round up, so anything above the next integer down is the optimum.
        enough = 1 - 1 / value if p in (1, math.inf) else 1
        dual = DualSolver(network, entries, effort, runner).solve({p: value}, enough)
        best = max(best, _checked(network, dual, (p,), None, runner), key=lambda found: found.lower_bound)
    return best


def refute(network: Network, entries: Entries, limits: Limits, effort: float, runner: Runner) -> Certificate | None:
    """Proof that no labeling meets the limits, if one is found: for a broken limit alone, else for all at once."""
    sizes = entries.sizes[network.node_rows]
    attainable = {p: math.floor(limit) if p in (1, math.inf) and limit >= 1 else limit for p, limit in limits.items()}
    trials = [{p: limit} for p, limit in attainable.items() if norm_value(sizes, p) > limit]
    for trial in trials:
        found = _checked(network, no_prices(network), tuple(trial), trial, runner)
        if found.lower_bound > 1:
            return found
    if not effort or not len(network.forward.head):
        return None
    if len(attainable) > 1:
        trials.append(attainable)
    solver = DualSolver(network, entries, effort, runner)
    for trial in trials:
        found = _checked(network, solver.solve(trial), tuple(trial), trial, runner)
        if found.lower_bound > 1:
            return found
    return None


def _checked(
    network: Network, dual: Dual, norms: tuple[float, ...], limits: Limits | None, runner: Runner
) -> Certificate:
    return certify(check_prices(network, dual, runner), dual, norms, limits)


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
