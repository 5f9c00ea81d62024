"""Lay labels out for queries, as hublab.h describes: a dense row and blocks of 8 hubs for each label.

Invariant: a packed row has exactly the entries of its label. Ranks rise through its blocks, and every place
without an entry holds the distance `absent`, so that a query needs no test for the end of a label.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from hublab._core.common.control cimport Control, advance, claim_range
from hublab._core.common.sorting cimport sort_short
from hublab._core.common.types cimport distance_t, offset_t, vertex_t
from hublab._core.labeling.layout cimport BLOCK_RANK_BYTES, HUBS_IN_BLOCK, PADDING, absent, block_size

cdef enum:
    ROWS_AT_ONCE = 1024


def count_holders(const offset_t[::1] first, const vertex_t[::1] hub, const vertex_t[::1] rows, vertex_t num_hubs):
    """How many of the given rows hold each hub."""
    cdef offset_t[::1] holder_counts = np.zeros(num_hubs, np.int64)
    cdef offset_t i, entry
    with nogil:
        for i in range(rows.shape[0]):
            for entry in range(first[rows[i]], first[rows[i] + 1]):
                holder_counts[hub[entry]] += 1
    return np.asarray(holder_counts)


def count_blocks(
    const offset_t[::1] first,
    const vertex_t[::1] hub,
    const vertex_t[::1] rows,
    const vertex_t[::1] rank,
    vertex_t num_dense_hubs,
):
    """How many blocks each of the given rows needs."""
    cdef offset_t[::1] block_counts = np.empty(rows.shape[0], np.int64)
    cdef offset_t i, entry, in_blocks
    with nogil:
        for i in range(rows.shape[0]):
            in_blocks = 0
            for entry in range(first[rows[i]], first[rows[i] + 1]):
                in_blocks += rank[hub[entry]] >= num_dense_hubs
            block_counts[i] = (in_blocks + HUBS_IN_BLOCK - 1) // HUBS_IN_BLOCK
    return np.asarray(block_counts)


def pack_rows(
    const offset_t[::1] first,
    const vertex_t[::1] hub,
    const distance_t[::1] distance,
    const vertex_t[::1] rows,
    const vertex_t[::1] rank,
    const uint32_t[::1] offset,
    distance_t[:, ::1] dense,
    uint8_t[:, ::1] blocks,
    offset_t largest_label,
    Control control,
):
    """Fill `dense` and `blocks` from the given rows."""
    # One for each entry that goes into a block: its rank in the high half, its place in the label in the low.
    cdef uint64_t[::1] keys = np.empty(largest_label + 1, np.uint64)
    cdef distance_t missing = <distance_t>absent(sizeof(distance_t) == 8)
    cdef int64_t start = 0, end = 0
    cdef offset_t i, place, first_entry, num_keys
    cdef vertex_t hub_rank
    with nogil:
        while claim_range(control, rows.shape[0], ROWS_AT_ONCE, &start, &end):
            for i in range(start, end):
                for hub_rank in range(dense.shape[1]):
                    dense[i, hub_rank] = missing
                first_entry = first[rows[i]]
                num_keys = 0
                for place in range(first[rows[i] + 1] - first_entry):
                    hub_rank = rank[hub[first_entry + place]]
                    if hub_rank < dense.shape[1]:
                        dense[i, hub_rank] = distance[first_entry + place]
                    else:
                        keys[num_keys] = <uint64_t>hub_rank << 32 | <uint64_t>place
                        num_keys += 1
                if num_keys:
                    sort_short(&keys[0], num_keys)
                    fill_blocks(&blocks[offset[i], 0], &keys[0], num_keys, &distance[first_entry])
            advance(control, end - start)


cdef inline void fill_blocks(
    uint8_t* block, const uint64_t* keys, offset_t num_keys, const distance_t* label_distances
) noexcept nogil:
    """Write the entries of sorted keys from `block` on, and pad the last block."""
    cdef bint wide = sizeof(distance_t) == 8
    cdef uint32_t* ranks
    cdef distance_t* distances
    cdef offset_t lane, key = 0
    while key < num_keys:
        ranks = <uint32_t*>block
        distances = <distance_t*>(block + <size_t>BLOCK_RANK_BYTES)
        for lane in range(HUBS_IN_BLOCK):
            if key < num_keys:
                ranks[lane] = <uint32_t>(keys[key] >> 32)
                distances[lane] = label_distances[<uint32_t>keys[key]]
            else:
                ranks[lane] = PADDING
                distances[lane] = <distance_t>absent(wide)
            key += 1
        block += block_size(wide)
