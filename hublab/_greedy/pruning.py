"""Take the redundant entries out of a cover, and make more of them by swapping rare hubs for common ones."""

from functools import partial

import numpy as np

from hublab._core.greedy.distance_table import DistanceTable
from hublab._core.greedy.redundancy import UNCHANGED, count_entries, find_changes, list_labels, make_changes
from hublab._entries import Entries
from hublab._runtime.runner import Runner

_STAGE = "removing redundant entries"


def prune(table: DistanceTable, holder_bits: np.ndarray, runner: Runner, with_swaps: bool) -> None:
    """Change `holder_bits` in place. No label grows, and no redundant entry is left."""
    if with_swaps:  # a second round of them would gain a tenth as much
        _, holder_counts = count_entries(table, holder_bits)
        _change_labels(table, holder_bits, runner, holder_counts)
    _change_labels(table, holder_bits, runner, holder_counts=None)


def _change_labels(
    table: DistanceTable, holder_bits: np.ndarray, runner: Runner, holder_counts: np.ndarray | None
) -> None:
    """Removals come before swaps. Among either, the largest labels come first, and in each the rarest hubs."""
    first, hubs = list_labels(table, holder_bits)
    sizes = np.diff(first)
    rows = np.repeat(np.arange(table.num_rows, dtype=np.int32), sizes)
    labels = Entries(first, hubs, table.distances[rows, hubs].astype(np.int64))
    find = partial(find_changes, table, holder_bits, labels, holder_counts)
    new_hubs = np.max(runner.run_all(_STAGE, table.num_rows, find), axis=0)

    places = np.flatnonzero(new_hubs != UNCHANGED)
    places = places[np.lexsort((-sizes[rows[places]], new_hubs[places] >= 0))]
    changes = np.column_stack([rows[places], hubs[places], new_hubs[places]])
    runner.run(_STAGE, len(changes), partial(make_changes, table, holder_bits, labels, changes))
