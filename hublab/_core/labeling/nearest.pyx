"""The targets nearest to a source, by merging the buckets of its hubs, each of which is sorted by distance.

Invariant: the heap holds, for each bucket that is not used up, the distance through its hub to its next target.
Distances therefore leave the heap in rising order, and a target's first appearance is its true distance.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint64_t

from hublab._core.common.bits cimport has_bit, set_bit
from hublab._core.common.heap cimport (
    Heap,
    heap_close,
    heap_least_key,
    heap_lower,
    heap_open,
    heap_peek,
    heap_pop,
    heap_set,
)
from hublab._core.labeling.buckets cimport Buckets
from hublab._core.labeling.layout cimport LabelCursor, most_entries, next_entry, open_label


# What is left of the bucket of one of the source's hubs.
cdef struct Stream:
    int64_t entry
    int64_t end
    int64_t ticks_to_hub


def nearest_to_one(Buckets buckets, int32_t source, int32_t own_position, int64_t limit, double radius):
    """Up to `limit` targets within `radius`, nearest first, as (positions, distances).

    `own_position` is the source's position among the targets, or -1.
    """
    buckets.store.check_row(source)
    cdef int64_t most_streams = most_entries(&buckets.store.packed, source)
    cdef int64_t[::1] stream_memory = np.empty(3 * (most_streams + 1), np.int64)
    cdef Stream* streams = <Stream*>&stream_memory[0]
    cdef Stream* stream
    cdef uint64_t[::1] seen = np.zeros(buckets.targets.shape[0] // 64 + 1, np.uint64)
    cdef int32_t[::1] positions = np.empty(limit, np.int32)
    cdef double[::1] distances = np.empty(limit)
    cdef LabelCursor hub = open_label(&buckets.store.packed, source)
    cdef int32_t position, bucket, num_streams = 0
    cdef int64_t found = 0
    cdef double distance
    cdef Heap heap
    heap_open(&heap, most_streams)
    with nogil:
        if own_position >= 0 and limit:  # a zone's own two labels need not meet
            set_bit(&seen[0], own_position)
            positions[0] = own_position
            distances[0] = 0
            found = 1
        while next_entry(&hub):
            bucket = buckets.bucket_of[hub.rank]
            if bucket:
                streams[num_streams] = Stream(buckets.first[bucket], buckets.first[bucket + 1], hub.ticks)
                heap_lower(&heap, num_streams, hub.ticks + buckets.ticks[buckets.first[bucket]])
                num_streams += 1
        while heap.size and found < limit:
            stream = &streams[heap_peek(&heap)]
            distance = heap_least_key(&heap) / buckets.store.packed.scale
            if distance > radius:
                break
            position = buckets.position[stream.entry]
            if not has_bit(&seen[0], position):
                set_bit(&seen[0], position)
                positions[found] = position
                distances[found] = distance
                found += 1
            stream.entry += 1
            if stream.entry == stream.end:
                heap_pop(&heap)
            else:
                heap_set(&heap, heap_peek(&heap), stream.ticks_to_hub + buckets.ticks[stream.entry])
    heap_close(&heap)
    return np.array(positions[:found]), np.array(distances[:found])
