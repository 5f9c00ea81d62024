"""Labels for the contracted vertices, from the top down (Abraham, Delling, Goldberg and Werneck, 2012).

A vertex's label is the union of its upward neighbours' labels, less each hub that a higher one reaches at
least as soon. That is the smallest hierarchical labeling for the order.

Invariant: a vertex is labelled only after all its upward neighbours, and so after all its hubs. Threads work
on different stretches of the vertices, and meet only where two need the same ancestor.
"""

import numpy as np

from hublab._runtime.memory import require_memory

cimport cython
from libc.stdint cimport UINT32_MAX, int64_t, uint8_t, uint64_t
from libc.stdlib cimport calloc, free

from hublab._core.common.control cimport Control, advance, claim, stopped
from hublab._core.hierarchy.label_list cimport Label, collect, distance_of, hub_of, label_sizes, meets_within, put_entry
from hublab._core.common.portable cimport atomic_load, atomic_store, fetch_add, yield_core
from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, tick_t, vertex_t, view_arcs

cdef enum:
    STRETCH = 2048
    ARENA_WORDS = 1 << 22
    DONE = 1 << 20  # a vertex's `state` counts the threads that asked for it, until it is set to this

# One thread's scratch space, and what is left of its arena.
cdef struct Worker:
    tick_t* by_hub
    vertex_t* hubs
    uint64_t* arena
    int64_t room


