cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t

from hublab._core.labeling.layout cimport Packed


@cython.final
cdef class Store:
    cdef Packed packed
    cdef readonly object offset, dense, blocks  # the arrays that `packed` points into
    cdef readonly bint wide                     # whether distances take 64 bits rather than 32
    cdef object file_name
    cdef const uint8_t[::1] stored_sums
    cdef uint8_t[::1] group_checked
    cdef bint all_checked

    cdef int check_row(self, uint32_t row) except -1 nogil
    cpdef double distance(self, int32_t source, int32_t target) except -1
