"""How trips leave a spot within a road, reach it, and go straight from one spot to another on the same road.

A part of an arc is seldom a whole number of ticks. So these trips are measured in *fine ticks*: ticks times a power
of two. They are still integers, so that every kind of query gives a trip the same length, to the last bit.

Invariant: a trip from a spot to an end off its road passes one of the spot's anchors, and so does a trip to it.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from hublab._core.common.portable cimport prefetch
from hublab._core.common.types cimport UNREACHED
from hublab._core.labeling.growing cimport make_room
from hublab._core.labeling.terrain cimport FORWARD
from hublab._core.places.ends cimport NO_ARC, road_of_key


@cython.final
cdef class Anchoring:
    """Threads can share it."""

    def __init__(self, graph, weights, rank, int shift):
        """`weights` are the graph's as floats, and `rank` is by vertex. A tick has 2 ** `shift` fine ticks."""
        self.scale = graph.scale * 2.0 ** shift
        self.up = max(shift, 0)
        self.down = max(-shift, 0)
        self.tails = graph.topology.tails
        self.heads = graph.topology.heads
        self.weights = weights
        _, self.next_on_road, self.is_reversed = graph.layout.roads
        _, _, self.entered, passages = graph.topology.junctions
        self.passage_tails, _, self.passage_arcs, self.passage_costs = passages
        self.arrival = graph.network.arrival
        self.rank = rank
        _, self.backward_slot = graph.network.slots
        self.has_turns = graph.network.has_turns

    cdef void fetch_road(self, int32_t road) noexcept nogil:
        """Ask for what `list_anchors` will read. The road's other arcs mostly follow its first."""
        prefetch(&self.tails[road])
        prefetch(&self.heads[road])
        prefetch(&self.entered[road])
        prefetch(&self.next_on_road[road])
        prefetch(&self.is_reversed[road])
        prefetch(&self.weights[road])

    cdef int list_anchors(self, End spot, int32_t side, AnchorList* anchors) except -1 nogil:
        cdef int32_t arc = road_of_key(spot.key)
        cdef double start
        while arc != NO_ARC:
            if self.weights[arc] < INFINITY:
                start = self.is_reversed[arc]
                if side == FORWARD:
                    self.add_exits(self.part_between(arc, spot.fraction, 1 - start), anchors)
                else:
                    self.add_entrances(self.part_between(arc, start, spot.fraction), anchors)
            arc = self.next_on_road[arc]
        return 0

    cdef int add_exits(self, ArcPart part, AnchorList* anchors) except -1 nogil:
        """A trip goes on from the vertex that the arc enters, or ends at the arrival vertex of a split node."""
        cdef vertex_t head = self.heads[part.arc], entered = self.entered[part.arc]
        cdef vertex_t arrival = self.arrival[head]
        if entered == head or entered != arrival:
            add_anchor(anchors, Anchor(part, entered, 0))
        if arrival != head:
            add_anchor(anchors, Anchor(part, NO_LABEL, self.rank[arrival]))
        return 0

    cdef int add_entrances(self, ArcPart part, AnchorList* anchors) except -1 nogil:
        """A trip comes from the tail's own vertex, or from a copy that may turn onto the arc."""
        cdef vertex_t tail = self.tails[part.arc]
        if self.arrival[tail] == tail:
            return add_anchor(anchors, Anchor(part, tail, 0))
        if not self.has_turns:  # a zone
            return add_anchor(anchors, Anchor(part, NO_LABEL, self.rank[tail]))
        add_anchor(anchors, Anchor(part, self.backward_slot[tail], 0))
        cdef int64_t middle, passage = 0, end = self.passage_arcs.shape[0]
        while passage < end:
            middle = (passage + end) // 2
            if self.passage_arcs[middle] < part.arc:
                passage = middle + 1
            else:
                end = middle
        cdef ArcPart with_turn = part
        while passage < self.passage_arcs.shape[0] and self.passage_arcs[passage] == part.arc:
            with_turn.ticks = part.ticks + rounded(self.passage_costs[passage] * self.scale)
            add_anchor(anchors, Anchor(with_turn, self.backward_slot[self.passage_tails[passage]], 0))
            passage += 1
        return 0

    cdef ArcPart part_between(self, int32_t arc, double start, double end) noexcept nogil:
        """For two fractions along the road. Each is rounded by itself, so that parts add up to the whole."""
        cdef double whole = self.weights[arc] * self.scale
        cdef tick_t ticks = rounded(max(start, end) * whole) - rounded(min(start, end) * whole)
        return ArcPart(arc, 1 - start if self.is_reversed[arc] else start, fabs(end - start), ticks)

    cdef ArcPart along_road(self, End start, End end) noexcept nogil:
        """For two different spots of one road: on its cheapest arc that runs that way, or else UNREACHED ticks."""
        cdef int32_t arc = road_of_key(start.key), cheapest = NO_ARC
        cdef double least = INFINITY
        while arc != NO_ARC:
            if self.is_reversed[arc] == (end.fraction < start.fraction) and self.weights[arc] < least:
                cheapest = arc
                least = self.weights[arc]
            arc = self.next_on_road[arc]
        if cheapest == NO_ARC:
            return ArcPart(NO_ARC, 0, 0, UNREACHED)
        return self.part_between(cheapest, start.fraction, end.fraction)


cdef inline tick_t rounded(double ticks) noexcept nogil:
    return <tick_t>(ticks + 0.5)


cdef inline int add_anchor(AnchorList* anchors, Anchor anchor) except -1 nogil:
    make_room(&anchors.items, &anchors.room, anchors.size + 1, sizeof(Anchor))
    anchors.items[anchors.size] = anchor
    anchors.size += 1
    return 0
