"""Labels under change, with the number of hubs that cover each pair.

Invariant: an entry's `loss` is the weight of the pairs that it alone covers. While `ranked`, the heap orders
the entries that it holds by loss for each unit of cost that their removal saves, the least recently changed
first among equals.
"""

import numpy as np

cimport cython
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

from hublab._core.common.bits cimport clear_bit, pop_bit, set_bit
from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.common.heap cimport heap_clear, heap_close, heap_lower, heap_open, heap_pop, heap_set
from hublab._core.greedy.distance_table cimport other_side, own_side, through, ticks
from hublab._core.common.types cimport offset_t, tick_t


@cython.final
cdef class PairCounts:
    def __init__(self, DistanceTable table, holders, vertex_t capacity):
        """No label may ever have more than `capacity` entries. Call `count` next."""
        cdef int64_t size = table.size
        self.table, self.capacity = table, capacity
        self.pair_memory = np.zeros(size * size if table.backward else size * (size + 1) // 2, np.uint64)
        self.pairs = <Pair*><size_t>self.pair_memory.ctypes.data
        self.holders = holders.copy()
        self.uncovered = np.zeros_like(holders)
        self.hub = np.full(<int64_t>table.rows * capacity, VACANT, np.uint16)
        self.loss = np.zeros(self.hub.shape[0], np.int64)
        self.changed_at = np.zeros(self.hub.shape[0], np.uint32)
        self.size = np.zeros(table.rows, np.int32)
        self.slots = np.zeros(table.rows, np.int32)
        network = table.network
        self.twin = np.concatenate([network.arrival[network.node_of], network.node_of])
        heap_open(&self.heap, self.hub.shape[0])

    def __dealloc__(self):
        heap_close(&self.heap)
        free(self.listed)

    @property
    def labels(self):
        """A copy of `holders`."""
        return np.array(self.holders)

    @property
    def sizes(self):
        return np.array(self.size)

    def count(self, const offset_t[::1] first, const vertex_t[::1] hubs, Control control):
        """Take the labels of `holders`, which cover every pair, and count their pairs and losses."""
        cdef DistanceTable table = self.table
        cdef vertex_t row, slot, hub, word, partner, other
        cdef uint64_t mask
        cdef Pair* pair
        with nogil:
            for row in range(table.rows):
                self.size[row] = self.slots[row] = <int32_t>(first[row + 1] - first[row])
                for slot in range(self.size[row]):
                    self.hub[row * self.capacity + slot] = <uint16_t>hubs[first[row] + slot]
            for row in range(table.size):
                if stopped(control):
                    break
                other = other_side(table, row)
                for slot in range(self.size[row]):
                    hub = self.hub[row * self.capacity + slot]
                    for word in range(table.words if table.backward else row // 64 + 1):
                        mask = self.holders[other + hub, word]
                        mask &= through(table, row, hub, ticks(table, row, hub), word) if mask else 0
                        while mask:
                            partner = 64 * word + pop_bit(&mask)
                            if partner < row or table.backward:
                                pair = pair_of(self, row, partner)
                                pair.count += 1
                                pair.hubs ^= <uint16_t>hub
                for partner in range(table.size if table.backward else row):
                    pair = pair_of(self, row, partner)
                    if pair.count == 1 and partner != self.twin[row]:
                        self.loss[self.find(row, pair.hubs)] += 1
                        self.loss[self.find(other + partner, pair.hubs)] += 1
                advance(control, 1)

    cdef inline int32_t find(self, vertex_t row, vertex_t hub) noexcept nogil:
        """The entry of a hub that the row holds, or its first vacant one."""
        cdef int32_t entry = row * self.capacity
        while self.hub[entry] != hub:
            entry += 1
        return entry

    cdef void start_ranking(self) noexcept nogil:
        """Rank all entries by `step_cost`, except that a label's own vertex stays for good."""
        cdef int32_t entry
        self.ranked, self.excess = True, 0
        for entry in range(self.hub.shape[0]):
            if self.hub[entry] != VACANT and self.hub[entry] != entry // self.capacity % self.table.size:
                self.rank(entry)

    cdef void stop_ranking(self) noexcept nogil:
        self.ranked = False
        heap_clear(&self.heap)

    cdef void rank(self, int32_t entry) noexcept nogil:
        """Put an entry in the heap, or move it there."""
        cdef float ratio = <float>(self.loss[entry] / self.step_cost[self.size[entry // self.capacity] - 1])
        cdef int32_t bits
        memcpy(&bits, &ratio, sizeof(bits))
        heap_set(&self.heap, entry, <int64_t>bits << 32 | self.changed_at[entry])

    cdef void rank_row(self, vertex_t row) noexcept nogil:
        """After a change of size that changed the cost of the row's entries."""
        cdef int32_t entry
        for entry in range(row * self.capacity, row * self.capacity + self.slots[row]):
            if self.heap.position[entry] >= 0:
                self.rank(entry)
        self.work += 4 * self.slots[row]

    cdef inline void charge(self, int32_t entry, int64_t weight) noexcept nogil:
        self.loss[entry] += weight
        if self.ranked and self.heap.position[entry] >= 0:
            self.rank(entry)
        self.work += 12

    cdef inline void flip(self, vertex_t row, vertex_t partner) noexcept nogil:
        cdef vertex_t vertex = row - own_side(self.table, row)
        self.uncovered[row, partner >> 6] ^= <uint64_t>1 << (partner & 63)
        self.uncovered[other_side(self.table, row) + partner, vertex >> 6] ^= <uint64_t>1 << (vertex & 63)

    cdef int32_t add(self, vertex_t row, vertex_t hub) noexcept nogil:
        """Add an entry, and return it. It stays out of the heap until it is ranked."""
        cdef vertex_t side = own_side(self.table, row), other = other_side(self.table, row), word, partner
        cdef int32_t entry = self.find(row, VACANT)
        cdef tick_t to_hub = ticks(self.table, row, hub)
        cdef int64_t loss = 0
        cdef uint64_t mask
        cdef Pair* pair
        for word in range(self.table.words):
            mask = partners(self, row, hub, to_hub, word)
            while mask:
                partner = 64 * word + pop_bit(&mask)
                pair = pair_of(self, row, partner)
                if pair.count == 0:
                    loss += pair.weight + 1
                    self.charge(self.find(other + partner, hub), pair.weight + 1)
                    self.flip(row, partner)
                    self.num_uncovered -= 1
                elif pair.count == 1:
                    self.charge(self.find(row, pair.hubs), -1 - pair.weight)
                    self.charge(self.find(other + partner, pair.hubs), -1 - pair.weight)
                pair.count += 1
                pair.hubs ^= <uint16_t>hub
                self.work += 2
        set_bit(&self.holders[side + hub, 0], row - side)
        self.hub[entry], self.loss[entry], self.changed_at[entry] = <uint16_t>hub, loss, self.clock
        self.slots[row] = max(self.slots[row], entry - row * self.capacity + 1)
        self.size[row] += 1
        if self.ranked:
            self.excess += self.step_cost[self.size[row] - 1]
            if self.step_cost[self.size[row] - 1] != self.step_cost[self.size[row] - 2]:
                self.rank_row(row)
        return entry

    cdef int remove(self, int32_t entry) except -1 nogil:
        cdef vertex_t row = entry // self.capacity, hub = self.hub[entry], word, partner
        cdef vertex_t side = own_side(self.table, row), other = other_side(self.table, row)
        cdef tick_t to_hub = ticks(self.table, row, hub)
        cdef uint64_t mask
        cdef Pair* pair
        if self.heap.position[entry] >= 0:
            heap_lower(&self.heap, entry, -1)
            heap_pop(&self.heap)
        self.hub[entry] = VACANT
        self.size[row] -= 1
        clear_bit(&self.holders[side + hub, 0], row - side)
        for word in range(self.table.words):
            mask = partners(self, row, hub, to_hub, word)
            while mask:
                partner = 64 * word + pop_bit(&mask)
                pair = pair_of(self, row, partner)
                pair.count -= 1
                pair.hubs ^= <uint16_t>hub
                if pair.count == 0:
                    self.charge(self.find(other + partner, hub), -1 - pair.weight)
                    self.flip(row, partner)
                    self.num_uncovered += 1
                    if not pair.listed:
                        self.list_pair(row, partner)
                elif pair.count == 1:
                    self.charge(self.find(row, pair.hubs), pair.weight + 1)
                    self.charge(self.find(other + partner, pair.hubs), pair.weight + 1)
                self.work += 2
        if self.ranked:
            self.excess -= self.step_cost[self.size[row]]
            if self.step_cost[self.size[row] - 1] != self.step_cost[self.size[row]]:
                self.rank_row(row)
        return 0

    cdef bint unlist_if_covered(self, int64_t place) noexcept nogil:
        cdef Pair* pair = pair_of(self, self.listed[place].row, self.listed[place].partner)
        if pair.count:
            pair.listed = False
            self.num_listed -= 1
            self.listed[place] = self.listed[self.num_listed]
        return pair.count != 0

    cdef int list_pair(self, vertex_t row, vertex_t partner) except -1 nogil:
        cdef Ends* grown
        if self.num_listed == self.list_capacity:
            grown = <Ends*>realloc(self.listed, (2 * self.num_listed + 64) * sizeof(Ends))
            if grown == NULL:
                with gil:
                    raise MemoryError
            self.listed, self.list_capacity = grown, 2 * self.num_listed + 64
        self.listed[self.num_listed] = Ends(row, partner)
        self.num_listed += 1
        pair_of(self, row, partner).listed = True
        return 0


cdef inline uint64_t partners(
    PairCounts state, vertex_t row, vertex_t hub, tick_t to_hub, vertex_t word
) noexcept nogil:
    """Of 64 vertices, those whose pair with the row the hub covers. A node and itself are no pair."""
    cdef uint64_t mask = state.holders[other_side(state.table, row) + hub, word]
    cdef vertex_t twin = state.twin[row]
    state.work += 1
    if not mask:
        return 0
    state.work += 4
    return mask & through(state.table, row, hub, to_hub, word) & ~(<uint64_t>(twin >> 6 == word) << (twin & 63))
