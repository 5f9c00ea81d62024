"""Contract the unimportant vertices of a graph (Geisberger, Sanders, Schultes and Delling, 2008).

Contracting v removes it, and joins two of its neighbours by a shortcut unless a bounded search finds a
witness: another path that is no longer. The arcs that v has at that moment are its upward arcs.

Invariant: among the vertices that are left, all distances are those of the input. A vertex's `mass` counts
the vertices that it stands for: each contracted one shares its mass among its neighbours.
"""

import numpy as np

cimport cython
from libc.math cimport log2
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy

from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.common.heap cimport Heap, float_key, heap_clear, heap_close, heap_lower, heap_open, heap_pop
from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, tick_t, vertex_t, view_arcs

cdef enum:
    USUAL_DEGREE = 24    # a vertex with more arcs one way is left for the core, unless the caller allows more
    MOST_DEGREE = 96
    WITNESS_ARCS = 300   # a witness search gives up after so many, however long the arcs are
    LONG_LIST = 64       # no longer list is searched for a parallel arc, or a hub would take quadratic time

# A vertex goes early if it adds few shortcuts for each arc that it takes away, and stands for few others.
cdef double GROWTH_WEIGHT = 3, MOST_GROWTH = 2

cdef struct Arc:
    tick_t weight
    vertex_t head

# Arcs to contracted vertices stay in a list until it is next tidied; `degree` does not count them.
cdef struct ArcList:
    offset_t start
    int32_t count, room, degree

cdef struct Shortcut:
    tick_t weight
    vertex_t tail, head


