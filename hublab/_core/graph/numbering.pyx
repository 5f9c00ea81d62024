"""An order of the vertices that keeps neighbours close, which makes later work cheaper.

Invariant: while the order is made, each cluster is a tree of a union-find forest, and also a linked list that
starts at the tree's root.
"""

import numpy as np

from libc.stdint cimport int64_t
from libc.string cimport memset

from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.common.types cimport Arcs, offset_t, tick_t, vertex_t, view_arcs

cdef enum:
    END_OF_LIST = -1
    DIGIT_BITS = 9
    DIGITS = 1 << DIGIT_BITS

cdef struct Edge:
    tick_t weight
    vertex_t tail, head


cdef inline vertex_t find_root(vertex_t* parent, vertex_t vertex) noexcept nogil:
    while parent[vertex] != vertex:
        parent[vertex] = parent[parent[vertex]]
        vertex = parent[vertex]
    return vertex


def locality_order(csr, bint directed, Control control):
    """The vertices in an order that keeps neighbours close. A step of progress is two clusters that merge.

    They merge along arcs, shortest first, under a size limit that doubles with each pass; merging joins their lists.
    """
    cdef vertex_t size = len(csr.first) - 1
    edge_array = edges_by_weight(view_arcs(csr), directed, control)
    cdef Edge* edges = <Edge*><size_t>edge_array.ctypes.data
    cdef vertex_t[::1] parent = np.arange(size, dtype=np.int32)
    cdef vertex_t[::1] next_in_list = np.full(size, END_OF_LIST, np.int32)
    cdef vertex_t[::1] last_in_list = np.arange(size, dtype=np.int32)  # by root
    cdef vertex_t[::1] cluster_size = np.ones(size, np.int32)          # by root
    cdef offset_t arc, num_deferred, num_arcs = len(edge_array)
    cdef int64_t size_limit = 2
    cdef vertex_t tail_root, head_root
    with nogil:
        while num_arcs and not stopped(control):
            num_deferred = 0
            for arc in range(num_arcs):
                if stopped(control):
                    break
                tail_root = find_root(&parent[0], edges[arc].tail)
                head_root = find_root(&parent[0], edges[arc].head)
                if tail_root == head_root:
                    continue
                if cluster_size[tail_root] + cluster_size[head_root] <= size_limit:
                    parent[head_root] = tail_root
                    next_in_list[last_in_list[tail_root]] = head_root
                    last_in_list[tail_root] = last_in_list[head_root]
                    cluster_size[tail_root] += cluster_size[head_root]
                    advance(control, 1)
                else:
                    edges[num_deferred].tail = tail_root
                    edges[num_deferred].head = head_root
                    num_deferred += 1
            num_arcs = num_deferred
            size_limit *= 2
    return join_lists(parent, next_in_list)


cdef object edges_by_weight(Arcs arcs, bint directed, Control control):
    """Every arc, or each undirected edge once, by a stable radix sort. Return an array of `Edge`."""
    cdef offset_t arc, num_edges = 0, num_arcs = arcs.first[arcs.size]
    cdef Edge* edges
    cdef Edge* sorted_edges
    cdef vertex_t tail
    cdef tick_t all_bits = 0
    cdef int shift = 0
    halves = np.empty((2, (num_arcs if directed else num_arcs // 2) + 1), f"V{sizeof(Edge)}")
    edges = <Edge*><size_t>halves[0].ctypes.data
    sorted_edges = <Edge*><size_t>halves[1].ctypes.data
    with nogil:
        for tail in range(arcs.size):
            for arc in range(arcs.first[tail], arcs.first[tail + 1]):
                edges[num_edges] = Edge(arcs.weight[arc], tail, arcs.head[arc])
                num_edges += directed | (tail < arcs.head[arc])
                all_bits |= arcs.weight[arc]
        while all_bits >> shift and not stopped(control):
            sort_by_digit(edges, num_edges, shift, sorted_edges)
            edges, sorted_edges = sorted_edges, edges
            shift += DIGIT_BITS
    return halves[shift // DIGIT_BITS % 2, :num_edges]


cdef void sort_by_digit(const Edge* edges, offset_t count, int shift, Edge* sorted_edges) noexcept nogil:
    cdef offset_t[DIGITS + 1] next_place
    cdef offset_t i, digit
    memset(next_place, 0, sizeof(next_place))
    for i in range(count):
        next_place[(edges[i].weight >> shift & DIGITS - 1) + 1] += 1
    for digit in range(DIGITS):
        next_place[digit + 1] += next_place[digit]
    for i in range(count):
        digit = edges[i].weight >> shift & DIGITS - 1
        sorted_edges[next_place[digit]] = edges[i]
        next_place[digit] += 1


def renumber_arcs(csr, const vertex_t[::1] old_number, const vertex_t[::1] new_number, Control control):
    """The arrays of a `Csr` whose vertex i was old_number[i]. Its rows are not sorted yet."""
    cdef Arcs arcs = view_arcs(csr)
    cdef offset_t[::1] first = np.zeros(arcs.size + 1, np.int64)
    cdef vertex_t[::1] heads = np.empty(len(csr.head), np.int32)
    cdef tick_t[::1] weights = np.empty(len(csr.head), np.int64)
    cdef offset_t arc, count = 0
    cdef vertex_t tail
    with nogil:
        for tail in range(arcs.size):
            if stopped(control):
                break
            for arc in range(arcs.first[old_number[tail]], arcs.first[old_number[tail] + 1]):
                heads[count] = new_number[arcs.head[arc]]
                weights[count] = arcs.weight[arc]
                count += 1
            first[tail + 1] = count
    return np.asarray(first), np.asarray(heads), np.asarray(weights)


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
