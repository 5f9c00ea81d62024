"""The length of a tour, computed without the GIL. Compile with hublab.get_include() among the include_dirs."""

import os

from libc.stdint cimport int64_t

from hublab.capi cimport (
    HUBLAB_OK,
    hublab_close,
    hublab_distance,
    hublab_find,
    hublab_labels,
    hublab_message,
    hublab_open,
)


def tour_length(path, const int64_t[::1] stops):
    cdef hublab_labels labels
    cdef int status = hublab_open(&labels, os.fsencode(path))
    cdef double length = 0
    cdef Py_ssize_t i
    if status != HUBLAB_OK:
        raise OSError(f"{path}: {hublab_message(status).decode()}")
    with nogil:
        for i in range(1, stops.shape[0]):
            length += hublab_distance(&labels, hublab_find(&labels, stops[i - 1]), hublab_find(&labels, stops[i]))
        hublab_close(&labels)
    return length
