"""Trips between pairs of ends, of which some are spots within roads.

Invariant: of equally short trips the direct one is chosen, and else the one through the hub of lowest rank. A matrix
chooses likewise, so that sums along its trips are the same as here.
"""

from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t

from hublab._core.common.types cimport UNREACHED, tick_t
from hublab._core.labeling.anchors cimport NO_LABEL, Anchor, ArcPart
from hublab._core.labeling.reader cimport Hub, LabelReader
from hublab._core.labeling.route_sums cimport needs_walk
from hublab._core.places.ends cimport NO_ARC, NOWHERE, End, EndList, end_at, view_ends


cdef struct Trip:
    tick_t ticks
    ArcPart direct
    # Where the two labels have its hub; NULL for a direct trip.
    const Hub* forward
    const Hub* backward


def trip_lengths(LabelReader forward, LabelReader backward, sources, targets, double[::1] out):
    """The length of each pair's trip, or the sum along it if the readers have sums."""
    cdef EndList starts = view_ends(sources), ends = view_ends(targets)
    cdef int64_t i
    cdef Trip trip
    with nogil:
        for i in range(out.shape[0]):
            forward.look_ahead(&starts, i)
            backward.look_ahead(&ends, i)
            if starts.keys[i] == NOWHERE or ends.keys[i] == NOWHERE:
                out[i] = NAN
                continue
            find_trip(forward, backward, end_at(&starts, i), end_at(&ends, i), &trip)
            if trip.ticks >= UNREACHED:
                out[i] = INFINITY
            elif forward.sums is None:
                out[i] = trip.ticks / forward.scale
            else:
                sum_along(forward, backward, &trip, &out[i])


def outline_trip(LabelReader forward, LabelReader backward, source, target):
    """The fields of an `Outline`, for the first of each of these ends; None if there is no trip."""
    cdef EndList starts = view_ends(source), ends = view_ends(target)
    cdef Trip trip
    if starts.keys[0] == NOWHERE or ends.keys[0] == NOWHERE:
        return None
    find_trip(forward, backward, end_at(&starts, 0), end_at(&ends, 0), &trip)
    if trip.ticks >= UNREACHED:
        return None
    if trip.forward == NULL:
        return as_tuple(trip.direct, forward.scale), None, None, None
    cdef Anchor first = forward.anchors.items[trip.forward.anchor], last = backward.anchors.items[trip.backward.anchor]
    slots = None if first.slot == NO_LABEL or last.slot == NO_LABEL else (first.slot, last.slot)
    return as_tuple(first.part, forward.scale), as_tuple(last.part, forward.scale), trip.forward.rank, slots


cdef object as_tuple(ArcPart part, double scale):
    return None if part.arc == NO_ARC else (part.arc, part.start, part.share, part.ticks / scale)


cdef int find_trip(LabelReader forward, LabelReader backward, End start, End end, Trip* trip) except -1 nogil:
    trip.direct = forward.direct_trip(start, end) if start.key == end.key else ArcPart(NO_ARC, 0, 0, UNREACHED)
    trip.ticks = trip.direct.ticks
    trip.forward = trip.backward = NULL
    forward.read(start)
    backward.read(end)
    cdef const Hub* a
    cdef const Hub* b
    cdef int64_t i = 0, j = 0
    while (i < forward.hubs.size) & (j < backward.hubs.size):
        a = &forward.hubs.items[i]
        b = &backward.hubs.items[j]
        if (a.rank == b.rank) & (a.ticks + b.ticks < trip.ticks):
            trip.ticks = a.ticks + b.ticks
            trip.forward = a
            trip.backward = b
        i += a.rank <= b.rank
        j += b.rank <= a.rank
    return 0


cdef int sum_along(LabelReader forward, LabelReader backward, const Trip* trip, double* out) except -1 nogil:
    if trip.forward == NULL:
        out[0] = forward.sum_on(trip.direct)
        return 0
    cdef double to_hub, from_hub, between = 0
    if not needs_walk(forward.sum_to(trip.forward, &to_hub), backward.sum_to(trip.backward, &from_hub)):
        out[0] = to_hub + from_hub
        return 0
    cdef Anchor first = forward.anchors.items[trip.forward.anchor], last = backward.anchors.items[trip.backward.anchor]
    if first.slot != NO_LABEL and last.slot != NO_LABEL:
        forward.summing.sum_by_walking(first.slot, last.slot, &between)
    out[0] = forward.sum_on(first.part) + between + backward.sum_on(last.part)
    return 0
