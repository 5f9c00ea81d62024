"""Choices of vertices that make later work cheaper: an order that keeps neighbours close, and an independent set.

Invariant: while the order is made, each cluster is a tree of a union-find forest, and also a linked list that
starts at the tree's root.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t

from hublab._core.common.types cimport Arcs, offset_t, vertex_t, view_arcs

cdef enum:
    END_OF_LIST = -1


cdef inline vertex_t find_root(vertex_t* parent, vertex_t vertex) noexcept nogil:
    while parent[vertex] != vertex:
        parent[vertex] = parent[parent[vertex]]
        vertex = parent[vertex]
    return vertex


def locality_order(vertex_t size, vertex_t[::1] tails, vertex_t[::1] heads):
    """The vertices in an order that keeps neighbours close. Uses up the arcs, which come shortest first.

    Clusters merge along arcs, under a size limit that doubles with each pass; merging joins their lists.
    """
    cdef vertex_t[::1] parent = np.arange(size, dtype=np.int32)
    cdef vertex_t[::1] next_in_list = np.full(size, END_OF_LIST, np.int32)
    cdef vertex_t[::1] last_in_list = np.arange(size, dtype=np.int32)  # by root
    cdef vertex_t[::1] cluster_size = np.ones(size, np.int32)          # by root
    cdef offset_t arc, num_deferred, num_arcs = tails.shape[0]
    cdef int64_t size_limit = 2
    cdef vertex_t tail_root, head_root
    with nogil:
        while num_arcs:
            num_deferred = 0
            for arc in range(num_arcs):
                tail_root = find_root(&parent[0], tails[arc])
                head_root = find_root(&parent[0], heads[arc])
                if tail_root == head_root:
                    continue
                if cluster_size[tail_root] + cluster_size[head_root] <= size_limit:
                    parent[head_root] = tail_root
                    next_in_list[last_in_list[tail_root]] = head_root
                    last_in_list[tail_root] = last_in_list[head_root]
                    cluster_size[tail_root] += cluster_size[head_root]
                else:
                    tails[num_deferred] = tail_root
                    heads[num_deferred] = head_root
                    num_deferred += 1
            num_arcs = num_deferred
            size_limit *= 2
    return join_lists(parent, next_in_list)


cdef object join_lists(const vertex_t[::1] parent, const vertex_t[::1] next_in_list):
    """The lists of all clusters, one after another."""
    cdef vertex_t[::1] order = np.empty(parent.shape[0], np.int32)
    cdef vertex_t root, vertex, num_placed = 0
    with nogil:
        for root in range(parent.shape[0]):
            if parent[root] != root:
                continue
            vertex = root
            while vertex != END_OF_LIST:
                order[num_placed] = vertex
                num_placed += 1
                vertex = next_in_list[vertex]
    return np.asarray(order)


def independent_set(forward, backward, const int64_t[::1] candidates):
    """Mark candidates, in the given order, unless an arc joins them to a marked vertex."""
    cdef Arcs arcs_out = view_arcs(forward)
    cdef Arcs arcs_in = view_arcs(backward)
    cdef uint8_t[::1] marked = np.zeros(arcs_out.size, np.uint8)
    cdef int64_t i, vertex
    for i in range(candidates.shape[0]):
        vertex = candidates[i]
        if not leads_to_marked(&arcs_out, vertex, &marked[0]) and not leads_to_marked(&arcs_in, vertex, &marked[0]):
            marked[vertex] = True
    return np.asarray(marked).view(bool)


cdef bint leads_to_marked(const Arcs* arcs, int64_t vertex, const uint8_t* marked) noexcept nogil:
    cdef offset_t arc
    for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
        if marked[arcs.head[arc]]:
            return True
    return False
