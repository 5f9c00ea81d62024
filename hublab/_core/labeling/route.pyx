"""Recover a shortest path from distance queries alone: follow arcs that bring the target as near as they are long.

The search is depth-first, because a cycle of length zero can lead into a dead end.

Invariant: route[:depth + 1] starts at the source and repeats no vertex, and its length plus ticks_left[depth] is
the distance that the labels give.
"""

import numpy as np

from libc.stdint cimport uint64_t

from hublab._core.common.bits cimport has_bit, set_bit
from hublab._core.common.types cimport Arcs, offset_t, tick_t, vertex_t, view_arcs
from hublab._core.labeling.layout cimport backward_row, query_ticks
from hublab._core.labeling.store cimport Store


def shortest_route(Store store, csr, vertex_t source, vertex_t target, vertex_t arrival):
    """The vertices from `source` to the target's `arrival` vertex; none if the labels lead to no route."""
    cdef Arcs arcs = view_arcs(csr)
    # These three are touched only along the route, so their size costs nothing.
    cdef vertex_t[::1] route = np.empty(arcs.size + 1, np.int32)
    cdef offset_t[::1] next_arc = np.empty(arcs.size + 1, np.int64)
    cdef tick_t[::1] ticks_left = np.empty(arcs.size + 1, np.int64)
    cdef uint64_t[::1] visited = np.zeros(arcs.size // 64 + 1, np.uint64)
    cdef vertex_t head, depth = 0
    cdef offset_t arc
    cdef tick_t left_at_head
    with nogil:
        store.check_row(source)
        store.check_row(backward_row(&store.packed, target))
        route[0] = source
        next_arc[0] = arcs.first[source]
        ticks_left[0] = query_ticks(&store.packed, source, target)
        set_bit(&visited[0], source)
        while depth >= 0 and route[depth] != arrival:
            arc = next_arc[depth]
            if arc == arcs.first[route[depth] + 1]:  # a dead end
                depth -= 1
                continue
            next_arc[depth] += 1
            head = arcs.head[arc]
            left_at_head = ticks_left[depth] - arcs.weight[arc]
            if left_at_head < 0 or has_bit(&visited[0], head):
                continue
            if head == arrival or has_distance(store, head, target, left_at_head):
                set_bit(&visited[0], head)
                depth += 1
                route[depth] = head
                next_arc[depth] = arcs.first[head]
                ticks_left[depth] = left_at_head
    return np.array(route[:depth + 1])


cdef inline bint has_distance(Store store, vertex_t vertex, vertex_t target, tick_t ticks) except -1 nogil:
    """Whether the target is exactly this far from the vertex."""
    if vertex >= <vertex_t>store.packed.num_nodes:
        return False  # a zone's arrival vertex, which no arc leaves
    store.check_row(vertex)
    return <tick_t>query_ticks(&store.packed, vertex, target) == ticks
