"""Choices of vertices that make the all-pairs work cheaper."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t

from hublab._core.common.types cimport Arcs, offset_t, vertex_t, view_arcs


cdef inline vertex_t find(vertex_t* leader, vertex_t vertex) noexcept nogil:
    while leader[vertex] != vertex:
        leader[vertex] = leader[leader[vertex]]
        vertex = leader[vertex]
    return vertex


def locality_order(vertex_t size, vertex_t[::1] tails, vertex_t[::1] heads):
    """The vertices in an order that keeps neighbours close. Uses up the arcs, which come shortest first.

    Clusters merge along arcs, under a size limit that doubles with each pass; merging joins their lists.
    """
    cdef vertex_t[::1] leader = np.arange(size, dtype=np.int32), last = np.arange(size, dtype=np.int32)
    cdef vertex_t[::1] after = np.full(size, -1, np.int32), members = np.ones(size, np.int32)
    cdef vertex_t[::1] order = np.empty(size, np.int32)
    cdef offset_t arc, kept, count = tails.shape[0]
    cdef int64_t limit = 2
    cdef vertex_t a, b, placed = 0
    with nogil:
        while count:
            kept = 0
            for arc in range(count):
                a, b = find(&leader[0], tails[arc]), find(&leader[0], heads[arc])
                if a != b and members[a] + members[b] <= limit:
                    leader[b], after[last[a]] = a, b
                    last[a] = last[b]
                    members[a] += members[b]
                elif a != b:
                    tails[kept], heads[kept] = a, b
                    kept += 1
            count = kept
            limit *= 2
        for a in range(size):
            b = a if leader[a] == a else -1
            while b >= 0:
                order[placed] = b
                placed += 1
                b = after[b]
    return np.asarray(order)


def independent_set(forward, backward, const int64_t[::1] candidates):
    """Mark candidates, in the given order, unless an arc joins them to a marked vertex."""
    cdef Arcs[2] sides = [view_arcs(forward), view_arcs(backward)]
    cdef uint8_t[::1] marked = np.zeros(sides[0].size, np.uint8)
    cdef offset_t i, arc
    cdef int side
    for i in range(candidates.shape[0]):
        marked[candidates[i]] = True
        for side in range(2):
            for arc in range(sides[side].first[candidates[i]], sides[side].first[candidates[i] + 1]):
                if marked[sides[side].head[arc]]:
                    marked[candidates[i]] = False
    return np.asarray(marked).view(bool)
