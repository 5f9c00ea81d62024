"""One source against many targets: the targets' labels, bucketed by hub.

A bucket lists (target position, distance from the hub). A hub that many targets hold gets a dense column
instead, which a matrix row relaxes in vectors.
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from hublab._core.common.heap cimport Heap, heap_close, heap_lower, heap_open, heap_pop, heap_set
from hublab._core.labeling.layout cimport WIDE, Cursor, absent, next_entry, open_label
from hublab._core.labeling.store cimport Store
from hublab._core.common.types cimport distance_t


cdef extern from "row_simd.h" nogil:
    ctypedef struct RowLoops "hl_row_loops":
        void (*relax)(void*, const void**, const int64_t*, size_t) noexcept nogil
        void (*to_double)(const void*, void*, double, size_t) noexcept nogil
        void (*to_float)(const void*, void*, double, size_t) noexcept nogil

    RowLoops choose_row_loops "hl_choose_row_loops"(bint avx2, bint wide)

# A dense column costs about as much as a bucket with one in this many targets.
cdef enum:
    DENSE_SHARE = 12


@cython.final
cdef class Buckets:
    cdef Store store
    cdef const int32_t[::1] targets
    cdef int32_t[::1] bucket_of  # by rank: 0 for none, b > 0 for a bucket, ~c for dense column c
    cdef int64_t[::1] first, ticks
    cdef int32_t[::1] position
    cdef uint8_t[:, ::1] columns
    cdef RowLoops loops
    cdef bint wide

    def __init__(self, Store store, targets, bint by_distance):
        """With `by_distance`, buckets are sorted for `closest`, and there are no dense columns."""
        self.store, self.targets = store, targets
        self.wide = (store.packed.flags & WIDE) != 0
        self.loops = choose_row_loops(store.packed.avx2, self.wide)
        first, rank, ticks = store.unpack(targets + np.int32(store.packed.backward))
        position = np.repeat(np.arange(len(targets), dtype=np.int32), np.diff(first))
        if by_distance:
            order = np.argsort(ticks, kind="stable")
            rank, ticks, position = rank[order], ticks[order], position[order]
        holders = np.bincount(rank)
        used = np.flatnonzero(holders)
        dense = (holders[used] * DENSE_SHARE >= len(targets)) & (not by_distance)
        bucket_of = np.zeros(store.packed.hubs, np.int32)
        bucket_of[used] = np.where(dense, -np.cumsum(dense), np.cumsum(~dense))
        self.bucket_of = bucket_of
        self.first = np.cumsum(np.concatenate([[0, 0], holders[used[~dense]]]))
        self.ticks = np.empty(self.first[self.first.shape[0] - 1], np.int64)
        self.position = np.empty(self.ticks.shape[0], np.int32)
        columns = np.full((dense.sum(), len(targets)), absent(self.wide), store.dense.dtype)
        self.columns = columns.view(np.uint8)
        self.distribute(rank, ticks, position, np.array(self.first))

    cdef void distribute(self, int32_t[::1] rank, int64_t[::1] ticks, int32_t[::1] position, int64_t[::1] end):
        cdef int64_t entry
        cdef int32_t bucket
        with nogil:
            for entry in range(rank.shape[0]):
                bucket = self.bucket_of[rank[entry]]
                if bucket > 0:
                    self.position[end[bucket]] = position[entry]
                    self.ticks[end[bucket]] = ticks[entry]
                    end[bucket] += 1
                elif self.wide:
                    (<int64_t*>&self.columns[~bucket, 0])[position[entry]] = ticks[entry]
                else:
                    (<uint32_t*>&self.columns[~bucket, 0])[position[entry]] = <uint32_t>ticks[entry]

    cdef void scan(self, int32_t source, distance_t* best, bint zone) noexcept nogil:
        cdef const void* columns[4]
        cdef int64_t offsets[4]
        cdef int64_t i, count = self.targets.shape[0]
        cdef int32_t bucket, waiting = 0
        cdef const int32_t* position
        cdef const int64_t* ticks
        cdef distance_t start, missing = <distance_t>absent(self.wide)
        cdef Cursor at = open_label(&self.store.packed, source)
        for i in range(count):
            best[i] = missing
        while next_entry(&at):
            bucket = self.bucket_of[at.rank]
            if bucket > 0:
                position, ticks = &self.position[self.first[bucket]], &self.ticks[self.first[bucket]]
                start = <distance_t>at.ticks
                for i in range(self.first[bucket + 1] - self.first[bucket]):
                    best[position[i]] = min(best[position[i]], <distance_t>(start + ticks[i]))
            elif bucket < 0:
                # Filling the later places too pads a last, incomplete four with repeats.
                for i in range(waiting, 4):
                    columns[i], offsets[i] = &self.columns[~bucket, 0], at.ticks
                waiting = (waiting + 1) & 3
                if not waiting:
                    self.loops.relax(best, columns, offsets, count)
        if waiting:
            self.loops.relax(best, columns, offsets, count)
        for i in range(count if zone else 0):
            if self.targets[i] == source:
                best[i] = 0

    def fill(self, const int32_t[::1] sources, const uint8_t[::1] zone, cython.floating[:, ::1] out):
        """Write a matrix row for each source. `zone` marks the sources whose own two labels need not meet."""
        cdef int64_t[::1] best = np.empty(out.shape[1], np.int64)
        cdef Py_ssize_t i
        with nogil:
            for i in range(sources.shape[0]):
                self.store.require(sources[i])
                if self.wide:
                    self.scan(sources[i], &best[0], zone[i])
                else:
                    self.scan(sources[i], <uint32_t*>&best[0], zone[i])
                if cython.floating is double:
                    self.loops.to_double(&best[0], &out[i, 0], self.store.packed.scale, out.shape[1])
                else:
                    self.loops.to_float(&best[0], &out[i, 0], self.store.packed.scale, out.shape[1])

    def closest(self, int32_t source, int32_t own, int64_t limit, double radius):
        """Up to `limit` targets within `radius`, nearest first, as (positions, distances).

        `own` is the source's position among the targets, or -1. The source's buckets are merged by distance,
        so a target's first appearance is its true distance.
        """
        self.store.require(source)
        cdef Cursor at = open_label(&self.store.packed, source)
        cdef int32_t target, bucket, stream = 0
        cdef int64_t found = 0
        cdef double length
        # For each of the source's hubs: the next entry of its bucket, the bucket's end, the distance to it.
        cdef int64_t[:, ::1] streams = np.empty((at.dense + (at.row.end - at.row.block) // 8, 3), np.int64)
        cdef uint8_t[::1] seen = np.zeros(self.targets.shape[0] // 8 + 1, np.uint8)
        cdef int32_t[::1] positions = np.empty(limit, np.int32)
        cdef double[::1] lengths = np.empty(limit)
        cdef Heap heap
        heap_open(&heap, streams.shape[0])
        with nogil:
            if own >= 0 and limit:
                positions[0], lengths[0], found = own, 0, 1
                seen[own >> 3] = 1 << (own & 7)
            while next_entry(&at):
                bucket = self.bucket_of[at.rank]
                if bucket:
                    streams[stream, 0], streams[stream, 1] = self.first[bucket], self.first[bucket + 1]
                    streams[stream, 2] = at.ticks
                    heap_lower(&heap, stream, at.ticks + self.ticks[self.first[bucket]])
                    stream += 1
            while heap.size and found < limit:
                stream = heap.slots[0].item
                length = heap.slots[0].key / self.store.packed.scale
                if length > radius:
                    break
                target = self.position[streams[stream, 0]]
                if not seen[target >> 3] >> (target & 7) & 1:
                    seen[target >> 3] |= 1 << (target & 7)
                    positions[found], lengths[found] = target, length
                    found += 1
                streams[stream, 0] += 1
                if streams[stream, 0] == streams[stream, 1]:
                    heap_pop(&heap)
                else:
                    heap_set(&heap, stream, streams[stream, 2] + self.ticks[streams[stream, 0]])
        heap_close(&heap)
        return np.array(positions[:found]), np.array(lengths[:found])
