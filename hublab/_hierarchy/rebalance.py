"""Shrink the large labels of a large graph, for the maximum or an ℓp norm, with no table of pairs."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from hublab._core.hierarchy.label_list import LabelList
from hublab._core.hierarchy.rebalance import Rebalancer
from hublab._hierarchy.label_list import free_labels, load_pieces
from hublab._pieces import Pieces
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner

_TASK = "shrinking the largest labels"
_ADVICE = "use effort=0"
# In a label or a holder list, with room to grow.
_BYTES_PER_ENTRY = 10
# Work is counted in queries. At effort 1 they take one to three times as long as the construction did. In a huge
# network an entry is quicker to construct and a query slower, so the entries beyond the first get less.
_WORK_PER_ENTRY = 16
_FIRST_ENTRIES = 20_000_000
_WORK_PER_FURTHER_ENTRY = 3
# A hub with more holders stays where it is: judging one of its entries would take as many queries.
_MAX_HOLDERS = 20_000
# Beyond so many entries, the holder lists may take only this share of them: those of the rarest hubs.
_ALWAYS_LISTED = 20_000_000
_LISTED_SHARE = 0.3
# For the maximum, an entry costs this much more in a label that is one larger.
_STEEPNESS = 1.2
# Lower powers of the steepness would round to 0, and make an entry free.
_MIN_POWER = -1000
# A label that cannot shrink is hemmed in by others nearly as large. It is tried again in so many later rounds,
# which shrink those others.
_RETRIES = 3
# The labels of one size make about so many batches, of no fewer labels than are worth starting the workers for.
_BATCHES = 24
_LEAST_BATCH = 32
_LARGEST_BATCH = 1024


def growing_labels(pieces: Pieces, num_rows: int, runner: Runner) -> LabelList:
    require_memory(_BYTES_PER_ENTRY * pieces.sample().entries.sizes.mean() * num_rows, _TASK, _ADVICE)
    return load_pieces(pieces, num_rows, runner, growing=True)


def shrink_large_labels(labels: LabelList, size: int, p: float, effort: float, runner: Runner, enough: int) -> None:
    """Change the labels of `size` vertices so that their ℓp norm falls, but stop at a largest label of `enough`.

    Each round tries to take an entry from the labels above a target size, which then falls by at least one.
    """
    rebalancer = _prepare(labels, size, runner)
    sizes = labels.sizes()
    first_entries = min(sizes.sum(), _FIRST_ENTRIES)
    further_entries = sizes.sum() - first_entries
    work_limit = int(effort * (_WORK_PER_ENTRY * first_entries + _WORK_PER_FURTHER_ENTRY * further_entries))
    largest = int(sizes.max())
    target = largest - 1
    while rebalancer.work < work_limit and target > 0 and largest > enough:
        for_maximum = effective_norm(p, sizes) == math.inf
        largest_to_try = target + 1 + _RETRIES
        if for_maximum and largest > largest_to_try:
            break
        rows = np.flatnonzero((sizes > target) & (sizes <= largest_to_try)).astype(np.int32)
        step_cost = _exponential_step_costs(largest) if for_maximum else _polynomial_step_costs(largest, p)
        for batch in _batches(rows, sizes[rows]):
            if rebalancer.work >= work_limit:
                break
            rebalancer.begin_batch(batch, step_cost, for_maximum)
            runner.run_all("shrinking labels", work_limit, rebalancer.propose, done=rebalancer.work)
            runner.run("shrinking labels", work_limit, rebalancer.carry_out, done=rebalancer.work)

        sizes = labels.sizes()
        largest = int(sizes.max())
        target = min(target, largest) - 1
    free_labels(rebalancer.holders, runner)


def _batches(rows: np.ndarray, sizes: np.ndarray) -> Iterator[np.ndarray]:
    """The largest labels first. Those of one batch lie far apart, so that each gains from its neighbours' evictions."""
    for size in np.unique(sizes)[::-1]:
        of_size = rows[sizes == size]
        batch_size = min(max(len(of_size) // _BATCHES, _LEAST_BATCH), _LARGEST_BATCH)
        num_batches = -(-len(of_size) // batch_size)
        for start in range(num_batches):
            yield of_size[start::num_batches].copy()


def effective_norm(p: float, sizes: np.ndarray) -> float:
    """Infinity if p is so large that only the largest of these sizes counts; otherwise p.

    That is so once one largest label outweighs all labels together at one entry less. Whatever lowers the maximum,
    or the number of labels that reach it, then lowers the ℓp norm too. Below that exponent the costs of the large
    labels are far from underflow.
    """
    largest = int(sizes.max())
    if largest > 1 and p * math.log(largest / (largest - 1)) > math.log(len(sizes)):
        return math.inf
    return p


def _prepare(labels: LabelList, size: int, runner: Runner) -> Rebalancer:
    rebalancer = Rebalancer(labels, size)
    counts = runner.run("counting holders", labels.num_rows, rebalancer.count_holders)
    counts_by_hub = counts.reshape(-1, size).sum(axis=0)
    is_evictable = counts_by_hub <= _most_holders(counts_by_hub)
    require_memory(_BYTES_PER_ENTRY * counts_by_hub[is_evictable].sum(), _TASK, _ADVICE)
    runner.run_all(
        "listing holders", labels.num_rows, partial(rebalancer.list_holders, is_evictable.view(np.uint8), counts)
    )
    return rebalancer


def _most_holders(counts_by_hub: np.ndarray) -> int:
    """How many an evictable hub may have."""
    room = max(_LISTED_SHARE * counts_by_hub.sum(), _ALWAYS_LISTED)
    entries_by_count = np.bincount(counts_by_hub[counts_by_hub <= _MAX_HOLDERS], minlength=1)
    entries_by_count *= np.arange(len(entries_by_count))
    return int(np.searchsorted(np.cumsum(entries_by_count), room, side="right")) - 1


def _exponential_step_costs(largest: int) -> np.ndarray:
    """For each size up to `largest`, the cost of one more entry when the aim is the maximum."""
    powers = np.arange(largest + 1.0) - largest
    return _STEEPNESS ** np.maximum(powers, _MIN_POWER)


def _polynomial_step_costs(largest: int, p: float) -> np.ndarray:
    """For each size up to `largest`, what one more entry adds to size^p, in units that cannot overflow."""
    relative_sizes = np.arange(largest + 2.0) / (largest + 1)
    return np.diff(relative_sizes**p)
