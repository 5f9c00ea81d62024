"""Contract the unimportant vertices of a graph (Geisberger, Sanders, Schultes and Delling, 2008).

Contracting v removes it, and joins two of its neighbours by a shortcut unless a bounded search finds a
witness: another path that is no longer. The arcs that v has at that moment are its upward arcs. It shares
its mass, the number of vertices that it stands for, among its neighbours.

Invariant: among the vertices that are left, all distances are those of the input.
"""

import numpy as np

cimport cython
from libc.math cimport log2
from libc.stdint cimport int32_t, int64_t, uint8_t

from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.common.heap cimport (
    Heap,
    float_key,
    heap_clear,
    heap_close,
    heap_contains,
    heap_least_key,
    heap_lower,
    heap_open,
    heap_pop,
)
from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, tick_t, vertex_t, view_arcs
from hublab._core.hierarchy.arc_pool cimport (
    Arc,
    ArcPool,
    PooledList,
    append_arc,
    arcs_of,
    pool_close,
    pool_open,
    reserve_arcs,
    shorten_arc,
    tidy_arcs,
)
from hublab._core.hierarchy.label_list cimport Label, LabelList, meets_within, scatter, unscatter

cdef enum:
    USUAL_DEGREE = 24    # `contract_down_to` leaves a vertex with more arcs one way in the core
    MAX_DEGREE = 96      # no caller can allow more; the list of shortcuts has room for its square
    WITNESS_ARCS = 300   # a witness search gives up after so many, however long the arcs are
    LONG_LIST = 64       # scanning a longer list at each change would take quadratic time at a busy vertex

# A vertex's growth is the shortcuts that it adds for each arc that it takes away.
cdef double GROWTH_WEIGHT = 3  # in its priority, beside the logarithm of its mass
cdef double MAX_GROWTH = 2

cdef struct Shortcut:
    tick_t weight
    vertex_t tail, head


