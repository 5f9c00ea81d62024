cimport cython
from libc.stdint cimport int64_t

from hublab._core.common.portable cimport atomic_load, fetch_add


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


cdef inline bint claim_item(Control control, int64_t total, int64_t* item) noexcept nogil:
    """Claim one of `total` work items. False once there are none left, or the work is stopped."""
    item[0] = claim(control, 1)
    return item[0] < total and not stopped(control)


cdef inline bint claim_range(
    Control control, int64_t total, int64_t count, int64_t* start, int64_t* end
) noexcept nogil:
    """The same for up to `count` items, start..end-1."""
    start[0] = claim(control, count)
    end[0] = min(start[0] + count, total)
    return start[0] < total and not stopped(control)
