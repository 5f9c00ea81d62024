# Hilbert's curve, which keeps points together that lie together.

from libc.stdint cimport int64_t, uint32_t, uint64_t

from hublab._core.places.shapes cimport Point


cdef inline void sort_keys(const Point* points, int64_t count, uint64_t* keys) noexcept nogil:
    """For each point: its place on the curve in the high 32 bits, and its number in the low ones."""
    cdef Point point, lowest = Point(1e308, 1e308), highest = Point(-1e308, -1e308)
    cdef int64_t i
    for i in range(count):
        point = points[i]
        lowest = Point(point.x if point.x < lowest.x else lowest.x, point.y if point.y < lowest.y else lowest.y)
        highest = Point(point.x if point.x > highest.x else highest.x, point.y if point.y > highest.y else highest.y)
    cdef double scale = 0xFFFF / max(highest.x - lowest.x, highest.y - lowest.y)
    cdef uint32_t x, y
    for i in range(count):
        point = points[i]
        x = cell_of((point.x - lowest.x) * scale)
        y = cell_of((point.y - lowest.y) * scale)
        keys[i] = <uint64_t>place_on_curve(x, y) << 32 | <uint64_t>i


cdef inline uint32_t cell_of(double position) noexcept nogil:
    return <uint32_t>min(position, 0xFFFF) if position > 0 else 0


cdef inline uint32_t place_on_curve(uint32_t x, uint32_t y) noexcept nogil:
    """For 16 bits of each. From the highest, a bit of each picks a quadrant, within which the curve is mirrored."""
    cdef uint32_t bit, is_right, is_upper, mirror, swap, place = 0
    cdef int level
    for level in range(16):
        bit = 15 - level
        is_right = x >> bit & 1
        is_upper = y >> bit & 1
        place = place << 2 | (3 * is_right ^ is_upper)
        mirror = 0u - (is_right & ~is_upper)
        swap = (x ^ y) & (is_upper - 1)
        x ^= swap ^ mirror
        y ^= swap ^ mirror
    return place
