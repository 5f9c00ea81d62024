"""Remove redundant entries: those whose pairs are all covered by other hubs as well.

Labels come as `holders` (see eager_lazy.pyx). One label is handled at a time, so the pairs that it covers
twice fit in a row of bits, and no table of pairs is needed. Invariant: every pair stays covered.
"""

import numpy as np

from libc.stdint cimport int64_t, uint64_t

from hublab._core.common.bits cimport clear_bit, pop_bit
from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.greedy.distance_table cimport DistanceTable, other_side, own_side, through, ticks
from hublab._core.common.portable cimport count_bits
from hublab._core.common.types cimport offset_t, tick_t, vertex_t


def list_labels(DistanceTable table, const uint64_t[:, ::1] holders):
    """The labels as CSR arrays (first, hub), each with the hubs that fewest labels hold first."""
    cdef offset_t[::1] first = np.zeros(table.rows + 2, np.int64), held = np.zeros(table.rows, np.int64)
    cdef vertex_t column, side, word, row
    cdef uint64_t mask
    with nogil:
        for column in range(table.rows):
            for word in range(table.words):
                mask = holders[column, word]
                held[column] += count_bits(mask)
                while mask:
                    first[own_side(table, column) + 64 * word + pop_bit(&mask) + 2] += 1
    np.cumsum(first, out=np.asarray(first))
    cdef vertex_t[::1] hub = np.empty(first[table.rows + 1], np.int32)
    cdef const int64_t[::1] columns = np.argsort(held, kind="stable").astype(np.int64)
    cdef Py_ssize_t place
    with nogil:
        for place in range(table.rows):
            column = <vertex_t>columns[place]
            side = own_side(table, column)
            for word in range(table.words):
                mask = holders[column, word]
                while mask:
                    row = side + 64 * word + pop_bit(&mask)
                    hub[first[row + 1]] = column - side
                    first[row + 1] += 1
    return np.asarray(first[:table.rows + 1]), np.asarray(hub)


def remove_redundant(DistanceTable table, uint64_t[:, ::1] holders, Control control):
    """Change `holders` in place, largest labels first."""
    starts, hubs = list_labels(table, holders)
    sizes = np.diff(starts)
    cdef const offset_t[::1] first = starts
    cdef const vertex_t[::1] hub = hubs
    cdef const vertex_t[::1] rows = np.argsort(-sizes, kind="stable").astype(np.int32)
    # later[i] are the partners that the label's entries from the i-th on cover; `kept`, those before it.
    cdef uint64_t[:, ::1] covered = np.empty((sizes.max() + 1, table.words), np.uint64)
    cdef uint64_t[:, ::1] later = np.empty((sizes.max() + 1, table.words), np.uint64)
    cdef uint64_t[::1] kept = np.empty(table.words, np.uint64)
    cdef vertex_t place, row, side, i, count, word, center
    cdef uint64_t mask, alone
    cdef tick_t to_hub
    with nogil:
        for place in range(table.rows):
            if stopped(control):
                break
            row = rows[place]
            side, count = own_side(table, row), <vertex_t>(first[row + 1] - first[row])
            later[count, :] = 0
            for i in range(count - 1, -1, -1):
                center = hub[first[row] + i]
                to_hub = ticks(table, row, center)
                for word in range(table.words):
                    mask = holders[other_side(table, row) + center, word]
                    covered[i, word] = mask & through(table, row, center, to_hub, word) if mask else 0
                    later[i, word] = later[i + 1, word] | covered[i, word]
            kept[:] = 0
            for i in range(count):
                center, alone = hub[first[row] + i], 0
                for word in range(table.words):
                    alone |= covered[i, word] & ~(kept[word] | later[i + 1, word])
                if alone or center == row - side:
                    for word in range(table.words):
                        kept[word] |= covered[i, word]
                else:
                    clear_bit(&holders[side + center, 0], row - side)
            advance(control, 1)
