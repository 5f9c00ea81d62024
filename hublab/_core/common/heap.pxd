# An indexed 4-ary min-heap of the items 0..capacity-1 with 64-bit keys.
# Invariant: position[item] is the item's slot, or -1 while it is not in the heap.

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

cdef struct HeapSlot:
    int64_t key
    int32_t item

cdef struct Heap:
    HeapSlot* slots
    int32_t* position
    int32_t size


cdef inline int heap_open(Heap* heap, Py_ssize_t capacity) except -1 nogil:
    heap.size = 0
    heap.slots = <HeapSlot*>malloc((capacity + 1) * (sizeof(HeapSlot) + sizeof(int32_t)))
    if heap.slots == NULL:
        with gil:
            raise MemoryError
    heap.position = <int32_t*>(heap.slots + capacity + 1)
    memset(heap.position, 0xFF, capacity * sizeof(int32_t))
    return 0


cdef inline void heap_close(Heap* heap) noexcept nogil:
    free(heap.slots)
    heap.slots = NULL


cdef inline void heap_clear(Heap* heap) noexcept nogil:
    while heap.size:
        heap.size -= 1
        heap.position[heap.slots[heap.size].item] = -1


cdef inline bint heap_contains(const Heap* heap, int32_t item) noexcept nogil:
    return heap.position[item] >= 0


cdef inline int32_t heap_peek(const Heap* heap) noexcept nogil:
    """The item that `heap_pop` would return."""
    return heap.slots[0].item


cdef inline int64_t heap_least_key(const Heap* heap) noexcept nogil:
    return heap.slots[0].key


cdef inline int32_t heap_item_at(const Heap* heap, Py_ssize_t slot) noexcept nogil:
    """The slots 0..size-1 hold all items; those in the first few are among the next to be popped."""
    return heap.slots[slot].item


cdef inline int64_t float_key(double value) noexcept nogil:
    """A key that orders non-negative floats, infinity included: their bits already do."""
    cdef int64_t key
    memcpy(&key, &value, sizeof(key))
    return key


cdef inline void heap_lower(Heap* heap, int32_t item, int64_t key) noexcept nogil:
    """Insert the item, or give it a key no greater than the one it has."""
    cdef int32_t parent, slot = heap.position[item]
    if slot < 0:
        slot = heap.size
        heap.size += 1
    while slot:
        parent = (slot - 1) >> 2
        if heap.slots[parent].key <= key:
            break
        heap.slots[slot] = heap.slots[parent]
        heap.position[heap.slots[slot].item] = slot
        slot = parent
    heap.slots[slot].key = key
    heap.slots[slot].item = item
    heap.position[item] = slot


cdef inline void heap_sink(Heap* heap, int64_t slot, int32_t item, int64_t key) noexcept nogil:
    cdef int64_t child, least, least_key
    while 4 * slot + 1 < heap.size:
        least = 4 * slot + 1
        least_key = heap.slots[least].key
        for child in range(least + 1, min(least + 4, heap.size)):
            least = child if heap.slots[child].key < least_key else least
            least_key = min(least_key, heap.slots[child].key)
        if least_key >= key:
            break
        heap.slots[slot] = heap.slots[least]
        heap.position[heap.slots[slot].item] = <int32_t>slot
        slot = least
    heap.slots[slot].key = key
    heap.slots[slot].item = item
    heap.position[item] = <int32_t>slot


cdef inline void heap_set(Heap* heap, int32_t item, int64_t key) noexcept nogil:
    """Insert the item, or change its key either way."""
    cdef int32_t slot = heap.position[item]
    if slot >= 0 and key > heap.slots[slot].key:
        heap_sink(heap, slot, item, key)
    else:
        heap_lower(heap, item, key)


cdef inline int32_t heap_pop(Heap* heap) noexcept nogil:
    cdef int32_t top = heap.slots[0].item
    heap.size -= 1
    if heap.size:
        heap_sink(heap, 0, heap.slots[heap.size].item, heap.slots[heap.size].key)
    heap.position[top] = -1
    return top
