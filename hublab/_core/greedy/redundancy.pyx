"""List the labels of `holder_bits`, and remove redundant entries: those whose pairs other hubs cover as well.

One label is handled at a time, so the pairs that each entry covers fit in a row of bits, and no table of pairs
is needed. An entry that stays is the only cover of some pair, or the label's own vertex, so a second pass would
remove nothing.

Invariant: every pair stays covered.
"""

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint64_t

from hublab._core.common.bits cimport clear_bit, pop_bit
from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.common.types cimport offset_t, tick_t, vertex_t
from hublab._core.greedy.distance_table cimport DistanceTable, coverable, distance_at, other_side, own_side


def count_entries(DistanceTable table, const uint64_t[:, ::1] holder_bits):
    """The size of each label, and the number of holders for each hub row."""
    cdef int64_t[::1] sizes = np.zeros(table.num_rows, np.int64)
    cdef int64_t[::1] holder_counts = np.zeros(table.num_rows, np.int64)
    cdef vertex_t hub_row, side, word
    cdef uint64_t mask
    with nogil:
        for hub_row in range(table.num_rows):
            side = own_side(table, hub_row)
            for word in range(table.num_words):
                mask = holder_bits[hub_row, word]
                while mask:
                    sizes[side + 64 * word + pop_bit(&mask)] += 1
                    holder_counts[hub_row] += 1
    return np.asarray(sizes), np.asarray(holder_counts)


def list_labels(DistanceTable table, const uint64_t[:, ::1] holder_bits):
    """The labels as CSR arrays (first, hubs), each with the hubs that fewest labels hold first."""
    sizes, holder_counts = count_entries(table, holder_bits)
    first = np.zeros(table.num_rows + 1, np.int64)
    np.cumsum(sizes, out=first[1:])
    cdef const vertex_t[::1] rarest_first = np.argsort(holder_counts, kind="stable").astype(np.int32)
    cdef offset_t[::1] next_entry = first.copy()
    cdef vertex_t[::1] hubs = np.empty(first[table.num_rows], np.int32)
    cdef vertex_t place, hub_row, side, word, row
    cdef uint64_t mask
    with nogil:
        for place in range(table.num_rows):
            hub_row = rarest_first[place]
            side = own_side(table, hub_row)
            for word in range(table.num_words):
                mask = holder_bits[hub_row, word]
                while mask:
                    row = side + 64 * word + pop_bit(&mask)
                    hubs[next_entry[row]] = hub_row - side
                    next_entry[row] += 1
    return first, np.asarray(hubs)


def remove_redundant(DistanceTable table, holder_bits, Control control):
    """Change `holder_bits` in place: the largest labels first, and in each the hubs that fewest labels hold."""
    cdef const offset_t[::1] first
    cdef const vertex_t[::1] hubs
    first, hubs = list_labels(table, holder_bits)
    sizes = np.diff(first)
    cdef const vertex_t[::1] largest_first = np.argsort(-sizes, kind="stable").astype(np.int32)
    cdef LabelPruner pruner = LabelPruner(table, holder_bits, sizes.max())
    cdef vertex_t place, row, size
    with nogil:
        for place in range(table.num_rows):
            if stopped(control):
                break
            row = largest_first[place]
            size = <vertex_t>(first[row + 1] - first[row])
            pruner.find_covered(row, &hubs[first[row]], size)
            pruner.drop_unneeded(row, &hubs[first[row]], size)
            advance(control, 1)


@cython.final
@cython.internal
cdef class LabelPruner:
    cdef DistanceTable table
    cdef uint64_t[:, ::1] holder_bits
    # Sets of partners, by slot in the label at hand:
    cdef uint64_t[:, ::1] covered_by  # the entry in that slot
    cdef uint64_t[:, ::1] covered_from  # the entries from that slot on
    cdef uint64_t[::1] covered_by_kept

    def __init__(self, DistanceTable table, holder_bits, largest):
        self.table = table
        self.holder_bits = holder_bits
        self.covered_by = np.empty((largest, table.num_words), np.uint64)
        self.covered_from = np.empty((largest + 1, table.num_words), np.uint64)
        self.covered_by_kept = np.empty(table.num_words, np.uint64)

    cdef void find_covered(self, vertex_t row, const vertex_t* hubs, vertex_t size) noexcept nogil:
        cdef vertex_t slot, hub, word, num_words = self.table.num_words
        cdef const uint64_t* partners_with_hub
        cdef const uint64_t* from_next
        cdef uint64_t* from_here
        cdef uint64_t* by_entry
        cdef uint64_t mask
        cdef tick_t to_hub
        for word in range(num_words):
            self.covered_from[size, word] = 0
        for slot in range(size - 1, -1, -1):
            hub = hubs[slot]
            to_hub = distance_at(self.table, row, hub)
            partners_with_hub = &self.holder_bits[other_side(self.table, row) + hub, 0]
            by_entry = &self.covered_by[slot, 0]
            from_here = &self.covered_from[slot, 0]
            from_next = &self.covered_from[slot + 1, 0]
            for word in range(num_words):
                mask = partners_with_hub[word]
                if mask:
                    mask &= coverable(self.table, row, hub, to_hub, word)
                by_entry[word] = mask
                from_here[word] = from_next[word] | mask

    cdef void drop_unneeded(self, vertex_t row, const vertex_t* hubs, vertex_t size) noexcept nogil:
        cdef vertex_t side = own_side(self.table, row)
        cdef vertex_t vertex = row - side
        cdef vertex_t slot, word, num_words = self.table.num_words
        cdef uint64_t* by_kept = &self.covered_by_kept[0]
        cdef const uint64_t* by_entry
        cdef const uint64_t* from_next
        cdef uint64_t covered_alone
        for word in range(num_words):
            by_kept[word] = 0
        for slot in range(size):
            by_entry = &self.covered_by[slot, 0]
            from_next = &self.covered_from[slot + 1, 0]
            covered_alone = 0
            for word in range(num_words):
                covered_alone |= by_entry[word] & ~(by_kept[word] | from_next[word])
            if covered_alone or hubs[slot] == vertex:
                for word in range(num_words):
                    by_kept[word] |= by_entry[word]
            else:
                clear_bit(&self.holder_bits[side + hubs[slot], 0], vertex)
