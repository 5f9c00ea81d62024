"""Peeling (section 3.3) and α-eager evaluation (section 6.1), which is peeling that stops at a density.

Peeling removes the vertex of least degree / cost, again and again. A vertex that costs nothing never lowers a
density, so it stays. In a large graph, only the vertices up to a threshold are in the heap, which then fits the
cache. The others wait, and removing an edge mostly touches one counter. That counter is kept in the heap's own
`position` array, so that one read tells all about a neighbour:

    position >= 0      in the heap
    position == -1     removed, or costs nothing
    position == -1 - k waiting to lose k more edges; its `degree` is the one that it will have then

Invariant: no waiting vertex has a lower degree / cost than any vertex in the heap.
"""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX, int32_t, uint64_t
from libc.string cimport memset

from hublab._core.common.control cimport stopped
from hublab._core.common.heap cimport float_key, heap_clear, heap_close, heap_item_at, heap_lower, heap_open, heap_pop
from hublab._core.common.portable cimport prefetch
from hublab._core.common.random cimport random_below

cdef enum:
    OUTSIDE = -1           # as a position
    ONE_EDGE_TO_WAIT = -2  # as a position

cdef enum:
    LARGE_GRAPH = 20_000    # with more vertices than this, some wait
    THRESHOLD_SAMPLES = 32  # a new threshold admits about one vertex in this many
    RESUM_FACTOR = 16       # the remaining cost is summed anew whenever it has fallen by this factor
    POLL_MASK = 4095        # the stop flag is read once in so many edges
    PREFETCH_AHEAD = 16
    PREFETCHED_NEIGHBOURS = 64
    PREFETCHED_HEAP_SLOTS = 5  # the top and its four children


cdef inline bint reaches(const Remainder* remainder, double target) noexcept nogil:
    return remainder.num_edges > 0 and remainder.num_edges / remainder.cost >= target


cdef Remainder peel(
    const Adjacency* graph, const double* cost, double target, PeelingScratch* scratch, Control control
) noexcept nogil:
    cdef Heap* heap = scratch.heap
    # A position has 32 bits, and must be able to count all of a vertex's edges.
    cdef bint is_large = graph.size > LARGE_GRAPH and graph.first[graph.size] - graph.first[0] < INT32_MAX - 2
    cdef vertex_t num_removable = enter_vertices(graph, cost, scratch, is_large)
    cdef double last_summed_cost = remaining_cost(graph.size, heap, cost)
    cdef Remainder current = Remainder(num_removed=0, num_edges=count_edges(graph), cost=last_summed_cost, bound=0)
    cdef Remainder densest = current
    cdef uint64_t random_state = 0
    cdef vertex_t vertex

    while current.num_removed < num_removable and not reaches(&current, target):
        if heap.size == 0:
            raise_threshold(graph.size, cost, scratch, &random_state)
        vertex = pop_sparsest(graph, cost, scratch, is_large)
        scratch.order[current.num_removed] = vertex
        current.num_removed += 1
        current.bound = max(current.bound, scratch.degree[vertex] / cost[vertex])
        current.num_edges -= scratch.degree[vertex]
        current.cost -= cost[vertex]
        # Taking large costs from the sum leaves their rounding errors behind, which would drown small ones.
        if current.cost < last_summed_cost / RESUM_FACTOR:
            last_summed_cost = remaining_cost(graph.size, heap, cost)
            current.cost = last_summed_cost
        remove_edges(graph, cost, scratch, vertex, is_large)
        if current.num_edges and current.num_edges / current.cost > densest.num_edges / densest.cost:
            densest = current
        if stopped(control):
            break

    heap_clear(heap)
    if is_large:
        memset(heap.position, 0xFF, graph.size * sizeof(int32_t))  # all OUTSIDE
    if reaches(&current, target):
        return current
    densest.bound = current.bound
    return densest


cdef int64_t count_edges(const Adjacency* graph) noexcept nogil:
    cdef int64_t num_edges = 0
    cdef vertex_t vertex
    cdef offset_t arc
    for vertex in range(graph.size):
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            num_edges += graph.head[arc] >= vertex
    return num_edges


