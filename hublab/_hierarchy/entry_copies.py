"""What each entry of a top's labels costs the labels below, into which it is copied."""

import math
from functools import partial

import numpy as np

from hublab._core.common.control import Control
from hublab._core.greedy.distance_table import DistanceTable
from hublab._core.hierarchy.entry_copies import HUBS_IN_STRIP, count_copies, list_access
from hublab._graph.network import Csr
from hublab._runtime.arrays import aligned_empty
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner

# Copies are counted on a sample of so many vertices for each vertex of the top.
_SAMPLE_PER_VERTEX = 8
_STAGE = "weighing the top"


def entry_costs(table: DistanceTable, members: np.ndarray, upward: list[Csr], runner: Runner) -> np.ndarray:
    """By hub and row of the top's table, with a mean of 1. Its vertex i is members[i] in the whole network."""
    require_memory(np.dtype(np.float32).itemsize * table.distances.size, "the costs of the top's entries")
    top_number = np.full(len(upward[0].first) - 1, -1, np.int32)
    top_number[members] = np.arange(table.size)
    # Vertices are numbered by locality, so equal steps spread the sample over the whole network.
    below = np.flatnonzero(top_number < 0).astype(np.int32)
    step = max(len(below) // (_SAMPLE_PER_VERTEX * table.size), 1)
    sample = below[::step].copy()

    costs = np.empty((table.size, table.num_rows), np.float32)
    sums = []
    for side, arcs in enumerate(upward):
        access_lists = runner.run_all(_STAGE, len(sample), partial(list_access, arcs, top_number, sample, table, side))
        rows = slice(side * table.size, (side + 1) * table.size)
        weigh = partial(_weigh_strips, np.concatenate(access_lists), table.distances[rows], step, costs[:, rows])
        for sums_of_worker in runner.run_all(_STAGE, table.size, weigh):
            sums += sums_of_worker
    costs /= np.float32(math.fsum(sums) / costs.size)
    return costs


def _weigh_strips(
    access_lists: np.ndarray, distances: np.ndarray, step: int, costs: np.ndarray, control: Control
) -> list[float]:
    """Fill one side's costs for the strips of hubs that this worker claims, and return the sum of each."""
    size = len(distances)
    strip, all_copies = aligned_empty((2, size, HUBS_IN_STRIP), np.float32)
    strip[:] = 0
    sums = []
    while (start := control.claim(HUBS_IN_STRIP)) < size and not control.stopped:
        hubs = slice(start, min(start + HUBS_IN_STRIP, size))
        width = hubs.stop - start
        strip[:, :width] = distances[:, hubs]
        all_copies[:] = 0
        count_copies(access_lists, strip, all_copies)
        copies = all_copies[:, :width]
        # A sampled copy stands for `step` vertices. The entry itself is one more, and the sample misses half a step.
        copies *= step
        copies += (step + 1) / 2
        # At the full count, the greedy heaps entries on the labels that few vertices use. On roads its root wins.
        np.sqrt(copies, out=copies)
        costs[hubs] = copies.T
        sums.append(float(copies.sum(dtype=np.float64)))
        control.advance(width)
    return sums
