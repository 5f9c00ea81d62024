"""Which hubs can cover which pairs: the table of all distances, and the tests on it.

Row v holds the distances from v and, if the graph is directed, row size + v holds those to v. A pair is a row
and a partner: a vertex whose row is on the other side. A hub covers it if it lies on a shortest path, so
that the tests are the same for both sides. Two refinements give each pair just one path, as in section 2:

- single: each arc also has a random tag, and of the shortest paths the one with the least sum of tags counts.
- custom: a bit for each row, hub and partner says whether the hub is on the caller's path.

Invariant: real distances are below `unreached`, which is below half the range of a cell, so sums never wrap.
"""

import numpy as np

from hublab._runtime.arrays import aligned_empty

cimport cython

from hublab._core.common.bits cimport pop_bit, set_bit
from hublab._core.common.control cimport Control, advance, claim, stopped
from hublab._core.common.heap cimport Heap, heap_close, heap_open
from hublab._core.common.random cimport random_word
from hublab._core.graph.shortest_paths cimport dijkstra
from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, view_arcs

ctypedef fused cell_t:
    uint8_t
    uint16_t
    uint32_t
    int64_t


@cython.final
cdef class DistanceTable:
    def __init__(self, network, int width, bint single):
        self.network = network
        self.size, self.rows = network.size, network.num_rows
        self.backward = self.rows - self.size
        self.words = (self.size + 63) // 64
        self.width = width
        self.unreached = UNREACHED if width == 8 else (<tick_t>1 << (8 * width - 1)) - 1
        self.distance = aligned_empty((self.rows, 64 * self.words * width), np.uint8)
        self.loops = choose_word_loops(width)
        self.single = single
        if single:
            self.tiebreak = np.zeros((self.rows, 64 * self.words), np.int64)
            self.tie_loops = choose_word_loops(8)

    @property
    def distances(self):
        """The table, by row and vertex; `no_path` stands where there is none."""
        dtype = np.int64 if self.width == 8 else f"u{self.width}"
        return np.asarray(self.distance).view(dtype)[:, :self.size]

    @property
    def no_path(self):
        return self.unreached

    def search_rows(self, const vertex_t[::1] sources, Control control):
        """Fill the forward rows of these vertices by Dijkstra. Return the longest distance."""
        cdef Arcs arcs = view_arcs(self.network.forward)
        cdef tick_t[::1] distance = np.empty(self.size, np.int64)
        cdef vertex_t[::1] parent = np.empty(self.size, np.int32), order = np.empty(self.size, np.int32)
        cdef tick_t longest = 0
        cdef vertex_t reached
        cdef int64_t place
        cdef Heap heap
        heap_open(&heap, self.size)
        with nogil:
            while longest < self.unreached and not stopped(control):
                place = claim(control, 1)
                if place >= sources.shape[0]:
                    break
                reached = dijkstra(&arcs, sources[place], &heap, &distance[0], &parent[0], &order[0])
                longest = max(longest, distance[order[reached - 1]])
                store_row(self, sources[place], &distance[0])
                advance(control, 1)
        heap_close(&heap)
        return longest

    def derive_rows(self, const vertex_t[::1] sources, Control control):
        """Fill forward rows from those of the vertices that their arcs lead to. Return the longest distance."""
        cdef Arcs arcs = view_arcs(self.network.forward)
        cdef tick_t[::1] distance = np.empty(self.size, np.int64)
        cdef tick_t longest = 0
        cdef vertex_t source, vertex
        cdef offset_t arc
        cdef int64_t place
        with nogil:
            while not stopped(control):
                place = claim(control, 1)
                if place >= sources.shape[0]:
                    break
                source = sources[place]
                distance[:] = UNREACHED
                for arc in range(arcs.first[source], arcs.first[source + 1]):
                    relax_row(self, arcs.head[arc], arcs.weight[arc], &distance[0])
                distance[source] = 0
                for vertex in range(self.size):
                    longest = max(longest, distance[vertex] if distance[vertex] < UNREACHED else 0)
                store_row(self, source, &distance[0])
                advance(control, 1)
        return longest

    def mirror_rows(self, Control control):
        """Fill the backward rows from the forward ones."""
        cdef int64_t word
        with nogil:
            while not stopped(control):
                word = claim(control, 1)
                if word >= self.words:
                    break
                if self.width == 1:
                    mirror(self, &self.distance[0, 0], word)
                elif self.width == 2:
                    mirror(self, <uint16_t*>&self.distance[0, 0], word)
                elif self.width == 4:
                    mirror(self, <uint32_t*>&self.distance[0, 0], word)
                else:
                    mirror(self, <int64_t*>&self.distance[0, 0], word)
                advance(control, 1)

    def break_ties(self, uint64_t seed, Control control):
        """Fill `tiebreak`: Dijkstra by tags, over the arcs of shortest paths."""
        cdef Arcs forward = view_arcs(self.network.forward), backward = view_arcs(self.network.backward), tagged
        cdef tick_t[::1] tags = np.empty(forward.first[self.size] + 1, np.int64)
        cdef vertex_t[::1] parent = np.empty(self.size, np.int32), order = np.empty(self.size, np.int32)
        cdef vertex_t tail, head
        cdef offset_t arc
        cdef uint64_t state
        cdef int64_t row
        cdef Heap heap
        heap_open(&heap, self.size)
        with nogil:
            while not stopped(control):
                row = claim(control, 1)
                if row >= self.rows:
                    break
                tagged = backward if row >= self.size else forward
                for tail in range(self.size):
                    for arc in range(tagged.first[tail], tagged.first[tail + 1]):
                        head = tagged.head[arc]
                        state = seed + (<uint64_t>min(tail, head) << 32) + max(tail, head)
                        tags[arc] = 1 + (random_word(&state) >> 22)
                        if ticks(self, row, tail) + tagged.weight[arc] != ticks(self, row, head):
                            tags[arc] = UNREACHED
                tagged.weight = &tags[0]
                dijkstra(&tagged, row % self.size, &heap, &self.tiebreak[row, 0], &parent[0], &order[0])
                advance(control, 1)
        heap_close(&heap)

    def give_paths(self, vertex_t source, const offset_t[::1] first, const vertex_t[::1] vertices):
        """Take the caller's paths from one source: the i-th is vertices[first[i]:first[i + 1]]."""
        cdef offset_t i, place
        cdef vertex_t target
        if not self.custom:
            self.given = np.zeros((self.rows, self.size, self.words), np.uint64)
            self.custom = True
        for i in range(first.shape[0] - 1):
            target = vertices[first[i + 1] - 1]
            for place in range(first[i], first[i + 1]):
                set_bit(&self.given[source, vertices[place], 0], target)
                set_bit(&self.given[self.backward + target, vertices[place], 0], source)