cdef vertex_t enter_vertices(
    const Adjacency* graph, const double* cost, PeelingScratch* scratch, bint is_large
) noexcept nogil:
    """Put the vertices of positive cost in the heap or, in a large graph, let them wait. Return their number."""
    cdef vertex_t vertex, num_entered = 0
    cdef int64_t degree
    for vertex in range(graph.size):
        if cost[vertex] == 0:
            continue
        num_entered += 1
        degree = graph.first[vertex + 1] - graph.first[vertex]
        if is_large:
            # Any count will do: the first threshold sets them all.
            scratch.heap.position[vertex] = ONE_EDGE_TO_WAIT
            scratch.degree[vertex] = degree - 1
        else:
            scratch.degree[vertex] = degree
            heap_lower(scratch.heap, vertex, float_key(degree / cost[vertex]))
    return num_entered


cdef inline vertex_t pop_sparsest(
    const Adjacency* graph, const double* cost, PeelingScratch* scratch, bint is_large
) noexcept nogil:
    cdef vertex_t sparsest = heap_pop(scratch.heap)
    cdef vertex_t slot, vertex
    # The next vertices to go are probably near the top of the heap already. This loop cannot be a function of
    # its own: GCC drops the call of one that only prefetches.
    if is_large:
        for slot in range(min(scratch.heap.size, PREFETCHED_HEAP_SLOTS)):
            vertex = heap_item_at(scratch.heap, slot)
            prefetch(&graph.head[graph.first[vertex]])
            prefetch(&graph.head[graph.first[vertex + 1] - 1])
            prefetch(&scratch.degree[vertex])
            prefetch(&cost[vertex])
    return sparsest


cdef inline void remove_edges(
    const Adjacency* graph, const double* cost, PeelingScratch* scratch, vertex_t vertex, bint is_large
) noexcept nogil:
    """Take a removed vertex's edges from its neighbours."""
    cdef Heap* heap = scratch.heap
    # In locals, or the compiler would read these pointers again for each arc.
    cdef const vertex_t* head = graph.head
    cdef int32_t* positions = heap.position
    cdef int64_t* degree = scratch.degree
    cdef offset_t arc, start = graph.first[vertex], end = graph.first[vertex + 1]
    cdef vertex_t neighbour
    cdef int32_t position
    cdef bint is_in_heap
    if is_large:
        for arc in range(start, min(end, start + PREFETCHED_NEIGHBOURS)):
            prefetch(&positions[head[arc]])
    for arc in range(start, end):
        neighbour = head[arc]
        position = positions[neighbour]
        # Only one branch, and a rare one: whether a neighbour waits or is removed cannot be predicted.
        positions[neighbour] = position + (position < OUTSIDE)
        is_in_heap = position >= 0
        if is_in_heap | (position == ONE_EDGE_TO_WAIT):
            degree[neighbour] -= is_in_heap
            heap_lower(heap, neighbour, float_key(degree[neighbour] / cost[neighbour]))
            if is_large:
                prefetch(&graph.first[neighbour])


cdef inline bint is_waiting(const PeelingScratch* scratch, vertex_t vertex) noexcept nogil:
    return scratch.heap.position[vertex] < OUTSIDE


cdef inline int64_t present_degree(const PeelingScratch* scratch, vertex_t waiting_vertex) noexcept nogil:
    cdef int64_t edges_to_wait = OUTSIDE - scratch.heap.position[waiting_vertex]
    return scratch.degree[waiting_vertex] + edges_to_wait


cdef void raise_threshold(
    vertex_t size, const double* cost, PeelingScratch* scratch, uint64_t* random_state
) noexcept nogil:
    """Refill the empty heap, up to the least degree / cost in a sample of the waiting vertices."""
    cdef double threshold = INFINITY
    cdef int64_t degree, entry_degree
    cdef vertex_t vertex
    for _ in range(THRESHOLD_SAMPLES):
        vertex = random_below(random_state, size)
        if is_waiting(scratch, vertex):
            threshold = min(threshold, present_degree(scratch, vertex) / cost[vertex])
    # Whatever the rounding, the sampled vertex must get in.
    threshold *= 1 + 4 * DBL_EPSILON
    for vertex in range(size):
        if not is_waiting(scratch, vertex):
            continue
        degree = present_degree(scratch, vertex)
        entry_degree = <int64_t>min(<double>degree, threshold * cost[vertex])
        scratch.degree[vertex] = entry_degree
        scratch.heap.position[vertex] = <int32_t>(OUTSIDE - (degree - entry_degree))
        if entry_degree == degree:
            heap_lower(scratch.heap, vertex, float_key(degree / cost[vertex]))


