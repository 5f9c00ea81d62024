"""Contract the unimportant vertices of a graph (Geisberger, Sanders, Schultes and Delling, 2008).

Contracting v removes it, and joins two of its neighbours by a shortcut unless a bounded search finds a
witness: another path that is no longer. The arcs that v has at that moment are its upward arcs. It shares
its mass, the number of vertices that it stands for, among its neighbours.

Workers take cells: stretches of consecutive vertices. They contract only vertices whose neighbours are all in the
cell, and search only there. So none sees what another does, and their number changes no result.

Invariant: among the vertices that are left, all distances are those of the input.
"""

import numpy as np

cimport cython
from libc.math cimport log2
from libc.stdint cimport int32_t, int64_t, uint8_t

from hublab._core.common.control cimport Control, advance, claim_item, claim_range, stopped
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
from hublab._core.hierarchy.arc_list cimport Adjacency, append_arc, reserve_arcs, shorten_arc, sort_by_weight, tidy_arcs
from hublab._core.hierarchy.arena cimport Arena
from hublab._core.hierarchy.label_list cimport Label, LabelList, hub_of, meets_within, scatter, unscatter
from hublab._core.hierarchy.witness_search cimport Cell, WitnessSearch, end_search, finds_path, in_cell, start_search

cdef enum:
    USUAL_DEGREE = 24    # `contract_cheapest` leaves a vertex with more arcs one way in the core
    MAX_DEGREE = 96      # no caller can allow more; the list of shortcuts has room for its square
    LONG_LIST = 64       # scanning a longer list at each change would take quadratic time at a busy vertex
    ROWS_AT_ONCE = 4096
    STEPS_AT_ONCE = 64   # of progress; counting each one would have the workers fight over the counter

# A vertex's growth is the shortcuts that it adds for each arc that it takes away.
cdef double GROWTH_WEIGHT = 3  # in its priority, beside the logarithm of its mass
cdef double MAX_GROWTH = 2
# An order's levels count from 0 at its bottom, and each has half the vertices of the one below.
cdef double USUAL_GROWTH = 0.6
cdef double LEVELS_FOR_GROWTH = 4
cdef double LEAST_DELAY = 0.3  # in levels; a shorter one is not worth searching for witnesses again

cdef struct Shortcut:
    tick_t weight
    vertex_t tail, head


