cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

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


cdef inline int64_t count_blocks(CenterGraph graph) noexcept nogil:
    return graph.spans[graph.num_spans].end


cdef inline vertex_t first_word(DistanceTable table, vertex_t row) noexcept nogil:
    """The number that the row's blocks give to the word of partners 0 to 63."""
    return table.num_words if row >= table.size else 0


@cython.final
cdef class CenterGraphs:
    cdef DistanceTable table
    cdef readonly int64_t num_uncovered  # counts each pair from both its ends
    cdef readonly int64_t blocks_built
    cdef uint64_t[::1] uncovered  # by row * num_words + word, with words numbered as in blocks
    cdef uint64_t[:, ::1] live_words  # by row: a bit for each word of `uncovered` that is not zero
    cdef BlockList* cached  # by center
    cdef int64_t room  # in the cache, in blocks
    cdef EdgeBlock* scratch  # the center graph that is being built
    cdef RowSpan* spans  # of the center graph that was last asked for
    cdef uint8_t[::1] every_row  # all ones

    # For the walk down a center's shortest-path tree:
    cdef Arcs[2] tree_arcs  # by side: the arcs that lead away from a center to that side's rows
    cdef vertex_t[::1] queue
    cdef tick_t[::1] distance  # from the center, or QUEUED
    cdef uint64_t[::1] wanted  # the vertices whose rows may have edges
    # By place in the queue: the partners not ruled out, then a bit for each of their words that is not zero.
    # A row shares its parent's set until it narrows it, and `candidates_at` says whose set it has.
    cdef uint64_t[:, ::1] candidates
    cdef vertex_t[::1] candidates_at
    cdef bint prefetching

    cdef CenterGraph get(self, vertex_t center) noexcept nogil
    cdef void cover(self, EdgeBlock block) noexcept nogil
    cdef void uncover_row(self, vertex_t row, vertex_t node, vertex_t arrival) noexcept nogil
    cdef void shrink_cached(self, BlockList* cached, int64_t count) noexcept nogil
    cdef BlockList build(self, vertex_t center) noexcept nogil
    cdef vertex_t start_tree(self, vertex_t side, int64_t count) noexcept nogil
    cdef int64_t scan_tree(self, vertex_t center, vertex_t side, int64_t count) noexcept nogil
    cdef int64_t scan_row(
        self, vertex_t row, vertex_t center, tick_t to_center, vertex_t place, int64_t count
    ) noexcept nogil
    cdef void prefetch_row(self, vertex_t row, const uint64_t* candidates) noexcept nogil
    cdef int64_t scan_custom_paths(self, vertex_t center) noexcept nogil
