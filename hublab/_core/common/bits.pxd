# Sets of small numbers as arrays of 64-bit words.

from libc.stdint cimport uint64_t

from hublab._core.common.portable cimport lowest_bit


cdef inline bint has_bit(const uint64_t* words, Py_ssize_t i) noexcept nogil:
    return words[i >> 6] >> (i & 63) & 1


cdef inline void set_bit(uint64_t* words, Py_ssize_t i) noexcept nogil:
    words[i >> 6] |= <uint64_t>1 << (i & 63)


cdef inline void clear_bit(uint64_t* words, Py_ssize_t i) noexcept nogil:
    words[i >> 6] &= ~(<uint64_t>1 << (i & 63))


cdef inline int pop_bit(uint64_t* word) noexcept nogil:
    """Remove the lowest bit of a word that has one, and return its place."""
    cdef int place = lowest_bit(word[0])
    word[0] &= word[0] - 1
    return place