@cython.final
cdef class Contraction:
    """The graph that is being contracted, which the workers share."""

    cdef vertex_t size
    cdef bint directed
    cdef vertex_t first_backward_row  # 0 if undirected, where one list serves both ways
    cdef Adjacency* lists             # by row: the arcs out of each vertex, then those into it
    cdef object list_memory, new_block
    cdef list arenas
    cdef readonly object mass, is_contracted
    cdef tick_t[::1] witness_distance
    # Labels of a core, if there are any yet. Unlike the witness search, they know every shorter path.
    cdef LabelList core_labels
    cdef const vertex_t[::1] core_number

    def __init__(self, network, mass, new_block):
        """`new_block` is for an `Arena`. The arcs come with `load` and, if directed, `load_reversed`."""
        self.size = network.size
        self.directed = network.directed
        self.first_backward_row = network.num_rows - network.size
        self.list_memory = np.zeros(network.num_rows * sizeof(Adjacency), np.uint8)
        self.lists = <Adjacency*><size_t>self.list_memory.ctypes.data
        self.new_block = new_block
        self.arenas = []
        self.mass = mass
        self.is_contracted = np.zeros(self.size, np.uint8)
        self.witness_distance = np.full(self.size, UNREACHED, np.int64)

    cdef Arena new_arena(self):
        cdef Arena arena = Arena(self.new_block)
        self.arenas.append(arena)
        return arena

    def load(self, csr, Control control):
        """List the arcs out of the vertices that this worker claims."""
        cdef Arcs arcs = view_arcs(csr)
        cdef Adjacency* lists = self.lists
        cdef Arena arena = self.new_arena()
        cdef int64_t start, end, vertex
        cdef offset_t arc
        with nogil:
            while claim_range(control, self.size, ROWS_AT_ONCE, &start, &end):
                for vertex in range(start, end):
                    reserve_arcs(&lists[vertex], <int32_t>(arcs.first[vertex + 1] - arcs.first[vertex]), arena)
                    for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                        append_arc(&lists[vertex], arcs.head[arc], arcs.weight[arc], arena)
                advance(control, end - start)

    def load_reversed(self, csr, Control control):
        """List the arcs into each vertex. Only one worker may call this."""
        cdef Arcs arcs = view_arcs(csr)
        cdef Adjacency* lists = self.lists + self.first_backward_row
        cdef int32_t[::1] in_degree = np.zeros(self.size, np.int32)
        cdef Arena arena = self.new_arena()
        cdef int64_t start, end, tail
        cdef offset_t arc
        cdef vertex_t head
        with nogil:
            for arc in range(arcs.first[self.size]):
                in_degree[arcs.head[arc]] += 1
            while claim_range(control, self.size, ROWS_AT_ONCE, &start, &end):
                for tail in range(start, end):
                    for arc in range(arcs.first[tail], arcs.first[tail + 1]):
                        head = arcs.head[arc]
                        if lists[head].capacity == 0:
                            reserve_arcs(&lists[head], in_degree[head], arena)
                        append_arc(&lists[head], <vertex_t>tail, arcs.weight[arc], arena)
                advance(control, end - start)

    def arcs(self, int side, bint upward, Control control):
        """CSR arrays of one side: the contracted vertices' `upward` arcs, shortest first, or else the core's arcs."""
        cdef Adjacency* lists = self.lists + side * self.first_backward_row
        cdef const uint8_t[::1] is_contracted = self.is_contracted
        cdef offset_t[::1] first = np.zeros(self.size + 1, np.int64)
        cdef vertex_t vertex, i
        with nogil:
            for vertex in range(self.size):
                first[vertex + 1] = first[vertex] + (lists[vertex].degree if is_contracted[vertex] == upward else 0)

        cdef vertex_t[::1] head = np.empty(first[self.size], np.int32)
        cdef tick_t[::1] weight = np.empty(first[self.size], np.int64)
        with nogil:
            for vertex in range(self.size):
                if first[vertex] == first[vertex + 1] or stopped(control):
                    continue
                tidy_arcs(&lists[vertex], &is_contracted[0])
                for i in range(lists[vertex].count):
                    head[first[vertex] + i] = lists[vertex].arcs[i].head
                    weight[first[vertex] + i] = lists[vertex].arcs[i].weight
        return np.asarray(first), np.asarray(head), np.asarray(weight)

    def use_labels(self, LabelList core_labels, core_number):
        """From now on, ask these labels of the present core first. The last hub of each must be its own vertex."""
        self.core_labels = core_labels
        self.core_number = core_number

    def contract_cheapest(self, vertex_t cell_size, double core_share, vertex_t[:, ::1] turns, Control control):
        """In the cells that this worker claims, go on until the share is left, or all would add too many shortcuts.

        A cell's row of `turns` gets its vertices in the order in which they went.
        """
        cdef CellWorker worker = CellWorker(self, cell_size, control)
        cdef int64_t cell
        with nogil:
            while claim_item(control, turns.shape[0], &cell):
                worker.enter(cell)
                worker.contract_cheapest(core_share, &turns[cell, 0])

    def contract_when_due(
        self,
        vertex_t cell_size,
        const double[::1] old_level,
        double[::1] due,
        double top_level,
        vertex_t[:, ::1] turns,
        Control control,
    ):
        """In the cells that this worker claims, contract the vertices that are `due` below `top_level`, lowest first.

        A vertex is first due at its level in an old order. One that grows more than usual is put off to a higher
        level. `turns` is as for `contract_cheapest`.
        """
        cdef CellWorker worker = CellWorker(self, cell_size, control)
        cdef int64_t cell
        with nogil:
            while claim_item(control, turns.shape[0], &cell):
                worker.enter(cell)
                worker.contract_when_due(&old_level[0], &due[0], top_level, &turns[cell, 0])

    def contract_in_order(
        self, vertex_t cell_size, const offset_t[::1] first, const vertex_t[::1] vertices, int32_t most, Control control
    ):
        """In the cells that this worker claims, contract vertices[first[cell]:first[cell + 1]] in that order.

        One with more than the `most` arcs one way is passed over, and then so are its later neighbours.
        """
        cdef CellWorker worker = CellWorker(self, cell_size, control)
        cdef int64_t cell
        with nogil:
            while claim_item(control, first.shape[0] - 1, &cell):
                if first[cell] < first[cell + 1]:
                    worker.enter(cell)
                    worker.contract_in_order(&vertices[first[cell]], first[cell + 1] - first[cell], most)


