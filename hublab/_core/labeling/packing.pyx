"""Lay labels out for queries, as hublab.h describes: a dense row and sorted blocks of 8 for each label."""

import numpy as np

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from hublab._core.common.control cimport Control, advance, claim, stopped
from hublab._core.labeling.layout cimport PADDING, absent
from hublab._core.common.sorting cimport sort_short
from hublab._core.common.types cimport distance_t, offset_t, vertex_t

cdef enum:
    ROWS_AT_ONCE = 1024


def count_holders(const offset_t[::1] first, const vertex_t[::1] hub, const vertex_t[::1] rows, vertex_t hubs):
    """How many of the given rows hold each hub."""
    cdef offset_t[::1] count = np.zeros(hubs, np.int64)
    cdef offset_t i, entry
    with nogil:
        for i in range(rows.shape[0]):
            for entry in range(first[rows[i]], first[rows[i] + 1]):
                count[hub[entry]] += 1
    return np.asarray(count)


def count_blocks(
    const offset_t[::1] first,
    const vertex_t[::1] hub,
    const vertex_t[::1] rows,
    const vertex_t[::1] rank,
    vertex_t dense,
):
    """How many blocks each of the given rows needs."""
    cdef offset_t[::1] blocks = np.empty(rows.shape[0], np.int64)
    cdef offset_t i, entry, count
    with nogil:
        for i in range(rows.shape[0]):
            count = 0
            for entry in range(first[rows[i]], first[rows[i] + 1]):
                count += rank[hub[entry]] >= dense
            blocks[i] = (count + 7) // 8
    return np.asarray(blocks)


def pack_rows(
    const offset_t[::1] first,
    const vertex_t[::1] hub,
    const distance_t[::1] distance,
    const vertex_t[::1] rows,
    const vertex_t[::1] rank,
    const uint32_t[::1] offset,
    distance_t[:, ::1] dense,
    uint8_t[:, ::1] blocks,
    offset_t longest,
    Control control,
):
    """Fill `dense` and `blocks` from the given rows."""
    cdef uint64_t[::1] keys = np.empty(longest + 1, np.uint64)
    cdef distance_t missing = <distance_t>absent(sizeof(distance_t) == 8)
    cdef offset_t start, i, j, begin, count
    cdef vertex_t place
    cdef uint8_t* block
    with nogil:
        while not stopped(control):
            start = claim(control, ROWS_AT_ONCE)
            if start >= rows.shape[0]:
                break
            for i in range(start, min(start + ROWS_AT_ONCE, rows.shape[0])):
                for j in range(dense.shape[1]):
                    dense[i, j] = missing
                begin = first[rows[i]]
                count = 0
                for j in range(first[rows[i] + 1] - begin):
                    place = rank[hub[begin + j]]
                    if place < dense.shape[1]:
                        dense[i, place] = distance[begin + j]
                    else:
                        keys[count] = <uint64_t>place << 32 | <uint64_t>j
                        count += 1
                sort_short(&keys[0], count)
                for j in range(8 * <offset_t>(offset[i + 1] - offset[i])):
                    block = &blocks[offset[i] + j // 8, 0]
                    (<uint32_t*>block)[j & 7] = <uint32_t>(keys[j] >> 32) if j < count else PADDING
                    (<distance_t*>(block + 32))[j & 7] = (
                        distance[begin + <uint32_t>keys[j]] if j < count else missing
                    )
            advance(control, ROWS_AT_ONCE)
