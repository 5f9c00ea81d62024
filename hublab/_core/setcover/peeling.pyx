"""Peeling (section 3.3) and α-eager evaluation (section 6.1), which is peeling that stops at a density.

Invariant: the heap holds the remaining vertices of positive cost whose degree / cost is at most a threshold.
The others wait: such a vertex has position -1 - k if it must lose k more edges to enter the heap, and its
`degree` is the one that it will have then. In a large graph, deleting an edge thus mostly touches one
counter, and the heap fits the cache. A vertex that costs nothing never lowers a density, so it stays.
"""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX, uint64_t
from libc.string cimport memset

from hublab._core.common.control cimport stopped
from hublab._core.common.heap cimport float_key, heap_clear, heap_close, heap_lower, heap_open, heap_pop
from hublab._core.common.portable cimport prefetch
from hublab._core.common.random cimport random_below

cdef enum:
    POLL_MASK = 4095
    AHEAD = 16
    SMALL = 20_000  # in a graph of this many vertices, none waits
    SAMPLES = 32    # a new threshold admits about one vertex in this many


cdef Peeled peel(
    const Adjacency* graph, const double* cost, double target, Peeler* scratch, Control control
) noexcept nogil:
    cdef Heap* heap = scratch.heap
    cdef int64_t* degree = scratch.degree
    cdef Peeled now = Peeled(0, 0, 0, 0), best
    cdef vertex_t v, w, position, left = 0
    cdef offset_t arc
    cdef double summed
    cdef uint64_t random = 0
    cdef bint waiting = graph.size > SMALL and graph.first[graph.size] - graph.first[0] < INT32_MAX - 2
    for v in range(graph.size):
        degree[v] = graph.first[v + 1] - graph.first[v]
        for arc in range(graph.first[v], graph.first[v + 1]):
            now.edges += graph.head[arc] >= v
        if cost[v] > 0:
            left += 1
            if waiting:
                heap.position[v] = -2
                degree[v] -= 1
            else:
                heap_lower(heap, v, float_key(degree[v] / cost[v]))
    now.cost = summed = remaining_cost(graph.size, heap, cost)
    best = now
    while now.removed < left and not reaches(&now, target):
        if heap.size == 0:
            raise_threshold(graph.size, cost, scratch, &random)
        v = heap_pop(heap)
        if waiting:
            # The next vertices to go are probably near the top already.
            for position in range(min(heap.size, 5)):
                w = heap.slots[position].item
                prefetch(&graph.head[graph.first[w]])
                prefetch(&graph.head[graph.first[w + 1] - 1])
                prefetch(&degree[w])
                prefetch(&cost[w])
        scratch.order[now.removed] = v
        now.removed += 1
        now.bound = max(now.bound, degree[v] / cost[v])
        now.edges -= degree[v]
        now.cost -= cost[v]
        # Taking large costs from the sum leaves their rounding errors behind, which would drown small ones.
        if now.cost < summed / 16:
            now.cost = summed = remaining_cost(graph.size, heap, cost)
        if waiting:
            for arc in range(graph.first[v], min(graph.first[v + 1], graph.first[v] + 4 * AHEAD)):
                prefetch(&heap.position[graph.head[arc]])
        for arc in range(graph.first[v], graph.first[v + 1]):
            w = graph.head[arc]
            position = heap.position[w]
            heap.position[w] += position < -1
            if (position >= 0) | (position == -2):
                degree[w] -= position >= 0
                heap_lower(heap, w, float_key(degree[w] / cost[w]))
                if waiting:
                    prefetch(&graph.first[w])
        if now.edges and now.edges / now.cost > best.edges / best.cost:
            best = now
        if control is not None and stopped(control):
            break
    heap_clear(heap)
    if waiting:
        memset(heap.position, 0xFF, graph.size * sizeof(vertex_t))
    if reaches(&now, target):
        return now
    best.bound = now.bound
    return best


cdef void raise_threshold(
    vertex_t size, const double* cost, Peeler* scratch, uint64_t* random
) noexcept nogil:
    """Refill the empty heap, up to the least degree / cost in a sample."""
    cdef Heap* heap = scratch.heap
    cdef int64_t* degree = scratch.degree
    cdef double threshold = INFINITY, admitted
    cdef int64_t present
    cdef vertex_t v
    for _ in range(SAMPLES):
        v = random_below(random, size)
        if heap.position[v] < -1:
            threshold = min(threshold, (degree[v] - 1 - heap.position[v]) / cost[v])
    # Whatever the rounding, the sampled vertex must get in.
    threshold *= 1 + 4 * DBL_EPSILON
    for v in range(size):
        if heap.position[v] < -1:
            present = degree[v] - 1 - heap.position[v]
            admitted = threshold * cost[v]
            degree[v] = present if present <= admitted else <int64_t>admitted
            heap.position[v] = <vertex_t>(degree[v] - 1 - present)
            if degree[v] == present:
                heap_lower(heap, v, float_key(present / cost[v]))


cdef double remaining_cost(vertex_t size, const Heap* heap, const double* cost) noexcept nogil:
    cdef double total = 0
    cdef vertex_t v
    for v in range(size):
        total += (heap.position[v] != -1) * cost[v]
    return total


cdef void link_edges(
    vertex_t size, offset_t count, const vertex_t* tails, const vertex_t* heads,
    offset_t* first, vertex_t* head, offset_t* twin, Control control
) noexcept nogil:
    cdef offset_t edge, out, back
    cdef vertex_t v, w
    memset(first, 0, (size + <size_t>1) * sizeof(offset_t))
    for edge in range(count):
        if edge + 2 * AHEAD < count:
            prefetch(&first[tails[edge + 2 * AHEAD]])
            prefetch(&first[heads[edge + 2 * AHEAD]])
        first[tails[edge]] += 1
        first[heads[edge]] += tails[edge] != heads[edge]
        if (edge & POLL_MASK) == 0 and control is not None and stopped(control):
            return
    for v in range(size):
        first[v + 1] += first[v]
    # Each row fills from its end, which leaves first[v] at its start.
    for edge in range(count):
        if edge + 2 * AHEAD < count:
            prefetch(&first[tails[edge + 2 * AHEAD]])
            prefetch(&first[heads[edge + 2 * AHEAD]])
            prefetch(&head[first[tails[edge + AHEAD]] - 1])
            prefetch(&head[first[heads[edge + AHEAD]] - 1])
        v, w = tails[edge], heads[edge]
        first[v] -= 1
        first[w] -= v != w
        out, back = first[v], first[w]
        head[out], head[back] = w, v
        if twin != NULL:
            twin[out], twin[back] = back, out
        if (edge & POLL_MASK) == 0 and control is not None and stopped(control):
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
    cdef Peeler scratch = Peeler(&heap, &degree[0], &order[0])
    cdef Peeled peeled = Peeled(0, 0, 0, 0)
    heap_open(&heap, size)
    with nogil:
        link_edges(size, tails.shape[0], &tails[0], &heads[0], &first[0], &head[0], NULL, control)
        if not stopped(control):
            peeled = peel(&graph, &costs[0], target, &scratch, control)
    heap_close(&heap)
    kept = np.ones(size, bool)
    kept[np.asarray(order)[:peeled.removed]] = False
    return kept, peeled.bound, reaches(&peeled, target)