@cython.final
cdef class Contraction:
    cdef vertex_t size
    cdef bint directed
    cdef vertex_t first_backward_row  # 0 if undirected, where one list serves both ways
    cdef ArcPool pool                 # by row: the arcs out of each vertex, then those into it
    cdef double[::1] masses
    cdef uint8_t[::1] is_contracted
    cdef vertex_t[::1] contraction_order
    cdef vertex_t num_contracted
    cdef Heap candidates
    # The witness search. Between searches, every distance is UNREACHED.
    cdef Heap witness_heap
    cdef tick_t[::1] distance
    cdef vertex_t[WITNESS_ARCS + 1] reached
    # Labels of a core, if there are any yet. Unlike the witness search, they know every shorter path.
    cdef LabelList core_labels
    cdef const vertex_t[::1] core_number
    cdef tick_t[::1] distance_by_hub
    # What `find_shortcuts` last found.
    cdef Shortcut[MAX_DEGREE * MAX_DEGREE] shortcuts
    cdef int32_t num_shortcuts

    def __init__(self, network):
        self.size = network.size
        self.directed = network.directed
        self.first_backward_row = network.num_rows - network.size
        self.masses = np.ones(self.size)
        self.is_contracted = np.zeros(self.size, np.uint8)
        self.contraction_order = np.empty(self.size, np.int32)
        self.distance = np.full(self.size, UNREACHED, np.int64)
        heap_open(&self.candidates, self.size)
        heap_open(&self.witness_heap, self.size)
        pool_open(&self.pool, network.num_rows)
        self.load_side(view_arcs(network.forward), 0)
        if self.directed:
            self.load_side(view_arcs(network.backward), self.first_backward_row)

    def __dealloc__(self):
        heap_close(&self.candidates)
        heap_close(&self.witness_heap)
        pool_close(&self.pool)

    cdef int load_side(self, Arcs arcs, vertex_t first_row) except -1:
        cdef vertex_t vertex
        cdef offset_t arc
        with nogil:
            for vertex in range(self.size):
                reserve_arcs(&self.pool, first_row + vertex, <int32_t>(arcs.first[vertex + 1] - arcs.first[vertex]))
                for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                    append_arc(&self.pool, first_row + vertex, arcs.head[arc], arcs.weight[arc])
        return 0

    @property
    def contracted(self):
        """The contracted vertices, in the order in which they went."""
        return np.array(self.contraction_order[:self.num_contracted])

    @property
    def mass(self):
        return np.asarray(self.masses)

    def arcs(self, int side):
        """CSR arrays of one side: a contracted vertex's upward arcs, and the others' arcs among themselves."""
        cdef vertex_t first_row = side * self.first_backward_row
        cdef offset_t[::1] first = np.zeros(self.size + 1, np.int64)
        cdef vertex_t vertex, i
        cdef const Arc* arcs
        for vertex in range(self.size):
            if not self.is_contracted[vertex]:
                self.tidy(first_row + vertex)
            first[vertex + 1] = first[vertex] + self.pool.lists[first_row + vertex].count

        cdef vertex_t[::1] head = np.empty(first[self.size], np.int32)
        cdef tick_t[::1] weight = np.empty(first[self.size], np.int64)
        for vertex in range(self.size):
            arcs = arcs_of(&self.pool, first_row + vertex)
            for i in range(self.pool.lists[first_row + vertex].count):
                head[first[vertex] + i] = arcs[i].head
                weight[first[vertex] + i] = arcs[i].weight
        return np.asarray(first), np.asarray(head), np.asarray(weight)

    def use_labels(self, LabelList core_labels, core_number):
        """From now on, add no shortcut that is longer than these labels of the present core say."""
        self.core_labels = core_labels
        self.core_number = core_number
        self.distance_by_hub = np.full(self.size - self.num_contracted, UNREACHED, np.int64)

    def contract_down_to(self, vertex_t core_size, Control control):
        """Contract the cheapest vertices until `core_size` are left, or all would add too many shortcuts."""
        cdef vertex_t vertex
        cdef double growth
        cdef int64_t priority
        with nogil:
            for vertex in range(self.size):
                heap_lower(&self.candidates, vertex, 0)
            # Priorities are refreshed lazily, at the top of the heap: contraction mostly raises them.
            while self.candidates.size and self.size - self.num_contracted > core_size and not stopped(control):
                vertex = heap_pop(&self.candidates)
                if self.degree(vertex) > USUAL_DEGREE:
                    continue
                self.find_shortcuts(vertex)
                growth = self.growth(vertex)
                if growth > MAX_GROWTH:
                    continue
                priority = float_key(GROWTH_WEIGHT * growth + log2(self.masses[vertex]))
                if self.candidates.size and priority > heap_least_key(&self.candidates):
                    heap_lower(&self.candidates, vertex, priority)
                else:
                    self.contract(vertex)
                    advance(control, 1)

    def contract_in_order(self, const vertex_t[::1] vertices, int32_t max_degree, Control control):
        """Contract these, up to the first that has more than `max_degree` arcs one way."""
        cdef vertex_t i
        with nogil:
            for i in range(vertices.shape[0]):
                if stopped(control) or self.degree(vertices[i]) > min(max_degree, MAX_DEGREE):
                    break
                self.find_shortcuts(vertices[i])
                self.contract(vertices[i])
                advance(control, 1)

    cdef inline void tidy(self, vertex_t row) noexcept nogil:
        tidy_arcs(&self.pool, row, &self.is_contracted[0])

    cdef inline int32_t degree(self, vertex_t vertex) noexcept nogil:
        """The larger of the out-degree and the in-degree."""
        return max(self.pool.lists[vertex].degree, self.pool.lists[self.first_backward_row + vertex].degree)

    cdef inline int32_t degree_sum(self, vertex_t vertex) noexcept nogil:
        """The out-degree and the in-degree together, and at least 1. An undirected edge counts in both."""
        return max(self.pool.lists[vertex].degree + self.pool.lists[self.first_backward_row + vertex].degree, 1)

    cdef double growth(self, vertex_t vertex) noexcept nogil:
        """The shortcuts just found, for each arc that would go."""
        cdef int32_t new_arcs = self.num_shortcuts if self.directed else 2 * self.num_shortcuts
        return new_arcs / <double>self.degree_sum(vertex)

    cdef void find_shortcuts(self, vertex_t vertex) noexcept nogil:
        """List the shortcuts that contracting a vertex of at most MAX_DEGREE needs."""
        cdef vertex_t backward_row = self.first_backward_row + vertex
        self.tidy(vertex)
        self.tidy(backward_row)
        cdef const Arc* arcs_in = arcs_of(&self.pool, backward_row)
        cdef const Arc* arcs_out = arcs_of(&self.pool, vertex)
        cdef int32_t num_out = self.pool.lists[vertex].count
        cdef int32_t i, skipped
        self.num_shortcuts = 0
        for i in range(self.pool.lists[backward_row].count):
            # An undirected shortcut serves both ways, so each pair of neighbours is looked at once.
            skipped = 0 if self.directed else i + 1
            self.find_shortcuts_from(arcs_in[i], vertex, arcs_out + skipped, num_out - skipped)

    cdef inline void find_shortcuts_from(
        self, Arc arc_in, vertex_t vertex, const Arc* arcs_out, int32_t num_out
    ) noexcept nogil:
        """List a shortcut for each path over `arc_in` and one of `arcs_out` that has no witness."""
        cdef vertex_t source = arc_in.head
        cdef tick_t length, longest_out = -1
        cdef int32_t i, num_reached, first_new = self.num_shortcuts
        for i in range(num_out):
            if arcs_out[i].head != source:
                longest_out = max(longest_out, arcs_out[i].weight)
        if longest_out < 0:
            return
        num_reached = self.search_witnesses(source, vertex, arc_in.weight + longest_out)
        for i in range(num_out):
            length = arc_in.weight + arcs_out[i].weight
            # No shortest path is half as long as UNREACHED, and longer shortcuts could overflow.
            if length < min(self.distance[arcs_out[i].head], UNREACHED // 2):
                self.shortcuts[self.num_shortcuts] = Shortcut(length, source, arcs_out[i].head)
                self.num_shortcuts += 1
        for i in range(num_reached):
            self.distance[self.reached[i]] = UNREACHED
        if self.core_labels is not None and self.num_shortcuts > first_new:
            self.drop_long_shortcuts(source, first_new)

    cdef void drop_long_shortcuts(self, vertex_t source, int32_t first_new) noexcept nogil:
        """Of the shortcuts from `first_new` on, which all leave `source`, keep those that are shortest paths."""
        cdef const Label* forward_labels = self.core_labels.labels
        cdef const Label* backward_labels = forward_labels + self.core_labels.num_rows - self.distance_by_hub.shape[0]
        cdef tick_t* distance_by_hub = &self.distance_by_hub[0]
        cdef int32_t i, num_kept = first_new
        cdef Shortcut shortcut
        cdef const Label* head_label
        scatter(&forward_labels[self.core_number[source]], distance_by_hub)
        for i in range(first_new, self.num_shortcuts):
            shortcut = self.shortcuts[i]
            head_label = &backward_labels[self.core_number[shortcut.head]]
            if not meets_within(head_label, distance_by_hub, shortcut.weight - 1):
                self.shortcuts[num_kept] = shortcut
                num_kept += 1
        unscatter(&forward_labels[self.core_number[source]], distance_by_hub)
        self.num_shortcuts = num_kept

    cdef int32_t search_witnesses(self, vertex_t source, vertex_t avoided, tick_t limit) noexcept nogil:
        """Dijkstra's algorithm up to `limit`. Fill `distance` and `reached`, and return the length of that list."""
        cdef int32_t i, num_arcs, num_reached = 1
        cdef int32_t arcs_left = WITNESS_ARCS
        cdef vertex_t tail, head
        cdef const Arc* arcs
        cdef tick_t length
        self.distance[source] = 0
        self.reached[0] = source
        heap_lower(&self.witness_heap, source, 0)
        while self.witness_heap.size and arcs_left:
            tail = heap_pop(&self.witness_heap)
            arcs = arcs_of(&self.pool, tail)
            num_arcs = min(self.pool.lists[tail].count, arcs_left)
            arcs_left -= num_arcs
            for i in range(num_arcs):
                head = arcs[i].head
                length = self.distance[tail] + arcs[i].weight
                if length > limit or length >= self.distance[head]:
                    continue
                if head != avoided and not self.is_contracted[head]:
                    self.distance[head] = length
                    self.reached[num_reached] = head
                    num_reached += 1
                    heap_lower(&self.witness_heap, head, length)
        heap_clear(&self.witness_heap)
        return num_reached

    cdef int contract(self, vertex_t vertex) except -1 nogil:
        """Replace a vertex by the shortcuts just found for it."""
        cdef double mass_per_arc = self.masses[vertex] / self.degree_sum(vertex)
        cdef int32_t i
        self.is_contracted[vertex] = True
        self.contraction_order[self.num_contracted] = vertex
        self.num_contracted += 1
        if self.directed:
            self.leave_neighbours(vertex, self.first_backward_row, mass_per_arc)
            self.leave_neighbours(self.first_backward_row + vertex, 0, mass_per_arc)
        else:
            self.leave_neighbours(vertex, 0, 2 * mass_per_arc)
        for i in range(self.num_shortcuts):
            self.add_shortcut(self.shortcuts[i])
        return 0

    cdef void leave_neighbours(self, vertex_t row, vertex_t first_opposite_row, double mass_share) noexcept nogil:
        """Take a contracted vertex out of the lists of its neighbours on one side, and give each some of its mass."""
        cdef const Arc* arcs = arcs_of(&self.pool, row)
        cdef int32_t i, num_arcs = self.pool.lists[row].count
        cdef vertex_t neighbour
        cdef const PooledList* opposite
        # All degrees first: `tidy` relies on them, and parallel arcs lead to one neighbour twice.
        for i in range(num_arcs):
            self.pool.lists[first_opposite_row + arcs[i].head].degree -= 1
        for i in range(num_arcs):
            neighbour = arcs[i].head
            self.masses[neighbour] += mass_share
            opposite = &self.pool.lists[first_opposite_row + neighbour]
            if opposite.count <= LONG_LIST or opposite.count > 2 * opposite.degree:
                self.tidy(first_opposite_row + neighbour)
            # A neighbour that was passed over gets another chance.
            if not heap_contains(&self.candidates, neighbour) and self.pool.lists[neighbour].degree <= USUAL_DEGREE:
                heap_lower(&self.candidates, neighbour, 0)

    cdef int add_shortcut(self, Shortcut shortcut) except -1 nogil:
        """List it at both ends. Where both lists are short, it merges with a parallel arc."""
        cdef vertex_t tail_row = shortcut.tail
        cdef vertex_t head_row = self.first_backward_row + shortcut.head
        cdef bint merged = False
        if max(self.pool.lists[tail_row].count, self.pool.lists[head_row].count) <= LONG_LIST:
            merged = shorten_arc(&self.pool, tail_row, shortcut.head, shortcut.weight)
        if merged:
            shorten_arc(&self.pool, head_row, shortcut.tail, shortcut.weight)
        else:
            append_arc(&self.pool, tail_row, shortcut.head, shortcut.weight)
            append_arc(&self.pool, head_row, shortcut.tail, shortcut.weight)
        return 0