@cython.final
cdef class Contraction:
    cdef vertex_t size, backward
    cdef ArcList* lists  # by row: the arcs out of each vertex, then if directed those into it
    cdef Arc* pool
    cdef offset_t pool_used, pool_room
    cdef uint8_t[::1] gone
    cdef double[::1] masses
    cdef vertex_t[::1] sequence
    cdef vertex_t num_gone
    cdef Heap queue, heap
    cdef tick_t[::1] distance
    cdef vertex_t[WITNESS_ARCS + 1] reached
    cdef Shortcut[MOST_DEGREE * MOST_DEGREE] shortcuts
    cdef int32_t num_shortcuts

    def __init__(self, network):
        cdef Arcs[2] sides = [view_arcs(network.forward), view_arcs(network.backward)]
        cdef vertex_t row, rows = network.num_rows
        cdef offset_t arc
        cdef const Arcs* arcs
        self.size, self.backward = network.size, rows - network.size
        self.gone = np.zeros(self.size, np.uint8)
        self.masses = np.ones(self.size)
        self.sequence = np.empty(self.size, np.int32)
        self.distance = np.full(self.size, UNREACHED, np.int64)
        heap_open(&self.queue, self.size)
        heap_open(&self.heap, self.size)
        self.lists = <ArcList*>calloc(rows, sizeof(ArcList))
        if self.lists == NULL:
            raise MemoryError
        with nogil:
            for row in range(rows):
                arcs = &sides[row >= self.size]
                self.move_list(row, <int32_t>(arcs.first[row % self.size + 1] - arcs.first[row % self.size]))
                for arc in range(arcs.first[row % self.size], arcs.first[row % self.size + 1]):
                    self.append(row, arcs.head[arc], arcs.weight[arc])

    def __dealloc__(self):
        heap_close(&self.queue)
        heap_close(&self.heap)
        free(self.lists)
        free(self.pool)

    @property
    def contracted(self):
        """In the order in which they went."""
        return np.array(self.sequence[:self.num_gone])

    @property
    def mass(self):
        return np.asarray(self.masses)

    def arcs(self, int side):
        """CSR arrays of one side: a contracted vertex's upward arcs, and the others' arcs among themselves."""
        cdef offset_t[::1] first = np.zeros(self.size + 1, np.int64)
        cdef vertex_t vertex, i, base = side * self.backward
        for vertex in range(self.size):
            if not self.gone[vertex]:
                self.tidy(base + vertex)
            first[vertex + 1] = first[vertex] + self.lists[base + vertex].count
        cdef vertex_t[::1] head = np.empty(first[self.size], np.int32)
        cdef tick_t[::1] weight = np.empty(first[self.size], np.int64)
        for vertex in range(self.size):
            for i in range(self.lists[base + vertex].count):
                head[first[vertex] + i] = self.pool[self.lists[base + vertex].start + i].head
                weight[first[vertex] + i] = self.pool[self.lists[base + vertex].start + i].weight
        return np.asarray(first), np.asarray(head), np.asarray(weight)

    def contract_down_to(self, vertex_t core, Control control):
        """Contract the cheapest vertices until `core` are left, or all would add too many shortcuts."""
        cdef vertex_t vertex
        cdef int64_t key
        with nogil:
            for vertex in range(self.size):
                heap_lower(&self.queue, vertex, 0)
            # Priorities are refreshed lazily, at the top of the queue: contraction mostly raises them.
            while self.queue.size and self.size - self.num_gone > core and not stopped(control):
                vertex = heap_pop(&self.queue)
                if not self.find_shortcuts(vertex, USUAL_DEGREE) or self.growth(vertex) > MOST_GROWTH:
                    continue
                key = float_key(GROWTH_WEIGHT * self.growth(vertex) + log2(self.masses[vertex]))
                if self.queue.size and key > self.queue.slots[0].key:
                    heap_lower(&self.queue, vertex, key)
                else:
                    self.contract(vertex)
                    advance(control, 1)

    def contract_in_order(self, const vertex_t[::1] vertices, int32_t most_degree, Control control):
        """Contract these, up to the first that has too many arcs. Return how many went."""
        cdef vertex_t i, before = self.num_gone
        with nogil:
            for i in range(vertices.shape[0]):
                if stopped(control) or not self.find_shortcuts(vertices[i], min(most_degree, MOST_DEGREE)):
                    break
                self.contract(vertices[i])
                advance(control, 1)
        return self.num_gone - before

    cdef double growth(self, vertex_t vertex) noexcept nogil:
        """The shortcuts just found, for each arc that would go."""
        cdef int32_t arcs = self.lists[vertex].degree + self.lists[self.backward + vertex].degree
        return self.num_shortcuts * (1 if self.backward else 2) / <double>max(arcs, 1)

    cdef bint find_shortcuts(self, vertex_t vertex, int32_t most_degree) noexcept nogil:
        """List the shortcuts that contracting needs, unless the vertex has too many arcs."""
        cdef const ArcList* out = &self.lists[vertex]
        cdef const ArcList* into = &self.lists[self.backward + vertex]
        cdef vertex_t i, j, reached
        cdef tick_t longest
        cdef Arc before, after
        if max(out.degree, into.degree) > most_degree:
            return False
        self.tidy(vertex)
        self.tidy(self.backward + vertex)
        self.num_shortcuts = 0
        for i in range(into.count):
            before, longest = self.pool[into.start + i], -1
            for j in range(0 if self.backward else i + 1, out.count):
                after = self.pool[out.start + j]
                longest = max(longest, after.weight if after.head != before.head else -1)
            if longest < 0:
                continue
            reached = self.search_witnesses(before.head, vertex, before.weight + longest)
            for j in range(0 if self.backward else i + 1, out.count):
                after = self.pool[out.start + j]
                # No shortest path is half as long as UNREACHED, and longer shortcuts could overflow.
                if before.weight + after.weight < min(self.distance[after.head], UNREACHED // 2):
                    self.shortcuts[self.num_shortcuts] = Shortcut(before.weight + after.weight, before.head, after.head)
                    self.num_shortcuts += 1
            for j in range(reached):
                self.distance[self.reached[j]] = UNREACHED
        return True

    cdef vertex_t search_witnesses(self, vertex_t source, vertex_t avoided, tick_t limit) noexcept nogil:
        cdef vertex_t tail, i, reached = 1, allowance = WITNESS_ARCS
        cdef const Arc* arcs
        cdef tick_t length
        self.distance[source], self.reached[0] = 0, source
        heap_lower(&self.heap, source, 0)
        while self.heap.size and allowance:
            tail = heap_pop(&self.heap)
            arcs = self.pool + self.lists[tail].start
            for i in range(min(self.lists[tail].count, allowance)):
                allowance -= 1
                length = self.distance[tail] + arcs[i].weight
                if length > limit or length >= self.distance[arcs[i].head]:
                    continue
                if arcs[i].head != avoided and not self.gone[arcs[i].head]:
                    self.distance[arcs[i].head], self.reached[reached] = length, arcs[i].head
                    reached += 1
                    heap_lower(&self.heap, arcs[i].head, length)
        heap_clear(&self.heap)
        return reached

    cdef int contract(self, vertex_t vertex) except -1 nogil:
        cdef vertex_t i, side, row, neighbour, far
        cdef Shortcut shortcut
        cdef ArcList* back
        cdef int32_t arcs = self.lists[vertex].count + self.lists[self.backward + vertex].count
        cdef double share = self.masses[vertex] / max(arcs, 1)
        self.gone[vertex], self.sequence[self.num_gone] = True, vertex
        self.num_gone += 1
        for side in range(2 if self.backward else 1):
            row, far = side * self.backward + vertex, (1 - side) * self.backward
            # All degrees first: `tidy` relies on them, and parallel arcs lead to one neighbour twice.
            for i in range(self.lists[row].count):
                self.lists[far + self.pool[self.lists[row].start + i].head].degree -= 1
            for i in range(self.lists[row].count):
                neighbour = self.pool[self.lists[row].start + i].head
                self.masses[neighbour] += share if self.backward else 2 * share
                back = &self.lists[far + neighbour]
                if back.count <= LONG_LIST or back.count > 2 * back.degree:
                    self.tidy(far + neighbour)
                if self.queue.position[neighbour] < 0 and self.lists[neighbour].degree <= USUAL_DEGREE:
                    heap_lower(&self.queue, neighbour, 0)
        for i in range(self.num_shortcuts):
            shortcut = self.shortcuts[i]
            self.link(shortcut.tail, shortcut.head, shortcut.weight)
        return 0

    cdef int link(self, vertex_t tail, vertex_t head, tick_t weight) except -1 nogil:
        cdef vertex_t row = self.backward + head
        if max(self.lists[tail].count, self.lists[row].count) <= LONG_LIST and self.shorten(tail, head, weight):
            self.shorten(row, tail, weight)
        else:
            self.append(tail, head, weight)
            self.append(row, tail, weight)
        return 0

    cdef bint shorten(self, vertex_t row, vertex_t head, tick_t weight) noexcept nogil:
        cdef offset_t arc
        for arc in range(self.lists[row].start, self.lists[row].start + self.lists[row].count):
            if self.pool[arc].head == head:
                self.pool[arc].weight = min(self.pool[arc].weight, weight)
                return True
        return False

    cdef int append(self, vertex_t row, vertex_t head, tick_t weight) except -1 nogil:
        cdef ArcList* arcs = &self.lists[row]
        if arcs.count == arcs.room:
            self.move_list(row, 2 * arcs.room + 1)
        self.pool[arcs.start + arcs.count] = Arc(weight, head)
        arcs.count += 1
        arcs.degree += 1
        return 0

    cdef int move_list(self, vertex_t row, int32_t room) except -1 nogil:
        cdef ArcList* arcs = &self.lists[row]
        cdef Arc* pool
        if self.pool_used + room >= self.pool_room:
            pool = <Arc*>realloc(self.pool, (2 * (self.pool_used + room) + 64) * sizeof(Arc))
            if pool == NULL:
                with gil:
                    raise MemoryError
            self.pool, self.pool_room = pool, 2 * (self.pool_used + room) + 64
        memcpy(self.pool + self.pool_used, self.pool + arcs.start, arcs.count * sizeof(Arc))
        arcs.start, arcs.room = self.pool_used, room
        self.pool_used += room
        return 0

    cdef void tidy(self, vertex_t row) noexcept nogil:
        cdef ArcList* arcs = &self.lists[row]
        cdef vertex_t i, count = 0
        for i in range(arcs.count if arcs.count > arcs.degree else 0):
            self.pool[arcs.start + count] = self.pool[arcs.start + i]
            count += not self.gone[self.pool[arcs.start + i].head]
        arcs.count = arcs.degree
