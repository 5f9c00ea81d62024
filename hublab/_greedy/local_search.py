"""Steer the two local searches that work on the table of all pairs."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from hublab._core.greedy.distance_table import DistanceTable
from hublab._core.greedy.pair_counts import PairCounts
from hublab._core.greedy.redundancy import list_labels
from hublab._core.greedy.ruin_recreate import RuinRecreate
from hublab._core.greedy.weighted_search import WeightedSearch
from hublab._norms import norm_value, worst_factor
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner

# The searches count work in units of a few nanoseconds, so that results do not depend on a clock.
_WORK_FOR_ENTRY = 15_000
_WORK_FOR_CONSTRUCTION = 25
_SMALL_GRAPH_WORK = 150_000_000
_SMALL_GRAPH_WORK_FOR_ENTRY = 40_000

_ROUNDS = 12
_CAP_SHARE = 0.75
_SPARE_SLOTS = 8
_SLOT_BYTES = 36
PAIR_BYTES = 4  # for each cell of the table of distances


def default_work(entries: int, construction_work: int) -> int:
    """The work at effort 1: several times the construction's or, on small graphs, up to about half a second."""
    small = min(_SMALL_GRAPH_WORK, _SMALL_GRAPH_WORK_FOR_ENTRY * entries)
    return max(small, min(_WORK_FOR_ENTRY * entries, _WORK_FOR_CONSTRUCTION * construction_work))


class LocalSearch:
    """Labels that are valid between calls. Each call spends about `work`."""

    def __init__(self, table: DistanceTable, holders: np.ndarray, seed: int, runner: Runner, room: int = 0) -> None:
        """Labels may grow to `room` entries, or a little beyond the largest there is."""
        first, hubs = list_labels(table, holders)
        capacity = max(int(np.diff(first).max()), room) + _SPARE_SLOTS
        require_memory(
            table.rows * (PAIR_BYTES * table.size + _SLOT_BYTES * capacity), "the local search", "use effort=0"
        )
        self._state = PairCounts(table, holders, capacity)
        runner.run("counting pairs", table.size, partial(self._state.count, first, hubs))
        self._weighted = WeightedSearch(self._state, seed)
        self._recovering = RuinRecreate(self._state, seed + 1)
        self._rows = table.network.node_rows
        self._runner = runner

    @property
    def holders(self) -> np.ndarray:
        return self._state.labels

    @property
    def sizes(self) -> np.ndarray:
        return self._state.sizes[self._rows]

    def for_norm(self, p: float, work: int) -> np.ndarray:
        """Return holders whose ℓp norm is no larger than it is now."""
        before, value = self.holders, norm_value(self.sizes, p)
        # From about here on a norm is decided by the largest labels, which only a cap brings down well.
        capped = p >= 2 * math.log(len(self._rows))
        if capped:
            work -= self.lower_largest(1, int(_CAP_SHARE * work))
        self.lower_norms({1 if p == math.inf else p: 1}, int(self.sizes.max()) if capped else None, work)
        return self.holders if norm_value(self.sizes, p) <= value else before

    def toward_limits(self, limits: Mapping[float, float], work: int) -> np.ndarray:
        """Return holders whose worst norm, over its limit, is no worse than it is now."""
        before, factor = self.holders, worst_factor(self.sizes, limits)
        cap = None
        if math.inf in limits:
            cap = int(min(limits[math.inf], self._state.capacity))
            work -= self.lower_largest(cap, int(_CAP_SHARE * work))
            cap = max(cap, int(self.sizes.max()))
        self.lower_norms({p: limit for p, limit in limits.items() if p < math.inf} or {1: 1}, cap, work)
        return self.holders if worst_factor(self.sizes, limits) <= max(factor, 1) else before

    def lower_largest(self, goal: int, work: int) -> int:
        """Lower the largest label, as far as `goal`. Return the work spent."""
        start = self._state.work
        self._runner.run("lowering the largest label", work, partial(self._weighted.lower_largest, goal, work))
        return self._state.work - start

    def lower_norms(self, limits: Mapping[float, float], cap: int | None, work: int) -> None:
        """Lower finite norms, most of all those furthest over their limits, under a cap that holds now.

        Weighting does better where paths tie and covering again where they do not, so each round goes to
        the search that has lately gained more.
        """
        searches = (self._recovering.lower_cost, self._weighted.lower_cost)
        gains = [math.inf, math.inf]
        for done in range(_ROUNDS):
            choice = int(gains[1] > gains[0]) if gains[0] != gains[1] else done % 2
            step_cost = _step_cost(self.sizes, limits, self._state.capacity)
            cost = np.concatenate([[0], np.cumsum(step_cost)])
            before = math.fsum(cost[self.sizes])
            part = max(work, 0) // _ROUNDS
            search = partial(searches[choice], step_cost, cap or self._state.capacity, part)
            self._runner.run("shrinking labels", work, search, done=done * part)
            gain = before - math.fsum(cost[self.sizes])
            gains[choice] = gain if gains[choice] == math.inf else (gain + gains[choice]) / 2


def _step_cost(sizes: np.ndarray, limits: Mapping[float, float], capacity: int) -> np.ndarray:
    """By size, the cost of one more entry: the slope of a soft maximum of the norms over their limits."""
    worst, cost = worst_factor(sizes, limits), np.zeros(capacity + 1)
    for p, limit in limits.items():
        norm = norm_value(sizes, p)
        with np.errstate(over="ignore", invalid="ignore"):
            steps = np.diff((np.arange(capacity + 2) / norm) ** p) * norm / p if p > 1 else 1
        cost += (norm / limit / worst) ** 50 / norm * np.nan_to_num(steps, nan=1e30, posinf=1e30)
    return np.clip(cost / max(cost[sizes.max() - 1], 1e-100), 1e-12, 1e12)
