"""Give the kernels' lists of labels their memory, and turn them into `Entries`."""

import numpy as np

from hublab._core.hierarchy.label_list import LabelList
from hublab._entries import NARROW_LIMIT, Entries
from hublab._runtime.memory import require_memory


def new_arena(num_words: int) -> np.ndarray:
    """Room for labels that never grow."""
    require_memory(num_words * np.dtype(np.uint64).itemsize, "the next part of the labels")
    return np.empty(num_words, np.uint64)


def collect_entries(labels: LabelList, new_hubs: np.ndarray, new_rows: np.ndarray | None = None) -> Entries:
    """Hub h becomes the vertex new_hubs[h]. Row r becomes new_rows[r], or by default stays where it is."""
    if new_rows is None:
        new_rows = np.arange(labels.num_rows, dtype=np.int32)
    first = np.zeros(labels.num_rows + 1, np.int64)
    first[1:][new_rows] = labels.sizes()
    np.cumsum(first, out=first)

    num_entries = int(first[-1])
    hub_type = np.dtype(np.int32)
    distance_type = np.dtype(np.uint32 if labels.longest_distance() < NARROW_LIMIT else np.int64)
    require_memory(num_entries * (hub_type.itemsize + distance_type.itemsize), "collecting the labels")
    entries = Entries(first, np.empty(num_entries, hub_type), np.empty(num_entries, distance_type))
    labels.copy_to(entries, new_rows, new_hubs)
    return entries
