"""Hold the labels that the hierarchy's kernels make, and copy them from and to flat arrays.

Invariant: if the list owns its words, each label's come from malloc. Otherwise they lie in arenas.
"""

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport calloc, free

from hublab._core.common.types cimport distance_t, offset_t


@cython.final
cdef class LabelList:
    """A label for each row, at first empty.

    `new_block` is for its arenas. Without it the list owns its words, and its labels can grow.
    """

    def __init__(self, vertex_t num_rows, new_block=None):
        self.labels = <Label*>calloc(max(num_rows, 1), sizeof(Label))
        if self.labels == NULL:
            raise MemoryError
        self.num_rows = num_rows
        self.owns_words = new_block is None
        self.new_block = new_block
        self.arenas = []

    def __dealloc__(self):
        cdef vertex_t row
        if self.owns_words:
            for row in range(self.num_rows):
                free(self.labels[row].words)
        free(self.labels)

    def new_arena(self):
        """One that lives as long as the list."""
        arena = Arena(self.new_block)
        self.arenas.append(arena)
        return arena

    def load(self, const vertex_t[::1] rows, entries, Arena arena):
        """Give these empty rows the labels in `entries`. A list that owns its words has no arena; any other sorts."""
        cdef const offset_t[::1] first = entries.first
        cdef const vertex_t[::1] hub = entries.hub
        cdef const tick_t[::1] distance = entries.distance.astype(np.int64, copy=False)
        cdef Py_ssize_t i
        cdef vertex_t place, size
        cdef bint wide
        cdef Label* label
        with nogil:
            for i in range(rows.shape[0]):
                label = &self.labels[rows[i]]
                size = <vertex_t>(first[i + 1] - first[i])
                wide = False
                for place in range(size):
                    wide |= distance[first[i] + place] > UINT32_MAX
                if self.owns_words:
                    reserve_entries(label, size + 1, wide)
                    label.size = size
                    for place in range(size):
                        put_entry(label, place, hub[first[i] + place], distance[first[i] + place])
                else:
                    allocate_label(arena, label, size, wide)
                    for place in range(size):
                        insert_entry(label, place, hub[first[i] + place], distance[first[i] + place])

    def clear(self, const vertex_t[::1] rows):
        """Empty these rows, and free their words if the list owns them."""
        cdef Py_ssize_t i
        with nogil:
            for i in range(rows.shape[0]):
                if self.owns_words:
                    free(self.labels[rows[i]].words)
                self.labels[rows[i]] = label_at(NULL, 0, 0, False)

    def sizes(self):
        cdef offset_t[::1] sizes = np.empty(self.num_rows, np.int64)
        cdef vertex_t row
        for row in range(self.num_rows):
            sizes[row] = self.labels[row].size
        return np.asarray(sizes)

    def measure(self, const vertex_t[::1] rows):
        """The `first` of these rows as `Entries`, and a number with the highest bit of their longest distance."""
        cdef offset_t[::1] first = np.zeros(rows.shape[0] + 1, np.int64)
        cdef tick_t all_bits = 0
        cdef Py_ssize_t i, place
        cdef Label label
        with nogil:
            for i in range(rows.shape[0]):
                label = self.labels[rows[i]]
                first[i + 1] = first[i] + label.size
                for place in range(label.size):
                    all_bits |= distance_of(&label, place)
        return np.asarray(first), all_bits

    def copy_to(self, entries, rows, new_hubs):
        """Fill the hubs and distances of `entries` with those of the rows. Hub h becomes new_hubs[h]."""
        if entries.distance.dtype == np.uint32:
            copy_labels[uint32_t](self.labels, rows, new_hubs, entries.hub, entries.distance)
        else:
            copy_labels[int64_t](self.labels, rows, new_hubs, entries.hub, entries.distance)


cdef int copy_labels(
    const Label* labels,
    const vertex_t[::1] rows,
    const vertex_t[::1] new_hubs,
    vertex_t[::1] hub,
    distance_t[::1] distance,
) except -1:
    cdef Py_ssize_t i, place, start = 0
    cdef Label label
    with nogil:
        for i in range(rows.shape[0]):
            label = labels[rows[i]]
            for place in range(label.size):
                hub[start + place] = new_hubs[hub_of(&label, place)]
                distance[start + place] = <distance_t>distance_of(&label, place)
            start += label.size
    return 0
