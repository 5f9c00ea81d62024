"""The sum of an arc attribute along the way of each label entry, so that a route's sum is that of two entries.

An entry's leg soon comes to an entry of a *landmark*, or splits into two, and their sums are then reused. Legs that
meet in a zero group can form a loop there, which is no part of the route. Flags tell when, and such a route is walked
instead.

Invariant: an entry's sum is either unknown, or final and stored after its flags. Threads that find the same entry
store the same values.
"""

import numpy as np

from hublab._errors import VerificationError

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport free

from hublab._core.common.portable cimport atomic_store, prefetch
from hublab._core.common.types cimport UNREACHED, arc_between
from hublab._core.labeling.growing cimport make_room
from hublab._core.labeling.hub_lookup cimport Meeting, fetch_head, find_entry, meet
from hublab._core.labeling.layout cimport backward_row
from hublab._core.labeling.legs cimport (
    LOST,
    MUST_SPLIT,
    close_walker,
    leg_to_hub,
    look_around,
    row_of,
    split,
    take_step,
)
from hublab._core.labeling.terrain cimport BACKWARD, FORWARD, share_zero_group, slot_of, vertex_in_slot

cdef enum:
    PAIRS_AT_ONCE = 128
    PAIRS_AHEAD = 8


@cython.final
cdef class RouteSums:
    """Each sum is worked out when it is first needed. Threads can share it."""

    def __init__(self, RouteFinder finder, arc_values, values, first, first_backward_label, is_landmark):
        """The labels are all forward ones, and then the backward ones unless those have the same sums.

        All rows must be checked, and a NaN among the values must be the usual one.
        """
        self.finder = finder
        self.store = finder.store
        self.arc_values = arc_values
        self.values = values
        self.first = first
        self.is_landmark = is_landmark.view(np.uint8)
        self.first_backward_label = first_backward_label
        num_entries = first[len(first) - 1]
        self.sums = np.zeros(num_entries, np.int64)
        self.flags = np.zeros(num_entries, np.uint8)

    @property
    def hides_sums(self):
        """Whether a `LabelReader` may have given NaN for a sum that is none."""
        return bool(atomic_load(&self.has_flags))

    def distances(self, const int32_t[::1] sources, const int32_t[::1] targets, double[::1] out):
        """The sum along the route of each pair of nodes; infinity where there is none."""
        cdef Summing summing = Summing(self)
        cdef int64_t start = 0, count
        with nogil:
            while start < out.shape[0]:
                count = min(out.shape[0] - start, PAIRS_AT_ONCE)
                self.answer(summing, &sources[start], &targets[start], count, &out[start])
                start += count

    cdef int answer(
        self, Summing summing, const int32_t* sources, const int32_t* targets, int64_t count, double* out
    ) except -1 nogil:
        """First find the entries of all pairs, so that their sums can be asked for ahead."""
        cdef int64_t forward[PAIRS_AT_ONCE]
        cdef int64_t backward[PAIRS_AT_ONCE]
        cdef uint32_t ranks[PAIRS_AT_ONCE]
        cdef bint has_route[PAIRS_AT_ONCE]
        cdef const int64_t* first_backward = &self.first[self.first_backward_label]
        cdef Meeting meeting
        cdef int64_t i
        for i in range(count):
            if i + PAIRS_AHEAD < count:
                fetch_head(&self.store.packed, sources[i + PAIRS_AHEAD])
                fetch_head(&self.store.packed, backward_row(&self.store.packed, targets[i + PAIRS_AHEAD]))
                prefetch(&self.first[sources[i + PAIRS_AHEAD]])
                prefetch(&first_backward[targets[i + PAIRS_AHEAD]])
            meeting = meet(&self.store.packed, sources[i], backward_row(&self.store.packed, targets[i]))
            has_route[i] = meeting.ticks < UNREACHED
            if has_route[i]:
                ranks[i] = meeting.rank
                forward[i] = self.first[sources[i]] + meeting.a.number
                backward[i] = first_backward[targets[i]] + meeting.b.number
                prefetch(&self.sums[forward[i]])
                prefetch(&self.sums[backward[i]])
        for i in range(count):
            if sources[i] == targets[i] or not has_route[i]:
                out[i] = 0 if sources[i] == targets[i] else INFINITY
                continue
            if not self.is_known(forward[i]):
                summing.work_out(FORWARD, sources[i], ranks[i])
            if not self.is_known(backward[i]):
                summing.work_out(BACKWARD, targets[i], ranks[i])
            if needs_walk(self.flags_of(forward[i]), self.flags_of(backward[i])):
                summing.sum_by_walking(sources[i], targets[i], &out[i])
            else:
                out[i] = self.sum_of(forward[i]) + self.sum_of(backward[i])
        return 0


