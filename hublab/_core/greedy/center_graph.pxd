cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from hublab._core.greedy.distance_table cimport Block, DistanceTable, Run
from hublab._core.common.types cimport Arcs, tick_t, vertex_t

# Each edge is listed from both its ends. The blocks of a row are adjacent: runs[1..num_runs] describe them,
# after a run of zeros. The words of backward rows are numbered on from those of forward rows.
cdef struct CenterGraph:
    Block* blocks
    Run* runs
    vertex_t num_runs

cdef struct Kept:
    Block* blocks
    int64_t count


@cython.final
cdef class CenterGraphs:
    cdef DistanceTable table
    cdef Arcs[2] toward  # for each side, the arcs that lead away from a center to that side's rows
    cdef uint64_t[::1] uncovered  # by row * words + word, with words numbered as in blocks
    cdef uint64_t[::1] wanted
    cdef uint64_t[:, ::1] live
    # By place in the queue: the partners not ruled out, then a bit for each of their non-zero words. A row
    # shares the set that it `inherited` until it narrows it.
    cdef uint64_t[:, ::1] partners
    cdef vertex_t[::1] inherited
    cdef bint fetching
    cdef readonly int64_t num_uncovered, blocks_built
    cdef Kept* kept
    cdef int64_t room
    cdef Block* scratch
    cdef vertex_t[::1] queue
    cdef Run* runs
    cdef uint8_t[::1] every_row
    cdef tick_t[::1] distance

    cdef CenterGraph get(self, vertex_t center) noexcept nogil
    cdef void cover(self, Block block) noexcept nogil
    cdef Kept build(self, vertex_t center) noexcept nogil
    cdef int64_t scan_tree(self, vertex_t center, vertex_t side, int64_t count) noexcept nogil
    cdef int64_t scan_row(
        self, vertex_t row, vertex_t center, tick_t length, vertex_t place, int64_t count
    ) noexcept nogil
    cdef void fetch_row(self, vertex_t row, const uint64_t* partners) noexcept nogil
    cdef int64_t scan_all(self, vertex_t center) noexcept nogil
