# A short search for witnesses: paths that avoid a vertex, and so make a shortcut over it needless.
# It is Dijkstra's algorithm within one cell, and goes only as far as each question needs.
# Invariant: a distance that it finds is the length of a path. Between searches every distance is UNREACHED.

from libc.stdint cimport int32_t, uint8_t

from hublab._core.common.types cimport UNREACHED, tick_t, vertex_t
from hublab._core.hierarchy.arc_list cimport Adjacency, Arc

cdef enum:
    WITNESS_ARCS = 300  # a search gives up after so many, however long the arcs are

# The vertices from `start` up to `end`.
cdef struct Cell:
    vertex_t start, end

cdef struct WitnessSearch:
    const Adjacency* arcs_out  # by vertex
    const uint8_t* is_contracted
    tick_t* distance           # by vertex; workers share it, each in its own cell
    Cell cell
    vertex_t avoided
    tick_t limit
    int32_t arcs_left, num_reached, num_queued
    vertex_t[WITNESS_ARCS + 1] reached
    # Sorted, the nearest last. So few vertices wait that a heap would be slower.
    Arc[WITNESS_ARCS + 1] queue


cdef inline bint in_cell(Cell cell, vertex_t vertex) noexcept nogil:
    return (cell.start <= vertex) & (vertex < cell.end)


cdef inline void start_search(WitnessSearch* search, vertex_t source, vertex_t avoided, tick_t limit) noexcept nogil:
    """No question will be about a path longer than `limit`."""
    search.avoided = avoided
    search.limit = limit
    search.arcs_left = WITNESS_ARCS
    search.num_reached = 0
    search.num_queued = 0
    reach(search, source, 0)


cdef inline bint finds_path(WitnessSearch* search, vertex_t target, tick_t length, tick_t last_arc) noexcept nogil:
    """Whether a path to the target of at most `length` is found. No arc into the target is shorter than `last_arc`."""
    cdef Arc nearest
    while search.distance[target] > length:
        if search.num_queued == 0 or search.arcs_left == 0:
            return False
        nearest = search.queue[search.num_queued - 1]
        if nearest.weight + last_arc > length:
            return False
        search.num_queued -= 1
        if nearest.weight == search.distance[nearest.head]:
            relax_arcs(search, nearest.head)
    return True


cdef inline void end_search(WitnessSearch* search) noexcept nogil:
    cdef int32_t i
    for i in range(search.num_reached):
        search.distance[search.reached[i]] = UNREACHED


cdef inline void relax_arcs(WitnessSearch* search, vertex_t tail) noexcept nogil:
    cdef const Arc* arcs = search.arcs_out[tail].arcs
    cdef int32_t i, num_arcs = min(search.arcs_out[tail].count, search.arcs_left)
    cdef tick_t length, to_tail = search.distance[tail]
    cdef vertex_t head
    search.arcs_left -= num_arcs
    for i in range(num_arcs):
        head = arcs[i].head
        length = to_tail + arcs[i].weight
        if (length <= search.limit) & in_cell(search.cell, head) & (head != search.avoided):
            if (length < search.distance[head]) & (not search.is_contracted[head]):
                reach(search, head, length)


cdef inline void reach(WitnessSearch* search, vertex_t vertex, tick_t distance) noexcept nogil:
    cdef int32_t place = search.num_queued
    search.distance[vertex] = distance
    search.reached[search.num_reached] = vertex
    search.num_reached += 1
    while place and search.queue[place - 1].weight < distance:
        search.queue[place] = search.queue[place - 1]
        place -= 1
    search.queue[place] = Arc(distance, vertex)
    search.num_queued += 1
