"""Dijkstra's algorithm from one source to every vertex.

Invariant: weights are not negative, so a vertex leaves the heap once, with its final distance. The heap is
empty before and after a search.
"""

import numpy as np

from hublab._core.common.heap cimport heap_close, heap_lower, heap_open, heap_pop
from hublab._core.common.types cimport UNREACHED, offset_t, view_arcs


cdef vertex_t dijkstra(
    const Arcs* arcs, vertex_t source, Heap* heap, tick_t* distance, vertex_t* parent, vertex_t* order
) noexcept nogil:
    """Fill `distance`; list the reached vertices in `order`, each after its `parent`; return their number."""
    cdef vertex_t vertex, tail, head, num_reached = 0
    cdef offset_t arc
    cdef tick_t length
    for vertex in range(arcs.size):
        distance[vertex] = UNREACHED
    distance[source] = 0
    parent[source] = -1
    heap_lower(heap, source, 0)
    while heap.size:
        tail = heap_pop(heap)
        order[num_reached] = tail
        num_reached += 1
        for arc in range(arcs.first[tail], arcs.first[tail + 1]):
            head = arcs.head[arc]
            length = distance[tail] + arcs.weight[arc]
            if length < distance[head]:
                distance[head] = length
                parent[head] = tail
                heap_lower(heap, head, length)
    return num_reached


def shortest_path_tree(csr, vertex_t source):
    """Return (distance, parent); an unreached vertex has UNREACHED and, like the source, the parent -1."""
    cdef Arcs arcs = view_arcs(csr)
    cdef tick_t[::1] distance = np.empty(arcs.size, np.int64)
    cdef vertex_t[::1] parent = np.full(arcs.size, -1, np.int32)
    cdef vertex_t[::1] order = np.empty(arcs.size, np.int32)
    cdef Heap heap
    heap_open(&heap, arcs.size)
    with nogil:
        dijkstra(&arcs, source, &heap, &distance[0], &parent[0], &order[0])
    heap_close(&heap)
    return np.asarray(distance), np.asarray(parent)
