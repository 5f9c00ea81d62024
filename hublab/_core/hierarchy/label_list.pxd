# A label that can grow and shrink, and a list of them.
# A narrow entry is one word, with the distance above the hub. Once a distance needs more than 32 bits, the
# whole label becomes wide: each entry is two words, the hub and then the distance.

cimport cython
from libc.stdint cimport UINT32_MAX, int32_t, uint32_t, uint64_t
from libc.stdlib cimport realloc

from hublab._core.common.portable cimport prefetch
from hublab._core.common.types cimport UNREACHED, tick_t, vertex_t
from hublab._core.hierarchy.arena cimport Arena, take_words

cdef struct Label:
    uint64_t* words
    int32_t size
    int32_t signed_capacity  # the entries that `words` has room for, negated if wide: a Label then takes 16 bytes


@cython.final
cdef class LabelList:
    cdef Label* labels  # by row
    cdef readonly vertex_t num_rows
    cdef bint owns_words
    cdef list arenas    # they hold the words, unless it owns them
    cdef object new_block


cdef inline Label label_at(uint64_t* words, int32_t size, int32_t capacity, bint wide) noexcept nogil:
    return Label(words, size, -capacity if wide else capacity)


cdef inline bint is_wide(const Label* label) noexcept nogil:
    return label.signed_capacity < 0


cdef inline vertex_t hub_of(const Label* label, Py_ssize_t i) noexcept nogil:
    return <vertex_t>label.words[2 * i if is_wide(label) else i]


cdef inline tick_t distance_of(const Label* label, Py_ssize_t i) noexcept nogil:
    return label.words[2 * i + 1] if is_wide(label) else label.words[i] >> 32


cdef inline void put_entry(Label* label, Py_ssize_t i, vertex_t hub, tick_t distance) noexcept nogil:
    if is_wide(label):
        label.words[2 * i] = hub
        label.words[2 * i + 1] = distance
    else:
        label.words[i] = <uint64_t>distance << 32 | <uint32_t>hub


cdef inline void insert_entry(Label* label, Py_ssize_t i, vertex_t hub, tick_t distance) noexcept nogil:
    """Put entry i where it belongs among the earlier ones, which rise by hub. Quick if they come nearly in order."""
    while i and hub_of(label, i - 1) > hub:
        put_entry(label, i, hub_of(label, i - 1), distance_of(label, i - 1))
        i -= 1
    put_entry(label, i, hub, distance)


cdef inline int allocate_label(Arena arena, Label* label, int32_t size, bint wide) except -1 nogil:
    """Give a label room for exactly `size` entries, which are still to be put."""
    label[0] = label_at(take_words(arena, 2 * size if wide else size), size, size, wide)
    return 0


cdef inline int reserve_entries(Label* label, int32_t capacity, bint wide) except -1 nogil:
    """Only for a label of a list that owns its words. A narrow label may become `wide`."""
    cdef int32_t i
    cdef size_t words_per_entry = 2 if wide else 1
    cdef uint64_t narrow_entry
    cdef uint64_t* words = <uint64_t*>realloc(label.words, capacity * words_per_entry * sizeof(uint64_t))
    if words == NULL:
        with gil:
            raise MemoryError
    if wide and not is_wide(label):
        # From the end, so that no entry is overwritten before it is read.
        for i in range(label.size - 1, -1, -1):
            narrow_entry = words[i]
            words[2 * i] = <uint32_t>narrow_entry
            words[2 * i + 1] = narrow_entry >> 32
    label[0] = label_at(words, label.size, capacity, wide)
    return 0


cdef inline int append_entry(Label* label, vertex_t hub, tick_t distance) except -1 nogil:
    """Only for a label of a list that owns its words."""
    cdef bint wide = is_wide(label) or distance > UINT32_MAX
    if wide != is_wide(label) or label.size == max(label.signed_capacity, -label.signed_capacity):
        reserve_entries(label, label.size + label.size // 4 + 8, wide)
    put_entry(label, label.size, hub, distance)
    label.size += 1
    return 0


cdef inline tick_t remove_entry(Label* label, vertex_t hub) noexcept nogil:
    """Remove a hub that the label holds, and return its distance. The last entry takes its place."""
    cdef int32_t i = 0
    while hub_of(label, i) != hub:
        i += 1
    cdef tick_t distance = distance_of(label, i)
    label.size -= 1
    put_entry(label, i, hub_of(label, label.size), distance_of(label, label.size))
    return distance


cdef inline void fetch_label(const Label* label) noexcept nogil:
    """Ask for its first entries, up to as many as most labels of a road network have."""
    cdef Py_ssize_t line, last = max(label.size - 1, 0)
    for line in range(8):
        prefetch(label.words + min(8 * line, last))


cdef inline void scatter(const Label* label, tick_t* distance_by_hub) noexcept nogil:
    """Write a label into an array that is UNREACHED throughout, so that others can be joined with it quickly."""
    cdef Label own = label[0]  # the compiler then knows that no store changes it
    cdef Py_ssize_t i
    for i in range(own.size):
        distance_by_hub[hub_of(&own, i)] = distance_of(&own, i)


cdef inline void unscatter(const Label* label, tick_t* distance_by_hub) noexcept nogil:
    cdef Label own = label[0]
    cdef Py_ssize_t i
    for i in range(own.size):
        distance_by_hub[hub_of(&own, i)] = UNREACHED


cdef inline tick_t least_sum(const Label* label, const tick_t* distance_by_hub) noexcept nogil:
    """The distance that the label and a scattered one give: UNREACHED if they share no hub."""
    cdef tick_t least = UNREACHED
    cdef Py_ssize_t i
    for i in range(label.size):
        least = min(least, distance_by_hub[hub_of(label, i)] + distance_of(label, i))
    return least


cdef inline bint meets_from(
    const Label* label, vertex_t first_hub, const tick_t* distance_by_hub, tick_t limit
) noexcept nogil:
    """As `meets_within`, for a label whose hubs rise, where none before `first_hub` can meet."""
    cdef const uint64_t* words = label.words
    cdef Py_ssize_t i
    if is_wide(label):
        return meets_within(label, distance_by_hub, limit)
    for i in range(label.size - 1, -1, -1):
        if <uint32_t>words[i] < <uint32_t>first_hub:
            return False
        if distance_by_hub[<uint32_t>words[i]] + <tick_t>(words[i] >> 32) <= limit:
            return True
    return False


cdef inline bint meets_within(const Label* label, const tick_t* distance_by_hub, tick_t limit) noexcept nogil:
    """Whether the label and a scattered one have a hub whose two distances sum to at most `limit`."""
    cdef const uint64_t* words = label.words
    cdef Py_ssize_t i
    # The innermost loop of every kernel here, so the width is tested only once. The last hubs are the nearest, and
    # the likeliest to meet.
    if is_wide(label):
        for i in range(label.size):
            if distance_by_hub[words[2 * i]] + <tick_t>words[2 * i + 1] <= limit:
                return True
    else:
        for i in range(label.size - 1, -1, -1):
            if distance_by_hub[<uint32_t>words[i]] + <tick_t>(words[i] >> 32) <= limit:
                return True
    return False
