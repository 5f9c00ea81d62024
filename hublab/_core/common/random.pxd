# SplitMix64 (Steele, Lea and Flood, 2014): the same stream from a seed on every platform.

from libc.stdint cimport uint32_t, uint64_t


cdef inline uint64_t random_word(uint64_t* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t z = state[0]
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


cdef inline uint32_t random_below(uint64_t* state, uint32_t bound) noexcept nogil:
    return <uint32_t>(((random_word(state) >> 32) * bound) >> 32)
