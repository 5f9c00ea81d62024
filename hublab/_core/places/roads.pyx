"""Group the arcs into roads: those with the same two ends and the same shape, in either direction.

Invariant: a road has the number of its first arc, and runs as that does. `next_on_road` leads from there through
its other arcs, in rising order.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t

from hublab._core.places.ends cimport NO_ARC
from hublab._core.places.shapes cimport Point, Shapes, count_bends, point_of, signed_bend_count, view_shapes

cdef enum Likeness:
    OTHER_ROAD
    SAME_WAY
    OTHER_WAY


def group_roads(layout):
    """For each arc: its road, the next arc of that road or -1, and whether it runs against the road."""
    cdef Shapes shapes = view_shapes(layout)
    cdef int64_t num_arcs = len(layout.tails), num_nodes = len(layout.coordinates.points)
    cdef const int32_t[::1] arcs = by_lower_end(&shapes, num_arcs, num_nodes)
    cdef int32_t[::1] road_of = np.empty(num_arcs, np.int32)
    cdef int32_t[::1] next_on_road = np.full(num_arcs, NO_ARC, np.int32)
    cdef uint8_t[::1] is_reversed = np.empty(num_arcs, np.uint8)
    cdef int32_t[::1] latest_road = np.full(num_nodes, NO_ARC, np.int32)  # by its higher end
    # By road
    cdef int32_t[::1] earlier_road = np.empty(num_arcs, np.int32)  # between the same ends
    cdef int32_t[::1] last_arc = np.empty(num_arcs, np.int32)
    cdef int32_t arc, road, higher
    cdef int64_t i
    cdef Likeness likeness
    with nogil:
        for i in range(num_arcs):
            arc = arcs[i]
            higher = max(shapes.tails[arc], shapes.heads[arc])
            if latest_road[higher] != NO_ARC and lower_end(&shapes, latest_road[higher]) != lower_end(&shapes, arc):
                latest_road[higher] = NO_ARC
            road = latest_road[higher]
            likeness = OTHER_ROAD
            while road != NO_ARC:
                likeness = compare(&shapes, arc, road)
                if likeness != OTHER_ROAD:
                    break
                road = earlier_road[road]
            if road == NO_ARC:
                road = arc
                earlier_road[road] = latest_road[higher]
                latest_road[higher] = road
            else:
                next_on_road[last_arc[road]] = arc
            last_arc[road] = arc
            road_of[arc] = road
            is_reversed[arc] = likeness == OTHER_WAY
    return np.asarray(road_of), np.asarray(next_on_road), np.asarray(is_reversed)


cdef inline int32_t lower_end(const Shapes* shapes, int64_t arc) noexcept nogil:
    return min(shapes.tails[arc], shapes.heads[arc])


cdef int32_t[::1] by_lower_end(const Shapes* shapes, int64_t num_arcs, int64_t num_nodes):
    cdef int32_t[::1] next_place = np.zeros(num_nodes + 1, np.int32)
    cdef int32_t[::1] arcs = np.empty(num_arcs, np.int32)
    cdef int64_t arc, node
    with nogil:
        for arc in range(num_arcs):
            next_place[lower_end(shapes, arc) + 1] += 1
        for node in range(num_nodes):
            next_place[node + 1] += next_place[node]
        for arc in range(num_arcs):
            node = lower_end(shapes, arc)
            arcs[next_place[node]] = arc
            next_place[node] += 1
    return arcs


cdef Likeness compare(const Shapes* shapes, int64_t arc, int64_t road) noexcept nogil:
    """For two arcs between the same nodes."""
    if count_bends(shapes, arc) != count_bends(shapes, road):
        return OTHER_ROAD
    cdef bint same_way = shapes.tails[arc] == shapes.tails[road] and have_same_bends(shapes, arc, road, False)
    cdef bint other_way = shapes.tails[arc] == shapes.heads[road] and have_same_bends(shapes, arc, road, True)
    if same_way and other_way:  # a loop that comes back as it went
        same_way = signed_bend_count(shapes, arc) == signed_bend_count(shapes, road)
    if same_way:
        return SAME_WAY
    return OTHER_WAY if other_way else OTHER_ROAD


cdef bint have_same_bends(const Shapes* shapes, int64_t arc, int64_t road, bint backward) noexcept nogil:
    cdef int32_t number, count = count_bends(shapes, arc)
    if not count:
        return True
    cdef int32_t of_road = signed_bend_count(shapes, road)
    cdef bint start_alike = shapes.spans[2 * arc] == shapes.spans[2 * road]
    if start_alike and signed_bend_count(shapes, arc) == (-of_road if backward else of_road):
        return True
    cdef Point one, other
    for number in range(1, count + 1):
        one = point_of(shapes, arc, number)
        other = point_of(shapes, road, count + 1 - number if backward else number)
        if one.x != other.x or one.y != other.y:
            return False
    return True
