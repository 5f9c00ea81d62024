"""List the labels of `holder_bits`, and find the entries that they can do without.

An entry is redundant if other hubs cover its pairs as well. It can be swapped for a new hub that would cover all
that it alone does. A hub that more labels hold covers more besides, so swaps toward those make other entries redundant.

All workers search for both, in labels that stand still. One then makes the changes, checking each again. The pairs
that a label covers fit in a row of bits, so no table of pairs is needed.

Invariant: every pair stays covered, and no label grows.
"""

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint64_t

from hublab._core.common.bits cimport clear_bit, has_bit, pop_bit, set_bit
from hublab._core.common.control cimport Control, advance, claim_range, stopped
from hublab._core.common.types cimport offset_t, tick_t, vertex_t
from hublab._core.greedy.distance_table cimport DistanceTable, coverable, distance_at, other_side, own_side

cdef enum:
    ROWS_IN_CLAIM = 16
    NO_PARTNER = -1
    # In place of a new hub, and below all hubs:
    NO_HUB = -1
    STAYS = -2

UNCHANGED = STAYS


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


def find_changes(DistanceTable table, holder_bits, labels, holder_counts, Control control):
    """Search the labels that this worker claims. `labels` are all `Entries`, in the order of `list_labels`.

    Return what each entry could be swapped for: a hub, NO_HUB if it is redundant, or else UNCHANGED.
    If `holder_counts` is None, no hub is looked for.
    """
    cdef LabelSearch search = LabelSearch(table, holder_bits, labels)
    cdef vertex_t[::1] new_hubs = np.full(len(labels.hub), STAYS, np.int32)
    cdef bint with_swaps = holder_counts is not None
    cdef int64_t start, end, row
    search.holder_counts = holder_counts
    with nogil:
        while claim_range(control, table.num_rows, ROWS_IN_CLAIM, &start, &end):
            for row in range(start, end):
                search.find_covered_alone(<vertex_t>row)
                search.find_new_hubs(<vertex_t>row, with_swaps, &new_hubs[0])
            advance(control, end - start)
    return np.asarray(new_hubs)


def make_changes(DistanceTable table, holder_bits, labels, const vertex_t[:, ::1] changes, Control control):
    """Change `holder_bits` in place, by each (row, old hub, new hub) in turn that leaves all pairs covered."""
    cdef LabelSearch search = LabelSearch(table, holder_bits, labels)
    cdef int64_t place
    with nogil:
        for place in range(changes.shape[0]):
            if stopped(control):
                break
            search.try_to_swap(changes[place, 0], changes[place, 1], changes[place, 2])
            advance(control, 1)