@cython.final
cdef class Summing:
    """One thread's work on the sums."""

    def __cinit__(self, RouteSums result):
        self.result = result
        self.store = result.store
        self.terrain = self.walker.terrain = &result.finder.terrain
        self.search = RouteSearch.__new__(RouteSearch, result.finder)

    def __dealloc__(self):
        close_walker(&self.walker)
        free(self.stack)

    cdef int work_out(self, int32_t side, vertex_t slot, uint32_t rank) except -1 nogil:
        """Make the sum known of a label's entry for a hub."""
        # Where both sides share their sums, a forward leg decides, whichever side asks first.
        side = side if self.result.first_backward_label else FORWARD
        cdef Entry entry = find_entry(&self.store.packed, side * self.store.packed.first_backward_row + slot, rank)
        cdef Leg leg = leg_to_hub(self.terrain, side, vertex_in_slot(self.terrain, side, slot), rank, entry.ticks)
        self.depth = 0
        self.begin(Part(leg, self.result.first_entry(side, slot) + entry.number))
        while self.depth:
            self.go_on()
        return 0

    cdef int sum_by_walking(self, vertex_t source_slot, vertex_t target_slot, double* out) except -1 nogil:
        if not self.search.run(source_slot, vertex_in_slot(self.terrain, BACKWARD, target_slot)):
            with gil:
                raise VerificationError("the labels do not agree with their graph")
        cdef const vertex_t* vertices = self.search.vertices
        cdef int64_t i
        out[0] = 0
        for i in range(1, self.search.num_vertices):
            out[0] += self.result.values[arc_between(&self.terrain.arcs, vertices[i - 1], vertices[i])]
        return 0

    cdef int go_on(self) except -1 nogil:
        """Begin a part that the top entry waits for, or else end that entry."""
        cdef Pending* pending = &self.stack[self.depth - 1]
        cdef int32_t i
        for i in range(pending.num_parts):
            if not self.result.is_known(pending.parts[i].entry):
                return self.begin(pending.parts[i])
        self.end(pending)
        self.depth -= 1
        return 0

    cdef int begin(self, Part part) except -1 nogil:
        make_room(&self.stack, &self.room, self.depth + 1, sizeof(Pending))
        cdef Pending* pending = &self.stack[self.depth]
        cdef vertex_t vertex = part.leg.vertex
        self.depth += 1
        pending.entry = part.entry
        pending.sum = 0
        pending.flags = 0
        pending.num_parts = 0
        # A part has fewer arcs than its entry, unless the labels are wrong. Even correct labels from another
        # program may have entries that are too long, which no route uses.
        if self.depth > self.terrain.arcs.size or not self.walk_to_parts(&part.leg, pending):
            pending.flags = NEEDS_WALK
            return 0
        cdef vertex_t previous, tail, head
        cdef int64_t i
        for i in range(self.walker.num_steps):
            previous = vertex
            vertex = self.walker.steps[i].vertex
            tail, head = (vertex, previous) if part.leg.side == BACKWARD else (previous, vertex)
            pending.sum += self.result.values[arc_between(&self.terrain.arcs, tail, head)]
            if share_zero_group(self.terrain, tail, head):
                if i == 0:
                    pending.flags |= ZERO_AT_START
                if i + 1 == self.walker.num_steps:
                    pending.flags |= ZERO_AT_HUB
        return 0

    cdef inline bint walk_to_parts(self, Leg* leg, Pending* pending) except -1 nogil:
        """Returns whether the labels agree with the graph."""
        cdef Leg other
        cdef Entry entry
        cdef int outcome
        self.walker.num_steps = 0
        while leg.vertex != leg.goal:
            look_around(leg)
            outcome = take_step(&self.walker, self.store, leg)
            if outcome == LOST:
                return False
            if outcome == MUST_SPLIT:
                if not split(self.terrain, self.store, leg, &other):
                    return False
                self.add_part(pending, leg, self.entry_of(leg))
                self.add_part(pending, &other, self.entry_of(&other))
                return True
            if self.result.is_landmark[leg.vertex] and leg.vertex != leg.goal:
                entry = self.entry_of(leg)
                if entry.ticks == leg.ticks_left:
                    self.add_part(pending, leg, entry)
                    return True
        return leg.ticks_left == 0

    cdef inline Entry entry_of(self, const Leg* leg) noexcept nogil:
        """The leg's hub in the label of its vertex."""
        return find_entry(&self.store.packed, row_of(self.terrain, self.store, leg.side, leg.vertex), leg.rank)

    cdef inline void add_part(self, Pending* pending, const Leg* leg, Entry entry) noexcept nogil:
        cdef vertex_t slot = slot_of(self.terrain, leg.side, leg.vertex)
        pending.parts[pending.num_parts].leg = leg[0]
        pending.parts[pending.num_parts].entry = self.result.first_entry(leg.side, slot) + entry.number
        pending.num_parts += 1

    cdef inline void end(self, Pending* pending) noexcept nogil:
        cdef Sum total
        cdef int32_t i
        total.value = pending.sum
        for i in range(pending.num_parts):
            total.value += self.result.sum_of(pending.parts[i].entry)
        cdef uint8_t flags = pending.flags | self.flags_from_parts(pending)
        if flags:  # pages that stay zero take no memory
            self.result.flags[pending.entry] = flags
            atomic_store(&self.result.has_flags, 1)
        atomic_store(&self.result.sums[pending.entry], ~total.bits)

    cdef inline uint8_t flags_from_parts(self, const Pending* pending) noexcept nogil:
        if not pending.num_parts:
            return 0
        cdef uint8_t near = self.result.flags_of(pending.parts[0].entry)
        if pending.num_parts == 1:
            return near & (ZERO_AT_HUB | NEEDS_WALK)
        # The second part starts at this entry's hub, and may have no arcs.
        cdef const Part* second = &pending.parts[1]
        cdef uint8_t far = self.result.flags_of(second.entry)
        cdef bint zero_at_hub = near & ZERO_AT_HUB if second.leg.vertex == second.leg.goal else far & ZERO_AT_START
        return (ZERO_AT_HUB if zero_at_hub else 0) | (NEEDS_WALK if needs_walk(near, far) else 0)
