# A label that can grow and shrink. An entry is one word, distance above hub, until a distance needs more
# than 32 bits; from then on the label takes two words for each.

from libc.stdint cimport UINT32_MAX, int32_t, uint32_t, uint64_t
from libc.stdlib cimport realloc

from hublab._core.common.types cimport tick_t, vertex_t

cdef struct Label:
    uint64_t* words
    int32_t size
    int32_t room  # entries that `words` has room for; negative if they are wide


cdef inline vertex_t hub_of(const Label* label, Py_ssize_t i) noexcept nogil:
    return <vertex_t>label.words[2 * i if label.room < 0 else i]


cdef inline tick_t distance_of(const Label* label, Py_ssize_t i) noexcept nogil:
    return label.words[2 * i + 1] if label.room < 0 else label.words[i] >> 32


cdef inline void put_entry(Label* label, Py_ssize_t i, vertex_t hub, tick_t distance) noexcept nogil:
    if label.room < 0:
        label.words[2 * i], label.words[2 * i + 1] = hub, distance
    else:
        label.words[i] = <uint64_t>distance << 32 | <uint32_t>hub


cdef inline int append_entry(Label* label, vertex_t hub, tick_t distance) except -1 nogil:
    """For a label whose words are its own, from malloc."""
    cdef bint widen = label.room >= 0 and distance > UINT32_MAX, wide = widen or label.room < 0
    cdef int32_t i, room = label.size + label.size // 2 + 8
    cdef uint64_t* words
    if widen or label.size == max(label.room, -label.room):
        words = <uint64_t*>realloc(label.words, <size_t>room * (16 if wide else 8))
        if words == NULL:
            with gil:
                raise MemoryError
        for i in range(label.size - 1 if widen else -1, -1, -1):
            words[2 * i + 1], words[2 * i] = words[i] >> 32, <uint32_t>words[i]
        label.words, label.room = words, -room if wide else room
    put_entry(label, label.size, hub, distance)
    label.size += 1
    return 0


cdef inline void spread(const Label* label, tick_t* by_hub) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(label.size):
        by_hub[hub_of(label, i)] = distance_of(label, i)


cdef inline void unspread(const Label* label, tick_t* by_hub, tick_t blank) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(label.size):
        by_hub[hub_of(label, i)] = blank


cdef inline bint meets_within(const Label* label, const tick_t* by_hub, tick_t limit) noexcept nogil:
    """Whether the label and a spread one have a hub whose two distances sum to at most `limit`."""
    cdef const uint64_t* words = label.words
    cdef Py_ssize_t i
    if label.room < 0:
        for i in range(label.size):
            if by_hub[words[2 * i]] + <tick_t>words[2 * i + 1] <= limit:
                return True
    else:
        for i in range(label.size):
            if by_hub[<uint32_t>words[i]] + <tick_t>(words[i] >> 32) <= limit:
                return True
    return False


cdef object label_sizes(const Label* labels, vertex_t rows)
cdef object collect(const Label* labels, rows, const vertex_t[::1] names)
