cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from hublab._core.common.control cimport Control
from hublab._core.common.portable cimport fetch_add
from hublab._core.common.types cimport Arcs, tick_t, vertex_t
from hublab._core.greedy.distance_table cimport DistanceTable, EdgeBlock, RowSpan

# Each edge is listed from both its ends. spans[1..num_spans] describe the blocks, after a span of zeros.
# The words in the blocks of backward rows are numbered on from those of forward rows: see `first_word`.
cdef struct CenterGraph:
    EdgeBlock* blocks
    RowSpan* spans
    vertex_t num_spans

cdef struct BlockList:
    EdgeBlock* blocks
    int64_t count

# The edges between one word of rows and one word of partners.
cdef struct Tile:
    uint64_t rows, partners  # that have any
    uint64_t[64] masks  # by row


cdef inline int64_t count_blocks(CenterGraph graph) noexcept nogil:
    return graph.spans[graph.num_spans].end


cdef inline vertex_t first_word(DistanceTable table, vertex_t row) noexcept nogil:
    """The number that the row's blocks give to the word of partners 0 to 63."""
    return table.num_words if row >= table.size else 0


@cython.final
cdef class CenterGraphs:
    cdef DistanceTable table
    cdef readonly int64_t num_uncovered  # counts each pair from both its ends
    cdef uint64_t[::1] uncovered  # by row * num_words + word, with words numbered as in blocks
    cdef uint64_t[:, ::1] live_words  # by row: a bit for each word of `uncovered` that is not zero
    cdef uint64_t[:, ::1] sources  # by center: a set that has all forward rows of its graph
    cdef BlockList* cached  # by center
    cdef vertex_t num_centers
    cdef int64_t room  # in the cache, in bytes
    cdef uint8_t[::1] every_row  # all ones

    cdef CenterGraph still_uncovered(self, BlockList listed, RowSpan* spans) noexcept nogil
    cdef void cover(self, EdgeBlock block) noexcept nogil
    cdef void uncover_row(self, vertex_t row, vertex_t needless_partner) noexcept nogil


cdef inline bint take_room(CenterGraphs centers, int64_t num_bytes, int64_t to_leave) noexcept nogil:
    """Take bytes of the cache, if so many are then left. Any worker may."""
    if fetch_add(&centers.room, -num_bytes) - num_bytes >= to_leave:
        return True
    fetch_add(&centers.room, num_bytes)
    return False


@cython.final
cdef class CenterReader:
    cdef CenterGraphs centers
    cdef DistanceTable table
    cdef EdgeBlock* scratch  # the center graph that is being built
    cdef EdgeBlock* uncached  # the last one that found no room
    cdef RowSpan* spans  # of the center graph that was last asked for
    cdef int64_t[::1] row_start, row_end  # in `scratch`, by row
    cdef Tile* tiles  # by word of partners; all zeros between uses
    cdef vertex_t[::1] tiles_in_use

    # For the walk down a center's shortest-path tree:
    cdef Arcs arcs_in
    cdef vertex_t[::1] queue
    cdef tick_t[::1] distance  # to the center, for the sources that are yet to be queued; else QUEUED
    # By place in the queue: the partners not ruled out, then a bit for each of their words that is not zero.
    # A row shares its parent's set until it narrows it, and `candidates_at` says whose set it has.
    cdef uint64_t[:, ::1] candidates
    cdef vertex_t[::1] candidates_at
    cdef bint prefetching

    cdef CenterGraph get(self, vertex_t center, Control control) except * nogil
    cdef void shrink_cached(self, BlockList* cached, int64_t count) noexcept nogil
    cdef BlockList build(self, vertex_t center, Control control) noexcept nogil
    cdef void sort_by_row(self, int64_t count, EdgeBlock* sorted_blocks) noexcept nogil
    cdef void start_tree(self, vertex_t center) noexcept nogil
    cdef int64_t scan_tree(self, vertex_t center, Control control) noexcept nogil
    cdef uint64_t words_to_test(self, vertex_t row, const uint64_t* candidates, vertex_t group) noexcept nogil
    cdef int64_t scan_row(
        self, vertex_t row, vertex_t center, tick_t to_center, vertex_t place, int64_t count
    ) noexcept nogil
    cdef void prefetch_row(self, vertex_t row, const uint64_t* candidates) noexcept nogil
    cdef int64_t mirror(self, vertex_t center, int64_t count) noexcept nogil
    cdef vertex_t fill_tiles(self, vertex_t row_word, uint64_t rows) noexcept nogil
    cdef int64_t scan_custom_paths(self, vertex_t center) noexcept nogil
