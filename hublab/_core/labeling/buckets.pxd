cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from hublab._core.labeling.store cimport Store


@cython.final
cdef class Buckets:
    cdef Store store
    cdef const int32_t[::1] targets  # node numbers; a target's place in this array is its position
    cdef int32_t[::1] bucket_of      # by hub rank: 0 for none, b > 0 for bucket b, ~c for dense column c
    cdef int64_t[::1] first          # bucket b has the entries first[b]:first[b + 1]
    cdef int32_t[::1] position       # by entry: its target
    cdef int64_t[::1] ticks          # by entry: the distance between the hub and that target
    cdef double[::1] sums            # by entry: an attribute's sum on that way; or None
    # The dense columns, by tile, then column, then target: the bytes of their ticks, and their sums.
    cdef int64_t num_tiles, num_columns
    cdef uint8_t[::1] column_ticks
    cdef double[::1] column_sums

    cdef void distribute(
        self, const int32_t[::1] rank, const int64_t[::1] ticks, const int32_t[::1] position, const double[::1] sums
    )
