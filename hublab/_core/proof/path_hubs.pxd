cimport cython
from libc.stdint cimport int64_t, uint8_t

from hublab._core.common.heap cimport Heap
from hublab._core.common.types cimport Arcs, tick_t, vertex_t


@cython.final
cdef class PathHubs:
    cdef object network
    cdef Arcs forward, backward
    cdef Heap heap
    cdef tick_t[::1] distance
    cdef vertex_t[::1] settled, hubs
    cdef uint8_t[::1] marked
    cdef vertex_t num_settled
    cdef int64_t work_left  # for this root, in arcs that are looked at

    cdef void start(self, vertex_t root, int64_t most_work) noexcept nogil
    cdef inline bint afford(self, const Arcs* arcs, vertex_t vertex) noexcept nogil
    cdef bint settle(self) noexcept nogil
    cdef vertex_t list_hubs(self, vertex_t vertex) noexcept nogil
