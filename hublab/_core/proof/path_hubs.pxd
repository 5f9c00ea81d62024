cimport cython
from libc.stdint cimport uint8_t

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

    cdef void start(self, vertex_t root) noexcept nogil
    cdef bint settle(self) noexcept nogil
    cdef vertex_t list_hubs(self, vertex_t vertex) noexcept nogil