@cython.final
@cython.internal
cdef class LabelSearch:
    cdef DistanceTable table
    cdef uint64_t[:, ::1] holder_bits
    cdef const offset_t[::1] first
    cdef const vertex_t[::1] hubs
    cdef const tick_t[::1] distances
    cdef const int64_t[::1] holder_counts  # by hub row
    # For the label at hand:
    cdef uint64_t[:, ::1] covered_alone  # by slot, a set of partners
    cdef vertex_t[::1] first_alone  # by slot, the first of those, or NO_PARTNER
    cdef uint64_t[::1] covered, covered_twice

    def __init__(self, DistanceTable table, holder_bits, labels):
        largest = labels.sizes.max()
        self.table = table
        self.holder_bits = holder_bits
        self.first, self.hubs, self.distances = labels
        self.covered_alone = np.empty((largest, table.num_words), np.uint64)
        self.first_alone = np.empty(largest, np.int32)
        self.covered = np.empty(table.num_words, np.uint64)
        self.covered_twice = np.empty(table.num_words, np.uint64)

    cdef inline uint64_t covered_by(self, vertex_t row, vertex_t hub, vertex_t word, uint64_t partners) noexcept nogil:
        """Of some partners in a word, those whose pair the hub covers if the row holds it."""
        partners &= self.holder_bits[other_side(self.table, row) + hub, word]
        if not partners:
            return 0
        return partners & coverable(self.table, row, hub, distance_at(self.table, row, hub), word)

    cdef void find_covered_alone(self, vertex_t row) noexcept nogil:
        cdef vertex_t slot, word, size = <vertex_t>(self.first[row + 1] - self.first[row])
        cdef const vertex_t* hubs = &self.hubs[self.first[row]]
        cdef uint64_t mask
        self.covered[:] = 0
        self.covered_twice[:] = 0
        # The common hubs come last in a label. Taken first, they leave the others fewer words to test.
        for slot in range(size - 1, -1, -1):
            for word in range(self.table.num_words):
                mask = self.covered_by(row, hubs[slot], word, ~self.covered_twice[word])
                self.covered_alone[slot, word] = mask
                self.covered_twice[word] |= self.covered[word] & mask
                self.covered[word] |= mask
        for slot in range(size):
            self.first_alone[slot] = NO_PARTNER
            for word in range(self.table.num_words):
                mask = self.covered_alone[slot, word] & ~self.covered_twice[word]
                if mask:
                    self.first_alone[slot] = 64 * word + pop_bit(&mask)
                    break

    cdef void find_new_hubs(self, vertex_t row, bint with_swaps, vertex_t* new_hubs) noexcept nogil:
        """A label's own vertex stays."""
        cdef offset_t place
        cdef vertex_t slot
        for place in range(self.first[row], self.first[row + 1]):
            slot = <vertex_t>(place - self.first[row])
            if self.hubs[place] == row % self.table.size:
                continue
            if self.first_alone[slot] == NO_PARTNER:
                new_hubs[place] = NO_HUB
            elif with_swaps:
                new_hubs[place] = self.commoner_hub(row, slot)

    cdef inline vertex_t commoner_hub(self, vertex_t row, vertex_t slot) noexcept nogil:
        """The commonest hub that could take the slot, or STAYS. Every partner that the slot alone serves holds it."""
        cdef const int64_t* holder_counts = &self.holder_counts[other_side(self.table, row)]
        cdef vertex_t hub, partner = self.first_alone[slot]
        cdef vertex_t partner_row = other_side(self.table, row) + partner
        cdef int64_t count_to_beat = holder_counts[self.hubs[self.first[row] + slot]]
        cdef tick_t length = distance_at(self.table, row, partner)
        cdef offset_t place
        for place in range(self.first[partner_row + 1] - 1, self.first[partner_row] - 1, -1):
            hub = self.hubs[place]
            if holder_counts[hub] <= count_to_beat:
                break
            if distance_at(self.table, row, hub) + self.distances[place] == length and self.covers_slot(row, hub, slot):
                return hub
        return STAYS

    cdef inline bint covers_slot(self, vertex_t row, vertex_t hub, vertex_t slot) noexcept nogil:
        cdef uint64_t partners
        cdef vertex_t word
        for word in range(self.first_alone[slot] >> 6, self.table.num_words):
            partners = self.covered_alone[slot, word] & ~self.covered_twice[word]
            if self.covered_by(row, hub, word, partners) != partners:
                return False
        return True

    cdef void try_to_swap(self, vertex_t row, vertex_t hub, vertex_t new_hub) noexcept nogil:
        """Hubs that earlier swaps gave the label are overlooked, which can only refuse a swap."""
        cdef vertex_t side = own_side(self.table, row)
        cdef vertex_t word, other
        cdef offset_t place
        cdef uint64_t partners
        for word in range(self.table.num_words):
            partners = self.covered_by(row, hub, word, ~<uint64_t>0)
            if new_hub != NO_HUB:
                partners ^= self.covered_by(row, new_hub, word, partners)
            place = self.first[row + 1]
            while partners and place > self.first[row]:
                place -= 1
                other = self.hubs[place]
                if other != hub and has_bit(&self.holder_bits[side + other, 0], row - side):
                    partners ^= self.covered_by(row, other, word, partners)
            if partners:
                return
        clear_bit(&self.holder_bits[side + hub, 0], row - side)
        if new_hub != NO_HUB:
            set_bit(&self.holder_bits[side + new_hub, 0], row - side)
