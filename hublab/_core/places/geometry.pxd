# Lengths in a plane, and on the sphere between longitudes and latitudes.

from libc.math cimport M_PI, asin, cos, sin, sqrt
from libc.stdint cimport int32_t

from hublab._core.places.shapes cimport Point, Shapes, count_bends, point_of

cdef enum:
    FULL_CIRCLE = 360
    HALF_CIRCLE = 180


cdef inline double in_radians(double degrees) noexcept nogil:
    return degrees * (M_PI / <double>HALF_CIRCLE)


cdef inline double longitude_near(double longitude, double other) noexcept nogil:
    """The same meridian, within half a circle of the other. Neither may be over a whole circle from 0."""
    if longitude - other > HALF_CIRCLE:
        return longitude - FULL_CIRCLE
    return longitude + FULL_CIRCLE if other - longitude > HALF_CIRCLE else longitude


cdef inline Point point_after(
    const Shapes* shapes, int32_t arc, int32_t number, Point previous, bint geographic
) noexcept nogil:
    """An arc's point, with no jump from the previous one at the 180th meridian."""
    cdef Point point = point_of(shapes, arc, number)
    if geographic:
        point.x = longitude_near(point.x, previous.x)
    return point


cdef inline double angle_between(Point a, Point b) noexcept nogil:
    """Along the great circle, in radians."""
    cdef double north = sin(in_radians(b.y - a.y) / 2), east = sin(in_radians(b.x - a.x) / 2)
    cdef double haversine = north * north + east * east * cos(in_radians(a.y)) * cos(in_radians(b.y))
    return 2 * asin(sqrt(min(haversine, 1)))


cdef inline double fraction_along(
    const Shapes* shapes, int32_t arc, int32_t segment, double within_segment, bint geographic
) noexcept nogil:
    """The share of an arc's length that lies before a spot on one of its segments."""
    cdef int32_t number, num_bends = count_bends(shapes, arc)
    if not num_bends:
        return within_segment
    cdef Point end, start = point_of(shapes, arc, 0)
    cdef double first_y = start.y
    cdef double cosine = cos(in_radians(first_y)) if geographic else 1
    cdef double sine = sin(in_radians(first_y)) if geographic else 0
    cdef double rise, east, north, length, before = 0, total = 0
    for number in range(num_bends + 1):
        end = point_after(shapes, arc, number + 1, start, geographic)
        east = end.x - start.x
        north = end.y - start.y
        if geographic:  # the cosine at the segment's middle, by Taylor's series
            rise = in_radians(start.y + north / 2 - first_y)
            east *= cosine * (1 - rise * rise / 2) - sine * rise
        length = sqrt(east * east + north * north)
        if number == segment:
            before = total + within_segment * length
        total += length
        start = end
    return before / total if total > 0 else 0
