"""Choose how labels are packed: how many hubs a head's bitmap has, how large a head is, and the signatures' bits.

Any choice gives the same answers. A good one lets most random pairs be answered from their heads alone.
"""

import math
from typing import NamedTuple

import numpy as np

_BITS_IN_WORD = 64
# A word joins the bitmap while an average label has this many of its hubs. Listing them would take fewer bytes up
# to 4, but sends more pairs to their tails.
_ENTRIES_FOR_WORD = 1.5
_MOST_WORDS = 16
# The width, the count and the signature.
_HEAD_FIELD_BYTES = 10
# Heads of a multiple of half a cache line never touch a line more than their size calls for.
_HEAD_STEP = 32


class RowFormat(NamedTuple):
    num_top_hubs: int
    head_size: int
    signature_bit: np.ndarray  # uint8, by rank


def choose_format(
    by_locality: np.ndarray, hub_vertex: np.ndarray, sizes: np.ndarray, ranks: np.ndarray, ticks: np.ndarray
) -> RowFormat:
    """Judge by a sample of labels: their sizes, and the ranks and ticks of their entries."""
    num_labels = max(len(sizes), 1)
    num_top_hubs = count_top_hubs(np.bincount(ranks[ranks < _MOST_WORDS * _BITS_IN_WORD]) / num_labels)

    is_top = ranks < num_top_hubs
    label_of_entry = np.repeat(np.arange(len(sizes)), sizes)[is_top]
    largest_ticks = np.ones(num_labels, ticks.dtype)
    np.maximum.at(largest_ticks, label_of_entry, ticks[is_top])
    _, widths = np.frexp(largest_ticks)
    # Room for the top hubs of an average label. Those that larger labels leave to their tails are the least shared.
    tick_bytes = widths[label_of_entry].sum() / 8 / num_labels
    head_size = _HEAD_STEP * math.ceil((num_top_hubs // 8 + _HEAD_FIELD_BYTES + tick_bytes) / _HEAD_STEP)
    return RowFormat(num_top_hubs, head_size, _regions(by_locality).take(hub_vertex))


def count_top_hubs(shares: np.ndarray) -> int:
    """The size of the bitmap, from the share of the labels that hold the hub of each rank."""
    shares = shares[: _MOST_WORDS * _BITS_IN_WORD]
    entries_in_word = np.bincount(np.arange(len(shares)) // _BITS_IN_WORD, shares)
    return _BITS_IN_WORD * max(int(np.count_nonzero(entries_in_word >= _ENTRIES_FOR_WORD)), 1)


def _regions(by_locality: np.ndarray) -> np.ndarray:
    """Cut the vertices into 64 equal regions. A label's lesser hubs lie near it, and so in few of them."""
    regions = np.empty(len(by_locality), np.uint8)
    for region, vertices in enumerate(np.array_split(by_locality, _BITS_IN_WORD)):
        regions[vertices] = region
    return regions
