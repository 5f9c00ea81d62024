"""The labels of many targets, bucketed by hub, and rows of a distance matrix from them.

A bucket lists the targets that hold its hub, with their distances. A hub that many targets hold gets a dense
column instead, which a matrix row relaxes in vectors.

Invariant: each entry of a target's label is in exactly one bucket or column. So the buckets and columns of a
source's hubs give every sum that a query would, and the least for each target is its distance.
"""

import numpy as np

cimport cython
from libc.stdint cimport uint32_t

from hublab._core.common.types cimport distance_t
from hublab._core.labeling.cursor cimport LabelCursor, next_entry, open_label
from hublab._core.labeling.layout cimport absent


cdef extern from "row_simd.h" nogil:
    ctypedef struct RowLoops "hl_row_loops":
        void (*relax)(void*, const void**, const int64_t*, size_t) noexcept nogil
        void (*to_double)(const void*, void*, double, size_t) noexcept nogil
        void (*to_float)(const void*, void*, double, size_t) noexcept nogil

    RowLoops choose_row_loops "hl_choose_row_loops"(bint avx2, bint wide) noexcept

cdef enum:
    DENSE_SHARE = 12     # a dense column costs about as much as a bucket with one in this many targets
    COLUMNS_AT_ONCE = 4  # what `relax` takes
    CACHE_LINE = 64


cdef object aligned_bytes(size):
    """They start on a cache line, so that no vector straddles two."""
    memory = np.empty(size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start:start + size]


@cython.final
cdef class Buckets:
    def __init__(self, Store store, targets, labels, bint by_distance, reserve):
        """`labels` are the targets', from `Store.unpack`.

        With `by_distance` there are no dense columns, and each bucket is sorted by distance and then position.
        `reserve` is told the bytes of the buckets and columns before they are allocated, and may raise.
        """
        self.store = store
        self.targets = targets
        first, rank, ticks = labels
        position = np.repeat(np.arange(len(targets), dtype=np.int32), np.diff(first))
        holder_counts = np.bincount(rank)
        held_ranks = np.flatnonzero(holder_counts)
        if by_distance:
            order = np.argsort(ticks, kind="stable")
            rank, ticks, position = rank[order], ticks[order], position[order]
            is_dense = np.zeros(len(held_ranks), bool)
        else:
            is_dense = holder_counts[held_ranks] * DENSE_SHARE >= len(targets)
        dense_ranks = held_ranks[is_dense]
        bucket_ranks = held_ranks[~is_dense]
        bucket_sizes = holder_counts[bucket_ranks]
        num_entries = int(bucket_sizes.sum())
        column_type = np.dtype(np.int64 if store.wide else np.uint32)
        bytes_for_column = (len(targets) * column_type.itemsize + CACHE_LINE - 1) // CACHE_LINE * CACHE_LINE
        column_bytes = len(dense_ranks) * bytes_for_column
        reserve(column_bytes + num_entries * (sizeof(int64_t) + sizeof(int32_t)))

        bucket_of = np.zeros(store.packed.num_hubs, np.int32)
        bucket_of[dense_ranks] = ~np.arange(len(dense_ranks))
        bucket_of[bucket_ranks] = 1 + np.arange(len(bucket_ranks))
        self.bucket_of = bucket_of
        self.first = np.cumsum(np.concatenate([[0, 0], bucket_sizes]))  # bucket 0 is empty
        self.ticks = np.empty(num_entries, np.int64)
        self.position = np.empty(num_entries, np.int32)
        columns = aligned_bytes(column_bytes)
        columns.view(column_type).fill(absent(store.wide))
        self.columns = columns.reshape(len(dense_ranks), bytes_for_column)
        self.distribute(rank, ticks, position)

    cdef void distribute(self, const int32_t[::1] rank, const int64_t[::1] ticks, const int32_t[::1] position):
        """Put each entry into its hub's bucket or column, keeping their order."""
        cdef int64_t[::1] next_free = np.array(self.first)
        cdef int64_t entry
        cdef int32_t bucket
        with nogil:
            for entry in range(rank.shape[0]):
                bucket = self.bucket_of[rank[entry]]
                if bucket > 0:
                    self.position[next_free[bucket]] = position[entry]
                    self.ticks[next_free[bucket]] = ticks[entry]
                    next_free[bucket] += 1
                elif self.store.wide:
                    (<int64_t*>&self.columns[~bucket, 0])[position[entry]] = ticks[entry]
                else:
                    (<uint32_t*>&self.columns[~bucket, 0])[position[entry]] = <uint32_t>ticks[entry]

    def fill_rows(self, const int32_t[::1] rows, const uint8_t[::1] is_zone, cython.floating[:, ::1] out):
        """Write a matrix row for each source, which is given as the row of its label on the other side."""
        cdef RowLoops loops = choose_row_loops(self.store.packed.avx2, self.store.wide)
        # Narrow distances use its first half.
        cdef int64_t[::1] best = aligned_bytes(out.shape[1] * sizeof(int64_t)).view(np.int64)
        cdef double scale = self.store.packed.scale
        cdef Py_ssize_t source
        with nogil:
            for source in range(rows.shape[0]):
                self.store.check_row(rows[source])
                if self.store.wide:
                    find_row(self, &loops, rows[source], is_zone[source], &best[0])
                else:
                    find_row(self, &loops, rows[source], is_zone[source], <uint32_t*>&best[0])
                if cython.floating is double:
                    loops.to_double(&best[0], &out[source, 0], scale, out.shape[1])
                else:
                    loops.to_float(&best[0], &out[source, 0], scale, out.shape[1])


