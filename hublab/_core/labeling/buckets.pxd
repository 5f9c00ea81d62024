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
    cdef uint8_t[:, ::1] columns     # the bytes of a distance for each dense column and target

    cdef void distribute(self, const int32_t[::1] rank, const int64_t[::1] ticks, const int32_t[::1] position)