@cython.final
cdef class CellWorker:
    """One thread's scratch space."""

    cdef Contraction graph
    cdef Control control
    cdef Adjacency* arcs_out          # by vertex
    cdef Adjacency* arcs_in           # the same lists, if undirected
    cdef double[::1] mass
    cdef uint8_t[::1] is_contracted
    cdef Arena arena
    cdef vertex_t cell_size
    cdef Cell cell
    cdef int64_t num_contracted
    cdef Heap candidates              # by place in the cell
    cdef uint8_t[::1] is_passed_over  # by place in the cell
    cdef WitnessSearch search
    cdef tick_t[::1] distance_by_hub
    # What `find_shortcuts` last found.
    cdef Shortcut[MAX_DEGREE * MAX_DEGREE] shortcuts
    cdef int32_t num_shortcuts

    def __init__(self, Contraction graph, vertex_t cell_size, Control control):
        self.graph = graph
        self.control = control
        self.arcs_out = graph.lists
        self.arcs_in = graph.lists + graph.first_backward_row
        self.mass = graph.mass
        self.is_contracted = graph.is_contracted
        self.arena = graph.new_arena()
        self.cell_size = cell_size
        self.is_passed_over = np.zeros(cell_size, np.uint8)
        self.search.arcs_out = self.arcs_out
        self.search.is_contracted = &self.is_contracted[0]
        self.search.distance = &graph.witness_distance[0]
        if graph.core_labels is not None:
            self.distance_by_hub = np.full(graph.core_labels.num_rows // (1 + graph.directed), UNREACHED, np.int64)
        heap_open(&self.candidates, cell_size)

    def __dealloc__(self):
        heap_close(&self.candidates)

    cdef void enter(self, int64_t cell) noexcept nogil:
        self.cell = Cell(cell * self.cell_size, min((cell + 1) * self.cell_size, self.graph.size))
        self.search.cell = self.cell

    cdef int contract_cheapest(self, double core_share, vertex_t* turns) except -1 nogil:
        cdef vertex_t vertex, num_turns = 0
        cdef vertex_t surplus = -<vertex_t>(core_share * (self.cell.end - self.cell.start) + 0.5)
        cdef double growth
        cdef int64_t priority
        heap_clear(&self.candidates)
        for vertex in range(self.cell.start, self.cell.end):
            if not self.is_contracted[vertex]:
                heap_lower(&self.candidates, vertex - self.cell.start, 0)
                surplus += 1
        # Priorities are refreshed lazily, at the top of the heap: contraction mostly raises them.
        while self.candidates.size and num_turns < surplus and not stopped(self.control):
            vertex = self.cell.start + heap_pop(&self.candidates)
            if not self.can_contract(vertex, USUAL_DEGREE):
                continue
            self.find_shortcuts(vertex)
            growth = self.growth(vertex)
            if growth > MAX_GROWTH:
                continue
            priority = float_key(GROWTH_WEIGHT * growth + log2(self.mass[vertex]))
            if self.candidates.size and priority > heap_least_key(&self.candidates):
                heap_lower(&self.candidates, vertex - self.cell.start, priority)
                continue
            self.contract(vertex)
            self.reconsider(&self.arcs_out[vertex])
            self.reconsider(&self.arcs_in[vertex])
            turns[num_turns] = vertex
            num_turns += 1
        return 0

    cdef inline void reconsider(self, const Adjacency* neighbours) noexcept nogil:
        """Those that were passed over get another chance."""
        cdef vertex_t i, place
        for i in range(neighbours.count):
            place = neighbours.arcs[i].head - self.cell.start
            if not heap_contains(&self.candidates, place):
                heap_lower(&self.candidates, place, 0)

    cdef int contract_when_due(
        self, const double* old_level, double* due, double top_level, vertex_t* turns
    ) except -1 nogil:
        cdef vertex_t vertex, num_turns = 0
        cdef double level
        heap_clear(&self.candidates)
        for vertex in range(self.cell.start, self.cell.end):
            if not self.is_contracted[vertex] and due[vertex] < top_level:
                heap_lower(&self.candidates, vertex - self.cell.start, float_key(due[vertex]))
        while self.candidates.size and not stopped(self.control):
            vertex = self.cell.start + heap_pop(&self.candidates)
            if not self.can_contract(vertex, USUAL_DEGREE):
                continue
            self.find_shortcuts(vertex)
            level = old_level[vertex] + LEVELS_FOR_GROWTH * (self.growth(vertex) - USUAL_GROWTH)
            if level < due[vertex] + LEAST_DELAY:
                self.contract(vertex)
                turns[num_turns] = vertex
                num_turns += 1
            else:
                due[vertex] = level
                if level < top_level:
                    heap_lower(&self.candidates, vertex - self.cell.start, float_key(level))
        return 0

    cdef int contract_in_order(self, const vertex_t* vertices, offset_t count, int32_t max_degree) except -1 nogil:
        """A vertex that goes before all its neighbours gets the upward arcs that it would in the strict order."""
        cdef offset_t i
        for i in range(count):
            if stopped(self.control):
                break
            if self.can_contract(vertices[i], min(max_degree, MAX_DEGREE)):
                self.find_shortcuts(vertices[i])
                self.contract(vertices[i])
            else:
                self.is_passed_over[vertices[i] - self.cell.start] = True
        for i in range(count):
            self.is_passed_over[vertices[i] - self.cell.start] = False
        return 0

    cdef inline bint can_contract(self, vertex_t vertex, int32_t max_degree) noexcept nogil:
        if max(self.arcs_out[vertex].degree, self.arcs_in[vertex].degree) > max_degree:
            return False
        if self.graph.directed and not self.are_free(&self.arcs_in[vertex]):
            return False
        return self.are_free(&self.arcs_out[vertex])

    cdef inline bint are_free(self, Adjacency* neighbours) noexcept nogil:
        """Tidy the list, and say whether all are in the cell and none was passed over."""
        cdef vertex_t i, head
        tidy_arcs(neighbours, &self.is_contracted[0])
        for i in range(neighbours.count):
            head = neighbours.arcs[i].head
            if not in_cell(self.cell, head) or self.is_passed_over[head - self.cell.start]:
                return False
        return True

    cdef inline int32_t degree_sum(self, vertex_t vertex) noexcept nogil:
        """The out-degree and the in-degree together, and at least 1. An undirected edge counts in both."""
        return max(self.arcs_out[vertex].degree + self.arcs_in[vertex].degree, 1)

    cdef double growth(self, vertex_t vertex) noexcept nogil:
        """The shortcuts just found, for each arc that would go."""
        cdef int32_t new_arcs = self.num_shortcuts if self.graph.directed else 2 * self.num_shortcuts
        return new_arcs / <double>self.degree_sum(vertex)

    cdef void find_shortcuts(self, vertex_t vertex) noexcept nogil:
        """List the shortcuts that contracting a vertex needs. `can_contract` must have passed it."""
        cdef const Adjacency* arcs_in = &self.arcs_in[vertex]
        cdef const Adjacency* arcs_out = &self.arcs_out[vertex]
        cdef int32_t i, j, first_new
        cdef Shortcut shortcut
        self.num_shortcuts = 0
        for i in range(arcs_in.count):
            first_new = self.num_shortcuts
            shortcut.tail = arcs_in.arcs[i].head
            # An undirected shortcut serves both ways, so each pair of neighbours is looked at once.
            for j in range(0 if self.graph.directed else i + 1, arcs_out.count):
                shortcut.head = arcs_out.arcs[j].head
                shortcut.weight = arcs_in.arcs[i].weight + arcs_out.arcs[j].weight
                self.shortcuts[self.num_shortcuts] = shortcut
                # No shortest path is half as long as UNREACHED, and longer shortcuts could overflow.
                self.num_shortcuts += (shortcut.head != shortcut.tail) & (shortcut.weight < UNREACHED // 2)
            if self.num_shortcuts == first_new:
                continue
            if self.graph.core_labels is None or self.drop_by_labels(first_new):
                self.drop_witnessed(vertex, first_new)

    cdef bint drop_by_labels(self, int32_t first_new) noexcept nogil:
        """Of the shortcuts from `first_new` on, which have one tail, keep those that are shortest paths.

        Return whether one of them ties with a path through a higher vertex, which may be a witness.
        """
        cdef const Label* forward_labels = self.graph.core_labels.labels
        cdef const Label* backward_labels = forward_labels + self.graph.directed * self.distance_by_hub.shape[0]
        cdef const Label* tail_label = &forward_labels[self.graph.core_number[self.shortcuts[first_new].tail]]
        cdef vertex_t tail_hub = hub_of(tail_label, tail_label.size - 1)
        cdef tick_t* distance_by_hub = &self.distance_by_hub[0]
        cdef int32_t i, num_kept = first_new
        cdef bint has_tie = False
        cdef Shortcut shortcut
        cdef Label head_label
        scatter(tail_label, distance_by_hub)
        for i in range(first_new, self.num_shortcuts):
            shortcut = self.shortcuts[i]
            head_label = backward_labels[self.graph.core_number[shortcut.head]]
            if meets_within(&head_label, distance_by_hub, shortcut.weight - 1):
                continue
            self.shortcuts[num_kept] = shortcut
            num_kept += 1
            # Ask again, without the two ends.
            head_label.size -= 1
            distance_by_hub[tail_hub] = UNREACHED
            has_tie = has_tie or meets_within(&head_label, distance_by_hub, shortcut.weight)
            distance_by_hub[tail_hub] = 0
        unscatter(tail_label, distance_by_hub)
        self.num_shortcuts = num_kept
        return has_tie

    cdef void drop_witnessed(self, vertex_t vertex, int32_t first_new) noexcept nogil:
        """Of the shortcuts from `first_new` on, which have one tail, keep those without a witness."""
        cdef int32_t i, num_kept = first_new
        cdef tick_t last_arc, longest = 0
        cdef Shortcut shortcut
        for i in range(first_new, self.num_shortcuts):
            longest = max(longest, self.shortcuts[i].weight)
        start_search(&self.search, self.shortcuts[first_new].tail, vertex, longest)
        for i in range(first_new, self.num_shortcuts):
            shortcut = self.shortcuts[i]
            last_arc = self.shortest_arc_in(shortcut.head, vertex)
            if not finds_path(&self.search, shortcut.head, shortcut.weight, last_arc):
                self.shortcuts[num_kept] = shortcut
                num_kept += 1
        end_search(&self.search)
        self.num_shortcuts = num_kept

    cdef inline tick_t shortest_arc_in(self, vertex_t head, vertex_t avoided) noexcept nogil:
        """At most the weight of any arc into `head`, but for those from the avoided vertex."""
        cdef const Adjacency* arcs_in = &self.arcs_in[head]
        cdef tick_t shortest = UNREACHED
        cdef int32_t i
        if arcs_in.count > LONG_LIST:
            return 0
        for i in range(arcs_in.count):
            shortest = min(shortest, UNREACHED if arcs_in.arcs[i].head == avoided else arcs_in.arcs[i].weight)
        return shortest

    cdef int contract(self, vertex_t vertex) except -1 nogil:
        """Replace a vertex by the shortcuts just found for it."""
        cdef double mass_per_arc = self.mass[vertex] / self.degree_sum(vertex)
        cdef int32_t i
        self.is_contracted[vertex] = True
        if self.graph.directed:
            self.leave_neighbours(&self.arcs_out[vertex], self.arcs_in, mass_per_arc)
            self.leave_neighbours(&self.arcs_in[vertex], self.arcs_out, mass_per_arc)
        else:
            self.leave_neighbours(&self.arcs_out[vertex], self.arcs_out, 2 * mass_per_arc)
        for i in range(self.num_shortcuts):
            self.add_shortcut(self.shortcuts[i])
        self.num_contracted += 1
        if self.num_contracted % STEPS_AT_ONCE == 0:
            advance(self.control, STEPS_AT_ONCE)
        return 0

    cdef void leave_neighbours(self, Adjacency* upward, Adjacency* opposite_lists, double mass_share) noexcept nogil:
        """Take a contracted vertex out of the lists of its neighbours on one side, and give each some of its mass."""
        cdef Adjacency* opposite
        cdef int32_t i
        sort_by_weight(upward)
        # All degrees first: tidying relies on them, and parallel arcs lead to one neighbour twice.
        for i in range(upward.count):
            opposite_lists[upward.arcs[i].head].degree -= 1
        for i in range(upward.count):
            self.mass[upward.arcs[i].head] += mass_share
            opposite = &opposite_lists[upward.arcs[i].head]
            if opposite.count <= LONG_LIST or opposite.count > 2 * opposite.degree:
                tidy_arcs(opposite, &self.is_contracted[0])

    cdef int add_shortcut(self, Shortcut shortcut) except -1 nogil:
        """List it at both ends. Where both lists are short, it merges with a parallel arc."""
        cdef Adjacency* at_tail = &self.arcs_out[shortcut.tail]
        cdef Adjacency* at_head = &self.arcs_in[shortcut.head]
        cdef bint merged = False
        if max(at_tail.count, at_head.count) <= LONG_LIST:
            merged = shorten_arc(at_tail, shortcut.head, shortcut.weight)
        if merged:
            shorten_arc(at_head, shortcut.tail, shortcut.weight)
        else:
            append_arc(at_tail, shortcut.head, shortcut.weight, self.arena)
            append_arc(at_head, shortcut.tail, shortcut.weight, self.arena)
        return 0
