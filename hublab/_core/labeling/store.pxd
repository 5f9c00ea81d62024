cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t

from hublab._core.labeling.layout cimport Packed


@cython.final
cdef class Store:
    cdef Packed packed
    cdef readonly object offset, dense, blocks, name
    cdef const uint8_t[::1] sums
    cdef uint8_t[::1] checked
    cdef bint trusted

    cdef int require(self, uint32_t row) except -1 nogil
    cpdef double distance(self, int32_t source, int32_t target) except -1
