"""The sum of an arc attribute along the way of each label entry, so that a route's sum is that of two entries.

An entry's leg soon comes to another entry, or splits into two, and their sums are then reused. Legs that meet in a
zero group can form a loop there, which is no part of the route. Flags tell when, and such a route is walked instead.

Invariant: an entry's sum is either unknown, or final and stored after its flags. Threads that find the same entry
store the same values.
"""

import numpy as np

from hublab._errors import VerificationError

cimport cython
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.stdlib cimport free

from hublab._core.common.control cimport Control, advance, claim_range, stopped
from hublab._core.common.portable cimport atomic_load, atomic_store, prefetch
from hublab._core.common.types cimport UNREACHED, arc_between, vertex_t
from hublab._core.labeling.cursor cimport LabelCursor, next_entry, open_label
from hublab._core.labeling.growing cimport make_room
from hublab._core.labeling.hub_lookup cimport Entry, Meeting, fetch_head, find_entry, meet
from hublab._core.labeling.layout cimport backward_row
from hublab._core.labeling.legs cimport (
    LOST,
    MUST_SPLIT,
    Leg,
    Walker,
    close_walker,
    leg_to_hub,
    look_around,
    row_of,
    split,
    take_step,
)
from hublab._core.labeling.route cimport RouteFinder, RouteSearch
from hublab._core.labeling.store cimport Store
from hublab._core.labeling.terrain cimport BACKWARD, FORWARD, Terrain, node_of, share_zero_group

cdef enum:
    UNKNOWN = -1  # the bits of a sum; they are a NaN that no addition gives
    LABELS_AT_ONCE = 64
    PAIRS_AT_ONCE = 128
    PAIRS_AHEAD = 8

# An entry's flags
cdef enum:
    ZERO_AT_START = 1  # the first arc of its leg lies in a zero group
    ZERO_AT_HUB = 2    # the last does
    NEEDS_WALK = 4     # its sum may be wrong


cdef union Sum:
    double value
    int64_t bits


# A leg from a vertex that holds its hub.
cdef struct Part:
    Leg leg
    int64_t entry


# An entry whose leg was walked up to the parts, which make up the rest of its way.
cdef struct Pending:
    int64_t entry
    double sum
    uint8_t flags
    int32_t num_parts
    Part parts[2]


@cython.final
cdef class RouteSums:
    """It answers once `fill` has ended on all workers, and `finish` was called. Threads can then share it."""

    cdef RouteFinder finder
    cdef Store store
    cdef const double[::1] values  # by forward arc
    cdef const int64_t[::1] first  # by label: its first entry
    cdef int64_t first_backward_label
    cdef int64_t[::1] sums  # by entry, as bits
    cdef uint8_t[::1] flags
    cdef bint has_flags

    def __init__(self, RouteFinder finder, values, first):
        """The labels are all forward ones, and then the backward ones unless those have the same sums.

        All rows must be checked, and a NaN among the values must be the usual one.
        """
        self.finder = finder
        self.store = finder.store
        self.values = values
        self.first = first
        self.first_backward_label = len(first) - 1 - finder.terrain.num_nodes
        num_entries = first[len(first) - 1]
        self.sums = np.full(num_entries, UNKNOWN, np.int64)
        self.flags = np.zeros(num_entries, np.uint8)

    def fill(self, Control control):
        cdef Summing summing = Summing(self)
        cdef int64_t label, start = 0, end = 0
        with nogil:
            while claim_range(control, self.first.shape[0] - 1, LABELS_AT_ONCE, &start, &end):
                for label in range(start, end):
                    summing.sum_label(label, control)
                advance(control, end - start)

    def finish(self):
        self.has_flags = np.asarray(self.flags).any()

    def of_labels(self, const int32_t[::1] nodes, bint backward):
        """The sums of their entries, one label after another. Some are NaN, where `distances` must answer.

        A loop needs arcs of length zero on both sides of a hub, so it is enough to hide such entries on one.
        """
        cdef uint8_t hidden = NEEDS_WALK | (ZERO_AT_HUB if backward else 0)
        cdef int64_t i, entry, label, count = 0
        cdef int64_t first_label = self.first_backward_label if backward else 0
        for i in range(nodes.shape[0]):
            count += self.first[first_label + nodes[i] + 1] - self.first[first_label + nodes[i]]
        cdef double[::1] sums = np.empty(count)
        count = 0
        with nogil:
            for i in range(nodes.shape[0]):
                label = first_label + nodes[i]
                for entry in range(self.first[label], self.first[label + 1]):
                    if self.has_flags and self.flags[entry] & hidden:
                        sums[count] = NAN
                    else:
                        sums[count] = self.sum_of(entry)
                    count += 1
        return np.asarray(sums)

    @property
    def hides_sums(self):
        """Whether `of_labels` may give NaN for a sum that is none."""
        return self.has_flags

    def distances(self, const int32_t[::1] sources, const int32_t[::1] targets, double[::1] out):
        """The sum along the route of each pair of nodes; infinity where there is none."""
        cdef RouteSearch search = RouteSearch(self.finder)
        cdef int64_t start = 0, count
        with nogil:
            while start < out.shape[0]:
                count = min(out.shape[0] - start, PAIRS_AT_ONCE)
                self.answer(search, &sources[start], &targets[start], count, &out[start])
                start += count

    cdef int answer(
        self, RouteSearch search, const int32_t* sources, const int32_t* targets, int64_t count, double* out
    ) except -1 nogil:
        """First find the entries of all pairs, so that their sums can be asked for ahead."""
        cdef int64_t forward[PAIRS_AT_ONCE]
        cdef int64_t backward[PAIRS_AT_ONCE]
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
                forward[i] = self.first[sources[i]] + meeting.a.number
                backward[i] = first_backward[targets[i]] + meeting.b.number
                prefetch(&self.sums[forward[i]])
                prefetch(&self.sums[backward[i]])
        for i in range(count):
            if sources[i] == targets[i]:
                out[i] = 0
            elif not has_route[i]:
                out[i] = INFINITY
            elif self.has_flags and needs_walk(self.flags[forward[i]], self.flags[backward[i]]):
                self.sum_by_walking(search, sources[i], targets[i], &out[i])
            else:
                out[i] = self.sum_of(forward[i]) + self.sum_of(backward[i])
        return 0

    cdef int sum_by_walking(self, RouteSearch search, vertex_t source, vertex_t target, double* out) except -1 nogil:
        if not search.run(source, target):
            with gil:
                raise VerificationError("the labels do not agree with their graph")
        cdef int64_t i
        out[0] = 0
        for i in range(1, search.num_vertices):
            out[0] += self.values[arc_between(&self.finder.terrain.arcs, search.vertices[i - 1], search.vertices[i])]
        return 0

    cdef inline bint is_known(self, int64_t entry) noexcept nogil:
        return atomic_load(&self.sums[entry]) != UNKNOWN

    cdef inline double sum_of(self, int64_t entry) noexcept nogil:
        cdef Sum total
        total.bits = self.sums[entry]
        return total.value