cdef vertex_t hubs_between(DistanceTable table, vertex_t row, vertex_t partner, vertex_t* hubs) noexcept nogil:
    """List the hubs that can cover a pair that has a path, and return their number."""
    cdef vertex_t hub, count = 0, far = other_side(table, row) + partner
    cdef Py_ssize_t word, step = 64 * table.width
    cdef tick_t length = ticks(table, row, partner)
    cdef uint64_t mask
    for word in range(table.words):
        if table.custom:
            mask = ~<uint64_t>0 >> max(0, 64 * (word + 1) - table.size)
        else:
            mask = table.loops.summed(&table.distance[row, word * step], &table.distance[far, word * step], length)
        while mask:
            hub = <vertex_t>(64 * word) + pop_bit(&mask)
            if not (table.single or table.custom) or covers(table, row, hub, partner):
                hubs[count] = hub
                count += 1
    return count


cdef void read_row(DistanceTable table, vertex_t row, tick_t* distance) noexcept nogil:
    cdef vertex_t vertex
    for vertex in range(table.size):
        distance[vertex] = ticks(table, row, vertex)


cdef void store_row(DistanceTable table, vertex_t row, const tick_t* distance) noexcept nogil:
    cdef uint8_t* cells = &table.distance[row, 0]
    if table.width == 1:
        narrow(table, cells, distance)
    elif table.width == 2:
        narrow(table, <uint16_t*>cells, distance)
    elif table.width == 4:
        narrow(table, <uint32_t*>cells, distance)
    else:
        narrow(table, <int64_t*>cells, distance)


cdef void narrow(DistanceTable table, cell_t* cells, const tick_t* distance) noexcept nogil:
    cdef tick_t unreached = table.unreached
    cdef vertex_t vertex, size = table.size
    for vertex in range(size):
        cells[vertex] = <cell_t>min(distance[vertex], unreached)
    for vertex in range(size, 64 * table.words):
        cells[vertex] = <cell_t>unreached


cdef void relax_row(DistanceTable table, vertex_t row, tick_t weight, tick_t* distance) noexcept nogil:
    cdef vertex_t vertex
    cdef tick_t rest
    for vertex in range(table.size):
        rest = ticks(table, row, vertex)
        distance[vertex] = min(distance[vertex], weight + rest if rest < table.unreached else UNREACHED)


cdef void mirror(DistanceTable table, cell_t* cells, Py_ssize_t word) noexcept nogil:
    """Transpose 64 columns, tile by tile."""
    cdef Py_ssize_t stride = 64 * table.words, size = table.size, tile, source, target
    cdef cell_t unreached = <cell_t>table.unreached
    for tile in range(table.words):
        for target in range(64 * word, min(64 * word + 64, size)):
            for source in range(64 * tile, 64 * tile + 64):
                cells[(size + target) * stride + source] = (
                    cells[source * stride + target] if source < size else unreached
                )
