"""Sort arcs into rows by counting, in time linear in their number.

Invariant: `first` starts at 0 and never falls, and the arcs out of vertex v are first[v]:first[v + 1].
"""

import numpy as np

from libc.stdint cimport int32_t

from hublab._core.common.types cimport Arcs, arc_between, offset_t, tick_t, vertex_t, view_arcs

ctypedef fused weight_t:
    tick_t
    double


def group_arcs(vertex_t size, const vertex_t[::1] tails, const vertex_t[::1] heads, const tick_t[::1] weights):
    """Return (first, heads, weights) with the arcs in rows by tail, each row in the order given."""
    cdef offset_t num_arcs = tails.shape[0]
    if heads.shape[0] != num_arcs or weights.shape[0] != num_arcs:
        raise ValueError("the arrays differ in length")
    if num_arcs and not 0 <= np.min(tails) <= np.max(tails) < size:
        raise ValueError("an arc ends outside the graph")

    cdef offset_t[::1] first = np.zeros(<offset_t>size + 2, np.int64)
    cdef vertex_t[::1] grouped_heads = np.empty(num_arcs, np.int32)
    cdef tick_t[::1] grouped_weights = np.empty(num_arcs, np.int64)
    cdef offset_t arc, place
    cdef vertex_t vertex
    with nogil:
        for arc in range(num_arcs):
            first[tails[arc] + 2] += 1
        for vertex in range(size):
            first[vertex + 2] += first[vertex + 1]
        # first[v + 1] starts where row v does, and has moved to its end once the row is filled.
        for arc in range(num_arcs):
            place = first[tails[arc] + 1]
            first[tails[arc] + 1] += 1
            grouped_heads[place] = heads[arc]
            grouped_weights[place] = weights[arc]
    return np.asarray(first[:size + 1]), np.asarray(grouped_heads), np.asarray(grouped_weights)


def rows_in_order(vertex_t size, const vertex_t[::1] tails, const vertex_t[::1] heads):
    """The `first` of arcs that rise by tail and then by head, none of them parallel; else None."""
    cdef offset_t[::1] first = np.zeros(<offset_t>size + 1, np.int64)
    cdef offset_t arc, key, previous_key = -1
    cdef vertex_t tail
    with nogil:
        for arc in range(tails.shape[0]):
            key = <offset_t>tails[arc] * size + heads[arc]
            if key <= previous_key or not 0 <= tails[arc] < size:
                with gil:
                    return None
            previous_key = key
            first[tails[arc] + 1] = arc + 1
        # An empty row ends where the one before it does.
        for tail in range(size):
            first[tail + 1] = max(first[tail + 1], first[tail])
    return np.asarray(first)


def longest_row(const offset_t[::1] first):
    cdef offset_t longest = 0
    cdef Py_ssize_t tail
    for tail in range(first.shape[0] - 1):
        longest = max(longest, first[tail + 1] - first[tail])
    return longest


def tidy_rows(offset_t[::1] first, vertex_t[::1] heads, tick_t[::1] weights):
    """Sort each row by head and keep the shortest of parallel arcs, in place. Return how many arcs stay.

    This sorts by insertion, so a row must be short or in order already.
    """
    cdef offset_t old_start = 0, new_start, num_kept = 0
    cdef offset_t arc, place, moved
    cdef Py_ssize_t tail
    cdef vertex_t head
    cdef tick_t weight
    with nogil:
        for tail in range(first.shape[0] - 1):
            new_start = num_kept
            for arc in range(old_start, first[tail + 1]):
                head = heads[arc]
                weight = weights[arc]
                place = num_kept
                while place > new_start and heads[place - 1] > head:
                    place -= 1
                if place > new_start and heads[place - 1] == head:
                    weights[place - 1] = min(weights[place - 1], weight)
                    continue
                for moved in range(num_kept, place, -1):
                    heads[moved] = heads[moved - 1]
                    weights[moved] = weights[moved - 1]
                heads[place] = head
                weights[place] = weight
                num_kept += 1
            old_start = first[tail + 1]
            first[tail + 1] = num_kept
    return num_kept


def shortest_arcs(csr, const vertex_t[::1] tails, const vertex_t[::1] heads, const weight_t[::1] weights):
    """For each arc of a `Csr` that was made of these arcs, the place of the first of the shortest with its ends."""
    cdef Arcs arcs = view_arcs(csr)
    cdef int32_t[::1] winners = np.full(len(csr.head), -1, np.int32)
    cdef offset_t given, arc
    with nogil:
        for given in range(tails.shape[0]):
            arc = arc_between(&arcs, tails[given], heads[given])
            if winners[arc] < 0 or weights[given] < weights[winners[arc]]:
                winners[arc] = given
    return np.asarray(winners)


def is_symmetric(csr):
    """Whether every arc has a reverse of the same weight."""
    cdef Arcs arcs = view_arcs(csr)
    cdef int32_t[::1] num_matched = np.zeros(arcs.size, np.int32)
    cdef offset_t arc, reverse
    cdef vertex_t tail, head
    with nogil:
        # Tails rise, so the arcs of a row that lead to lower vertices are matched in their order.
        for tail in range(arcs.size):
            for arc in range(arcs.first[tail] + num_matched[tail], arcs.first[tail + 1]):
                head = arcs.head[arc]
                reverse = arcs.first[head] + num_matched[head]
                if (
                    head < tail  # it would have been matched by now
                    or reverse == arcs.first[head + 1]
                    or arcs.head[reverse] != tail
                    or arcs.weight[reverse] != arcs.weight[arc]
                ):
                    with gil:
                        return False
                num_matched[head] += 1
    return True