@cython.final
cdef class TopDownLabels:
    cdef vertex_t size, backward
    cdef Arcs[2] upward
    cdef Label* labels
    cdef int64_t[::1] state
    cdef uint8_t[::1] keeps_ties
    cdef list arrays

    def __init__(self, upward, core, const vertex_t[::1] members, bint ranked):
        """`upward` has a `Csr` for each side. `core` has the `Entries` of the uncontracted `members`.

        If those are not `ranked`, that is hierarchical, a hub of theirs may be needed although another lies
        on the way to it, and goes only if its distance is too long.
        """
        cdef const offset_t[::1] first = core.first
        cdef const vertex_t[::1] hub = core.hub
        cdef const tick_t[::1] distance = core.distance.astype(np.int64, copy=False)
        cdef bint wide = core.distance.max(initial=0) > UINT32_MAX
        cdef vertex_t row, vertex
        cdef offset_t i
        cdef Label* label
        cdef Worker worker = Worker(NULL, NULL, NULL, 0)
        self.upward = [view_arcs(upward[0]), view_arcs(upward[len(upward) - 1])]
        self.arrays = [upward]
        self.size = self.upward[0].size
        self.backward = self.size * (len(upward) - 1)
        self.state = np.zeros(self.size, np.int64)
        self.keeps_ties = np.zeros(self.size, np.uint8)
        self.labels = <Label*>calloc(self.size + self.backward, sizeof(Label))
        if self.labels == NULL:
            raise MemoryError
        with nogil:
            for row in range(first.shape[0] - 1):
                vertex = members[row % members.shape[0]]
                label = &self.labels[vertex + row // members.shape[0] * self.size]
                self.allocate(&worker, label, <vertex_t>(first[row + 1] - first[row]), wide)
                for i in range(label.size):
                    put_entry(label, i, members[hub[first[row] + i]], distance[first[row] + i])
                self.state[vertex], self.keeps_ties[vertex] = DONE, not ranked

    def __dealloc__(self):
        free(self.labels)

    cdef int allocate(self, Worker* worker, Label* label, vertex_t size, bint wide) except -1 nogil:
        cdef int64_t words = size * (2 if wide else 1)
        if words > worker.room:
            with gil:
                worker.room = max(words, min(ARENA_WORDS, 16 * <int64_t>self.size))
                require_memory(8 * worker.room, "the next part of the labels")
                arena = np.empty(worker.room, np.uint64)
                self.arrays.append(arena)
                worker.arena = <uint64_t*><size_t>arena.ctypes.data
        label[0] = Label(worker.arena, size, -size if wide else size)
        worker.arena += words
        worker.room -= words
        return 0

    def descend(self, Control control):
        cdef tick_t[::1] by_hub = np.full(self.size, UNREACHED, np.int64)
        cdef vertex_t[::1] hubs = np.empty(self.size + 1, np.int32), stack = np.empty(self.size, np.int32)
        cdef Worker worker = Worker(&by_hub[0], &hubs[0], NULL, 0)
        cdef vertex_t vertex, depth, waiting
        cdef int64_t start
        with nogil:
            while not stopped(control):
                start = claim(control, STRETCH)
                if start >= self.size:
                    break
                for vertex in range(start, min(start + STRETCH, self.size)):
                    depth, stack[0] = 0, vertex
                    while depth >= 0 and not stopped(control):
                        if atomic_load(&self.state[stack[depth]]) >= DONE:
                            depth -= 1
                        elif (waiting := self.unlabelled_neighbour(stack[depth])) >= 0:
                            depth += 1
                            stack[depth] = waiting
                        elif not atomic_load(&self.state[stack[depth]]) and not fetch_add(&self.state[stack[depth]], 1):
                            self.label_row(&worker, stack[depth], 0)
                            if self.backward:
                                self.label_row(&worker, stack[depth], 1)
                            atomic_store(&self.state[stack[depth]], DONE)
                        else:
                            yield_core()
                advance(control, STRETCH)

    cdef vertex_t unlabelled_neighbour(self, vertex_t vertex) noexcept nogil:
        cdef offset_t arc
        cdef int side
        for side in range(2 if self.backward else 1):
            for arc in range(self.upward[side].first[vertex], self.upward[side].first[vertex + 1]):
                if atomic_load(&self.state[self.upward[side].head[arc]]) < DONE:
                    return self.upward[side].head[arc]
        return -1

    cdef int label_row(self, Worker* worker, vertex_t vertex, int side) except -1 nogil:
        cdef const Arcs* arcs = &self.upward[side]
        cdef Label* near = self.labels + side * self.backward
        cdef const Label* far = self.labels + (1 - side) * self.backward
        cdef const Label* label
        cdef tick_t* by_hub = worker.by_hub
        cdef vertex_t i, hub, count = 0, kept = 0
        cdef tick_t length, longest = 0
        cdef offset_t arc
        # A lone neighbour's label has been pruned already; only the neighbour, its last hub, needs the test.
        cdef bint lone = arcs.first[vertex + 1] - arcs.first[vertex] == 1
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            label = &near[arcs.head[arc]]
            for i in range(label.size):
                hub = worker.hubs[count] = hub_of(label, i)
                count += by_hub[hub] == UNREACHED
                by_hub[hub] = min(by_hub[hub], arcs.weight[arc] + distance_of(label, i))
        # Blanking a pruned hub is safe: the highest hub on a shortest path is never pruned, and prunes the rest.
        for i in range(count):
            hub = worker.hubs[i]
            length, by_hub[hub] = by_hub[hub], UNREACHED
            if (lone and i < count - 1) or not meets_within(&far[hub], by_hub, length - self.keeps_ties[hub]):
                by_hub[hub], worker.hubs[kept], longest = length, hub, max(longest, length)
                kept += 1
        self.allocate(worker, &near[vertex], kept + 1, longest > UINT32_MAX)
        for i in range(kept):
            put_entry(&near[vertex], i, worker.hubs[i], by_hub[worker.hubs[i]])
            by_hub[worker.hubs[i]] = UNREACHED
        put_entry(&near[vertex], kept, vertex, 0)
        return 0

    @property
    def sizes(self):
        return label_sizes(self.labels, self.size + self.backward)

    def entries(self, rows, old):
        """The labels as the given `rows`, with the `old` numbers of their hubs."""
        return collect(self.labels, rows, old)
