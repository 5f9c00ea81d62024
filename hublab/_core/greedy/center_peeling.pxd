cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint64_t

from hublab._core.greedy.center_graph cimport CenterGraph
from hublab._core.common.heap cimport Heap
from hublab._core.greedy.distance_table cimport Block, DistanceTable, Run
from hublab._core.common.types cimport vertex_t


@cython.final
cdef class Peeler:
    cdef DistanceTable table
    cdef CenterGraph graph  # what is left after the last sifting
    cdef Block* blocks
    cdef Run* runs
    cdef Heap heap
    cdef int64_t edges
    cdef double total_cost
    cdef vertex_t step, num_touched
    cdef double[::1] density
    # By row:
    cdef double[::1] cost
    cdef vertex_t[::1] peeled_at
    cdef uint8_t[::1] kept
    # By bit, which is a row's place among the partners of the other side:
    cdef uint16_t[::1] degree
    cdef vertex_t[::1] run_at
    cdef uint64_t[::1] inside, touched
    cdef vertex_t[::1] touched_words

    cdef void load(self, CenterGraph graph, const double* costs, const uint64_t* holders) noexcept nogil
    cdef double peel(self) noexcept nogil
    cdef double solve_exactly(self) except -1
    cdef CenterGraph select(self, CenterGraph graph, double least) noexcept nogil
    cdef vertex_t bit_of(self, vertex_t row) noexcept nogil
    cdef void keep(self, vertex_t row, bint kept) noexcept nogil
    cdef void sift(self) noexcept nogil
    cdef double measure(self) noexcept nogil
    cdef double peel_in_bulk(self) noexcept nogil
    cdef void remove(self, vertex_t run) noexcept nogil
    cdef void update_keys(self) noexcept nogil
