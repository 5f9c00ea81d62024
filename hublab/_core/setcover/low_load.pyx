"""The greedy of sections 4 to 7 over explicit sets, with a lazy heap as its min-ratio oracle.

Invariant: a set's key is at most its ratio, rounded down to a few bits, in units of the epochs' factors so
far. Ratios only rise in those units, so a set whose fresh key is the least is within the rounding of the
best, and a set is looked at again only when its ratio has grown by about as much.
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.setcover.costs cimport CostModel, budget, cost_at, epoch_over, next_epoch, raise_load
from hublab._core.common.heap cimport float_key
from hublab._core.common.portable cimport prefetch
from hublab._core.common.radix_heap cimport Bucket, RadixHeap, radix_close, radix_open, radix_push, radix_refill
from hublab._core.common.types cimport offset_t

cdef enum:
    # An element's state is its load if it is relevant. So 0 and UNCOVERED are the states of new elements.
    UNCOVERED = -1
    COVERED = -2
    AHEAD = 8


@cython.final
cdef class Greedy:
    """One run. It ends early once a load reaches `cutoff`, or ratio × uncovered passes `patience` budgets."""

    cdef const offset_t[::1] first
    cdef const int32_t[::1] members
    cdef int32_t[::1] state, taken
    cdef double[::1] weights
    cdef CostModel model
    cdef RadixHeap heap
    cdef int dropped_bits
    cdef double cutoff, patience, pressure
    cdef Py_ssize_t rounds
    cdef readonly Py_ssize_t uncovered
    # The round in which ratio × uncovered / budget was highest, which makes the best certificate.
    cdef readonly Py_ssize_t peak

    def __cinit__(self, first, members, relevant, CostModel model, int bits, double cutoff, double patience):
        radix_open(&self.heap)
        self.first = first
        self.members = members
        self.state = relevant.astype(np.int32) - 1
        self.uncovered = self.state.shape[0]
        self.taken = np.empty(self.uncovered, np.int32)
        self.model = model
        self.weights = model.weights
        self.dropped_bits = 52 - bits
        self.cutoff = cutoff
        self.patience = patience

    def __dealloc__(self):
        radix_close(&self.heap)

    def run(self, Control control not None):
        """Return the sets taken, and the model's weights in the peak round."""
        with nogil:
            self.cover(control)
        return np.asarray(self.taken)[:self.rounds], np.asarray(self.weights)

    cdef int cover(self, Control control) except -1 nogil:
        cdef Bucket* least = &self.heap.buckets[0]
        cdef double ratio, unit = 1
        cdef int32_t candidate
        cdef int64_t key
        for candidate in range(self.first.shape[0] - 1):
            ratio = self.ratio(candidate)
            if ratio >= 0:
                radix_push(&self.heap, candidate, float_key(ratio) >> self.dropped_bits)
            if stopped(control):
                return 0
        while self.uncovered and not stopped(control) and radix_refill(&self.heap):
            candidate = self.pop(least)
            ratio = self.ratio(candidate)
            if ratio < 0:
                continue
            key = float_key(ratio / unit) >> self.dropped_bits
            if key > self.heap.least:
                radix_push(&self.heap, candidate, key)
                continue
            if self.note_pressure(ratio) > self.patience or self.take(candidate, control) >= self.cutoff:
                break
            if epoch_over(self.model):
                unit *= next_epoch(self.model)
        return 0

    cdef inline int32_t pop(self, Bucket* least) noexcept nogil:
        cdef int32_t later
        cdef offset_t at
        least.size -= 1
        # Looking at a set is three dependent reads from anywhere in memory; start each some sets early.
        if least.size >= 3 * AHEAD:
            prefetch(&self.first[least.slots[least.size - 3 * AHEAD].item])
            later = least.slots[least.size - 2 * AHEAD].item
            prefetch(&self.members[self.first[later]])
            prefetch(&self.members[self.first[later + 1] - 1])
            later = least.slots[least.size - AHEAD].item
            for at in range(self.first[later], min(self.first[later + 1], self.first[later] + 32)):
                prefetch(&self.state[self.members[at]])
        return least.slots[least.size].item

    cdef inline double ratio(self, int32_t candidate) noexcept nogil:
        """The set's cost for each new element, or -1 if it has none."""
        cdef double cost = 0
        cdef int32_t state, new = 0
        cdef offset_t at
        for at in range(self.first[candidate], self.first[candidate + 1]):
            state = self.state[self.members[at]]
            new += (state == 0) | (state == UNCOVERED)
            # Without a branch, which would be mispredicted wherever the two kinds of element mix.
            cost += (state >= 0) * cost_at(self.model, state & -(state >= 0))
        return cost / new if new else -1

    cdef double note_pressure(self, double ratio) noexcept nogil:
        cdef double pressure = ratio * self.uncovered / budget(self.model)
        cdef Py_ssize_t j
        if pressure > self.pressure:
            self.pressure, self.peak = pressure, self.rounds
            for j in range(self.model.num_terms):
                self.weights[j] = self.model.terms[j].weight
        return pressure

    cdef int32_t take(self, int32_t candidate, Control control) noexcept nogil:
        """Return the highest load among the set's elements."""
        cdef int32_t highest = 0, new = 0
        cdef int32_t* state
        cdef offset_t at
        for at in range(self.first[candidate], self.first[candidate + 1]):
            state = &self.state[self.members[at]]
            new += state[0] == 0 or state[0] == UNCOVERED
            if state[0] < 0:
                state[0] = COVERED
            else:
                raise_load(self.model, state[0])
                state[0] += 1
                highest = max(highest, state[0])
        self.taken[self.rounds] = candidate
        self.rounds += 1
        self.uncovered -= new
        advance(control, new)
        return highest


def needed_sets(const offset_t[::1] first, const int32_t[::1] members, int32_t[::1] counts):
    """Drop redundant sets, latest first, lowering their elements' `counts`. Return a mask of the rest."""
    cdef uint8_t[::1] needed = np.zeros(first.shape[0] - 1, np.uint8)
    cdef Py_ssize_t row
    cdef offset_t at
    with nogil:
        for row in range(needed.shape[0] - 1, -1, -1):
            for at in range(first[row], first[row + 1]):
                needed[row] |= counts[members[at]] == 1
            if not needed[row]:
                for at in range(first[row], first[row + 1]):
                    counts[members[at]] -= 1
    return np.asarray(needed).view(bool)
