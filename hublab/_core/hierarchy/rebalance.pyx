"""Shrink large labels by moving their pairs to smaller ones, with no table of pairs.

The dependants of an entry (v, h) are the labels whose pair with v has no other hub. They are found by a query
from v to each holder of h. To evict the entry, they are given a substitute: the last other hub of v on its way
to h, where v itself always serves. Labels near v share that hub, so once one of them has evicted h, the others
can do so for little.

Invariant: every pair stays covered, and the holder list of each evictable hub is exact.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t

from hublab._core.common.control cimport Control, advance, claim_item, stopped
from hublab._core.common.heap cimport Heap, heap_clear, heap_close, heap_least_key, heap_lower, heap_open, heap_pop
from hublab._core.common.portable cimport prefetch
from hublab._core.common.types cimport UNREACHED, tick_t, vertex_t
from hublab._core.hierarchy.label_list cimport (
    Label,
    LabelList,
    append_entry,
    distance_of,
    hub_of,
    meets_within,
    remove_entry,
    reserve_entries,
    scatter,
    unscatter,
)

cdef enum:
    # Hubs with few holders are quick to judge. Once one with n holders will do, the search for a cheaper one
    # ends at HOLDERS_FACTOR × (n + HOLDERS_SLACK).
    HOLDERS_FACTOR = 8
    HOLDERS_SLACK = 16
    HOLDERS_PER_QUERY = 64  # scanning so many counts as the work of one query
    PREFETCH_AHEAD = 4
    NO_HUB = -1

# An entry that could be evicted.
cdef struct Eviction:
    vertex_t hub
    double cost
    vertex_t* dependants  # their places in the hub's holder list
    vertex_t num_dependants


@cython.final
cdef class Rebalancer:
    cdef LabelList label_list
    cdef readonly int64_t work        # in queries
    cdef vertex_t size
    cdef vertex_t first_backward_row  # 0 if undirected
    cdef Label* labels                # those of `label_list`
    cdef uint8_t[::1] is_evictable    # by hub
    # By side and hub, like rows. A holder list is kept as a label, with the holders' vertices in place of hubs.
    cdef Label* holder_lists
    cdef LabelList holder_list_memory
    # Scratch space.
    cdef tick_t[::1] scattered
    cdef vertex_t[:, ::1] dependant_buffers
    cdef Heap candidates

    def __init__(self, LabelList label_list, vertex_t size):
        """The labels must be able to grow, and are changed in place."""
        cdef vertex_t num_rows = label_list.num_rows
        self.size = size
        self.first_backward_row = num_rows - size
        self.label_list = label_list
        self.labels = self.label_list.labels
        self.holder_list_memory = LabelList(num_rows)
        self.holder_lists = self.holder_list_memory.labels
        self.scattered = np.full(size, UNREACHED, np.int64)
        self.dependant_buffers = np.empty((2, size), np.int32)
        heap_open(&self.candidates, size)

    def __dealloc__(self):
        heap_close(&self.candidates)

    def count_holders(self, Control control):
        """By side and hub, like rows."""
        cdef vertex_t[::1] counts = np.zeros(self.label_list.num_rows, np.int32)
        cdef vertex_t row, i
        with nogil:
            for row in range(self.label_list.num_rows):
                if stopped(control):
                    break
                for i in range(self.labels[row].size):
                    counts[self.first_row_of_side(row) + hub_of(&self.labels[row], i)] += 1
                advance(control, 1)
        return np.asarray(counts)

    def list_holders(self, is_evictable, const vertex_t[::1] counts, Control control):
        """Make the holder lists of the evictable hubs. Each side goes to one worker."""
        cdef int64_t side
        cdef vertex_t first_row, vertex, hub, i
        cdef const Label* label
        cdef const uint8_t[::1] is_listed = is_evictable
        self.is_evictable = is_evictable
        with nogil:
            while claim_item(control, self.label_list.num_rows // self.size, &side):
                first_row = <vertex_t>side * self.size
                for vertex in range(self.size):
                    if stopped(control):
                        break
                    label = &self.labels[first_row + vertex]
                    for i in range(label.size):
                        hub = hub_of(label, i)
                        if not is_listed[hub]:
                            continue
                        if self.holder_lists[first_row + hub].size == 0:
                            reserve_entries(&self.holder_lists[first_row + hub], counts[first_row + hub], False)
                        append_entry(&self.holder_lists[first_row + hub], vertex, distance_of(label, i))
                    advance(control, 1)

    def shrink(
        self, const vertex_t[::1] rows, const double[::1] step_cost, bint forced, int64_t work_limit, Control control
    ):
        """Try to evict an entry from each of these labels, until `work` reaches the limit.

        step_cost[size] is what a label pays for one more entry. An eviction must lower the sum of the costs,
        unless it is `forced`; and no label that it adds to may become as large as this one was.
        """
        cdef vertex_t i, row
        cdef int64_t work_before
        cdef double cost_limit
        cdef Eviction eviction
        with nogil:
            for i in range(rows.shape[0]):
                if self.work >= work_limit or stopped(control):
                    break
                row = rows[i]
                work_before = self.work
                cost_limit = INFINITY if forced else step_cost[self.labels[row].size - 1]
                eviction = self.cheapest_eviction(row, &step_cost[0], cost_limit)
                if eviction.hub != NO_HUB:
                    self.evict(row, &eviction)
                advance(control, self.work - work_before)

    cdef inline vertex_t first_row_of_side(self, vertex_t row) noexcept nogil:
        return self.first_backward_row if row >= self.size else 0

    cdef inline vertex_t first_opposite_row(self, vertex_t row) noexcept nogil:
        return 0 if row >= self.size else self.first_backward_row

    cdef Eviction cheapest_eviction(self, vertex_t row, const double* step_cost, double cost_limit) noexcept nogil:
        """The cheapest of those looked at. Its hub is NO_HUB if none costs less than the limit."""
        cdef const Label* label = &self.labels[row]
        cdef const Label* opposite_holder_lists = self.holder_lists + self.first_opposite_row(row)
        cdef vertex_t vertex = row - self.first_row_of_side(row)
        cdef Eviction best = Eviction(NO_HUB, cost_limit, &self.dependant_buffers[0, 0], 0)
        cdef Eviction trial = Eviction(NO_HUB, 0, &self.dependant_buffers[1, 0], 0)
        cdef int64_t holder_count, max_holder_count = self.size
        cdef vertex_t i, hub

        for i in range(label.size):
            hub = hub_of(label, i)
            if self.is_evictable[hub] and hub != vertex:
                heap_lower(&self.candidates, hub, opposite_holder_lists[hub].size)
        self.work += label.size

        scatter(label, &self.scattered[0])
        while self.candidates.size and best.cost > 0:
            holder_count = heap_least_key(&self.candidates)
            if holder_count > max_holder_count:
                break
            trial.hub = heap_pop(&self.candidates)
            self.find_dependants(row, &trial, step_cost, best.cost)
            if trial.cost < best.cost:
                best, trial = trial, best
                max_holder_count = min(max_holder_count, HOLDERS_FACTOR * (holder_count + HOLDERS_SLACK))
        unscatter(label, &self.scattered[0])
        heap_clear(&self.candidates)
        return best

    cdef void find_dependants(
        self, vertex_t row, Eviction* eviction, const double* step_cost, double cost_limit
    ) noexcept nogil:
        """List and price the dependants of an entry of the row, whose label is scattered, up to the limit."""
        cdef const Label* opposite_labels = self.labels + self.first_opposite_row(row)
        cdef const Label* holder_list = &self.holder_lists[self.first_opposite_row(row) + eviction.hub]
        cdef const Label* holder
        cdef tick_t* scattered = &self.scattered[0]
        cdef tick_t to_hub = scattered[eviction.hub]
        cdef vertex_t size_after = self.labels[row].size - 1
        cdef vertex_t i, num_dependants = 0
        cdef double cost = 0
        scattered[eviction.hub] = UNREACHED
        for i in range(holder_list.size):
            if i + PREFETCH_AHEAD < holder_list.size:
                prefetch(opposite_labels[hub_of(holder_list, i + PREFETCH_AHEAD)].words)
            holder = &opposite_labels[hub_of(holder_list, i)]
            self.work += 1
            if not meets_within(holder, scattered, to_hub + distance_of(holder_list, i)):
                eviction.dependants[num_dependants] = i
                num_dependants += 1
                cost += step_cost[holder.size] if holder.size < size_after else INFINITY
                if cost >= cost_limit:
                    break
        scattered[eviction.hub] = to_hub
        eviction.num_dependants = num_dependants
        eviction.cost = cost

    cdef int evict(self, vertex_t row, const Eviction* eviction) except -1 nogil:
        cdef vertex_t first_row = self.first_row_of_side(row)
        cdef Label* own_holder_list = &self.holder_lists[first_row + eviction.hub]
        cdef tick_t to_hub = remove_entry(&self.labels[row], eviction.hub)
        if eviction.num_dependants:
            self.give_substitute(row, eviction, to_hub)
        # Last, since an undirected network has one list for both sides, and the dependants are places in it.
        remove_entry(own_holder_list, row - first_row)
        self.work += self.labels[row].size + own_holder_list.size // HOLDERS_PER_QUERY
        return 0

    cdef int give_substitute(self, vertex_t row, const Eviction* eviction, tick_t to_hub) except -1 nogil:
        """Find the last hub of the row on its way to the evicted one, and add it to each dependant."""
        cdef const Label* label = &self.labels[row]
        cdef vertex_t first_row = self.first_row_of_side(row)
        cdef vertex_t first_opposite_row = self.first_opposite_row(row)
        cdef const Label* evicted_hubs_label = &self.labels[first_opposite_row + eviction.hub]
        cdef const Label* holder_list = &self.holder_lists[first_opposite_row + eviction.hub]
        cdef vertex_t substitute = row - first_row
        cdef tick_t to_substitute = 0
        cdef vertex_t i, other, place
        cdef tick_t to_other, distance

        scatter(evicted_hubs_label, &self.scattered[0])
        for i in range(label.size):
            other = hub_of(label, i)
            to_other = distance_of(label, i)
            if not to_substitute < to_other <= to_hub:
                continue
            if meets_within(&self.labels[first_row + other], &self.scattered[0], to_hub - to_other):
                substitute = other
                to_substitute = to_other
        unscatter(evicted_hubs_label, &self.scattered[0])

        for i in range(eviction.num_dependants):
            place = eviction.dependants[i]
            distance = to_hub - to_substitute + distance_of(holder_list, place)
            self.add_entry(first_opposite_row + hub_of(holder_list, place), substitute, distance)
        return 0

    cdef inline int add_entry(self, vertex_t row, vertex_t hub, tick_t distance) except -1 nogil:
        cdef vertex_t first_row = self.first_row_of_side(row)
        append_entry(&self.labels[row], hub, distance)
        if self.is_evictable[hub]:
            append_entry(&self.holder_lists[first_row + hub], row - first_row, distance)
        return 0
