"""Find weights, prices and splits that prove a high bound. Nothing here needs to be trusted."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from hublab._core.common.control import Control
from hublab._core.proof.dual_solver import Pricing
from hublab._entries import Entries
from hublab._graph.network import Network
from hublab._proof import pair_choice
from hublab._proof.certificate import Dual, ends_by_row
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


def no_prices(network: Network, num_norms: int) -> Dual:
    """What needs no pairs: every label holds its own vertex."""
    weights = np.ones((num_norms, len(network.node_rows)), np.uint32)
    return Dual(weights, np.empty((0, 2), np.int32), *(np.empty(0, kind) for kind in (np.uint32, np.uint32, np.uint16)))


class Solver:
    """The pairs of one graph, priced from a labeling. Each call of `solve` goes on from the one before."""

    def __init__(self, network: Network, entries: Entries, effort: float, runner: Runner) -> None:
        self._network, self._runner = network, runner
        items = int(max(min(effort * _ITEMS, _MOST_ITEMS, available_memory() / _ITEM_BYTES), 1024))
        vertices, _, starts, self._counts, hubs = pair_choice.choose(network, items, runner)
        self._pairs = network.node_of[vertices]
        first_item = np.concatenate([[0], np.cumsum(self._counts, dtype=np.int64)])
        self._pricing = Pricing(first_item, starts, hubs, network.num_rows)
        del hubs, starts
        ends = ends_by_row(network, vertices)
        number = partial(self._pricing.number_entries, network.size, *ends, entries.first, entries.hub)
        runner.run("pricing", network.num_rows, number)
        least, most = _LEAST_SWEEPS * math.sqrt(effort), _MOST_SWEEPS * effort
        self._sweeps = int(max(least, min(most, effort * _ITEM_SWEEPS / (first_item[-1] + 1)), 4))

    def solve(self, limits: Mapping[float, float], enough: float = 1) -> Dual:
        """Bound the worst of the norms over their limits, and stop early once that passes `enough`."""
        return self._runner.run("pricing", self._sweeps, partial(self._solve, limits, enough))

    def _solve(self, limits: Mapping[float, float], enough: float, control: Control) -> Dual:
        pricing, rows = self._pricing, self._network.node_rows
        weights = _Weights(limits, len(rows))
        runs = np.arange(-(-len(self._pairs) // _RUN), dtype=np.int32)
        row_weight = np.zeros(self._network.num_rows)
        for sweep in range(self._sweeps):
            polish = max((sweep + 1) / self._sweeps - 1 + _POLISH, 0) / _POLISH
            parts = weights.parts()
            row_weight[rows] = parts.sum(axis=0)
            pricing.set_terms(row_weight, _LAST_RHO**polish, sweep > 0)
            pricing.sweep(runs, _RUN, sweep, _PERIOD if sweep else 1, control)
            total, sizes = pricing.measure()
            control.advance(1)
            allowed = sum(_dual_norm(part, p) * limits[p] for part, p in zip(parts, limits, strict=True))
            if control.stopped or total > enough * allowed * (1 + 1e-4):
                break
            if not polish:
                weights.follow(sizes[rows])
        prices, splits = pricing.solution()
        priced = prices > 0
        scale = 2.0 ** math.floor(31 - math.log2(max(parts.max(), prices.max(initial=0))))
        integers = [np.rint(values * scale).astype(np.uint32) for values in (parts, prices[priced])]
        return Dual(integers[0], self._pairs[priced], integers[1], self._counts[priced].astype(np.uint32), splits)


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
        self._mixture *= np.exp(np.clip(3 * np.log(pressure / np.average(pressure, weights=self._mixture)), -0.2, 0.2))
        self._mixture = np.maximum(self._mixture / self._mixture.sum(), 1e-4)


def _dual_norm(weights: np.ndarray, p: float) -> float:
    """As the check has it, but quickly and in floats."""
    q = math.inf if p == 1 else 1 if p == math.inf else p / (p - 1)
    return float(weights.max() * np.sum((weights / weights.max()) ** q) ** (1 / q))
