cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from hublab._core.labeling.layout cimport Packed


@cython.final
cdef class Store:
    cdef Packed packed
    cdef readonly tuple arrays  # the three that `packed` points into, as the file's first sections hold them
    cdef readonly bint wide     # whether a sum of two distances may need more than 31 bits
    cdef object file_name
    cdef const uint8_t[::1] stored_sums
    cdef uint8_t[::1] group_checked
    cdef int64_t num_checks
    cdef bint all_checked

    cdef int check_row(self, uint32_t row) except -1 nogil
    cdef int64_t ticks(self, int32_t source, int32_t target) except -1 nogil
    cdef int answer(self, const int32_t* sources, const int32_t* targets, int64_t count, double* out) except -1
    cpdef double distance(self, int32_t source, int32_t target) except -1
