"""Copies of the labels, in which ruin and recreate runs side by side, each in its own region of the network.

Moves in different regions seldom touch the same pairs, so their changes can be joined. The number of lanes is fixed,
so that labels do not depend on the number of workers.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from hublab._core.common.control import Control
from hublab._core.greedy.distance_table import DistanceTable
from hublab._core.greedy.pair_counts import PairCounts
from hublab._core.greedy.redundancy import count_entries, list_labels
from hublab._core.greedy.ruin_recreate import RuinRecreate
from hublab._runtime.runner import Runner

NUM_LANES = 2
STAGE = "shrinking labels"


class Lanes:
    """Between calls, `counts` has the best labels. Others may change it, as long as every pair stays covered."""

    def __init__(self, table: DistanceTable, holder_bits: np.ndarray, capacity: int, seed: int, runner: Runner) -> None:
        self._table = table
        self._runner = runner
        self._rng = np.random.default_rng(seed)
        self._all_counts = [PairCounts(table, holder_bits, capacity) for _ in range(NUM_LANES)]
        self._searches = [RuinRecreate(counts, seed + lane) for lane, counts in enumerate(self._all_counts)]
        self.counts = self._all_counts[0]
        first, hubs = list_labels(table, holder_bits)

        def count_pairs(lane: int, control: Control) -> None:
            self._all_counts[lane].count(first, hubs, control)

        self._in_each_lane("counting pairs", NUM_LANES * table.size, count_pairs)

    def lower_cost(
        self, step_cost: np.ndarray, cap: int, cost_of: Callable[[np.ndarray], float], work: int, steps: int, done: int
    ) -> None:
        """Share out the `work`. Keep the lanes' joined labels or, if they are better, those of one lane.

        `cost_of` takes the sizes of all rows. Progress counts on from `done`, toward `steps`.
        """
        start = self.counts.copy_holder_bits()
        # Hubs are numbered by locality, so a stretch of them is a region. The borders move with each call.
        hubs = np.roll(np.arange(self._table.size, dtype=np.int32), self._rng.integers(self._table.size))
        regions = np.array_split(hubs, NUM_LANES)

        def search(lane: int, control: Control) -> None:
            self._all_counts[lane].become(start, cap, control)
            if len(regions[lane]):
                self._searches[lane].lower_cost(step_cost, cap, regions[lane], work // NUM_LANES, control)

        def become(holder_bits: np.ndarray) -> bool:
            return self._runner.run(STAGE, steps, partial(self.counts.become, holder_bits, cap), done + work)

        self._in_each_lane(STAGE, steps, search, done)
        found = [counts.copy_holder_bits() for counts in self._all_counts]
        costs = [cost_of(counts.sizes) for counts in self._all_counts]
        joined = start ^ np.bitwise_or.reduce([holder_bits ^ start for holder_bits in found])
        joined_sizes, _ = count_entries(self._table, joined)
        is_valid = joined_sizes.max() <= cap and become(joined)
        if not is_valid or cost_of(self.counts.sizes) > min(costs):
            become(found[costs.index(min(costs))])

    def lower_cost_alone(self, step_cost: np.ndarray, cap: int, work: int, steps: int, done: int) -> None:
        """In one lane, for a tight cap: two lanes would each fill the same label's last slot."""
        hubs = np.arange(self._table.size, dtype=np.int32)
        self._runner.run(STAGE, steps, partial(self._searches[0].lower_cost, step_cost, cap, hubs, work), done)

    def _in_each_lane(self, stage: str, steps: int, call: Callable[[int, Control], None], done: int = 0) -> None:
        def claim_lanes(control: Control) -> None:
            while (lane := control.claim(1)) < NUM_LANES and not control.stopped:
                call(lane, control)

        self._runner.run_all(stage, steps, claim_lanes, min(self._runner.workers, NUM_LANES), done)
