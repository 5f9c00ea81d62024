"""Which hubs can cover which pairs: the table of all distances, and the tests on it.

Row v holds the distances from v and, if the graph is directed, row size + v holds those to v. A pair is a row
and a partner, so that the tests are the same for both sides. A hub can cover it if it lies on a shortest path.
Two refinements give each pair just one path, as in section 2:

- single paths: each arc also has a random tag, and of the shortest paths the one with the least sum of tags counts.
- custom paths: a bit for each row, hub and partner says whether the hub is on the caller's path.

Invariant: in a finished table all distances are below `no_path`, which is below half the range of a cell, so
the sum of two cells never wraps.
"""

import numpy as np

cimport cython

from hublab._core.common.bits cimport pop_bit, set_bit
from hublab._core.common.control cimport Control, advance, claim_item
from hublab._core.common.heap cimport Heap, heap_close, heap_open
from hublab._core.common.random cimport random_word
from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, view_arcs
from hublab._core.graph.shortest_paths cimport dijkstra


cdef extern from "word_simd.h" nogil:
    WordLoops choose_word_loops "hl_choose_word_loops"(int cell_bytes)

ctypedef fused cell_t:
    uint8_t
    uint16_t
    uint32_t
    int64_t

cdef enum:
    TAG_BITS = 42  # so many that ties are rare, and so few that the tags of 2^16 arcs sum to less than UNREACHED


@cython.final
cdef class DistanceTable:
    def __init__(self, network, cells, tick_t no_path, bint single_paths):
        """`cells` is the empty table: integers, by row and vertex, with the vertices padded to whole words."""
        self.network = network
        self.size = network.size
        self.directed = network.directed
        self.num_rows = network.num_rows
        self.first_backward_row = self.num_rows - self.size
        self.num_words = cells.shape[1] // 64
        self.cell_bytes = cells.itemsize
        self.no_path = no_path
        self.distances = cells[:, :self.size]
        self.cells = cells.view(np.uint8)
        self.loops = choose_word_loops(self.cell_bytes)
        self.single_paths = single_paths
        if single_paths:
            self.tag_sums = np.zeros(cells.shape, np.int64)
            self.tag_loops = choose_word_loops(sizeof(int64_t))

    def search_rows(self, const vertex_t[::1] sources, Control control):
        """Fill these vertices' forward rows by Dijkstra. Return the longest distance; stop if no cell can hold it."""
        cdef Arcs arcs = view_arcs(self.network.forward)
        cdef tick_t[::1] distance = np.empty(self.size, np.int64)
        cdef vertex_t[::1] parent = np.empty(self.size, np.int32)
        cdef vertex_t[::1] settled = np.empty(self.size, np.int32)
        cdef tick_t longest = 0
        cdef vertex_t num_settled
        cdef int64_t place
        cdef Heap heap
        heap_open(&heap, self.size)
        with nogil:
            while longest < self.no_path and claim_item(control, sources.shape[0], &place):
                num_settled = dijkstra(&arcs, sources[place], &heap, &distance[0], &parent[0], &settled[0])
                longest = max(longest, distance[settled[num_settled - 1]])
                write_row(self, sources[place], &distance[0])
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
            while claim_item(control, sources.shape[0], &place):
                source = sources[place]
                distance[:] = UNREACHED
                for arc in range(arcs.first[source], arcs.first[source + 1]):
                    relax_through(self, arcs.head[arc], arcs.weight[arc], &distance[0])
                distance[source] = 0
                for vertex in range(self.size):
                    longest = max(longest, distance[vertex] if distance[vertex] < UNREACHED else 0)
                write_row(self, source, &distance[0])
                advance(control, 1)
        return longest

    def mirror_rows(self, Control control):
        """Fill the backward rows from the forward ones."""
        cdef uint8_t* cells = &self.cells[0, 0]
        cdef int64_t word
        with nogil:
            while claim_item(control, self.num_words, &word):
                if self.cell_bytes == 1:
                    transpose_word(self, cells, word)
                elif self.cell_bytes == 2:
                    transpose_word(self, <uint16_t*>cells, word)
                elif self.cell_bytes == 4:
                    transpose_word(self, <uint32_t*>cells, word)
                else:
                    transpose_word(self, <int64_t*>cells, word)
                advance(control, 1)

    def break_ties(self, uint64_t seed, Control control):
        """Fill `tag_sums`: Dijkstra by tags, over the arcs of shortest paths."""
        cdef Arcs forward = view_arcs(self.network.forward)
        cdef Arcs backward = view_arcs(self.network.backward)
        cdef Arcs arcs
        cdef tick_t[::1] tags = np.empty(forward.first[self.size] + 1, np.int64)
        cdef vertex_t[::1] parent = np.empty(self.size, np.int32)
        cdef vertex_t[::1] settled = np.empty(self.size, np.int32)
        cdef int64_t row
        cdef Heap heap
        heap_open(&heap, self.size)
        with nogil:
            while claim_item(control, self.num_rows, &row):
                arcs = backward if row >= self.size else forward
                tag_arcs(self, row, &arcs, seed, &tags[0])
                arcs.weight = &tags[0]
                dijkstra(&arcs, row % self.size, &heap, &self.tag_sums[row, 0], &parent[0], &settled[0])
                advance(control, 1)
        heap_close(&heap)

    def give_paths(self, vertex_t source, const offset_t[::1] first, const vertex_t[::1] vertices):
        """Take the caller's paths from one source: the i-th is vertices[first[i]:first[i + 1]]."""
        cdef offset_t path, place
        cdef vertex_t target
        if not self.custom_paths:
            self.custom_bits = np.zeros((self.num_rows, self.size, self.num_words), np.uint64)
            self.custom_paths = True
        for path in range(first.shape[0] - 1):
            target = vertices[first[path + 1] - 1]
            for place in range(first[path], first[path + 1]):
                set_bit(&self.custom_bits[source, vertices[place], 0], target)
                set_bit(&self.custom_bits[self.first_backward_row + target, vertices[place], 0], source)


