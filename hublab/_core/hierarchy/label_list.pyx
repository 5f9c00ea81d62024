"""Hold the labels that the hierarchy's kernels make, and copy them into flat arrays.

Invariant: if the list owns its words, each label's come from malloc. Otherwise all lie in the list's `arenas`.
"""

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport calloc, free

from hublab._core.common.control cimport Control, advance, claim_range
from hublab._core.common.types cimport distance_t, offset_t

cdef enum:
    MAX_ARENA_WORDS = 1 << 22
    ARENA_WORDS_PER_ROW = 8  # so that a small graph gets small arenas
    ROWS_AT_ONCE = 1024


@cython.final
cdef class LabelList:
    """A label for each row, at first empty.

    `new_arena(n)` returns an array of n 64-bit words. Without it the list owns its words, and its labels can grow.
    """

    def __init__(self, vertex_t num_rows, new_arena=None):
        self.labels = <Label*>calloc(max(num_rows, 1), sizeof(Label))
        if self.labels == NULL:
            raise MemoryError
        self.num_rows = num_rows
        self.owns_words = new_arena is None
        self.new_arena = new_arena
        self.arenas = []

    def __dealloc__(self):
        cdef vertex_t row
        if self.owns_words:
            for row in range(self.num_rows):
                free(self.labels[row].words)
        free(self.labels)

    cdef int allocate(self, Arena* arena, Label* label, int32_t size, bint wide) except -1 nogil:
        """Give a label room for exactly `size` entries."""
        cdef int64_t num_words = 2 * size if wide else size
        cdef int64_t usual_words = min(MAX_ARENA_WORDS, ARENA_WORDS_PER_ROW * <int64_t>self.num_rows)
        if num_words > arena.num_words:
            with gil:
                arena.num_words = max(num_words, usual_words)
                array = self.new_arena(arena.num_words)
                self.arenas.append(array)
                arena.words = <uint64_t*><size_t>array.ctypes.data
        label[0] = label_at(arena.words, size, size, wide)
        arena.words += num_words
        arena.num_words -= num_words
        return 0

    def rank_hubs(self, const vertex_t[::1] rank, Control control):
        """In the rows that this worker claims, put each hub's rank in its place, and sort the entries by it."""
        cdef int64_t start, end, row
        with nogil:
            while claim_range(control, self.num_rows, ROWS_AT_ONCE, &start, &end):
                for row in range(start, end):
                    sort_by_rank(&self.labels[row], &rank[0])
                advance(control, end - start)

    def sizes(self):
        cdef offset_t[::1] sizes = np.empty(self.num_rows, np.int64)
        cdef vertex_t row
        for row in range(self.num_rows):
            sizes[row] = self.labels[row].size
        return np.asarray(sizes)

    def longest_distance(self):
        cdef tick_t longest = 0
        cdef vertex_t row, i
        with nogil:
            for row in range(self.num_rows):
                for i in range(self.labels[row].size):
                    longest = max(longest, distance_of(&self.labels[row], i))
        return longest

    def copy_to(self, entries, new_rows, new_hubs):
        """Fill the hubs and distances of `entries`. Row r becomes new_rows[r], and hub h becomes new_hubs[h]."""
        if entries.distance.dtype == np.uint32:
            copy_labels[uint32_t](self.labels, new_rows, new_hubs, entries.first, entries.hub, entries.distance)
        else:
            copy_labels[int64_t](self.labels, new_rows, new_hubs, entries.first, entries.hub, entries.distance)


cdef void sort_by_rank(Label* label, const vertex_t* rank) noexcept nogil:
    """By insertion, since a hierarchy's labels are nearly in order."""
    cdef vertex_t i, place, hub_rank
    cdef tick_t distance
    for i in range(label.size):
        hub_rank = rank[hub_of(label, i)]
        distance = distance_of(label, i)
        place = i
        while place and hub_of(label, place - 1) > hub_rank:
            put_entry(label, place, hub_of(label, place - 1), distance_of(label, place - 1))
            place -= 1
        put_entry(label, place, hub_rank, distance)


cdef int copy_labels(
    const Label* labels,
    const vertex_t[::1] new_rows,
    const vertex_t[::1] new_hubs,
    const offset_t[::1] first,
    vertex_t[::1] hub,
    distance_t[::1] distance,
) except -1:
    cdef vertex_t row, i
    cdef offset_t start
    with nogil:
        for row in range(new_rows.shape[0]):
            start = first[new_rows[row]]
            for i in range(labels[row].size):
                hub[start + i] = new_hubs[hub_of(&labels[row], i)]
                distance[start + i] = <distance_t>distance_of(&labels[row], i)
    return 0
