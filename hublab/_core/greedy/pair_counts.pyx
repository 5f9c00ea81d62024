"""Labels under change, with the number of hubs that cover each pair. Both local searches work on them.

Invariant: an entry's `loss` is the weight of the pairs that it alone covers. While `queueing`, the queue orders
the entries that it holds by `loss_for_cost`, the oldest first among equals.
"""

import numpy as np

cimport cython
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

from hublab._core.common.bits cimport clear_bit, pop_bit, set_bit
from hublab._core.common.control cimport advance, stopped
from hublab._core.common.heap cimport heap_clear, heap_close, heap_contains, heap_lower, heap_open, heap_pop, heap_set
from hublab._core.common.portable cimport count_bits
from hublab._core.common.types cimport offset_t, tick_t
from hublab._core.greedy.distance_table cimport coverable, distance_at, hubs_between, other_side

cdef enum:
    BEFORE_ALL = -1  # as a key in the queue


@cython.final
cdef class PairCounts:
    def __init__(self, DistanceTable table, holder_bits, vertex_t capacity):
        """The labels must cover every pair, and may never have more than `capacity` entries. Call `count` next."""
        cdef int64_t size = table.size
        cdef int64_t num_pairs = size * size if table.directed else size * (size + 1) // 2
        cdef int64_t num_slots = <int64_t>table.num_rows * capacity
        self.table = table
        self.capacity = capacity
        self.pair_memory = np.zeros(num_pairs * sizeof(PairState), np.uint8)
        self.pairs = <PairState*><size_t>self.pair_memory.ctypes.data
        self.holder_bits = holder_bits.copy()
        self.uncovered = np.zeros_like(holder_bits)
        self.hub = np.full(num_slots, VACANT, np.uint16)
        self.loss = np.zeros(num_slots, np.int64)
        self.added_at = np.zeros(num_slots, np.uint32)
        self.size = np.zeros(table.num_rows, np.int32)
        self.slots_used = np.zeros(table.num_rows, np.int32)
        self.needless_partner = table.network.needless_partner
        heap_open(&self.queue, num_slots)

    def __dealloc__(self):
        heap_close(&self.queue)
        free(self.listed)

    @property
    def sizes(self):
        return np.array(self.size)

    def copy_holder_bits(self):
        return np.array(self.holder_bits)

    def become(self, const uint64_t[:, ::1] holder_bits, vertex_t cap, Control control):
        """Change to labels that have room here, then cover the pairs that they miss.

        Return whether that could be done within the cap. If not, some pairs are left uncovered.
        """
        cdef vertex_t[::1] hubs = np.empty(self.table.size, np.int32)
        cdef vertex_t row, word, partner
        cdef uint64_t partners
        cdef bint fits = True
        with nogil:
            self.move_to(&holder_bits[0, 0], control)
            for row in range(self.table.size):
                for word in range(self.table.num_words):
                    while fits and self.uncovered[row, word] and not stopped(control):
                        partners = self.uncovered[row, word]
                        partner = 64 * word + pop_bit(&partners)
                        fits = self.cover_again(row, partner, cap, &hubs[0])
        return fits

    cdef int move_to(self, const uint64_t* holder_bits, Control control) except -1 nogil:
        """Remove before adding, so that no label runs out of slots. Once stopped, the labels are of no use."""
        cdef vertex_t hub_row, side, word, row
        cdef uint64_t wanted, changes
        cdef int adding
        for adding in range(2):
            for hub_row in range(self.table.num_rows):
                if stopped(control):
                    return 0
                side = own_side(self.table, hub_row)
                for word in range(self.table.num_words):
                    wanted = holder_bits[<int64_t>hub_row * self.table.num_words + word]
                    changes = (wanted ^ self.holder_bits[hub_row, word]) & (wanted if adding else ~wanted)
                    while changes:
                        row = side + 64 * word + pop_bit(&changes)
                        if adding:
                            self.add(row, hub_row - side)
                        else:
                            self.remove(self.find(row, hub_row - side))
        return 0

    cdef bint cover_again(self, vertex_t row, vertex_t partner, vertex_t cap, vertex_t* hubs) noexcept nogil:
        """Cover a pair with as few entries as can be, by the hub that most labels hold. False if a label is full."""
        cdef vertex_t partner_row = other_side(self.table, row) + partner
        cdef vertex_t place, hub, word, choice = 0
        cdef int64_t score, best_score = -1
        for place in range(hubs_between(self.table, row, partner, hubs)):
            hub = hubs[place]
            score = (holds(self, row, hub) + holds(self, partner_row, hub)) * <int64_t>self.table.num_rows
            for word in range(self.table.num_words):
                score += count_bits(self.holder_bits[hub, word])
            if score > best_score:
                choice = hub
                best_score = score
        if self.size[row] + (not holds(self, row, choice)) > cap:
            return False
        if self.size[partner_row] + (not holds(self, partner_row, choice)) > cap:
            return False
        if not holds(self, row, choice):
            self.add(row, choice)
        if not holds(self, partner_row, choice):
            self.add(partner_row, choice)
        return True

    def count(self, const offset_t[::1] first, const vertex_t[::1] hubs, Control control):
        """Take the same labels as CSR arrays, and count the hubs of each pair and the loss of each entry."""
        cdef vertex_t row, slot
        with nogil:
            for row in range(self.table.num_rows):
                self.size[row] = <int32_t>(first[row + 1] - first[row])
                self.slots_used[row] = self.size[row]
                for slot in range(self.size[row]):
                    self.hub[row * self.capacity + slot] = <uint16_t>hubs[first[row] + slot]
            # Each pair is counted from one end: its source or, if undirected, its higher vertex.
            for row in range(self.table.size):
                if stopped(control):
                    break
                self.count_hubs(row)
                self.count_losses(row)
                advance(control, 1)

    cdef void count_hubs(self, vertex_t row) noexcept nogil:
        cdef vertex_t partner_side = other_side(self.table, row)
        cdef vertex_t num_partners = self.table.size if self.table.directed else row
        cdef vertex_t slot, hub, word, partner
        cdef tick_t to_hub
        cdef uint64_t mask
        cdef PairState* pair
        for slot in range(self.size[row]):
            hub = self.hub[row * self.capacity + slot]
            to_hub = distance_at(self.table, row, hub)
            for word in range((num_partners + 63) // 64):
                mask = self.holder_bits[partner_side + hub, word]
                if mask:
                    mask &= coverable(self.table, row, hub, to_hub, word)
                while mask:
                    partner = 64 * word + pop_bit(&mask)
                    if partner < num_partners:
                        pair = pair_of(self, row, partner)
                        pair.num_hubs += 1
                        pair.hub_xor ^= <uint16_t>hub

    cdef void count_losses(self, vertex_t row) noexcept nogil:
        cdef vertex_t partner_side = other_side(self.table, row)
        cdef vertex_t num_partners = self.table.size if self.table.directed else row
        cdef vertex_t partner
        cdef PairState* pair
        for partner in range(num_partners):
            pair = pair_of(self, row, partner)
            if pair.num_hubs == 1 and partner != self.needless_partner[row]:
                self.loss[self.find(row, pair.hub_xor)] += 1
                self.loss[self.find(partner_side + partner, pair.hub_xor)] += 1

    cdef inline int32_t find(self, vertex_t row, vertex_t hub) noexcept nogil:
        """The entry of a hub that the row holds or, for VACANT, its first free one."""
        cdef int32_t entry = row * self.capacity
        while self.hub[entry] != hub:
            entry += 1
        return entry

    cdef int32_t add(self, vertex_t row, vertex_t hub) noexcept nogil:
        """Add an entry, and return it. It stays out of the queue until the caller enqueues it."""
        cdef vertex_t side = own_side(self.table, row)
        cdef vertex_t partner_side = other_side(self.table, row)
        cdef int32_t entry = self.find(row, VACANT)
        cdef tick_t to_hub = distance_at(self.table, row, hub)
        cdef int64_t loss = 0
        cdef vertex_t word, partner
        cdef uint64_t mask
        cdef PairState* pair
        for word in range(self.table.num_words):
            mask = partners_covered(self, row, hub, to_hub, word)
            while mask:
                partner = 64 * word + pop_bit(&mask)
                pair = pair_of(self, row, partner)
                if pair.num_hubs == 0:  # the hub is now its only cover
                    loss += weight_of(pair)
                    self.add_loss(partner_side + partner, hub, weight_of(pair))
                    self.toggle_uncovered(row, partner)
                    self.num_uncovered -= 1
                elif pair.num_hubs == 1:  # the other hub no longer is
                    self.add_loss(row, pair.hub_xor, -weight_of(pair))
                    self.add_loss(partner_side + partner, pair.hub_xor, -weight_of(pair))
                pair.num_hubs += 1
                pair.hub_xor ^= <uint16_t>hub
                self.work += 2
        set_bit(&self.holder_bits[side + hub, 0], row - side)
        self.hub[entry] = <uint16_t>hub
        self.loss[entry] = loss
        self.added_at[entry] = self.clock
        self.slots_used[row] = max(self.slots_used[row], entry - row * self.capacity + 1)
        self.size[row] += 1
        if self.queueing:
            self.cost_change += self.step_cost[self.size[row] - 1]
            if self.step_cost[self.size[row] - 1] != self.step_cost[self.size[row] - 2]:
                self.requeue_row(row)
        return entry

    cdef int remove(self, int32_t entry) except -1 nogil:
        cdef vertex_t row = row_of(self, entry)
        cdef vertex_t hub = self.hub[entry]
        cdef vertex_t side = own_side(self.table, row)
        cdef vertex_t partner_side = other_side(self.table, row)
        cdef tick_t to_hub = distance_at(self.table, row, hub)
        cdef vertex_t word, partner
        cdef uint64_t mask
        cdef PairState* pair
        if heap_contains(&self.queue, entry):
            heap_lower(&self.queue, entry, BEFORE_ALL)
            heap_pop(&self.queue)
        self.hub[entry] = VACANT
        self.size[row] -= 1
        clear_bit(&self.holder_bits[side + hub, 0], row - side)
        for word in range(self.table.num_words):
            mask = partners_covered(self, row, hub, to_hub, word)
            while mask:
                partner = 64 * word + pop_bit(&mask)
                pair = pair_of(self, row, partner)
                pair.num_hubs -= 1
                pair.hub_xor ^= <uint16_t>hub
                if pair.num_hubs == 0:  # the hub was its only cover
                    self.add_loss(partner_side + partner, hub, -weight_of(pair))
                    self.toggle_uncovered(row, partner)
                    self.num_uncovered += 1
                    if not pair.is_listed:
                        self.list_pair(row, partner)
                elif pair.num_hubs == 1:  # the other hub now is
                    self.add_loss(row, pair.hub_xor, weight_of(pair))
                    self.add_loss(partner_side + partner, pair.hub_xor, weight_of(pair))
                self.work += 2
        if self.queueing:
            self.cost_change -= self.step_cost[self.size[row]]
            if self.step_cost[self.size[row] - 1] != self.step_cost[self.size[row]]:
                self.requeue_row(row)
        return 0

    cdef inline void add_loss(self, vertex_t row, vertex_t hub, int64_t weight) noexcept nogil:
        cdef int32_t entry = self.find(row, hub)
        self.loss[entry] += weight
        if self.queueing and heap_contains(&self.queue, entry):
            self.enqueue(entry)
        self.work += 12

    cdef inline void toggle_uncovered(self, vertex_t row, vertex_t partner) noexcept nogil:
        cdef vertex_t vertex = row - own_side(self.table, row)
        self.uncovered[row, partner >> 6] ^= <uint64_t>1 << (partner & 63)
        self.uncovered[other_side(self.table, row) + partner, vertex >> 6] ^= <uint64_t>1 << (vertex & 63)

    cdef void open_queue(self) noexcept nogil:
        """Queue all entries under `step_cost`, except that a label's own vertex stays for good."""
        cdef int32_t entry
        self.queueing = True
        self.cost_change = 0
        for entry in range(self.hub.shape[0]):
            if self.hub[entry] != VACANT and self.hub[entry] != row_of(self, entry) % self.table.size:
                self.enqueue(entry)

    cdef void close_queue(self) noexcept nogil:
        self.queueing = False
        heap_clear(&self.queue)

    cdef void enqueue(self, int32_t entry) noexcept nogil:
        """Put an entry in the queue, or move it there. The bits of floats from 0 up are ordered as they are."""
        cdef float ratio = <float>loss_for_cost(self, entry)
        cdef int32_t ratio_bits
        memcpy(&ratio_bits, &ratio, sizeof(ratio_bits))
        heap_set(&self.queue, entry, <int64_t>ratio_bits << 32 | self.added_at[entry])

    cdef void requeue_row(self, vertex_t row) noexcept nogil:
        """After a change of size that changed the cost of the row's entries."""
        cdef int32_t entry, first_entry = row * self.capacity
        for entry in range(first_entry, first_entry + self.slots_used[row]):
            if heap_contains(&self.queue, entry):
                self.enqueue(entry)
        self.work += 4 * self.slots_used[row]

    cdef int list_pair(self, vertex_t row, vertex_t partner) except -1 nogil:
        cdef int64_t new_capacity
        cdef PairEnds* grown
        if self.num_listed == self.list_capacity:
            new_capacity = 2 * self.list_capacity + 64
            grown = <PairEnds*>realloc(self.listed, new_capacity * sizeof(PairEnds))
            if grown == NULL:
                with gil:
                    raise MemoryError
            self.listed = grown
            self.list_capacity = new_capacity
        self.listed[self.num_listed] = PairEnds(row, partner)
        self.num_listed += 1
        pair_of(self, row, partner).is_listed = True
        return 0

    cdef void unlist(self, int64_t place) noexcept nogil:
        """Take a covered pair off the list. The last one moves to its place."""
        listed_pair(self, place).is_listed = False
        self.num_listed -= 1
        self.listed[place] = self.listed[self.num_listed]


cdef inline uint64_t partners_covered(
    PairCounts counts, vertex_t row, vertex_t hub, tick_t to_hub, vertex_t word
) noexcept nogil:
    """Of the partners in a word, those whose pair the hub covers if the row holds it. A node and itself are no pair."""
    cdef uint64_t partners_with_hub = counts.holder_bits[other_side(counts.table, row) + hub, word]
    counts.work += 1
    if not partners_with_hub:
        return 0
    counts.work += 4
    cdef vertex_t needless = counts.needless_partner[row]
    cdef uint64_t needless_bit = <uint64_t>(needless >> 6 == word) << (needless & 63)
    return partners_with_hub & coverable(counts.table, row, hub, to_hub, word) & ~needless_bit
