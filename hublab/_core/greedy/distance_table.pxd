cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from hublab._core.common.bits cimport has_bit
from hublab._core.common.types cimport tick_t, vertex_t


cdef extern from "word_loops.h" nogil:
    ctypedef struct EdgeBlock "hl_edge_block":
        uint64_t mask
        vertex_t row, word

    ctypedef struct RowSpan "hl_row_span":
        vertex_t row
        uint32_t end, edges_so_far

    ctypedef struct WordLoops "hl_word_loops":
        uint64_t (*match_difference)(const void*, const void*, int64_t) noexcept nogil
        uint64_t (*match_sum)(const void*, const void*, int64_t) noexcept nogil
        uint64_t (*relax)(void*, const void*, int64_t) noexcept nogil
        void (*lower_degrees)(uint16_t*, uint64_t) noexcept nogil
        vertex_t (*filter_blocks)(
            const EdgeBlock*, size_t, EdgeBlock*, const uint8_t*, const uint64_t*, size_t, RowSpan*
        ) noexcept nogil


@cython.final
cdef class DistanceTable:
    cdef readonly object network
    cdef readonly object distances  # by row and vertex
    cdef readonly vertex_t size, num_rows, num_words, cell_bytes
    cdef vertex_t first_backward_row  # 0 if undirected: one label then serves both sides
    cdef bint directed
    cdef readonly bint single_paths, custom_paths
    cdef readonly tick_t no_path  # what a cell holds where there is no path
    cdef uint8_t[:, ::1] cells  # the bytes of `distances`, each row padded to whole words with `no_path`
    cdef int64_t[:, ::1] tag_sums  # for single paths; by row and vertex
    cdef uint64_t[:, :, ::1] custom_bits  # for custom paths; by row and hub, a set of partners
    cdef WordLoops loops, tag_loops


cdef inline vertex_t own_side(DistanceTable table, vertex_t row) noexcept nogil:
    """The first row of this row's side."""
    return table.first_backward_row if row >= table.size else 0


cdef inline vertex_t other_side(DistanceTable table, vertex_t row) noexcept nogil:
    """The first row of its partners' side."""
    return 0 if row >= table.size else table.first_backward_row


cdef inline size_t most_blocks(DistanceTable table) noexcept nogil:
    """Room for any center graph, and for the one block past its end that branch-free loops write."""
    return <size_t>table.num_rows * table.num_words + 1


cdef inline tick_t distance_at(DistanceTable table, vertex_t row, vertex_t vertex) noexcept nogil:
    cdef const uint8_t* cell = &table.cells[row, <Py_ssize_t>vertex * table.cell_bytes]
    if table.cell_bytes == 4:
        return (<const uint32_t*>cell)[0]
    if table.cell_bytes == 1:
        return cell[0]
    if table.cell_bytes == 2:
        return (<const uint16_t*>cell)[0]
    return (<const int64_t*>cell)[0]


cdef inline uint64_t with_path(DistanceTable table, const uint8_t* cells) noexcept nogil:
    """Of a word of cells, those that hold a distance."""
    return ~table.loops.match_sum(cells, cells, 2 * table.no_path)


cdef inline uint64_t shortest_through(
    DistanceTable table, vertex_t row, vertex_t hub_row, tick_t to_hub, Py_ssize_t word
) noexcept nogil:
    """Of the row's partners in a word, those with some shortest path through the hub."""
    cdef Py_ssize_t start = 64 * word * table.cell_bytes
    return table.loops.match_difference(&table.cells[hub_row, start], &table.cells[row, start], to_hub)


cdef inline uint64_t single_through(DistanceTable table, vertex_t row, vertex_t hub, Py_ssize_t word) noexcept nogil:
    """Of the partners in `shortest_through`, those whose single path has the hub."""
    return table.tag_loops.match_difference(
        &table.tag_sums[own_side(table, row) + hub, 64 * word],
        &table.tag_sums[row, 64 * word],
        table.tag_sums[row, hub],
    )


cdef inline uint64_t coverable(
    DistanceTable table, vertex_t row, vertex_t hub, tick_t to_hub, Py_ssize_t word
) noexcept nogil:
    """Of the row's partners in a word, those whose pair the hub can cover. Vertices with no path may be set too."""
    if table.custom_paths:
        return table.custom_bits[row, hub, word]
    cdef uint64_t mask = shortest_through(table, row, own_side(table, row) + hub, to_hub, word)
    if table.single_paths and mask:
        mask &= single_through(table, row, hub, word)
    return mask


cdef inline bint can_cover(DistanceTable table, vertex_t row, vertex_t hub, vertex_t partner) noexcept nogil:
    """`coverable`, for one pair."""
    if table.custom_paths:
        return has_bit(&table.custom_bits[row, hub, 0], partner)
    cdef vertex_t hub_row = own_side(table, row) + hub
    if distance_at(table, row, hub) + distance_at(table, hub_row, partner) != distance_at(table, row, partner):
        return False
    if table.single_paths:
        return table.tag_sums[row, hub] + table.tag_sums[hub_row, partner] == table.tag_sums[row, partner]
    return True


cdef void read_row(DistanceTable table, vertex_t row, tick_t* distance) noexcept nogil
cdef vertex_t hubs_between(DistanceTable table, vertex_t row, vertex_t partner, vertex_t* hubs) noexcept nogil
