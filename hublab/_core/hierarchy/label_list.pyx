"""Turn lists of labels into the flat arrays of `Entries`."""

import numpy as np

from hublab._entries import NARROW_LIMIT, Entries
from hublab._runtime.memory import require_memory

from libc.stdint cimport int64_t

from hublab._core.common.types cimport distance_t, offset_t


cdef object label_sizes(const Label* labels, vertex_t rows):
    cdef offset_t[::1] sizes = np.empty(rows, np.int64)
    cdef vertex_t row
    for row in range(rows):
        sizes[row] = labels[row].size
    return np.asarray(sizes)


cdef object collect(const Label* labels, rows, const vertex_t[::1] names):
    """Make labels[i] the row rows[i], and each hub h the vertex names[h]."""
    cdef const vertex_t[::1] places = rows
    cdef tick_t longest = 0
    cdef vertex_t row, i
    with nogil:
        for row in range(places.shape[0]):
            for i in range(labels[row].size):
                longest = max(longest, distance_of(&labels[row], i))
    first = np.zeros(len(rows) + 1, np.int64)
    first[1:][rows] = label_sizes(labels, places.shape[0])
    np.cumsum(first, out=first)
    require_memory(first[len(rows)] * (8 if longest < NARROW_LIMIT else 12), "collecting the labels")
    hub = np.empty(first[len(rows)], np.int32)
    distance = np.empty(len(hub), np.uint32 if longest < NARROW_LIMIT else np.int64)
    if longest < NARROW_LIMIT:
        copy[uint32_t](labels, places, names, first, hub, distance)
    else:
        copy[int64_t](labels, places, names, first, hub, distance)
    return Entries(first, hub, distance)


cdef void copy(
    const Label* labels,
    const vertex_t[::1] rows,
    const vertex_t[::1] names,
    const offset_t[::1] first,
    vertex_t[::1] hub,
    distance_t[::1] distance,
) noexcept:
    cdef vertex_t row, i
    with nogil:
        for row in range(rows.shape[0]):
            for i in range(labels[row].size):
                hub[first[rows[row]] + i] = names[hub_of(&labels[row], i)]
                distance[first[rows[row]] + i] = <distance_t>distance_of(&labels[row], i)
