"""Count how often each entry of a top's labels would be copied into the labels below it.

A vertex gets the entry (u, h) if u is the first vertex of the top on its shortest path to h. Such a u is one of the
vertex's access vertices: those of the top that its upward arcs reach.

Invariant: counts are whole numbers that floats hold exactly, so the order of the sampled vertices changes no result.
"""

import numpy as np

from libc.stdint cimport int64_t

from hublab._core.common.control cimport Control, advance, claim_range
from hublab._core.common.heap cimport Heap, heap_close, heap_lower, heap_open, heap_pop
from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, tick_t, vertex_t, view_arcs
from hublab._core.greedy.distance_table cimport DistanceTable, distance_at


cdef extern from "copies_simd.h" nogil:
    enum:
        WIDTH "HL_HUBS_IN_STRIP"

    ctypedef struct Access "hl_access":
        vertex_t vertex
        float distance

    ctypedef void (*AddCopies "hl_add_copies")(const Access*, int64_t, const float*, float*) noexcept nogil
    AddCopies choose_add_copies "hl_choose_add_copies"()

cdef enum:
    STARTS_IN_CLAIM = 64
    END_OF_LIST = -1

HUBS_IN_STRIP = WIDTH

cdef struct UpwardSearch:
    Arcs upward
    const vertex_t* top_number  # by vertex; -1 below the top
    Heap heap
    tick_t* distance
    vertex_t* settled


def list_access(
    upward,
    const vertex_t[::1] top_number,
    const vertex_t[::1] sample,
    DistanceTable table,
    vertex_t side,
    Control control,
):
    """For each sampled vertex that this worker claims, a list of `Access` and its end. Each takes one int64."""
    cdef tick_t[::1] distance = np.full(top_number.shape[0], UNREACHED, np.int64)
    cdef vertex_t[::1] settled = np.empty(top_number.shape[0], np.int32)
    cdef int64_t[::1] claimed = np.empty(STARTS_IN_CLAIM * (table.size + 1), np.int64)
    cdef Access* access = <Access*>&claimed[0]
    cdef UpwardSearch search
    cdef int64_t start, end, place, count
    lists = [np.empty(0, np.int64)]
    search.upward = view_arcs(upward)
    search.top_number = &top_number[0]
    search.distance = &distance[0]
    search.settled = &settled[0]
    heap_open(&search.heap, top_number.shape[0])
    try:
        while claim_range(control, sample.shape[0], STARTS_IN_CLAIM, &start, &end):
            with nogil:
                count = 0
                for place in range(start, end):
                    count += search_upward(&search, sample[place], table, side * table.size, access + count)
                    access[count] = Access(END_OF_LIST, 0)
                    count += 1
            lists.append(np.array(claimed[:count]))
            advance(control, end - start)
    finally:
        heap_close(&search.heap)
    return np.concatenate(lists)


def count_copies(const int64_t[::1] access_lists, const float[:, ::1] distances, float[:, ::1] copies):
    """Add the sampled copies for a strip of hubs, which stays in the CPU's cache. Both are by vertex and hub."""
    cdef const Access* access = <const Access*>&access_lists[0] if access_lists.shape[0] else NULL
    cdef AddCopies add_copies = choose_add_copies()
    cdef int64_t place, start = 0
    with nogil:
        for place in range(access_lists.shape[0]):
            if access[place].vertex == END_OF_LIST:
                add_copies(access + start, place - start, &distances[0, 0], &copies[0, 0])
                start = place + 1


cdef vertex_t search_upward(
    UpwardSearch* search, vertex_t start, DistanceTable table, vertex_t first_row, Access* access
) noexcept nogil:
    """List the access vertices, except those that are reached as soon by way of another. Return their number."""
    cdef vertex_t tail, head, i, num_settled = 0, num_access = 0
    cdef offset_t arc
    cdef tick_t length
    cdef Access found
    cdef bint is_needed
    search.distance[start] = 0
    heap_lower(&search.heap, start, 0)
    while search.heap.size:
        tail = heap_pop(&search.heap)
        search.settled[num_settled] = tail
        num_settled += 1
        if search.top_number[tail] >= 0:
            found = Access(search.top_number[tail], <float>search.distance[tail])
            is_needed = True
            for i in range(num_access):
                length = distance_at(table, first_row + access[i].vertex, found.vertex)
                is_needed &= access[i].distance + <float>length > found.distance
            access[num_access] = found
            num_access += is_needed
            continue
        for arc in range(search.upward.first[tail], search.upward.first[tail + 1]):
            head = search.upward.head[arc]
            length = search.distance[tail] + search.upward.weight[arc]
            if length < search.distance[head]:
                search.distance[head] = length
                heap_lower(&search.heap, head, length)
    for i in range(num_settled):
        search.distance[search.settled[i]] = UNREACHED
    return num_access
