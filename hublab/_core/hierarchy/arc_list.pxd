# The arcs of one vertex on one side, in a list that can grow. A full list moves to new words of an arena.
# Invariant: a list has `degree` arcs to vertices that are not contracted. Its other arcs stay until it is tidied.

from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy

from hublab._core.common.types cimport tick_t, vertex_t
from hublab._core.hierarchy.arena cimport Arena, take_words

cdef struct Arc:
    tick_t weight
    vertex_t head

cdef struct Adjacency:
    Arc* arcs
    int32_t count
    int32_t capacity
    int32_t degree


cdef inline int reserve_arcs(Adjacency* moved, int32_t capacity, Arena arena) except -1 nogil:
    cdef Arc* arcs = <Arc*>take_words(arena, capacity * (sizeof(Arc) // sizeof(uint64_t)))
    if moved.count:
        memcpy(arcs, moved.arcs, moved.count * sizeof(Arc))
    moved.arcs = arcs
    moved.capacity = capacity
    return 0


cdef inline int append_arc(Adjacency* extended, vertex_t head, tick_t weight, Arena arena) except -1 nogil:
    if extended.count == extended.capacity:
        reserve_arcs(extended, 2 * extended.capacity + 1, arena)
    extended.arcs[extended.count] = Arc(weight, head)
    extended.count += 1
    extended.degree += 1
    return 0


cdef inline bint shorten_arc(Adjacency* listed, vertex_t head, tick_t weight) noexcept nogil:
    """Lower the first arc to `head` to at most `weight`. False if there is none."""
    cdef int32_t i
    for i in range(listed.count):
        if listed.arcs[i].head == head:
            listed.arcs[i].weight = min(listed.arcs[i].weight, weight)
            return True
    return False


cdef inline void tidy_arcs(Adjacency* tidied, const uint8_t* is_contracted) noexcept nogil:
    """Drop the arcs to contracted vertices."""
    cdef Arc* arcs = tidied.arcs
    cdef int32_t i, kept = 0
    if tidied.count == tidied.degree:
        return
    for i in range(tidied.count):
        # Without a branch, which would be mispredicted: a dropped arc is overwritten by the next.
        arcs[kept] = arcs[i]
        kept += not is_contracted[arcs[i].head]
    tidied.count = tidied.degree


cdef inline void sort_by_weight(Adjacency* listed) noexcept nogil:
    """By insertion, for a short list."""
    cdef int32_t i, place
    cdef Arc arc
    for i in range(1, listed.count):
        arc = listed.arcs[i]
        place = i
        while place and listed.arcs[place - 1].weight > arc.weight:
            listed.arcs[place] = listed.arcs[place - 1]
            place -= 1
        listed.arcs[place] = arc
