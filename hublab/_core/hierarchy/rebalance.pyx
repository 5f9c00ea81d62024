"""Shrink large labels by handing their pairs over to smaller ones, with no table of pairs.

The pairs that an entry (v, h) alone covers are found by a query from v to each label that holds h. To evict
the entry, those labels are given another hub of v, the last one on its way to h; v itself always serves.
Labels near v share that hub, so once one of them has handed h over, the others can drop it for little.

Invariant: every pair stays covered, and the holders of each listed hub are exact.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport calloc, free

from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.common.heap cimport Heap, heap_clear, heap_close, heap_lower, heap_open, heap_pop
from hublab._core.hierarchy.label_list cimport (
    Label,
    append_entry,
    collect,
    distance_of,
    hub_of,
    label_sizes,
    meets_within,
    put_entry,
    spread,
    unspread,
)
from hublab._core.common.portable cimport prefetch
from hublab._core.common.types cimport UNREACHED, distance_t, offset_t, tick_t, vertex_t

# Hubs with few holders are quick to judge. Once one will do, none with this many times more is looked at.
cdef enum:
    PATIENCE = 8


@cython.final
cdef class Rebalancer:
    cdef vertex_t size, rows, backward
    cdef Label* labels
    cdef Label* holders  # by side and hub: the vertices whose labels hold it, for the `listed` hubs
    cdef uint8_t[::1] listed
    cdef tick_t[::1] by_hub, toward
    cdef vertex_t[:, ::1] alone  # places among a hub's holders: those being found, and the best so far
    cdef Heap heap
    cdef readonly int64_t work

    def __init__(self, vertex_t size, vertex_t rows, listed):
        self.size, self.rows, self.backward, self.listed = size, rows, rows - size, listed
        self.by_hub = np.full(size, UNREACHED, np.int64)
        self.toward = np.full(size, UNREACHED, np.int64)
        self.alone = np.empty((2, size), np.int32)
        heap_open(&self.heap, size)
        self.labels = <Label*>calloc(2 * <size_t>rows, sizeof(Label))
        if self.labels == NULL:
            raise MemoryError
        self.holders = self.labels + rows

    def __dealloc__(self):
        cdef int64_t row
        heap_close(&self.heap)
        for row in range(2 * <int64_t>self.rows if self.labels != NULL else 0):
            free(self.labels[row].words)
        free(self.labels)

    def load(self, const offset_t[::1] first, const vertex_t[::1] hub, const distance_t[::1] distance, Control control):
        cdef vertex_t row
        cdef offset_t entry
        with nogil:
            for row in range(self.rows):
                if stopped(control):
                    break
                for entry in range(first[row], first[row + 1]):
                    self.add(row, hub[entry], distance[entry])
                advance(control, 1)

    @property
    def sizes(self):
        return label_sizes(self.labels, self.rows)

    def entries(self):
        return collect(self.labels, np.arange(self.rows, dtype=np.int32), np.arange(self.size, dtype=np.int32))

    def shrink(
        self, const vertex_t[::1] rows, const double[::1] step_cost, bint forced, int64_t until, Control control
    ):
        """Evict an entry from each of these labels, until `work` reaches `until`. Return how many went.

        step_cost[size] is what a label pays for one more entry. An eviction must lower the sum of the costs,
        unless it is `forced`; and no label that it adds to may become as large as this one was.
        """
        cdef vertex_t i, evicted = 0
        cdef int64_t before
        with nogil:
            for i in range(rows.shape[0]):
                if self.work >= until or stopped(control):
                    break
                before = self.work
                evicted += self.evict_cheapest(
                    rows[i], step_cost, INFINITY if forced else step_cost[self.labels[rows[i]].size - 1]
                )
                advance(control, self.work - before)
        return evicted

    cdef int evict_cheapest(self, vertex_t row, const double[::1] step_cost, double least) except -1 nogil:
        cdef vertex_t near = self.backward if row >= self.size else 0, far = self.backward - near
        cdef const Label* label = &self.labels[row]
        cdef vertex_t i, hub, count, choice = -1, chosen_count = 0, slot = 0
        cdef int64_t reach = self.size
        cdef double cost
        spread(label, &self.by_hub[0])
        for i in range(label.size):
            hub = hub_of(label, i)
            if self.listed[hub] and hub != row - near:
                heap_lower(&self.heap, hub, self.holders[far + hub].size)
        self.work += label.size
        while self.heap.size and self.heap.slots[0].key <= reach and least > 0:
            hub = heap_pop(&self.heap)
            cost = self.price(far, hub, step_cost[:label.size - 1], least, &self.alone[slot, 0], &count)
            if cost < least:
                least, choice, chosen_count, slot = cost, hub, count, 1 - slot
                reach = min(reach, PATIENCE * (<int64_t>self.holders[far + hub].size + 16))
        heap_clear(&self.heap)
        unspread(label, &self.by_hub[0], UNREACHED)
        if choice >= 0:
            self.hand_over(row, choice, &self.alone[1 - slot, 0], chosen_count)
        return choice >= 0

    cdef double price(
        self, vertex_t far, vertex_t hub, const double[::1] step_cost, double limit, vertex_t* alone, vertex_t* count
    ) noexcept nogil:
        """List the holders that the spread label meets only in this hub, until they cost `limit`."""
        cdef const Label* holders = &self.holders[far + hub]
        cdef const Label* partner
        cdef tick_t to_hub = self.by_hub[hub]
        cdef double cost = 0
        cdef vertex_t i
        self.by_hub[hub], count[0] = UNREACHED, 0
        for i in range(holders.size):
            if i + 4 < holders.size:
                prefetch(self.labels[far + hub_of(holders, i + 4)].words)
            partner = &self.labels[far + hub_of(holders, i)]
            self.work += 1
            if not meets_within(partner, &self.by_hub[0], to_hub + distance_of(holders, i)):
                alone[count[0]] = i
                count[0] += 1
                cost += step_cost[partner.size] if partner.size < step_cost.shape[0] else INFINITY
                if cost >= limit:
                    break
        self.by_hub[hub] = to_hub
        return cost

    cdef int hand_over(self, vertex_t row, vertex_t hub, const vertex_t* alone, vertex_t count) except -1 nogil:
        cdef vertex_t near = self.backward if row >= self.size else 0, far = self.backward - near
        cdef const Label* label = &self.labels[row]
        cdef const Label* holders = &self.holders[far + hub]
        cdef tick_t to_hub = remove(&self.labels[row], hub), to_heir = 0, length
        cdef vertex_t i, other, heir = row - near
        cdef tick_t* toward = &self.toward[0]
        spread(&self.labels[far + hub], toward)
        for i in range(label.size if count else 0):
            other, length = hub_of(label, i), distance_of(label, i)
            if to_heir < length <= to_hub and meets_within(&self.labels[near + other], toward, to_hub - length):
                heir, to_heir = other, length
        unspread(&self.labels[far + hub], toward, UNREACHED)
        for i in range(count):
            self.add(far + hub_of(holders, alone[i]), heir, to_hub - to_heir + distance_of(holders, alone[i]))
        remove(&self.holders[near + hub], row - near)
        self.work += label.size + self.holders[near + hub].size // 64
        return 0

    cdef inline int add(self, vertex_t row, vertex_t hub, tick_t distance) except -1 nogil:
        cdef vertex_t near = self.backward if row >= self.size else 0
        append_entry(&self.labels[row], hub, distance)
        if self.listed[hub]:
            append_entry(&self.holders[near + hub], row - near, distance)
        return 0


cdef tick_t remove(Label* label, vertex_t hub) noexcept nogil:
    """Remove a hub that the label holds, and return its distance."""
    cdef vertex_t i = 0
    while hub_of(label, i) != hub:
        i += 1
    cdef tick_t distance = distance_of(label, i)
    label.size -= 1
    put_entry(label, i, hub_of(label, label.size), distance_of(label, label.size))
    return distance
