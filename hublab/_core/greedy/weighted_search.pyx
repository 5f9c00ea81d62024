"""Shrink labels entry by entry, in a search that weights the pairs it finds hard to cover.

The search keeps labels that are just too small to be valid: under a cap on each label, a budget on their
cost, or both. A step picks an uncovered pair, gives its ends the hub with the best gain less loss, and
evicts the entries that uncover least until cap and budget hold again. Pairs that stay uncovered grow
heavier. Whenever all are covered, the labels become the `best` and the cap or the budget is lowered.

Invariant: `best` covers every pair, and is never replaced by labels that are worse under the aim in force.
Each run starts from the labels of the `PairCounts`, and leaves the best that it found there.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX, UINT16_MAX, int32_t, int64_t, uint32_t, uint64_t

from hublab._core.common.bits cimport has_bit, pop_bit
from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.greedy.pair_counts cimport VACANT, Ends, Pair, PairCounts, holds, pair_of
from hublab._core.greedy.distance_table cimport DistanceTable, covers, hubs_between, other_side, own_side
from hublab._core.common.random cimport random_below, random_word
from hublab._core.common.types cimport vertex_t

cdef enum:
    TABU_SLOTS = 1 << 16
    JOURNAL = 1 << 16
    TABU_STEPS = 6       # a removed entry stays out for so many steps
    STAY_STEPS = 3       # and a new one is spared for so many
    RAISES_IN_STEP = 32  # on average, a step raises at most so many weights


@cython.final
cdef class WeightedSearch:
    cdef PairCounts state
    cdef DistanceTable table
    cdef uint64_t[:, ::1] best
    cdef int64_t[::1] journal  # words of `holders` that changed since `best`; when it overflows, all count
    cdef int64_t journal_size
    cdef uint32_t[::1] removed_at  # by a hash of row and hub
    cdef vertex_t[::1] hubs
    cdef double[::1] scores
    cdef uint64_t random
    cdef int32_t cap
    cdef int64_t credit

    def __init__(self, PairCounts state, uint64_t seed):
        self.state, self.table, self.random = state, state.table, seed
        self.best = state.labels
        self.journal = np.empty(JOURNAL, np.int64)
        self.removed_at = np.zeros(TABU_SLOTS, np.uint32)
        self.hubs = np.empty(self.table.size, np.int32)
        self.scores = np.empty(self.table.size)
        state.clock = 1 << 8

    def lower_largest(self, int32_t goal, int64_t work, Control control):
        """Lower the largest label, as far as `goal`."""
        cdef int64_t end = self.state.work + work
        cdef vertex_t row
        self.journal_size = JOURNAL
        with nogil:
            while self.state.work < end and not stopped(control):
                if self.state.num_uncovered:
                    self.step(control)
                    continue
                self.record()
                self.cap = 0
                for row in range(self.table.rows):
                    self.cap = max(self.cap, self.state.size[row] - 1)
                if self.cap < max(goal, 1):
                    break
                for row in range(self.table.rows):
                    if self.state.size[row] > self.cap:
                        self.evict(self.cheapest(row))
            self.restore(control)

    def lower_cost(self, const double[::1] step_cost, int32_t cap, int64_t work, Control control):
        """Lower the sum over labels of step_cost[:size], with no label above a `cap` that holds now."""
        cdef int64_t end = self.state.work + work
        # Sums of costs are rounded: a saving must be larger than their drift to count.
        cdef double margin = 1e-7 * step_cost[<int32_t>self.state.sizes.max() - 1]
        self.state.step_cost, self.cap, self.journal_size = step_cost, min(cap, self.state.capacity - 1), JOURNAL
        with nogil:
            self.record()
            self.state.start_ranking()
            while self.state.work < end and not stopped(control):
                if not self.state.num_uncovered and self.state.excess < -margin:
                    self.record()
                if self.state.excess < -margin:
                    self.step(control)
                elif self.state.heap.size:
                    self.evict(self.state.heap.slots[0].item)
                else:
                    break
            self.state.stop_ranking()
            self.restore(control)

    cdef int step(self, Control control) except -1 nogil:
        cdef int64_t before = self.state.work
        cdef Ends ends = self.pick_pair()
        cdef vertex_t rows[2]
        cdef int32_t added[2]
        cdef vertex_t i, hub
        rows[0], rows[1] = ends.row, other_side(self.table, ends.row) + ends.partner
        self.state.clock += 1
        hub = self.pick_hub(ends)
        for i in range(2):
            added[i] = -1 if holds(self.state, rows[i], hub) else self.insert(rows[i], hub)
        for i in range(2):
            if self.state.size[rows[i]] > self.cap:
                self.evict(self.cheapest(rows[i]))
        while self.state.ranked and self.state.excess >= 0 and self.state.heap.size:
            self.evict(self.state.heap.slots[0].item)
        for i in range(2):
            if self.state.ranked and added[i] >= 0 and self.state.hub[added[i]] != VACANT:
                self.state.rank(added[i])
        self.raise_weights()
        advance(control, self.state.work - before)
        return 0

    cdef Ends pick_pair(self) noexcept nogil:
        cdef int64_t place
        while True:
            place = random_word(&self.random) % <uint64_t>self.state.num_listed
            if not self.state.unlist_if_covered(place):
                return self.state.listed[place]

    cdef void raise_weights(self) noexcept nogil:
        """Add one to every uncovered pair; where there are many, only every few steps."""
        cdef int64_t place
        cdef Pair* pair
        self.credit += RAISES_IN_STEP
        if self.credit < self.state.num_uncovered:
            return
        self.credit = 0
        self.state.work += self.state.num_listed
        for place in range(self.state.num_listed - 1, -1, -1):
            if not self.state.unlist_if_covered(place):
                pair = pair_of(self.state, self.state.listed[place].row, self.state.listed[place].partner)
                pair.weight += pair.weight < UINT16_MAX

    cdef vertex_t pick_hub(self, Ends ends) noexcept nogil:
        cdef vertex_t i, choice = 0, ties = 0, count = hubs_between(self.table, ends.row, ends.partner, &self.hubs[0])
        cdef double best = -INFINITY
        for i in range(count):
            self.scores[i] = 0
        self.score_end(ends.row, ends.partner, count)
        self.score_end(other_side(self.table, ends.row) + ends.partner, ends.row % self.table.size, count)
        for i in range(count):
            if self.scores[i] > best:
                best, ties = self.scores[i], 0
            if self.scores[i] == best:
                ties += 1
                choice = i if random_below(&self.random, ties) == 0 else choice
        self.state.work += 60 + 3 * self.table.words + 6 * count
        return self.hubs[choice]

    cdef void score_end(self, vertex_t row, vertex_t mate, vertex_t count) noexcept nogil:
        """For each candidate hub that the row lacks, add what else it would cover, less what must go for it."""
        cdef vertex_t i, word, partner, hub, other = other_side(self.table, row)
        cdef double weight, price = 0
        cdef int32_t entry = self.cheapest(row) if self.state.size[row] >= self.cap else -1
        cdef uint64_t mask
        if entry >= 0:
            price = self.state.loss[entry]
        elif self.state.ranked and self.state.heap.size:
            entry = self.state.heap.slots[0].item
            price = self.state.loss[entry] / self.state.step_cost[self.state.size[entry // self.state.capacity] - 1]
            price *= self.state.step_cost[self.state.size[row]]
        for i in range(count):
            if not holds(self.state, row, self.hubs[i]):
                self.scores[i] -= price + 0.5
                if self.state.clock - self.removed_at[self.tabu_slot(row, self.hubs[i])] <= <uint32_t>TABU_STEPS:
                    self.scores[i] -= 1e9
        for word in range(self.table.words):
            mask = self.state.uncovered[row, word]
            while mask:
                partner = 64 * word + pop_bit(&mask)
                if partner == mate:
                    continue
                weight = pair_of(self.state, row, partner).weight + 1
                for i in range(count):
                    hub = self.hubs[i]
                    if has_bit(&self.state.holders[other + hub, 0], partner) and covers(self.table, row, hub, partner):
                        self.scores[i] += weight
                self.state.work += 2 * count

    cdef int32_t cheapest(self, vertex_t row) noexcept nogil:
        """The row's entry with the least loss, sparing those just added if it can; -1 if it has only itself."""
        cdef int32_t entry, choice = -1
        cdef vertex_t own = row - own_side(self.table, row)
        cdef uint64_t key, least = ~<uint64_t>0
        for entry in range(row * self.state.capacity, row * self.state.capacity + self.state.slots[row]):
            key = <uint64_t>min(self.state.loss[entry], INT32_MAX) << 32 | self.state.changed_at[entry]
            key |= <uint64_t>(self.state.clock - self.state.changed_at[entry] <= <uint32_t>STAY_STEPS) << 63
            if key < least and self.state.hub[entry] != VACANT and self.state.hub[entry] != own:
                choice, least = entry, key
        self.state.work += self.state.slots[row]
        return choice

    cdef inline uint32_t tabu_slot(self, vertex_t row, vertex_t hub) noexcept nogil:
        return (<uint32_t>row * 40503 + <uint32_t>hub) & (TABU_SLOTS - 1)

    cdef int32_t insert(self, vertex_t row, vertex_t hub) noexcept nogil:
        self.note(row, hub)
        return self.state.add(row, hub)

    cdef int evict(self, int32_t entry) except -1 nogil:
        cdef vertex_t row = entry // self.state.capacity, hub = self.state.hub[entry]
        self.removed_at[self.tabu_slot(row, hub)] = self.state.clock
        self.note(row, hub)
        return self.state.remove(entry)

    cdef inline void note(self, vertex_t row, vertex_t hub) noexcept nogil:
        cdef vertex_t side = own_side(self.table, row)
        if self.journal_size < JOURNAL:
            self.journal[self.journal_size] = <int64_t>(side + hub) * self.table.words + ((row - side) >> 6)
            self.journal_size += 1

    cdef void record(self) noexcept nogil:
        cdef const uint64_t* now = &self.state.holders[0, 0]
        cdef uint64_t* best = &self.best[0, 0]
        cdef int64_t i
        if self.journal_size < JOURNAL:
            for i in range(self.journal_size):
                best[self.journal[i]] = now[self.journal[i]]
        else:
            for i in range(<int64_t>self.table.rows * self.table.words):
                best[i] = now[i]
        self.journal_size, self.state.excess = 0, 0

    cdef int restore(self, Control control) except -1 nogil:
        """Go back to `best`."""
        cdef vertex_t column, side, word, row
        cdef int32_t entry
        cdef uint64_t mask
        for entry in range(self.state.hub.shape[0]):
            if self.state.hub[entry] != VACANT and not stopped(control):
                row = entry // self.state.capacity
                side = own_side(self.table, row)
                if not has_bit(&self.best[side + self.state.hub[entry], 0], row - side):
                    self.state.remove(entry)
        for column in range(self.table.rows):
            side = own_side(self.table, column)
            for word in range(0 if stopped(control) else self.table.words):
                mask = self.best[column, word] & ~self.state.holders[column, word]
                while mask:
                    self.state.add(side + 64 * word + pop_bit(&mask), column - side)
        self.journal_size = 0
        return 0
