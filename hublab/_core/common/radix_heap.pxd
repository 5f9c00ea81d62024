# A radix heap: a min-heap for non-negative 64-bit keys that never fall below the last minimum.
# It moves its entries in runs, so unlike heap.pxd it stays quick far beyond the size of the cache.
# Invariant: an entry is in bucket b if the highest bit in which its key differs from `least` is bit b - 1.

from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memset

from hublab._core.common.heap cimport HeapSlot
from hublab._core.common.portable cimport count_bits


cdef struct Bucket:
    HeapSlot* slots
    Py_ssize_t size, capacity

cdef struct RadixHeap:
    int64_t least
    Bucket buckets[64]


cdef inline void radix_open(RadixHeap* heap) noexcept nogil:
    memset(heap, 0, sizeof(RadixHeap))


cdef inline void radix_close(RadixHeap* heap) noexcept nogil:
    cdef int b
    for b in range(64):
        free(heap.buckets[b].slots)


cdef inline int radix_push(RadixHeap* heap, int32_t item, int64_t key) except -1 nogil:
    cdef uint64_t differing = key ^ heap.least
    cdef int doubling
    for doubling in range(6):
        differing |= differing >> (1 << doubling)
    cdef Bucket* bucket = &heap.buckets[count_bits(differing)]
    cdef void* grown
    if bucket.size == bucket.capacity:
        grown = realloc(bucket.slots, (2 * bucket.capacity + 64) * sizeof(HeapSlot))
        if grown == NULL:
            with gil:
                raise MemoryError
        bucket.slots = <HeapSlot*>grown
        bucket.capacity = 2 * bucket.capacity + 64
    bucket.slots[bucket.size] = HeapSlot(key, item)
    bucket.size += 1
    return 0


cdef inline int radix_refill(RadixHeap* heap) except -1 nogil:
    """Gather all entries of the least key in bucket 0, and say whether there are any."""
    cdef Bucket* bucket = &heap.buckets[0]
    cdef Py_ssize_t i
    if bucket.size:
        return 1
    while bucket.size == 0:
        if bucket == &heap.buckets[63]:
            return 0
        bucket += 1
    heap.least = INT64_MAX
    for i in range(bucket.size):
        heap.least = min(heap.least, bucket.slots[i].key)
    for i in range(bucket.size):
        radix_push(heap, bucket.slots[i].item, bucket.slots[i].key)
    bucket.size = 0
    return 1
