"""Sort arcs into rows by counting, in time linear in their number."""

import numpy as np

from libc.stdint cimport int32_t

from hublab._core.common.types cimport Arcs, offset_t, tick_t, vertex_t, view_arcs


def group_arcs(
    vertex_t size, const vertex_t[::1] keys, const vertex_t[::1] others, const tick_t[::1] weights
):
    """Return (first, others, weights) with the arcs in rows by key, each row in the order given."""
    cdef offset_t arc, place, count = keys.shape[0]
    cdef vertex_t vertex
    cdef offset_t[::1] first = np.zeros(<offset_t>size + 2, np.int64)
    cdef vertex_t[::1] grouped = np.empty(count, np.int32)
    cdef tick_t[::1] grouped_weights = np.empty(count, np.int64)
    if others.shape[0] != count or weights.shape[0] != count:
        raise ValueError("the arrays differ in length")
    if count and not 0 <= np.min(keys) <= np.max(keys) < size:
        raise ValueError("an arc ends outside the graph")
    with nogil:
        for arc in range(count):
            first[keys[arc] + 2] += 1
        for vertex in range(size):
            first[vertex + 2] += first[vertex + 1]
        # first[v + 1] starts where row v does, and has moved to its end once the row is filled.
        for arc in range(count):
            place = first[keys[arc] + 1]
            first[keys[arc] + 1] += 1
            grouped[place] = others[arc]
            grouped_weights[place] = weights[arc]
    return np.asarray(first[:size + 1]), np.asarray(grouped), np.asarray(grouped_weights)


def rows_in_order(vertex_t size, const vertex_t[::1] tails, const vertex_t[::1] heads):
    """The `first` of arcs that rise by tail and then by head, none of them parallel; else None."""
    cdef offset_t[::1] first = np.zeros(<offset_t>size + 1, np.int64)
    cdef offset_t arc, key, before = -1
    cdef vertex_t tail
    with nogil:
        for arc in range(tails.shape[0]):
            key = <offset_t>tails[arc] * size + heads[arc]
            if key <= before or not 0 <= tails[arc] < size:
                with gil:
                    return None
            before = key
            first[tails[arc] + 1] = arc + 1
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
    cdef offset_t arc, place, later, start = 0, kept = 0, row
    cdef Py_ssize_t tail
    cdef vertex_t head
    cdef tick_t weight
    with nogil:
        for tail in range(first.shape[0] - 1):
            row = kept
            for arc in range(start, first[tail + 1]):
                head, weight, place = heads[arc], weights[arc], kept
                while place > row and heads[place - 1] > head:
                    place -= 1
                if place > row and heads[place - 1] == head:
                    weights[place - 1] = min(weights[place - 1], weight)
                    continue
                for later in range(kept, place, -1):
                    heads[later], weights[later] = heads[later - 1], weights[later - 1]
                heads[place], weights[place] = head, weight
                kept += 1
            start = first[tail + 1]
            first[tail + 1] = kept
    return kept


def is_symmetric(csr):
    """Whether every arc has a reverse of the same weight."""
    cdef Arcs arcs = view_arcs(csr)
    cdef int32_t[::1] matched = np.zeros(arcs.size, np.int32)
    cdef offset_t arc, back
    cdef vertex_t tail, head
    with nogil:
        # Tails rise, so the arcs of a row that lead to lower vertices are matched in their order.
        for tail in range(arcs.size):
            for arc in range(arcs.first[tail] + matched[tail], arcs.first[tail + 1]):
                head = arcs.head[arc]
                back = arcs.first[head] + matched[head]
                if (
                    head < tail
                    or back == arcs.first[head + 1]
                    or arcs.head[back] != tail
                    or arcs.weight[back] != arcs.weight[arc]
                ):
                    with gil:
                        return False
                matched[head] += 1
    return True
