# The points of an arc: its tail, its bends and its head.

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport abs as integer_abs


cdef struct Point:
    double x
    double y


cdef struct Shapes:
    const int32_t* tails
    const int32_t* heads
    const Point* nodes
    # As in `Bends`, or all NULL. The points are of one kind or the other.
    const int32_t* spans
    const int32_t* bends_in_steps
    const Point* planar_bends
    double degrees_in_step


cdef inline const void* address_of(array) except? NULL:
    if not array.flags.c_contiguous:
        raise ValueError("the array is not contiguous")
    return <const void*><size_t>array.ctypes.data


cdef inline Shapes view_shapes(layout) except *:
    """Borrow the arrays of a `RoadLayout`, which the caller keeps alive."""
    cdef Shapes shapes = Shapes(NULL, NULL, NULL, NULL, NULL, NULL, 0)
    shapes.tails = <const int32_t*>address_of(layout.tails)
    shapes.heads = <const int32_t*>address_of(layout.heads)
    shapes.nodes = <const Point*>address_of(layout.coordinates.points)
    bends = layout.bends
    if bends is not None:
        shapes.spans = <const int32_t*>address_of(bends.spans)
        shapes.degrees_in_step = bends.unit
        if bends.in_steps:
            shapes.bends_in_steps = <const int32_t*>address_of(bends.points)
        else:
            shapes.planar_bends = <const Point*>address_of(bends.points)
    return shapes


cdef inline int32_t signed_bend_count(const Shapes* shapes, int64_t arc) noexcept nogil:
    return 0 if shapes.spans == NULL else shapes.spans[2 * arc + 1]


cdef inline int32_t count_bends(const Shapes* shapes, int64_t arc) noexcept nogil:
    return integer_abs(signed_bend_count(shapes, arc))


cdef inline Point point_of(const Shapes* shapes, int64_t arc, int32_t number) noexcept nogil:
    """Point 0 is the tail."""
    if number == 0:
        return shapes.nodes[shapes.tails[arc]]
    cdef int32_t count = signed_bend_count(shapes, arc)
    if number > integer_abs(count):
        return shapes.nodes[shapes.heads[arc]]
    cdef int64_t bend = <int64_t>shapes.spans[2 * arc] + (number - 1 if count > 0 else -count - number)
    if shapes.planar_bends != NULL:
        return shapes.planar_bends[bend]
    cdef const int32_t* steps = shapes.bends_in_steps + 2 * bend
    return Point(steps[0] * shapes.degrees_in_step, steps[1] * shapes.degrees_in_step)
