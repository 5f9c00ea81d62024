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
from libc.string cimport memcpy, memset

from hublab._core.common.bits cimport pop_bit, set_bit
from hublab._core.common.control cimport Control, advance, claim_item, stopped
from hublab._core.common.heap cimport Heap, heap_close, heap_contains, heap_lower, heap_open, heap_pop
from hublab._core.common.random cimport random_word
from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, view_arcs
from hublab._core.graph.shortest_paths cimport dijkstra


cdef extern from "word_simd.h" nogil:
    WordLoops choose_word_loops "hl_choose_word_loops"(int cell_bytes)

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

    def fill(self, Control control):
        """Fill the columns of the words that this worker claims. Return whether the cells held all their distances."""
        cdef ColumnSearch search = ColumnSearch(self)
        cdef Arcs[2] toward_rows = [view_arcs(self.network.backward), view_arcs(self.network.forward)]
        cdef vertex_t side, word
        cdef int64_t item
        cdef bint fits = True
        with nogil:
            while fits and claim_item(control, (1 + self.directed) * self.num_words, &item):
                side = <vertex_t>(item // self.num_words)
                word = <vertex_t>(item % self.num_words)
                search.start(word)
                search.spread(&toward_rows[side], control)
                fits = search.all_fit(&toward_rows[side])
                search.copy_to_table(side * self.size, word)
                advance(control, 1)
        return fits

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


@cython.final
@cython.internal
cdef class ColumnSearch:
    """Dijkstra from the 64 vertices of a word at once.

    A vertex is queued again whenever one of its distances falls, by the least that did. So each scan settles a
    distance and, since the 64 lie close together, mostly many.
    """

    cdef DistanceTable table
    cdef uint8_t[:, ::1] cells  # by vertex, a word of cells
    cdef uint8_t[::1] no_paths  # a word of cells
    cdef uint64_t[::1] reached  # by vertex, the cells that hold a distance
    cdef Heap heap

    def __init__(self, DistanceTable table):
        self.table = table
        self.no_paths = np.full(64, table.no_path, table.distances.dtype).view(np.uint8)
        self.cells = np.empty((table.size, self.no_paths.shape[0]), np.uint8)
        self.reached = np.empty(table.size, np.uint64)
        heap_open(&self.heap, table.size)

    def __dealloc__(self):
        heap_close(&self.heap)

    cdef void start(self, vertex_t word) noexcept nogil:
        cdef vertex_t vertex, cell_bytes = self.table.cell_bytes
        for vertex in range(self.table.size):
            memcpy(&self.cells[vertex, 0], &self.no_paths[0], 64 * cell_bytes)
        for vertex in range(64 * word, min(64 * word + 64, self.table.size)):
            memset(&self.cells[vertex, (vertex & 63) * cell_bytes], 0, cell_bytes)
            heap_lower(&self.heap, vertex, 0)

    cdef void spread(self, const Arcs* arcs, Control control) noexcept nogil:
        cdef tick_t weight, no_path = self.table.no_path
        cdef vertex_t tail, head
        cdef offset_t arc
        cdef uint64_t least
        while self.heap.size and not stopped(control):
            tail = heap_pop(&self.heap)
            for arc in range(arcs.first[tail], arcs.first[tail + 1]):
                head = arcs.head[arc]
                weight = min(arcs.weight[arc], no_path)
                least = self.table.loops.relax(&self.cells[head, 0], &self.cells[tail, 0], weight)
                if least < <uint64_t>no_path and not self.is_queued_by(head, least):
                    heap_lower(&self.heap, head, least)

    cdef inline bint is_queued_by(self, vertex_t vertex, tick_t key) noexcept nogil:
        return heap_contains(&self.heap, vertex) and self.heap.slots[self.heap.position[vertex]].key <= key

    cdef bint all_fit(self, const Arcs* arcs) noexcept nogil:
        """A distance is too long for its cell if an arc leads from a cell that has one to a cell that has none."""
        cdef uint64_t too_long = 0
        cdef vertex_t vertex
        cdef offset_t arc
        for vertex in range(self.table.size):
            self.reached[vertex] = with_path(self.table, &self.cells[vertex, 0])
        for vertex in range(self.table.size):
            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                too_long |= self.reached[vertex] & ~self.reached[arcs.head[arc]]
        return not too_long

    cdef void copy_to_table(self, vertex_t first_row, vertex_t word) noexcept nogil:
        cdef Py_ssize_t word_bytes = self.cells.shape[1]
        cdef vertex_t vertex
        for vertex in range(self.table.size):
            memcpy(&self.table.cells[first_row + vertex, word * word_bytes], &self.cells[vertex, 0], word_bytes)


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
