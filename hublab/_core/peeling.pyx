"""Peeling (section 3.3) and α-eager evaluation (section 6.1), which is peeling that stops at a density.

Invariant: the heap holds the remaining vertices of positive cost, keyed by degree / cost. A vertex that
costs nothing never lowers a density, so it is never peeled.
"""

import numpy as np

from libc.string cimport memset

from .control cimport stopped
from .heap cimport float_key, heap_clear, heap_close, heap_lower, heap_open, heap_pop
from .portable cimport prefetch

cdef enum:
    POLL_MASK = 4095
    AHEAD = 16


cdef Peeled peel(
    const Adjacency* graph, const double* cost, double target, Peeler* scratch, Control control
) noexcept nogil:
    cdef Heap* heap = scratch.heap
    cdef int64_t* degree = scratch.degree
    cdef Peeled now = Peeled(0, 0, 0, 0), best
    cdef vertex_t v, w
    cdef offset_t arc
    cdef double summed
    for v in range(graph.size):
        degree[v] = graph.first[v + 1] - graph.first[v]
        for arc in range(graph.first[v], graph.first[v + 1]):
            now.edges += graph.head[arc] >= v
        if cost[v] > 0:
            heap_lower(heap, v, float_key(degree[v] / cost[v]))
    now.cost = summed = remaining_cost(heap, cost)
    best = now
    while heap.size and not reaches(&now, target):
        v = heap_pop(heap)
        scratch.order[now.removed] = v
        now.removed += 1
        now.bound = max(now.bound, degree[v] / cost[v])
        now.edges -= degree[v]
        now.cost -= cost[v]
        # Taking large costs from the sum leaves their rounding errors behind, which would drown small ones.
        if now.cost < summed / 16:
            now.cost = summed = remaining_cost(heap, cost)
        for arc in range(graph.first[v], graph.first[v + 1]):
            w = graph.head[arc]
            if heap.position[w] >= 0:
                degree[w] -= 1
                heap_lower(heap, w, float_key(degree[w] / cost[w]))
        if now.edges and now.edges / now.cost > best.edges / best.cost:
            best = now
        if control is not None and stopped(control):
            break
    heap_clear(heap)
    if reaches(&now, target):
        return now
    best.bound = now.bound
    return best


cdef double remaining_cost(const Heap* heap, const double* cost) noexcept nogil:
    cdef double total = 0
    cdef vertex_t slot
    for slot in range(heap.size):
        total += cost[heap.slots[slot].item]
    return total


cdef void link_edges(
    vertex_t size, offset_t count, const vertex_t* tails, const vertex_t* heads,
    offset_t* first, vertex_t* head, offset_t* twin, Control control
) noexcept nogil:
    cdef offset_t edge, out, back
    cdef vertex_t v, w
    memset(first, 0, (size + <size_t>1) * sizeof(offset_t))
    for edge in range(count):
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
