"""The nearest spot on some roads, from a packed R-tree of their pieces.

Longitudes and latitudes are compared in the plane that touches the Earth at the point that is asked about.

Invariant: a box holds the boxes of its children, and a piece's box holds its segments. So nothing in a box is
nearer than the box.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, NAN, cos, fabs, isnan, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from hublab._core.places.curve cimport sort_keys
from hublab._core.places.ends cimport NO_ARC, NOWHERE, key_of_road
from hublab._core.places.geometry cimport (
    FULL_CIRCLE,
    HALF_CIRCLE,
    angle_between,
    fraction_along,
    in_radians,
    longitude_near,
    point_after,
)
from hublab._core.places.shapes cimport Point, Shapes, address_of, count_bends, view_shapes

cdef enum:
    SEGMENTS_IN_PIECE = 8
    CHILDREN = 8
    MOST_LEVELS = 16
    FEW_POINTS = 256  # more are taken along the curve, so that each finds its part of the tree in the cache


cdef struct Box:
    Point lowest
    Point highest


cdef struct Piece:
    int32_t road
    int32_t first_segment


# A box that is still to be looked into. Level 0 has the pieces.
cdef struct Candidate:
    double squared_gap
    int64_t number
    int32_t level


cdef struct Search:
    Point point
    double x_scale
    # The nearest spot so far.
    double squared_gap
    int32_t road
    int32_t segment
    double within_segment
    Point spot


@cython.final
cdef class RoadTree:
    """Threads can share it."""

    cdef list arrays  # keeps those alive that the pointers lead into
    cdef Shapes shapes
    cdef double earth_radius  # 0 in a plane
    cdef const int32_t[::1] next_on_road
    cdef const uint8_t[::1] is_reversed, is_allowed
    cdef const double[::1] weights
    cdef const Piece* pieces
    cdef Box* boxes
    cdef int64_t first_box[MOST_LEVELS + 1]  # by level
    cdef int32_t num_levels

    def __init__(self, layout, const int32_t[::1] roads, is_allowed, weights, double earth_radius):
        """There must be roads, each with points at both ends and with an allowed arc. A spot names the cheapest."""
        self.arrays = [layout]
        self.shapes = view_shapes(layout)
        self.earth_radius = earth_radius
        _, self.next_on_road, self.is_reversed = layout.roads
        self.is_allowed = is_allowed.view(np.uint8)
        self.weights = weights

        pieces = self.cut(roads)
        piece_boxes = self.boxes_of(pieces)
        centers = piece_boxes[:, :2] / 2 + piece_boxes[:, 2:] / 2
        order = along_curve(<const Point*>address_of(centers), len(centers))
        self.first_box[1] = count = len(pieces)
        self.num_levels = 1
        while count > 1:
            count = (count + CHILDREN - 1) // CHILDREN
            self.first_box[self.num_levels + 1] = self.first_box[self.num_levels] + count
            self.num_levels += 1
        pieces = pieces.take(order, axis=0)
        boxes = np.empty((self.first_box[self.num_levels], 4))
        piece_boxes.take(order, axis=0, out=boxes[:len(order)], mode="clip")
        self.arrays += [pieces, boxes]
        self.pieces = <const Piece*>address_of(pieces)
        self.boxes = <Box*>address_of(boxes)
        with nogil:
            self.join_boxes()

    cdef inline int32_t count_segments(self, int32_t road) noexcept nogil:
        """A loop with one bend comes back as it went, so only its way out counts."""
        cdef int32_t num_bends = count_bends(&self.shapes, road)
        return 1 if num_bends == 1 and self.shapes.tails[road] == self.shapes.heads[road] else num_bends + 1

    cdef object cut(self, const int32_t[::1] roads):
        cdef int64_t i, count = 0
        cdef int32_t segment
        for i in range(roads.shape[0]):
            count += (self.count_segments(roads[i]) + SEGMENTS_IN_PIECE - 1) // SEGMENTS_IN_PIECE
        result = np.empty((count, 2), np.int32)
        cdef Piece* piece = <Piece*>address_of(result)
        with nogil:
            for i in range(roads.shape[0]):
                segment = 0
                while segment < self.count_segments(roads[i]):
                    piece[0] = Piece(roads[i], segment)
                    piece += 1
                    segment += SEGMENTS_IN_PIECE
        return result

    cdef object boxes_of(self, piece_array):
        cdef const Piece* pieces = <const Piece*>address_of(piece_array)
        cdef int64_t i, count = len(piece_array)
        result = np.empty((count, 4))
        cdef Box* boxes = <Box*>address_of(result)
        cdef int32_t segment
        cdef Point point
        cdef Box box
        with nogil:
            for i in range(count):
                point = self.first_point(pieces[i])
                box = Box(point, point)
                for segment in range(pieces[i].first_segment, self.end_segment(pieces[i])):
                    point = point_after(&self.shapes, pieces[i].road, segment + 1, point, self.earth_radius > 0)
                    box = joined(box, Box(point, point))
                boxes[i] = box
        return result

    cdef inline Point first_point(self, Piece piece) noexcept nogil:
        return point_after(&self.shapes, piece.road, piece.first_segment, Point(0, 0), self.earth_radius > 0)

    cdef inline int32_t end_segment(self, Piece piece) noexcept nogil:
        return min(piece.first_segment + SEGMENTS_IN_PIECE, self.count_segments(piece.road))

    cdef void join_boxes(self) noexcept nogil:
        cdef int64_t child
        cdef int32_t level
        cdef Box* children
        cdef Box* parent
        for level in range(1, self.num_levels):
            children = self.boxes + self.first_box[level - 1]
            for child in range(self.first_box[level] - self.first_box[level - 1]):
                parent = self.boxes + self.first_box[level] + child // CHILDREN
                parent[0] = joined(parent[0], children[child]) if child % CHILDREN else children[child]

    def locate(self, const double[:, ::1] points):
        """The arrays of `Spots`. A point is not found if it has a NaN, is out of range, or its gap overflows."""
        cdef int64_t i, step, count = points.shape[0]
        cdef const int64_t[::1] order = None
        if count > FEW_POINTS:
            order = along_curve(<const Point*>&points[0, 0], count)
        floats = np.empty((5, count))
        integers = np.empty((2, count), np.int32)
        cdef double[:, ::1] float_rows = floats
        cdef int32_t[:, ::1] integer_rows = integers
        cdef Search search
        with nogil:
            for step in range(count):
                i = order[step] if count > FEW_POINTS else step
                self.search(&search, Point(points[i, 0], points[i, 1]))
                self.describe(&search, &float_rows[0, i], &integer_rows[0, i], count)
        return floats[0], floats[1], floats[2], integers[0], floats[3], integers[1], floats[4]

    cdef void search(self, Search* search, Point point) noexcept nogil:
        search.squared_gap = INFINITY
        search.road = NO_ARC
        search.point = point
        search.x_scale = 1
        if isnan(point.x) or isnan(point.y):
            return
        if not self.earth_radius:
            self.descend(search)
            return
        if not (-HALF_CIRCLE <= point.x <= FULL_CIRCLE and 2 * fabs(point.y) <= HALF_CIRCLE):
            return
        search.x_scale = cos(in_radians(point.y))
        cdef double longitude = longitude_near(point.x, 0)
        search.point.x = longitude
        self.descend(search)
        search.point.x = longitude - FULL_CIRCLE
        self.descend(search)
        search.point.x = longitude + FULL_CIRCLE
        self.descend(search)
        search.point.x = longitude

    cdef void descend(self, Search* search) noexcept nogil:
        """Depth first, and the nearest child first."""
        cdef Candidate stack[MOST_LEVELS * CHILDREN]
        cdef Candidate box
        cdef int64_t child, first, num_children, nearest, depth = 1
        cdef double squared_gap, least
        cdef int32_t top = self.num_levels - 1
        stack[0] = Candidate(squared_gap_to(search, &self.boxes[self.first_box[top]]), 0, top)
        while depth:
            depth -= 1
            box = stack[depth]
            if box.squared_gap > search.squared_gap or box.squared_gap == INFINITY:
                continue
            if not box.level:
                self.scan(search, self.pieces[box.number])
                continue
            first = self.first_box[box.level - 1]
            num_children = self.first_box[box.level] - first
            nearest = depth
            least = INFINITY
            for child in range(box.number * CHILDREN, min((box.number + 1) * CHILDREN, num_children)):
                squared_gap = squared_gap_to(search, &self.boxes[first + child])
                stack[depth] = Candidate(squared_gap, child, box.level - 1)
                nearest = depth if squared_gap < least else nearest
                least = min(least, squared_gap)
                depth += squared_gap <= search.squared_gap
            if nearest < depth:
                stack[nearest], stack[depth - 1] = stack[depth - 1], stack[nearest]

    cdef inline void scan(self, Search* search, Piece piece) noexcept nogil:
        """Of equally near spots, a node wins."""
        cdef Point a, b = self.first_point(piece)
        cdef int32_t segment, last_segment = count_bends(&self.shapes, piece.road)
        cdef double a_x, a_y, along_x, along_y, squared_length, share, gap_x, gap_y, squared_gap
        cdef bint is_node
        for segment in range(piece.first_segment, self.end_segment(piece)):
            a = b
            b = point_after(&self.shapes, piece.road, segment + 1, a, self.earth_radius > 0)
            a_x = (a.x - search.point.x) * search.x_scale
            a_y = a.y - search.point.y
            along_x = (b.x - search.point.x) * search.x_scale - a_x
            along_y = (b.y - search.point.y) - a_y
            squared_length = along_x * along_x + along_y * along_y
            share = -(a_x * along_x + a_y * along_y) / squared_length if squared_length > 0 else 0
            share = min(share, 1) if share > 0 else 0
            gap_x = a_x + share * along_x
            gap_y = a_y + share * along_y
            squared_gap = gap_x * gap_x + gap_y * gap_y
            is_node = (share == 0 and segment == 0) or (share == 1 and segment == last_segment)
            if squared_gap < search.squared_gap or (is_node and squared_gap == search.squared_gap < INFINITY):
                search.squared_gap = squared_gap
                search.road = piece.road
                search.segment = segment
                search.within_segment = share
                search.spot = b if share == 1 else Point(a.x + share * (b.x - a.x), a.y + share * (b.y - a.y))

    cdef void describe(self, const Search* search, double* floats, int32_t* integers, int64_t stride) noexcept nogil:
        """Write x, y, the gap and the fractions along the arc and the road; and the arc and the key."""
        cdef int32_t road = search.road
        cdef bint geographic = self.earth_radius > 0
        if road == NO_ARC:
            floats[0] = floats[stride] = floats[2 * stride] = floats[3 * stride] = NAN
            floats[4 * stride] = 0
            integers[0] = NO_ARC
            integers[stride] = NOWHERE
            return
        cdef double fraction = fraction_along(&self.shapes, road, search.segment, search.within_segment, geographic)
        fraction = 1 - (1 - fraction)  # rounded so that it is exact from both ends
        cdef int32_t arc = self.cheapest_arc(road)
        floats[0] = longitude_near(search.spot.x, 0) if geographic else search.spot.x
        floats[stride] = search.spot.y
        if geographic:
            floats[2 * stride] = self.earth_radius * angle_between(search.point, search.spot)
        else:
            floats[2 * stride] = sqrt(search.squared_gap)
        floats[3 * stride] = 1 - fraction if self.is_reversed[arc] else fraction
        integers[0] = arc
        if 0 < fraction < 1:
            floats[4 * stride] = fraction
            integers[stride] = key_of_road(road)
        else:
            floats[4 * stride] = 0
            integers[stride] = self.shapes.heads[road] if fraction == 1 else self.shapes.tails[road]

    cdef inline int32_t cheapest_arc(self, int32_t road) noexcept nogil:
        cdef int32_t arc = road, cheapest = NO_ARC
        while arc != NO_ARC:
            if self.is_allowed[arc] and (cheapest == NO_ARC or self.weights[arc] < self.weights[cheapest]):
                cheapest = arc
            arc = self.next_on_road[arc]
        return cheapest


cdef inline Box joined(Box a, Box b) noexcept nogil:
    cdef Point lowest = Point(min(a.lowest.x, b.lowest.x), min(a.lowest.y, b.lowest.y))
    return Box(lowest, Point(max(a.highest.x, b.highest.x), max(a.highest.y, b.highest.y)))


cdef inline double squared_gap_to(const Search* search, const Box* box) noexcept nogil:
    cdef double x = (min(max(search.point.x, box.lowest.x), box.highest.x) - search.point.x) * search.x_scale
    cdef double y = min(max(search.point.y, box.lowest.y), box.highest.y) - search.point.y
    return x * x + y * y


cdef object along_curve(const Point* points, int64_t count):
    keys = np.empty(count, np.uint64)
    cdef uint64_t* first_key = <uint64_t*>address_of(keys)
    with nogil:
        sort_keys(points, count, first_key)
    keys.sort()
    return keys.view(np.int64) & 0xFFFFFFFF
