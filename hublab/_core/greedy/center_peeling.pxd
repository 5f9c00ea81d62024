cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint64_t

from hublab._core.common.heap cimport Heap
from hublab._core.common.types cimport vertex_t
from hublab._core.greedy.center_graph cimport CenterGraph
from hublab._core.greedy.distance_table cimport DistanceTable, EdgeBlock, RowSpan


@cython.final
cdef class CenterPeeler:
    cdef DistanceTable table
    cdef CenterGraph graph  # the loaded graph, or what the last `drop_others` left of it
    cdef EdgeBlock* blocks  # the memory for what is left
    cdef RowSpan* spans
    cdef vertex_t num_free_rows  # they cost nothing, and are not in the heap
    cdef Heap heap  # of spans, by degree / cost
    cdef int64_t num_edges
    cdef double total_cost
    cdef vertex_t step
    cdef double[::1] density_after  # by step
    # By row:
    cdef double[::1] cost
    cdef vertex_t[::1] peeled_at
    cdef uint8_t[::1] is_kept
    # By bit, which is a row's place in the blocks of its partners:
    cdef uint16_t[::1] degree
    cdef vertex_t[::1] span_at
    cdef uint64_t[::1] kept_bits
    cdef uint64_t[::1] stale_bits  # the rows whose degree fell after their key was set
    cdef vertex_t[::1] stale_words  # a list of the words that have any
    cdef vertex_t num_stale_words

    # `load`, then `peel` or `solve_exactly`, then perhaps `select`.
    cdef void load(self, CenterGraph graph, const double* costs, const uint64_t* forward_holder_bits) noexcept nogil
    cdef double peel(self) noexcept nogil
    cdef bint has_none_denser(self, double density) noexcept nogil
    cdef double solve_exactly(self) except -1
    cdef CenterGraph select(self, CenterGraph graph, double least_density) noexcept nogil
    cdef double best_before(self, double least_density) noexcept nogil

    cdef vertex_t bit_of(self, vertex_t row) noexcept nogil
    cdef void keep_if(self, vertex_t row, bint kept) noexcept nogil
    cdef void drop_others(self) noexcept nogil
    cdef double measure(self) noexcept nogil
    cdef double peel_in_bulk(self) noexcept nogil
    cdef void fill_heap(self) noexcept nogil
    cdef double cost_in_heap(self) noexcept nogil
    cdef void peel_span(self, vertex_t span) noexcept nogil
    cdef void update_keys(self) noexcept nogil
    cdef object list_edges(self)


cdef inline vertex_t degree_of(const RowSpan* spans, vertex_t span) noexcept nogil:
    return <vertex_t>(spans[span].edges_so_far - spans[span - 1].edges_so_far)
