"""Find weights, prices and splits that prove a high bound. Nothing here needs to be trusted."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from hublab._core.common.control import Control
from hublab._core.proof.dual_solver import Prices
from hublab._entries import Entries
from hublab._graph.network import Network
from hublab._proof import pair_choice
from hublab._proof.pairs import ends_by_row
from hublab._proof.price_check import Dual
from hublab._runtime.memory import available_memory
from hublab._runtime.runner import Runner

# An item is one hub of one priced pair. These are for effort 1.
_ITEMS = 25_000_000
_ITEM_SWEEPS = 200_000_000
_LEAST_SWEEPS, _MOST_SWEEPS = 20, 300
_MOST_ITEMS = 160_000_000
_ITEM_BYTES = 40
# In this share of the sweeps rho rises, to squeeze the overloads out.
_POLISH, _LAST_RHO = 0.2, 30
# Pairs are shuffled in runs, which keeps memory access in order and converges as fast as a full shuffle.
_RUN = 256
_PERIOD = 4  # a pair without a price is looked at in one sweep of so many
# The solver's sums are floats: they must pass a goal by this much, for the check's integers to pass it too.
_FLOAT_MARGIN = 1e-4


class DualSolver:
    """The pairs of one graph, priced from a labeling. Each call of `solve` goes on from the one before."""

    def __init__(self, network: Network, entries: Entries, effort: float, runner: Runner) -> None:
        self._network = network
        self._runner = runner
        chosen = pair_choice.choose(network, item_budget(effort), runner)
        self._pairs = network.node_of[chosen.vertices]
        self._hub_counts = chosen.hub_counts
        first_item = np.concatenate([[0], np.cumsum(chosen.hub_counts, dtype=np.int64)])
        self._prices = Prices(first_item, chosen.first_hub, chosen.hubs, network.num_rows)
        first_end, ends = ends_by_row(network, chosen.vertices)
        del chosen
        number = partial(self._prices.number_entries, network.size, first_end, ends, entries.first, entries.hub)
        runner.run("pricing", network.num_rows, number)

        affordable = min(effort * _ITEM_SWEEPS / (first_item[-1] + 1), effort * _MOST_SWEEPS)
        self._sweeps = int(max(affordable, _LEAST_SWEEPS * math.sqrt(effort), 4))

    def solve(self, limits: Mapping[float, float], enough: float = 1) -> Dual:
        """Bound the worst of the norms over their limits, and stop early once that passes `enough`."""
        return self._runner.run("pricing", self._sweeps, partial(self._solve, limits, enough))

    def _solve(self, limits: Mapping[float, float], enough: float, control: Control) -> Dual:
        prices, rows = self._prices, self._network.node_rows
        weights = _Weights(limits, len(rows))
        runs = np.arange(math.ceil(len(self._pairs) / _RUN), dtype=np.int32)
        row_weight = np.zeros(self._network.num_rows)
        for sweep in range(self._sweeps):
            is_first = sweep == 0
            polish = max((sweep + 1) / self._sweeps - 1 + _POLISH, 0) / _POLISH
            parts = weights.parts()
            row_weight[rows] = parts.sum(axis=0)
            prices.set_terms(row_weight, _LAST_RHO**polish, not is_first)
            prices.sweep(runs, _RUN, sweep, 1 if is_first else _PERIOD, control)
            control.advance(1)

            total, sizes = prices.measure()
            allowed = sum(_dual_norm(part, p) * limits[p] for part, p in zip(parts, limits, strict=True))
            if control.stopped or total > enough * allowed * (1 + _FLOAT_MARGIN):
                break
            if not polish:
                weights.follow(sizes[rows])
        return self._in_integers(parts)

    def _in_integers(self, weights: np.ndarray) -> Dual:
        """The solution, scaled by the largest power of two at which it fits in 32 bits."""
        prices, splits = self._prices.solution()
        priced = prices > 0
        largest = max(weights.max(), prices.max(initial=0))
        scale = 2.0 ** math.floor(31 - math.log2(largest))
        return Dual(
            np.rint(weights * scale).astype(np.uint32),
            self._pairs[priced],
            np.rint(prices[priced] * scale).astype(np.uint32),
            self._hub_counts[priced].astype(np.uint32),
            splits,
        )


def item_budget(effort: float) -> int:
    """How many items the effort and the memory allow."""
    return int(max(min(effort * _ITEMS, _MOST_ITEMS, available_memory() / _ITEM_BYTES), 1024))


class _Weights:
    """The labels' weights: a mixture, with mean 1, of one profile for each norm.

    The best profile for the ℓp norm is the fractional sizes to the power p − 1. Each profile moves toward
    that by small factors, and the mixture toward the norms that are furthest over their limits.
    """

    def __init__(self, limits: Mapping[float, float], labels: int) -> None:
        self._limits = limits
        self._profiles = np.ones((len(limits), labels))
        self._mixture = np.full(len(limits), 1 / len(limits))

    def parts(self) -> np.ndarray:
        return self._mixture[:, None] * self._profiles

    def follow(self, sizes: np.ndarray) -> None:
        pressure = []
        for profile, (p, limit) in zip(self._profiles, self._limits.items(), strict=True):
            if p > 1:
                pull = np.log(sizes / np.average(sizes, weights=profile)) - np.log(profile) / (p - 1)
                profile *= np.exp(np.clip(min(1, (p - 1) / 2) * pull, -0.3, 0.3))
                profile[:] = np.maximum(profile / profile.mean(), 1e-3)
            pressure.append((profile * sizes).sum() / _dual_norm(profile, p) / limit)
        excess = np.log(pressure / np.average(pressure, weights=self._mixture))
        self._mixture *= np.exp(np.clip(3 * excess, -0.2, 0.2))
        self._mixture = np.maximum(self._mixture / self._mixture.sum(), 1e-4)


def _dual_norm(weights: np.ndarray, p: float) -> float:
    """As the check has it, but quickly and in floats."""
    q = math.inf if p == 1 else 1 if p == math.inf else p / (p - 1)
    return float(weights.max() * np.sum((weights / weights.max()) ** q) ** (1 / q))
