"""Shrink labels entry by entry, in a search that weights the pairs it finds hard to cover.

The search keeps labels that are just too small to be valid: under a cap on each label, a budget on their
cost, or both. A step picks an uncovered pair, gives its ends the hub with the best gain less loss, and
removes the entries that uncover least until cap and budget hold again. Pairs that stay uncovered grow
heavier. Whenever all are covered, the labels become the best, and the cap or the budget is lowered.
Each call starts from the labels of the `PairCounts`, and leaves the best that it found there.

Invariant: `best_holder_bits` covers every pair, and is never replaced by labels that are worse under the aim
of the call.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX, UINT16_MAX, int32_t, int64_t, uint32_t, uint64_t

from hublab._core.common.bits cimport has_bit, pop_bit
from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.common.heap cimport heap_peek
from hublab._core.common.random cimport random_below, random_word
from hublab._core.common.types cimport vertex_t
from hublab._core.greedy.distance_table cimport DistanceTable, can_cover, hubs_between, other_side, own_side
from hublab._core.greedy.pair_counts cimport (
    NO_ENTRY,
    VACANT,
    PairCounts,
    PairEnds,
    PairState,
    holds,
    listed_pair,
    loss_for_cost,
    pair_of,
    row_of,
    weight_of,
)

cdef enum:
    JOURNAL_CAPACITY = 1 << 16
    TABU_SLOTS = 1 << 16
    TABU_HASH = 40503     # TABU_SLOTS over the golden ratio, which spreads the rows evenly
    TABU_STEPS = 6        # a removed entry stays out for so many steps
    STAY_STEPS = 3        # and a new one is spared for so many
    FIRST_CLOCK = 1 << 8  # beyond both, so that nothing counts as recent at the start
    RAISES_IN_STEP = 32   # on average, a step raises at most so many weights

# In a hub's score. The first is below any weight, and so only breaks ties; the second is above all.
cdef double NEW_ENTRY_PENALTY = 0.5
cdef double TABU_PENALTY = 1e9
# Sums of costs are rounded. A saving counts only if it passes this share of the cost of the dearest entry.
cdef double LEAST_SAVING = 1e-7


@cython.final
cdef class WeightedSearch:
    cdef PairCounts counts
    cdef DistanceTable table
    cdef int32_t cap
    cdef uint64_t random_state
    cdef uint64_t[:, ::1] best_holder_bits
    cdef int64_t[::1] journal  # the words of `holder_bits` that changed since the best; if it is full, any may have
    cdef int64_t journal_size
    cdef uint32_t[::1] removed_at  # by `tabu_slot`
    cdef int64_t raises_allowed
    # The hubs that can cover the pair at hand:
    cdef vertex_t[::1] candidates
    cdef double[::1] scores

    def __init__(self, PairCounts counts, uint64_t seed):
        self.counts = counts
        self.table = counts.table
        self.random_state = seed
        self.best_holder_bits = counts.copy_holder_bits()
        self.journal = np.empty(JOURNAL_CAPACITY, np.int64)
        self.removed_at = np.zeros(TABU_SLOTS, np.uint32)
        self.candidates = np.empty(self.table.size, np.int32)
        self.scores = np.empty(self.table.size)
        counts.clock = FIRST_CLOCK

    def lower_largest(self, int32_t goal, int64_t work, Control control):
        """Lower the largest label, as far as `goal`."""
        cdef int64_t work_limit = self.counts.work + work
        cdef vertex_t row
        with nogil:
            self.record_all()
            while self.counts.work < work_limit and not stopped(control):
                if self.counts.num_uncovered:
                    self.step(control)
                    continue
                self.record_best()
                self.cap = self.largest_label() - 1
                if self.cap < max(goal, 1):
                    break
                for row in range(self.table.num_rows):
                    self.enforce_cap(row)
            self.counts.move_to(&self.best_holder_bits[0, 0], control)

    def lower_cost(self, const double[::1] step_cost, int32_t cap, int64_t work, Control control):
        """Lower the sum over labels of step_cost[:size], with no label above a `cap` that holds now."""
        cdef int64_t work_limit = self.counts.work + work
        cdef double least_saving = LEAST_SAVING * step_cost[self.largest_label() - 1]
        cdef bint cheaper_than_best
        self.counts.step_cost = step_cost
        self.cap = min(cap, self.counts.capacity - 1)
        with nogil:
            self.record_all()
            self.counts.open_queue()
            while self.counts.work < work_limit and not stopped(control):
                cheaper_than_best = self.counts.cost_change < -least_saving
                if cheaper_than_best and self.counts.num_uncovered:
                    self.step(control)
                    continue
                if cheaper_than_best:
                    self.record_best()
                if not self.counts.queue.size:
                    break
                self.remove(heap_peek(&self.counts.queue))
            self.counts.close_queue()
            self.counts.move_to(&self.best_holder_bits[0, 0], control)

    cdef int step(self, Control control) except -1 nogil:
        """Cover one pair, and make room for it."""
        cdef int64_t work_before = self.counts.work
        cdef PairEnds ends = self.pick_pair()
        cdef vertex_t rows[2]
        cdef int32_t added[2]
        cdef vertex_t end, hub
        rows[0] = ends.row
        rows[1] = other_side(self.table, ends.row) + ends.partner
        self.counts.clock += 1
        hub = self.pick_hub(ends)
        for end in range(2):
            added[end] = NO_ENTRY
            if not holds(self.counts, rows[end], hub):
                added[end] = self.add(rows[end], hub)
        for end in range(2):
            self.enforce_cap(rows[end])
        if self.counts.queueing:
            # The new entries join the queue only after the budget holds again, so that they do not leave at once.
            while self.counts.cost_change >= 0 and self.counts.queue.size:
                self.remove(heap_peek(&self.counts.queue))
            for end in range(2):
                if added[end] != NO_ENTRY and self.counts.hub[added[end]] != VACANT:
                    self.counts.enqueue(added[end])
        self.raise_weights()
        advance(control, self.counts.work - work_before)
        return 0

    cdef PairEnds pick_pair(self) noexcept nogil:
        """An uncovered pair, at random."""
        cdef int64_t place
        while True:
            place = random_word(&self.random_state) % <uint64_t>self.counts.num_listed
            if not listed_pair(self.counts, place).num_hubs:
                return self.counts.listed[place]
            self.counts.unlist(place)

    cdef void raise_weights(self) noexcept nogil:
        """Add one to every uncovered pair; where there are many, only every few steps."""
        cdef int64_t place
        cdef PairState* pair
        self.raises_allowed += RAISES_IN_STEP
        if self.raises_allowed < self.counts.num_uncovered:
            return
        self.raises_allowed = 0
        self.counts.work += self.counts.num_listed
        for place in range(self.counts.num_listed - 1, -1, -1):
            pair = listed_pair(self.counts, place)
            if pair.num_hubs:
                self.counts.unlist(place)
            elif pair.extra_weight < UINT16_MAX:
                pair.extra_weight += 1

    cdef vertex_t pick_hub(self, PairEnds ends) noexcept nogil:
        """The hub of the pair with the best score, at random among equals."""
        cdef vertex_t num_candidates = hubs_between(self.table, ends.row, ends.partner, &self.candidates[0])
        cdef vertex_t partner_row = other_side(self.table, ends.row) + ends.partner
        cdef vertex_t place, choice = 0, num_ties = 0
        cdef double best_score = -INFINITY
        for place in range(num_candidates):
            self.scores[place] = 0
        self.score_losses(ends.row, num_candidates)
        self.score_gains(ends.row, ends.partner, num_candidates)
        self.score_losses(partner_row, num_candidates)
        self.score_gains(partner_row, ends.row % self.table.size, num_candidates)
        for place in range(num_candidates):
            if self.scores[place] > best_score:
                best_score = self.scores[place]
                num_ties = 0
            if self.scores[place] == best_score:
                num_ties += 1
                if random_below(&self.random_state, num_ties) == 0:
                    choice = place
        self.counts.work += 60 + 3 * self.table.num_words + 6 * num_candidates
        return self.candidates[choice]

    cdef void score_losses(self, vertex_t row, vertex_t num_candidates) noexcept nogil:
        """Charge each candidate that the row lacks for what must go to make room for it."""
        cdef double penalty = self.loss_of_room(row) + NEW_ENTRY_PENALTY
        cdef vertex_t place, hub
        for place in range(num_candidates):
            hub = self.candidates[place]
            if not holds(self.counts, row, hub):
                self.scores[place] -= penalty
                if self.counts.clock - self.removed_at[tabu_slot(row, hub)] <= <uint32_t>TABU_STEPS:
                    self.scores[place] -= TABU_PENALTY

    cdef inline double loss_of_room(self, vertex_t row) noexcept nogil:
        """The weight that one more entry in the row would uncover, by the cap or else by the budget."""
        cdef int32_t entry, size = self.counts.size[row]
        if size >= self.cap:
            entry = self.least_needed(row)
            if entry != NO_ENTRY:
                return self.counts.loss[entry]
        if self.counts.queueing and self.counts.queue.size:
            return loss_for_cost(self.counts, heap_peek(&self.counts.queue)) * self.counts.step_cost[size]
        return 0

    cdef void score_gains(self, vertex_t row, vertex_t picked_partner, vertex_t num_candidates) noexcept nogil:
        """Credit each candidate with the row's other uncovered pairs that it would cover."""
        cdef vertex_t partner_side = other_side(self.table, row)
        cdef vertex_t place, word, partner, hub
        cdef bint partner_holds_hub
        cdef double weight
        cdef uint64_t mask
        for word in range(self.table.num_words):
            mask = self.counts.uncovered[row, word]
            while mask:
                partner = 64 * word + pop_bit(&mask)
                if partner == picked_partner:
                    continue
                weight = weight_of(pair_of(self.counts, row, partner))
                for place in range(num_candidates):
                    hub = self.candidates[place]
                    partner_holds_hub = has_bit(&self.counts.holder_bits[partner_side + hub, 0], partner)
                    if partner_holds_hub and can_cover(self.table, row, hub, partner):
                        self.scores[place] += weight
                self.counts.work += 2 * num_candidates

    cdef int32_t least_needed(self, vertex_t row) noexcept nogil:
        """The row's entry with the least loss, sparing those just added if it can. Never its own vertex."""
        cdef vertex_t own_vertex = row - own_side(self.table, row)
        cdef int32_t first_entry = row * self.counts.capacity
        cdef int32_t entry, choice = NO_ENTRY
        cdef uint64_t is_new, loss, key, least_key = ~<uint64_t>0
        for entry in range(first_entry, first_entry + self.counts.slots_used[row]):
            is_new = self.counts.clock - self.counts.added_at[entry] <= <uint32_t>STAY_STEPS
            loss = <uint64_t>min(self.counts.loss[entry], INT32_MAX)
            key = is_new << 63 | loss << 32 | self.counts.added_at[entry]
            if key < least_key and self.counts.hub[entry] != VACANT and self.counts.hub[entry] != own_vertex:
                choice = entry
                least_key = key
        self.counts.work += self.counts.slots_used[row]
        return choice

    cdef int32_t largest_label(self) noexcept nogil:
        cdef int32_t largest = 0
        cdef vertex_t row
        for row in range(self.table.num_rows):
            largest = max(largest, self.counts.size[row])
        return largest

    cdef inline int enforce_cap(self, vertex_t row) except -1 nogil:
        """For a label that is at most one entry over."""
        if self.counts.size[row] > self.cap:
            self.remove(self.least_needed(row))
        return 0

    cdef int32_t add(self, vertex_t row, vertex_t hub) noexcept nogil:
        self.note_change(row, hub)
        return self.counts.add(row, hub)

    cdef int remove(self, int32_t entry) except -1 nogil:
        cdef vertex_t row = row_of(self.counts, entry)
        cdef vertex_t hub = self.counts.hub[entry]
        self.removed_at[tabu_slot(row, hub)] = self.counts.clock
        self.note_change(row, hub)
        return self.counts.remove(entry)

    cdef inline void note_change(self, vertex_t row, vertex_t hub) noexcept nogil:
        cdef vertex_t side = own_side(self.table, row)
        if self.journal_size < JOURNAL_CAPACITY:
            self.journal[self.journal_size] = <int64_t>(side + hub) * self.table.num_words + ((row - side) >> 6)
            self.journal_size += 1

    cdef void record_all(self) noexcept nogil:
        """At the start of a call, since the other search changes labels without a journal."""
        self.journal_size = JOURNAL_CAPACITY
        self.record_best()

    cdef void record_best(self) noexcept nogil:
        cdef const uint64_t* now = &self.counts.holder_bits[0, 0]
        cdef uint64_t* best = &self.best_holder_bits[0, 0]
        cdef int64_t place, word
        if self.journal_size < JOURNAL_CAPACITY:
            for place in range(self.journal_size):
                word = self.journal[place]
                best[word] = now[word]
        else:
            for word in range(<int64_t>self.table.num_rows * self.table.num_words):
                best[word] = now[word]
        self.journal_size = 0
        self.counts.cost_change = 0


cdef inline uint32_t tabu_slot(vertex_t row, vertex_t hub) noexcept nogil:
    return (<uint32_t>row * <uint32_t>TABU_HASH + <uint32_t>hub) & (TABU_SLOTS - 1)