cdef void find_row(
    Buckets buckets, const RowLoops* loops, uint32_t row, bint is_zone, distance_t* best
) noexcept nogil:
    """Set `best` to the ticks between the source and each target."""
    # Dense columns wait here, each with the source's distance to its hub, until there are enough to relax.
    cdef const void* columns[COLUMNS_AT_ONCE]
    cdef int64_t ticks_to_hubs[COLUMNS_AT_ONCE]
    cdef int32_t bucket, num_waiting = 0
    cdef int64_t i, num_targets = buckets.targets.shape[0]
    cdef distance_t missing = <distance_t>absent(buckets.store.wide)
    cdef LabelCursor hub
    open_label(&hub, &buckets.store.packed, row)
    for i in range(num_targets):
        best[i] = missing
    while next_entry(&hub):
        bucket = buckets.bucket_of[hub.rank]
        if bucket > 0:
            relax_bucket(buckets, bucket, <distance_t>hub.ticks, best)
        elif bucket < 0:
            # Filling the later places too pads a last, incomplete set with repeats.
            for i in range(num_waiting, COLUMNS_AT_ONCE):
                columns[i] = &buckets.columns[~bucket, 0]
                ticks_to_hubs[i] = hub.ticks
            num_waiting += 1
            if num_waiting == COLUMNS_AT_ONCE:
                loops.relax(best, columns, ticks_to_hubs, num_targets)
                num_waiting = 0
    if num_waiting:
        loops.relax(best, columns, ticks_to_hubs, num_targets)
    if is_zone:  # its own two labels need not meet
        for i in range(num_targets):
            if <uint32_t>buckets.targets[i] == row % buckets.store.packed.num_nodes:
                best[i] = 0


cdef inline void relax_bucket(
    Buckets buckets, int32_t bucket, distance_t ticks_to_hub, distance_t* best
) noexcept nogil:
    cdef const int32_t* position = &buckets.position[buckets.first[bucket]]
    cdef const int64_t* ticks = &buckets.ticks[buckets.first[bucket]]
    cdef int64_t i
    for i in range(buckets.first[bucket + 1] - buckets.first[bucket]):
        best[position[i]] = min(best[position[i]], <distance_t>(ticks_to_hub + ticks[i]))
