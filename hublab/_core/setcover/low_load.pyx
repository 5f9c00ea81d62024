"""The greedy of sections 4 to 7 over explicit sets, with a lazy heap as its min-ratio oracle.

A set's key is its ratio when it was last looked at, divided by the product of the epochs' factors until then,
and rounded down to a few bits. So a set whose fresh key is the least is within the rounding of the best, and a
set is looked at again only when its ratio has grown by about as much.

Invariant: a set's key in the heap is at most its fresh key.
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.common.heap cimport float_key
from hublab._core.common.portable cimport prefetch
from hublab._core.common.radix_heap cimport Bucket, RadixHeap, radix_close, radix_open, radix_push, radix_refill
from hublab._core.common.types cimport offset_t
from hublab._core.setcover.costs cimport CostModel, budget, cost_at, epoch_over, next_epoch, raise_load

cdef enum:
    # A relevant element's state is its load. An irrelevant one's is one of these.
    IRRELEVANT_UNCOVERED = -1
    IRRELEVANT_COVERED = -2

cdef enum:
    NOTHING_NEW = -1  # in place of a ratio
    MANTISSA_BITS = 52
    PREFETCH_AHEAD = 8
    PREFETCHED_MEMBERS = 32


cdef inline bint is_uncovered(int32_t state) noexcept nogil:
    return (state == 0) | (state == IRRELEVANT_UNCOVERED)


@cython.final
cdef class LazySetCover:
    """One run of `SetSystem.greedy`, on sets that are the rows of a CSR matrix."""

    cdef const offset_t[::1] first
    cdef const int32_t[::1] members
    cdef CostModel model
    cdef int dropped_bits
    cdef double load_cutoff, pressure_cutoff

    cdef RadixHeap heap
    cdef int32_t[::1] state  # by element
    cdef int32_t[::1] taken  # by round
    cdef Py_ssize_t num_rounds
    cdef readonly Py_ssize_t num_uncovered

    # The round of the highest pressure makes the best certificate.
    cdef readonly Py_ssize_t peak_round
    cdef double peak_pressure
    cdef double[::1] peak_weights

    def __cinit__(
        self, first, members, relevant, CostModel model, int key_bits, double load_cutoff, double pressure_cutoff
    ):
        """A key keeps `key_bits` bits of a ratio after its leading one."""
        radix_open(&self.heap)
        self.first = first
        self.members = members
        self.model = model
        self.dropped_bits = MANTISSA_BITS - key_bits
        self.load_cutoff = load_cutoff
        self.pressure_cutoff = pressure_cutoff
        self.state = np.where(relevant, np.int32(0), np.int32(IRRELEVANT_UNCOVERED))
        self.num_uncovered = self.state.shape[0]
        self.taken = np.empty(self.num_uncovered, np.int32)
        self.peak_weights = model.weights

    def __dealloc__(self):
        radix_close(&self.heap)

    def run(self, Control control not None):
        """Return the sets taken, and the model's weights in the peak round."""
        with nogil:
            self.fill_heap(control)
            self.take_sets(control)
        return np.asarray(self.taken)[:self.num_rounds], np.asarray(self.peak_weights)

    cdef int fill_heap(self, Control control) except -1 nogil:
        cdef int32_t candidate
        cdef double ratio
        for candidate in range(self.first.shape[0] - 1):
            if stopped(control):
                break
            ratio = self.ratio(candidate)
            if ratio != NOTHING_NEW:
                radix_push(&self.heap, candidate, float_key(ratio) >> self.dropped_bits)
        return 0

    cdef int take_sets(self, Control control) except -1 nogil:
        cdef double ratio, pressure, product_of_factors = 1
        cdef int32_t candidate, highest_load
        cdef int64_t fresh_key
        while self.num_uncovered and not stopped(control):
            if not radix_refill(&self.heap):
                break
            candidate = self.pop_least()
            ratio = self.ratio(candidate)
            if ratio == NOTHING_NEW:
                continue
            fresh_key = float_key(ratio / product_of_factors) >> self.dropped_bits
            if fresh_key > self.heap.least:
                radix_push(&self.heap, candidate, fresh_key)
                continue
            pressure = ratio * self.num_uncovered / budget(self.model)
            if pressure > self.peak_pressure:
                self.record_peak(pressure)
            if pressure > self.pressure_cutoff:
                break
            highest_load = self.take(candidate, control)
            if highest_load >= self.load_cutoff:
                break
            if epoch_over(self.model):
                product_of_factors *= next_epoch(self.model)
        return 0

    cdef inline int32_t pop_least(self) noexcept nogil:
        """Take a set from the heap's bucket of the least key, which is not empty."""
        cdef Bucket* bucket = &self.heap.buckets[0]
        cdef int32_t upcoming
        cdef offset_t member, start
        bucket.size -= 1
        # Looking at a set is three dependent reads from anywhere in memory; start each some sets early.
        if bucket.size >= 3 * PREFETCH_AHEAD:
            upcoming = bucket.slots[bucket.size - 3 * PREFETCH_AHEAD].item
            prefetch(&self.first[upcoming])

            upcoming = bucket.slots[bucket.size - 2 * PREFETCH_AHEAD].item
            prefetch(&self.members[self.first[upcoming]])
            prefetch(&self.members[self.first[upcoming + 1] - 1])

            upcoming = bucket.slots[bucket.size - PREFETCH_AHEAD].item
            start = self.first[upcoming]
            for member in range(start, min(self.first[upcoming + 1], start + PREFETCHED_MEMBERS)):
                prefetch(&self.state[self.members[member]])
        return bucket.slots[bucket.size].item

    cdef inline double ratio(self, int32_t candidate) noexcept nogil:
        """The set's cost for each new element, or NOTHING_NEW."""
        cdef double cost = 0
        cdef int32_t state, is_relevant, load, num_new = 0
        cdef offset_t member
        for member in range(self.first[candidate], self.first[candidate + 1]):
            # Without a branch, which would be mispredicted wherever the two kinds of element mix.
            state = self.state[self.members[member]]
            num_new += is_uncovered(state)
            is_relevant = state >= 0
            load = state & -is_relevant  # 0 if it is irrelevant
            cost += is_relevant * cost_at(self.model, load)
        return cost / num_new if num_new else NOTHING_NEW

    cdef void record_peak(self, double pressure) noexcept nogil:
        cdef Py_ssize_t term
        self.peak_pressure = pressure
        self.peak_round = self.num_rounds
        for term in range(self.model.num_terms):
            self.peak_weights[term] = self.model.terms[term].weight

    cdef int32_t take(self, int32_t candidate, Control control) noexcept nogil:
        """Add a set to the cover. Return the highest load among its elements."""
        cdef int32_t highest_load = 0, num_new = 0
        cdef int32_t* state
        cdef offset_t member
        for member in range(self.first[candidate], self.first[candidate + 1]):
            state = &self.state[self.members[member]]
            num_new += is_uncovered(state[0])
            if state[0] < 0:
                state[0] = IRRELEVANT_COVERED
            else:
                raise_load(self.model, state[0])
                state[0] += 1
                highest_load = max(highest_load, state[0])
        self.taken[self.num_rounds] = candidate
        self.num_rounds += 1
        self.num_uncovered -= num_new
        advance(control, num_new)
        return highest_load


def needed_sets(const offset_t[::1] first, const int32_t[::1] members, int32_t[::1] times_covered):
    """Drop redundant sets, latest first, lowering their elements' `times_covered`. Return a mask of the rest."""
    cdef uint8_t[::1] needed = np.zeros(first.shape[0] - 1, np.uint8)
    cdef Py_ssize_t row
    cdef offset_t member
    with nogil:
        for row in range(needed.shape[0] - 1, -1, -1):
            for member in range(first[row], first[row + 1]):
                needed[row] |= times_covered[members[member]] == 1
            if not needed[row]:
                for member in range(first[row], first[row + 1]):
                    times_covered[members[member]] -= 1
    return np.asarray(needed).view(bool)
