"""Recover a shortest path from distance queries alone: follow arcs that bring the target as near as they are long."""

import numpy as np

from libc.stdint cimport uint8_t

from hublab._core.labeling.layout cimport query_ticks
from hublab._core.labeling.store cimport Store
from hublab._core.common.types cimport Arcs, offset_t, tick_t, vertex_t, view_arcs


def shortest_route(Store store, csr, vertex_t source, vertex_t target, vertex_t arrival):
    """The vertices from `source` to the target's `arrival` vertex; none if the labels lead to no route."""
    cdef Arcs arcs = view_arcs(csr)
    # Depth-first, because a cycle of length zero can lead into a dead end. The arrays are touched only
    # along the route, so their size costs nothing.
    cdef vertex_t[::1] route = np.empty(arcs.size + 1, np.int32)
    cdef offset_t[::1] tried = np.empty(arcs.size + 1, np.int64)
    cdef tick_t[::1] left = np.empty(arcs.size + 1, np.int64)
    cdef uint8_t[::1] seen = np.zeros(arcs.size // 8 + 1, np.uint8)
    cdef vertex_t head, depth = 0
    cdef offset_t arc
    cdef tick_t rest
    with nogil:
        store.require(source)
        store.require(store.packed.backward + target)
        route[0], tried[0], left[0] = source, arcs.first[source], query_ticks(&store.packed, source, target)
        seen[source >> 3] = 1 << (source & 7)
        while depth >= 0 and route[depth] != arrival:
            arc = tried[depth]
            if arc == arcs.first[route[depth] + 1]:
                depth -= 1
                continue
            tried[depth] += 1
            head = arcs.head[arc]
            rest = left[depth] - arcs.weight[arc]
            if rest < 0 or seen[head >> 3] >> (head & 7) & 1:
                continue
            if head != arrival:
                if head >= <vertex_t>store.packed.nodes:
                    continue
                store.require(head)
                if <tick_t>query_ticks(&store.packed, head, target) != rest:
                    continue
            seen[head >> 3] |= 1 << (head & 7)
            depth += 1
            route[depth], tried[depth], left[depth] = head, arcs.first[head], rest
    return np.array(route[:depth + 1])
