cimport cython
from libc.stdint cimport int64_t, uint64_t


@cython.final
cdef class Arena:
    cdef object new_block
    cdef list blocks
    cdef int64_t block_words
    cdef uint64_t* unused  # the end of the last block
    cdef int64_t num_unused

    cdef int add_block(self, int64_t num_words) except -1


cdef inline uint64_t* take_words(Arena arena, int64_t count) except NULL nogil:
    if count >= arena.num_unused:
        with gil:
            arena.add_block(max(count + 1, arena.block_words))
    arena.unused += count
    arena.num_unused -= count
    return arena.unused - count
