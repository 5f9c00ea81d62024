cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from hublab._core.common.bits cimport has_bit
from hublab._core.common.types cimport tick_t, vertex_t


cdef extern from "word_simd.h" nogil:
    ctypedef struct Block "hl_block":
        uint64_t mask
        vertex_t row, word

    ctypedef struct Run "hl_run":
        vertex_t row
        uint32_t end, edges

    ctypedef struct WordLoops "hl_word_loops":
        uint64_t (*shifted)(const void*, const void*, int64_t) noexcept nogil
        uint64_t (*summed)(const void*, const void*, int64_t) noexcept nogil
        void (*lower)(uint16_t*, uint64_t) noexcept nogil
        vertex_t (*sift)(const Block*, size_t, Block*, const uint8_t*, const uint64_t*, size_t, Run*) noexcept nogil

    WordLoops choose_word_loops "hl_choose_word_loops"(int width)


@cython.final
cdef class DistanceTable:
    cdef readonly vertex_t size, rows, words, width
    cdef readonly object network
    cdef vertex_t backward  # the first backward row; 0 if the graph is undirected
    cdef tick_t unreached
    cdef uint8_t[:, ::1] distance
    cdef int64_t[:, ::1] tiebreak
    cdef uint64_t[:, :, ::1] given
    cdef readonly bint single, custom
    cdef WordLoops loops, tie_loops


cdef inline vertex_t own_side(DistanceTable table, vertex_t row) noexcept nogil:
    """The first row of this row's side."""
    return table.backward if row >= table.size else 0


cdef inline vertex_t other_side(DistanceTable table, vertex_t row) noexcept nogil:
    return 0 if row >= table.size else table.backward


cdef inline tick_t ticks(DistanceTable table, vertex_t row, vertex_t vertex) noexcept nogil:
    cdef const uint8_t* cell = &table.distance[row, <Py_ssize_t>vertex * table.width]
    if table.width == 4:
        return (<const uint32_t*>cell)[0]
    if table.width == 1:
        return cell[0]
    if table.width == 2:
        return (<const uint16_t*>cell)[0]
    return (<const int64_t*>cell)[0]


cdef inline uint64_t shortest_through(
    DistanceTable table, vertex_t row, vertex_t hub_row, tick_t to_hub, Py_ssize_t word
) noexcept nogil:
    """Of 64 partners of the row, those with some shortest path through the hub."""
    cdef Py_ssize_t start = 64 * word * table.width
    return table.loops.shifted(&table.distance[hub_row, start], &table.distance[row, start], to_hub)


cdef inline uint64_t chosen_through(DistanceTable table, vertex_t row, vertex_t hub, Py_ssize_t word) noexcept nogil:
    """With one path for each pair: of the partners in `shortest_through`, those whose own path has the hub."""
    return table.tie_loops.shifted(
        &table.tiebreak[own_side(table, row) + hub, 64 * word],
        &table.tiebreak[row, 64 * word],
        table.tiebreak[row, hub],
    )


cdef inline uint64_t through(
    DistanceTable table, vertex_t row, vertex_t hub, tick_t to_hub, Py_ssize_t word
) noexcept nogil:
    """Of 64 partners of the row, those whose pair the hub can cover. Unreached ones may be set too."""
    if table.custom:
        return table.given[row, hub, word]
    cdef uint64_t mask = shortest_through(table, row, own_side(table, row) + hub, to_hub, word)
    return mask & chosen_through(table, row, hub, word) if table.single and mask else mask


cdef inline bint covers(DistanceTable table, vertex_t row, vertex_t hub, vertex_t partner) noexcept nogil:
    """Whether the hub can cover a pair that has a path."""
    if table.custom:
        return has_bit(&table.given[row, hub, 0], partner)
    cdef vertex_t hub_row = own_side(table, row) + hub
    return ticks(table, row, hub) + ticks(table, hub_row, partner) == ticks(table, row, partner) and (
        not table.single
        or table.tiebreak[row, hub] + table.tiebreak[hub_row, partner] == table.tiebreak[row, partner]
    )


cdef void read_row(DistanceTable table, vertex_t row, tick_t* distance) noexcept nogil
cdef vertex_t hubs_between(DistanceTable table, vertex_t row, vertex_t partner, vertex_t* hubs) noexcept nogil
