"""Count how often each entry of a top's labels would be copied into the labels below it.

A vertex gets the entry (u, h) if u is the first vertex of the top on its shortest path to h. Such a u is one of the
vertex's access vertices: those of the top that its upward arcs reach.

Invariant: each side has its own rows of counts and one worker, so workers change no result.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from hublab._core.common.control cimport Control, advance, claim_item, stopped
from hublab._core.common.heap cimport Heap, heap_close, heap_lower, heap_open, heap_pop
from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, tick_t, vertex_t, view_arcs

cdef struct UpwardSearch:
    Arcs upward
    const vertex_t* top_number  # by vertex; -1 below the top
    Heap heap
    tick_t* distance
    vertex_t* settled

cdef struct Access:
    vertex_t vertex  # by its number in the top
    float distance


def count_copies(
    upward,
    const vertex_t[::1] top_number,
    const vertex_t[::1] sample,
    const float[:, ::1] distances,
    float[:, ::1] copies,
    Control control,
):
    """For the sides that this worker claims, add the sampled vertices' copies. Both tables are by row and hub."""
    cdef vertex_t top_size = distances.shape[1]
    cdef Arcs[2] sides = [view_arcs(upward[0]), view_arcs(upward[len(upward) - 1])]
    cdef tick_t[::1] distance = np.full(top_number.shape[0], UNREACHED, np.int64)
    cdef vertex_t[::1] settled = np.empty(top_number.shape[0], np.int32)
    cdef float[::1] nearest = np.empty(top_size, np.float32)
    cdef int64_t[::1] access_memory = np.empty(top_size, np.int64)
    cdef Access* access = <Access*>&access_memory[0]
    cdef const float* side_distances
    cdef UpwardSearch search
    cdef vertex_t num_access
    cdef int64_t side, i
    search.top_number = &top_number[0]
    search.distance = &distance[0]
    search.settled = &settled[0]
    heap_open(&search.heap, top_number.shape[0])
    with nogil:
        while claim_item(control, distances.shape[0] // top_size, &side):
            search.upward = sides[side]
            side_distances = &distances[side * top_size, 0]
            for i in range(sample.shape[0]):
                if stopped(control):
                    break
                num_access = list_access(&search, sample[i], side_distances, top_size, access)
                add_copies(access, num_access, side_distances, top_size, &nearest[0], &copies[side * top_size, 0])
                advance(control, 1)
    heap_close(&search.heap)


cdef vertex_t list_access(
    UpwardSearch* search, vertex_t start, const float* distances, Py_ssize_t top_size, Access* access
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
                is_needed &= access[i].distance + distances[access[i].vertex * top_size + found.vertex] > found.distance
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


cdef void add_copies(
    const Access* access, int num_access, const float* distances, Py_ssize_t top_size, float* nearest, float* copies
) noexcept nogil:
    """For each hub, count the entry of the access vertex on the way to it. Both loops are made to be vectorised."""
    cdef const float* to_hub
    cdef float* counts
    cdef float length, start
    cdef Py_ssize_t i, hub
    for hub in range(top_size):
        nearest[hub] = INFINITY
    for i in range(num_access):
        to_hub = distances + access[i].vertex * top_size
        start = access[i].distance
        for hub in range(top_size):
            length = start + to_hub[hub]
            nearest[hub] = length if length < nearest[hub] else nearest[hub]
    for i in range(num_access):
        to_hub = distances + access[i].vertex * top_size
        counts = copies + access[i].vertex * top_size
        start = access[i].distance
        for hub in range(top_size):
            length = start + to_hub[hub]
            counts[hub] += <float>1 if length == nearest[hub] else <float>0
