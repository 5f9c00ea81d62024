"""Give rows that run both ways or backward their arcs."""

from typing import Any

import numpy as np

from hublab._errors import GraphError
from hublab._graph.arc_list import ArcList
from hublab._tables.direction_words import (
    BACKWARD,
    BLANK,
    BOTH_WAYS,
    FORWARD,
    Words,
    direction_of_blank,
    hinted_directions,
)

# 2^64 over the golden ratio, which spreads neighbouring numbers over all 64 bits.
_SCRAMBLER = np.uint64(0x9E3779B97F4A7C15)
# The arrays for so many rows stay in the processor's cache.
_CACHED_ROWS = 1 << 13


def contradicts(name: Any, words: Words, rows: ArcList, two_way: np.ndarray | None) -> bool:
    """Whether a column that nobody asked for says that the graph is not the one that was read.

    `two_way` marks the rows that run both ways already, in a file that mixes the two kinds.
    """
    meanings = hinted_directions(name, words)
    if meanings is None:
        return False
    if not rows.directed:
        return FORWARD in meanings or BACKWARD in meanings
    if BACKWARD in meanings:
        return True
    meanings[meanings == BLANK] = direction_of_blank(name)
    may_run_both_ways = meanings != FORWARD
    if not may_run_both_ways.any():
        return False
    suspects = may_run_both_ways[words.codes]
    # OSMnx marks two-way streets too, but has a row for each direction.
    return _lacks_reverse(rows, suspects if two_way is None else suspects & ~two_way)


def arcs_of_rows(rows: ArcList, directions: np.ndarray | None, reverse_weights: np.ndarray | None) -> ArcList:
    """The arcs that the rows stand for. With reverse weights, a negative weight means no arc that way."""
    if directions is None:
        directions = np.full(len(rows.tails), BOTH_WAYS, np.int8)
    has_forward = directions != BACKWARD
    has_backward = directions != FORWARD
    if rows.weights is not None and reverse_weights is not None:
        # A missing weight is not negative, so its arc stays and is refused below.
        has_forward &= ~(rows.weights < 0)
        has_backward &= ~(reverse_weights < 0)
    row, direction = np.nonzero(np.column_stack([has_forward, has_backward]))
    is_reversed = direction == 1
    arcs = rows.taken(row, is_reversed)
    if arcs.weights is not None and reverse_weights is not None:
        arcs.weights = np.where(is_reversed, reverse_weights[row], arcs.weights)
    if arcs.weights is not None and np.isnan(arcs.weights).any():
        arc = int(np.argmax(np.isnan(arcs.weights)))
        raise GraphError(f"{arcs.name(arc)} has a missing weight; write inf to close an arc")
    return arcs


def _lacks_reverse(rows: ArcList, chosen: np.ndarray) -> bool:
    """Whether for some chosen row no row leads back."""
    if _are_mutual(rows, chosen):
        return False
    present = np.sort(_arc_keys(rows.tails, rows.heads))
    wanted = np.sort(_arc_keys(rows.heads[chosen], rows.tails[chosen]))
    return not np.array_equal(present.take(np.searchsorted(present, wanted), mode="clip"), wanted)


def _are_mutual(rows: ArcList, chosen: np.ndarray) -> bool:
    """Whether the chosen rows are each other's reverses, as is usual. A 64-bit checksum tells without sorting.

    Each row adds a hash of its unordered ends, times their difference. Its reverse takes that away again.
    """
    checksum = 0
    for start in range(0, len(chosen), _CACHED_ROWS):
        piece = slice(start, start + _CACHED_ROWS)
        tails, heads = rows.tails[piece], rows.heads[piece]
        hashes = _arc_keys(np.minimum(tails, heads), np.maximum(tails, heads)).view(np.uint64)
        hashes *= _SCRAMBLER
        hashes ^= hashes >> np.uint64(32)
        hashes *= hashes
        differences = (tails - heads) * chosen[piece]
        checksum += int(np.dot(hashes.view(np.int64), differences.astype(np.int64)))
    return checksum % 2**64 == 0


def _arc_keys(tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """The two 32-bit ends of each arc as one number."""
    return (tails.astype(np.int64) << 32) | heads