cdef inline bint needs_walk(uint8_t flags, uint8_t other_flags) noexcept nogil:
    """For two entries of one hub, on opposite sides."""
    return (flags | other_flags) & NEEDS_WALK or flags & other_flags & ZERO_AT_HUB


@cython.final
@cython.internal
cdef class Summing:
    """One thread's work on the sums."""

    cdef RouteSums result
    cdef Store store
    cdef const Terrain* terrain
    cdef Walker walker
    cdef Pending* stack  # each waits for the one above it
    cdef int64_t depth, room

    def __cinit__(self, RouteSums result):
        self.result = result
        self.store = result.store
        self.terrain = self.walker.terrain = &result.finder.terrain

    def __dealloc__(self):
        close_walker(&self.walker)
        free(self.stack)

    cdef int sum_label(self, int64_t label, Control control) except -1 nogil:
        cdef int32_t side = BACKWARD if label >= self.terrain.num_nodes else FORWARD
        cdef vertex_t node = label - side * self.terrain.num_nodes
        cdef vertex_t vertex = self.terrain.arrival[node] if side == BACKWARD else node
        cdef uint32_t row = backward_row(&self.store.packed, node) if side == BACKWARD else node
        cdef Part part
        part.entry = self.result.first[label]
        cdef LabelCursor hub
        open_label(&hub, &self.store.packed, row)
        while next_entry(&hub):
            if not self.result.is_known(part.entry):
                part.leg = leg_to_hub(self.terrain, side, vertex, hub.rank, hub.ticks)
                self.begin(part)
            while self.depth:
                if stopped(control):
                    return 0
                self.go_on()
            part.entry += 1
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
            if leg.vertex != leg.goal:
                entry = self.entry_of(leg)
                if entry.ticks == leg.ticks_left:
                    self.add_part(pending, leg, entry)
                    return True
        return leg.ticks_left == 0

    cdef inline Entry entry_of(self, const Leg* leg) noexcept nogil:
        """The leg's hub in the label of its vertex."""
        return find_entry(&self.store.packed, row_of(self.terrain, self.store, leg.side, leg.vertex), leg.rank)

    cdef inline void add_part(self, Pending* pending, const Leg* leg, Entry entry) noexcept nogil:
        cdef int64_t label = leg.side * self.result.first_backward_label + node_of(self.terrain, leg.vertex)
        pending.parts[pending.num_parts].leg = leg[0]
        pending.parts[pending.num_parts].entry = self.result.first[label] + entry.number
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
        atomic_store(&self.result.sums[pending.entry], total.bits)

    cdef inline uint8_t flags_from_parts(self, const Pending* pending) noexcept nogil:
        if not pending.num_parts:
            return 0
        cdef uint8_t near = self.result.flags[pending.parts[0].entry]
        if pending.num_parts == 1:
            return near & (ZERO_AT_HUB | NEEDS_WALK)
        # The second part starts at this entry's hub, and may have no arcs.
        cdef const Part* second = &pending.parts[1]
        cdef uint8_t far = self.result.flags[second.entry]
        cdef bint zero_at_hub = near & ZERO_AT_HUB if second.leg.vertex == second.leg.goal else far & ZERO_AT_START
        return (ZERO_AT_HUB if zero_at_hub else 0) | (NEEDS_WALK if needs_walk(near, far) else 0)
