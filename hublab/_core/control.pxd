cimport cython
from libc.stdint cimport int64_t

from .portable cimport atomic_load, fetch_add


@cython.final
cdef class Control:
    cdef int64_t stop_flag, steps, cursor


cdef inline bint stopped(Control control) noexcept nogil:
    return atomic_load(&control.stop_flag) != 0


cdef inline void advance(Control control, int64_t steps) noexcept nogil:
    fetch_add(&control.steps, steps)


cdef inline int64_t claim(Control control, int64_t count) noexcept nogil:
    """The first of `count` consecutive work items that no other worker has."""
    return fetch_add(&control.cursor, count)
