"""Hold the labels that the hierarchy's kernels make, and copy them into flat arrays.

Invariant: if the list owns its words, each label's come from malloc. Otherwise all lie in the list's `arenas`.
"""

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport calloc, free

from hublab._core.common.types cimport distance_t, offset_t


@cython.final
cdef class LabelList:
    """A label for each row, at first empty."""

    def __init__(self, vertex_t num_rows, bint owns_words):
        self.labels = <Label*>calloc(max(num_rows, 1), sizeof(Label))
        if self.labels == NULL:
            raise MemoryError
        self.num_rows = num_rows
        self.owns_words = owns_words
        self.arenas = []

    def __dealloc__(self):
        cdef vertex_t row
        if self.owns_words:
            for row in range(self.num_rows):
                free(self.labels[row].words)
        free(self.labels)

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
