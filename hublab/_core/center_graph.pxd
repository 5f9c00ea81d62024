cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from .path_table cimport Block, PathTable, Run
from .types cimport Arcs, vertex_t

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
    cdef PathTable table
    cdef Arcs[2] toward  # for each side, the arcs that lead away from a center to that side's rows
    cdef uint64_t[::1] uncovered  # by row * words + word, with words numbered as in blocks
    cdef uint64_t[:, ::1] live, candidates
    cdef readonly int64_t num_uncovered, blocks_built
    cdef Kept* kept
    cdef int64_t room
    cdef Block* scratch
    cdef vertex_t[::1] queue
    cdef Run* runs
    cdef uint8_t[::1] queued, every_row

    cdef CenterGraph get(self, vertex_t center) noexcept nogil
    cdef void cover(self, Block block) noexcept nogil
    cdef Kept build(self, vertex_t center) noexcept nogil
    cdef int64_t scan_tree(self, vertex_t center, vertex_t side, int64_t count) noexcept nogil
    cdef int64_t scan_all(self, vertex_t center) noexcept nogil
