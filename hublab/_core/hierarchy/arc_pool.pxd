# Lists of arcs that can grow, one for each row, in one block of memory. A full list moves to the end of the block.
# Invariant: a list has `degree` arcs to vertices that are not contracted. Its other arcs stay until it is tidied.

from libc.stdint cimport int32_t, uint8_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy

from hublab._core.common.types cimport offset_t, tick_t, vertex_t

cdef struct Arc:
    tick_t weight
    vertex_t head

cdef struct PooledList:
    offset_t start
    int32_t count
    int32_t capacity
    int32_t degree

cdef struct ArcPool:
    PooledList* lists
    Arc* arcs
    offset_t used
    offset_t capacity


cdef inline int pool_open(ArcPool* pool, vertex_t num_rows) except -1:
    pool[0] = ArcPool(<PooledList*>calloc(num_rows, sizeof(PooledList)), NULL, 0, 0)
    if pool.lists == NULL:
        raise MemoryError
    return 0


cdef inline void pool_close(ArcPool* pool) noexcept nogil:
    free(pool.lists)
    free(pool.arcs)


cdef inline Arc* arcs_of(const ArcPool* pool, vertex_t row) noexcept nogil:
    """Valid until any list grows."""
    return pool.arcs + pool.lists[row].start


cdef inline int reserve_arcs(ArcPool* pool, vertex_t row, int32_t capacity) except -1 nogil:
    """Move a list to the end of the block, where it gets room for `capacity` arcs."""
    cdef PooledList* moved = &pool.lists[row]
    cdef offset_t larger_capacity = 2 * (pool.used + capacity) + 64
    cdef Arc* larger_block
    if pool.used + capacity >= pool.capacity:
        larger_block = <Arc*>realloc(pool.arcs, larger_capacity * sizeof(Arc))
        if larger_block == NULL:
            with gil:
                raise MemoryError
        pool.arcs = larger_block
        pool.capacity = larger_capacity
    memcpy(pool.arcs + pool.used, pool.arcs + moved.start, moved.count * sizeof(Arc))
    moved.start = pool.used
    moved.capacity = capacity
    pool.used += capacity
    return 0


cdef inline int append_arc(ArcPool* pool, vertex_t row, vertex_t head, tick_t weight) except -1 nogil:
    cdef PooledList* extended = &pool.lists[row]
    if extended.count == extended.capacity:
        reserve_arcs(pool, row, 2 * extended.capacity + 1)
    arcs_of(pool, row)[extended.count] = Arc(weight, head)
    extended.count += 1
    extended.degree += 1
    return 0


cdef inline bint shorten_arc(ArcPool* pool, vertex_t row, vertex_t head, tick_t weight) noexcept nogil:
    """Lower the row's first arc to `head` to at most `weight`. False if it has none."""
    cdef Arc* arcs = arcs_of(pool, row)
    cdef int32_t i
    for i in range(pool.lists[row].count):
        if arcs[i].head == head:
            arcs[i].weight = min(arcs[i].weight, weight)
            return True
    return False


cdef inline void tidy_arcs(ArcPool* pool, vertex_t row, const uint8_t* is_contracted) noexcept nogil:
    """Drop the row's arcs to contracted vertices."""
    cdef PooledList* tidied = &pool.lists[row]
    cdef Arc* arcs = arcs_of(pool, row)
    cdef int32_t i, kept = 0
    if tidied.count == tidied.degree:
        return
    for i in range(tidied.count):
        # Without a branch, which would be mispredicted: a dropped arc is overwritten by the next.
        arcs[kept] = arcs[i]
        kept += not is_contracted[arcs[i].head]
    tidied.count = tidied.degree
