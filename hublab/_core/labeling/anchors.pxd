cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from hublab._core.common.types cimport tick_t, vertex_t
from hublab._core.places.ends cimport End

cdef enum:
    NO_LABEL = -1


# The part of an arc that a trip takes.
cdef struct ArcPart:
    int32_t arc  # NO_ARC if it takes none
    double start  # the share of the arc that lies before it
    double share
    tick_t ticks  # with the cost of the turn onto it


# A vertex by which trips leave an end or reach it.
cdef struct Anchor:
    ArcPart part    # between the two
    vertex_t slot   # of its label; NO_LABEL if no trip passes the vertex, so that it is its own only hub
    uint32_t rank   # as that hub


cdef struct AnchorList:
    Anchor* items
    int64_t size
    int64_t room


@cython.final
cdef class Anchoring:
    cdef readonly double scale  # fine ticks for each unit of weight
    cdef int up, down           # the store's ticks are shifted by these bits
    # By arc
    cdef const int32_t[::1] tails, heads, entered, next_on_road
    cdef const uint8_t[::1] is_reversed
    cdef const double[::1] weights
    # The passages from copies, by rising arc
    cdef const int32_t[::1] passage_arcs, passage_tails
    cdef const double[::1] passage_costs
    cdef const int32_t[::1] arrival  # by node
    cdef const int32_t[::1] rank, backward_slot  # by vertex
    cdef bint has_turns

    cdef void fetch_road(self, int32_t road) noexcept nogil
    cdef int list_anchors(self, End spot, int32_t side, AnchorList* anchors) except -1 nogil
    cdef int add_exits(self, ArcPart part, AnchorList* anchors) except -1 nogil
    cdef int add_entrances(self, ArcPart part, AnchorList* anchors) except -1 nogil
    cdef ArcPart part_between(self, int32_t arc, double start, double end) noexcept nogil
    cdef ArcPart along_road(self, End start, End end) noexcept nogil