cdef double remaining_cost(vertex_t size, const Heap* heap, const double* cost) noexcept nogil:
    cdef double total = 0
    cdef vertex_t vertex
    for vertex in range(size):
        total += (heap.position[vertex] != OUTSIDE) * cost[vertex]
    return total


cdef void fill_adjacency(
    vertex_t size, offset_t num_edges, const vertex_t* tails, const vertex_t* heads,
    offset_t* first, vertex_t* head, offset_t* reverse, Control control
) noexcept nogil:
    cdef offset_t edge, arc, reverse_arc
    cdef vertex_t vertex, one_end, other_end
    memset(first, 0, (size + <size_t>1) * sizeof(offset_t))
    for edge in range(num_edges):
        if edge + 2 * PREFETCH_AHEAD < num_edges:
            prefetch(&first[tails[edge + 2 * PREFETCH_AHEAD]])
            prefetch(&first[heads[edge + 2 * PREFETCH_AHEAD]])
        first[tails[edge]] += 1
        first[heads[edge]] += tails[edge] != heads[edge]
        if (edge & POLL_MASK) == 0 and stopped(control):
            return
    for vertex in range(size):
        first[vertex + 1] += first[vertex]

    # first[v] is now the end of row v. Each row fills from there, which leaves first[v] at its start.
    for edge in range(num_edges):
        if edge + 2 * PREFETCH_AHEAD < num_edges:
            prefetch(&first[tails[edge + 2 * PREFETCH_AHEAD]])
            prefetch(&first[heads[edge + 2 * PREFETCH_AHEAD]])
            prefetch(&head[first[tails[edge + PREFETCH_AHEAD]] - 1])
            prefetch(&head[first[heads[edge + PREFETCH_AHEAD]] - 1])
        one_end = tails[edge]
        other_end = heads[edge]
        first[one_end] -= 1
        first[other_end] -= one_end != other_end  # a loop is one arc, and its own reverse
        arc = first[one_end]
        reverse_arc = first[other_end]
        head[arc] = other_end
        head[reverse_arc] = one_end
        if reverse != NULL:
            reverse[arc] = reverse_arc
            reverse[reverse_arc] = arc
        if (edge & POLL_MASK) == 0 and stopped(control):
            return


def peel_edges(
    const vertex_t[::1] tails, const vertex_t[::1] heads, const double[::1] costs, double target,
    Control control not None,
):
    """Peel a graph with at least one edge. Return (mask of kept vertices, bound, target reached)."""
    cdef vertex_t size = <vertex_t>costs.shape[0]
    cdef offset_t[::1] first = np.empty(costs.shape[0] + 1, np.int64)
    cdef vertex_t[::1] head = np.empty(2 * tails.shape[0], np.int32)
    cdef int64_t[::1] degree = np.empty(size, np.int64)
    cdef vertex_t[::1] order = np.empty(size, np.int32)
    cdef Adjacency graph = Adjacency(size, &first[0], &head[0])
    cdef Heap heap
    cdef PeelingScratch scratch = PeelingScratch(&heap, &degree[0], &order[0])
    cdef Remainder remainder = Remainder(0, 0, 0, 0)
    heap_open(&heap, size)
    with nogil:
        fill_adjacency(size, tails.shape[0], &tails[0], &heads[0], &first[0], &head[0], NULL, control)
        if not stopped(control):
            remainder = peel(&graph, &costs[0], target, &scratch, control)
    heap_close(&heap)
    kept = np.ones(size, bool)
    kept[np.asarray(order)[:remainder.num_removed]] = False
    return kept, remainder.bound, reaches(&remainder, target)