cdef vertex_t hubs_between(DistanceTable table, vertex_t row, vertex_t partner, vertex_t* hubs) noexcept nogil:
    """List the hubs that can cover a pair, and return their number."""
    cdef vertex_t partner_row = other_side(table, row) + partner
    cdef tick_t length = distance_at(table, row, partner)
    cdef bint any_shortest_path = not (table.single_paths or table.custom_paths)
    cdef vertex_t hub, num_hubs = 0
    cdef Py_ssize_t word, start
    cdef uint64_t candidates
    for word in range(table.num_words):
        if table.custom_paths:  # every vertex, but not the padding
            candidates = ~<uint64_t>0 >> max(0, 64 * (word + 1) - table.size)
        else:
            start = 64 * word * table.cell_bytes
            candidates = table.loops.match_sum(&table.cells[row, start], &table.cells[partner_row, start], length)
        while candidates:
            hub = <vertex_t>(64 * word) + pop_bit(&candidates)
            if any_shortest_path or can_cover(table, row, hub, partner):
                hubs[num_hubs] = hub
                num_hubs += 1
    return num_hubs


cdef void read_row(DistanceTable table, vertex_t row, tick_t* distance) noexcept nogil:
    cdef vertex_t vertex
    for vertex in range(table.size):
        distance[vertex] = distance_at(table, row, vertex)


cdef void write_row(DistanceTable table, vertex_t row, const tick_t* distance) noexcept nogil:
    cdef uint8_t* cells = &table.cells[row, 0]
    if table.cell_bytes == 1:
        write_cells(table, cells, distance)
    elif table.cell_bytes == 2:
        write_cells(table, <uint16_t*>cells, distance)
    elif table.cell_bytes == 4:
        write_cells(table, <uint32_t*>cells, distance)
    else:
        write_cells(table, <int64_t*>cells, distance)


cdef void write_cells(DistanceTable table, cell_t* cells, const tick_t* distance) noexcept nogil:
    cdef tick_t no_path = table.no_path
    cdef vertex_t vertex, size = table.size
    for vertex in range(size):
        cells[vertex] = <cell_t>min(distance[vertex], no_path)
    for vertex in range(size, 64 * table.num_words):
        cells[vertex] = <cell_t>no_path


cdef void relax_through(DistanceTable table, vertex_t head, tick_t weight, tick_t* distance) noexcept nogil:
    """Lower each distance to that of the way by an arc to `head`, whose row is filled."""
    cdef vertex_t vertex
    cdef tick_t rest
    for vertex in range(table.size):
        rest = distance_at(table, head, vertex)
        distance[vertex] = min(distance[vertex], weight + rest if rest < table.no_path else UNREACHED)


cdef void transpose_word(DistanceTable table, cell_t* cells, Py_ssize_t word) noexcept nogil:
    """Fill the backward rows of 64 targets, in tiles of 64 sources that stay in the cache."""
    cdef Py_ssize_t stride = 64 * table.num_words
    cdef Py_ssize_t size = table.size
    cdef Py_ssize_t tile, source, target
    cdef cell_t no_path = <cell_t>table.no_path
    cdef cell_t* backward_cells = cells + size * stride
    for tile in range(table.num_words):
        for target in range(64 * word, min(64 * word + 64, size)):
            for source in range(64 * tile, 64 * tile + 64):
                backward_cells[target * stride + source] = cells[source * stride + target] if source < size else no_path


cdef void tag_arcs(DistanceTable table, vertex_t row, const Arcs* arcs, uint64_t seed, tick_t* tags) noexcept nogil:
    """Tag the arcs of the row's shortest paths, and close the others.

    A tag depends only on the seed and the arc's two ends, so all rows of both sides agree on it.
    """
    cdef vertex_t tail, head
    cdef offset_t arc
    cdef uint64_t random_state
    for tail in range(arcs.size):
        for arc in range(arcs.first[tail], arcs.first[tail + 1]):
            head = arcs.head[arc]
            random_state = seed + (<uint64_t>min(tail, head) << 32) + max(tail, head)
            tags[arc] = 1 + (random_word(&random_state) >> (64 - TAG_BITS))
            if distance_at(table, row, tail) + arcs.weight[arc] != distance_at(table, row, head):
                tags[arc] = UNREACHED
