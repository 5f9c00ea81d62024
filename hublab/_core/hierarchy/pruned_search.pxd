cimport cython

from hublab._core.common.heap cimport Heap
from hublab._core.hierarchy.label_list cimport Label
from hublab._core.common.types cimport Arcs, offset_t, tick_t, vertex_t


@cython.final
cdef class CoreLabels:
    cdef readonly vertex_t size, rows, num_hubs
    cdef readonly offset_t num_entries
    cdef vertex_t backward
    cdef object network
    cdef Arcs[2] arcs
    cdef Label* labels  # by row; a hub is its rank
    cdef vertex_t[::1] ranked, rank


@cython.final
cdef class PrunedSearch:
    cdef CoreLabels core
    cdef Heap heap
    cdef tick_t[::1] distance, by_hub
    cdef vertex_t[::1] parent, settled, touched
    cdef vertex_t num_touched

    cdef vertex_t run(self, vertex_t row) noexcept nogil
