"""Shrink large labels by moving their pairs to smaller ones, with no table of pairs.

To evict an entry (v, h), its dependants are given a substitute: the last other hub of v on its way to h, where v
itself always serves. Labels near v share that hub, so once one of them has evicted h, the others can do so for little.

The workers propose an eviction for each label of a batch, all from the same labels. Then one of them carries those
out in turn. Only a holder that was a dependant, or that has lost an entry since, has to be asked again.

Invariant: every pair stays covered, and the holder list of each evictable hub is exact.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t

from hublab._core.common.control cimport Control, advance, claim_item, stopped
from hublab._core.common.heap cimport heap_close, heap_open
from hublab._core.common.portable cimport fetch_add
from hublab._core.common.types cimport UNREACHED, tick_t, vertex_t
from hublab._core.hierarchy.eviction cimport NO_HUB, Eviction, EvictionSearch, Shrinking, cheapest_eviction, price_again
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
    HOLDERS_PER_QUERY = 64  # scanning so many counts as the work of one query
    MOST_DEPENDANTS = 126   # of a proposal; with more, all holders are asked again
    # The bits of `may_depend`.
    LOST_AN_ENTRY = 1
    WAS_DEPENDANT = 2

cdef struct Proposal:
    vertex_t hub
    vertex_t num_dependants
    vertex_t[MOST_DEPENDANTS] dependants  # their vertices


@cython.final
cdef class Scratch:
    """The memory of an `EvictionSearch`."""

    cdef EvictionSearch search
    cdef tick_t[::1] scattered
    cdef vertex_t[:, ::1] dependant_buffers

    def __init__(self, vertex_t size):
        self.scattered = np.full(size, UNREACHED, np.int64)
        self.dependant_buffers = np.empty((2, size), np.int32)
        self.search.scattered = &self.scattered[0]
        self.search.dependant_buffers = [&self.dependant_buffers[0, 0], &self.dependant_buffers[1, 0]]
        heap_open(&self.search.candidates, size)

    def __dealloc__(self):
        heap_close(&self.search.candidates)


@cython.final
cdef class Rebalancer:
    cdef LabelList label_list
    cdef readonly int64_t work        # in queries
    cdef vertex_t size
    cdef vertex_t first_backward_row  # 0 if undirected
    cdef Label* labels                # those of `label_list`
    cdef uint8_t[::1] is_evictable    # by hub
    cdef Label* holder_lists          # by side and hub, like rows
    cdef readonly LabelList holders   # owns `holder_lists`
    cdef list idle_scratch
    # The batch.
    cdef const vertex_t[::1] rows
    cdef const double[::1] step_cost
    cdef bint forced, passes_on
    cdef object proposal_memory
    cdef Proposal* proposals
    cdef uint8_t[::1] may_depend      # by row

    def __init__(self, LabelList label_list, vertex_t size):
        """The labels must be able to grow, and are changed in place."""
        cdef vertex_t num_rows = label_list.num_rows
        self.size = size
        self.first_backward_row = num_rows - size
        self.label_list = label_list
        self.labels = self.label_list.labels
        self.holders = LabelList(num_rows)
        self.holder_lists = self.holders.labels
        self.idle_scratch = []
        self.may_depend = np.zeros(num_rows, np.uint8)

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

    def begin_batch(self, rows, step_cost, bint forced, bint passes_on):
        """Each of these labels is to lose an entry.

        step_cost[size] is what a label pays for one more entry. An eviction must lower the sum of the costs,
        unless it is `forced`. No label that it adds to may become as large as this one was, unless it `passes_on`.
        """
        self.rows = rows
        self.step_cost = step_cost
        self.forced = forced
        self.passes_on = passes_on
        self.proposal_memory = np.empty(len(rows) * sizeof(Proposal), np.uint8)
        self.proposals = <Proposal*><size_t>self.proposal_memory.ctypes.data

    def propose(self, Control control):
        """Find evictions for the labels of the batch that this worker claims."""
        cdef Scratch scratch = self.borrow_scratch()
        cdef Shrinking shrinking
        cdef Eviction eviction
        cdef Proposal* proposal
        cdef int64_t item
        cdef vertex_t i
        with nogil:
            while claim_item(control, self.rows.shape[0], &item):
                shrinking = self.shrinking(self.rows[item])
                eviction = cheapest_eviction(&scratch.search, &shrinking)
                proposal = &self.proposals[item]
                proposal.hub = eviction.hub
                proposal.num_dependants = eviction.num_dependants
                for i in range(min(eviction.num_dependants, <vertex_t>MOST_DEPENDANTS)):
                    proposal.dependants[i] = hub_of(&shrinking.holder_lists[eviction.hub], eviction.dependants[i])
                self.count_work(&scratch.search, control)
        self.idle_scratch.append(scratch)

    def carry_out(self, Control control):
        """Evict what was proposed or, where that has become too costly, what is cheapest now."""
        cdef Scratch scratch = self.borrow_scratch()
        cdef Eviction eviction
        cdef Py_ssize_t item
        with nogil:
            for item in range(self.rows.shape[0]):
                if self.proposals[item].hub == NO_HUB or stopped(control):
                    continue
                eviction = self.brought_up_to_date(self.rows[item], &self.proposals[item], &scratch.search)
                if eviction.hub != NO_HUB:
                    self.evict(self.rows[item], &eviction, &scratch.search)
                    self.may_depend[self.rows[item]] = LOST_AN_ENTRY
                self.count_work(&scratch.search, control)
            for item in range(self.rows.shape[0]):
                self.may_depend[self.rows[item]] = 0
        self.idle_scratch.append(scratch)

    cdef Scratch borrow_scratch(self):
        try:
            return self.idle_scratch.pop()
        except IndexError:
            return Scratch(self.size)

    cdef inline void count_work(self, EvictionSearch* search, Control control) noexcept nogil:
        fetch_add(&self.work, search.work)
        advance(control, search.work)
        search.work = 0

    cdef inline vertex_t first_row_of_side(self, vertex_t row) noexcept nogil:
        return self.first_backward_row if row >= self.size else 0

    cdef inline vertex_t first_opposite_row(self, vertex_t row) noexcept nogil:
        return 0 if row >= self.size else self.first_backward_row

    cdef Shrinking shrinking(self, vertex_t row) noexcept nogil:
        return Shrinking(
            vertex=row - self.first_row_of_side(row),
            label=&self.labels[row],
            opposite_labels=self.labels + self.first_opposite_row(row),
            holder_lists=self.holder_lists + self.first_opposite_row(row),
            is_evictable=&self.is_evictable[0],
            step_cost=&self.step_cost[0],
            cost_limit=INFINITY if self.forced else self.step_cost[self.labels[row].size - 1],
            passes_on=self.passes_on,
        )

    cdef Eviction brought_up_to_date(
        self, vertex_t row, const Proposal* proposal, EvictionSearch* search
    ) noexcept nogil:
        cdef Shrinking shrinking = self.shrinking(row)
        cdef uint8_t* may_depend = &self.may_depend[self.first_opposite_row(row)]
        cdef vertex_t i, num_listed = min(proposal.num_dependants, <vertex_t>MOST_DEPENDANTS)
        cdef bint lists_all = num_listed == proposal.num_dependants
        for i in range(num_listed):
            may_depend[proposal.dependants[i]] |= WAS_DEPENDANT
        cdef Eviction eviction = price_again(search, &shrinking, proposal.hub, may_depend if lists_all else NULL)
        for i in range(num_listed):
            may_depend[proposal.dependants[i]] &= LOST_AN_ENTRY
        search.work += shrinking.holder_lists[proposal.hub].size // HOLDERS_PER_QUERY
        return eviction if eviction.cost < shrinking.cost_limit else cheapest_eviction(search, &shrinking)

    cdef int evict(self, vertex_t row, const Eviction* eviction, EvictionSearch* search) except -1 nogil:
        cdef vertex_t first_row = self.first_row_of_side(row)
        cdef Label* own_holder_list = &self.holder_lists[first_row + eviction.hub]
        cdef tick_t to_hub = remove_entry(&self.labels[row], eviction.hub)
        if eviction.num_dependants:
            self.give_substitute(row, eviction, to_hub, search.scattered)
        # Last, since an undirected network has one list for both sides, and the dependants are places in it.
        remove_entry(own_holder_list, row - first_row)
        search.work += self.labels[row].size + own_holder_list.size // HOLDERS_PER_QUERY
        return 0

    cdef int give_substitute(
        self, vertex_t row, const Eviction* eviction, tick_t to_hub, tick_t* scattered
    ) except -1 nogil:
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

        scatter(evicted_hubs_label, scattered)
        for i in range(label.size):
            other = hub_of(label, i)
            to_other = distance_of(label, i)
            if not to_substitute < to_other <= to_hub:
                continue
            if meets_within(&self.labels[first_row + other], scattered, to_hub - to_other):
                substitute = other
                to_substitute = to_other
        unscatter(evicted_hubs_label, scattered)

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
