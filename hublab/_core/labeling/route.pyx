"""Recover a shortest path from the labels: follow arcs that bring the target as near as they are long.

Few of those steps need a query. An arc that is the only one left must be right. And a hub on the way serves as a
guide: a neighbour whose label has it at the right distance is on the way too, which one entry shows.

Invariant: the steps start at the source and repeat no vertex. Each step's `ticks_left`, with the length of the
steps before it, is the distance that the labels give.
"""

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, realloc

from hublab._core.common.bits cimport has_bit, set_bit
from hublab._core.common.portable cimport prefetch
from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, tick_t, vertex_t, view_arcs
from hublab._core.labeling.cursor cimport LabelCursor, next_entry, open_label
from hublab._core.labeling.layout cimport Packed, backward_row
from hublab._core.labeling.store cimport Store


cdef extern from "hub_lookup.h" nogil:
    uint64_t ticks_to_hub "hl_ticks_to_hub"(const Packed* packed, uint32_t row, uint32_t rank) noexcept

cdef enum:
    NO_ARC = -1
    CACHE_LINE = 64
    ARCS_PREFETCHED = 4  # all of a crossing's, but not a hub's thousands
    FIRST_ROOM = 1024  # steps; most routes need no more


cdef struct Step:
    vertex_t vertex
    tick_t ticks_left
    offset_t next_arc  # the first that has not been tried, among arcs of length zero


@cython.final
cdef class RouteFinder:
    """Labels with the arcs of their graph, which threads can share."""

    cdef Store store
    cdef object csr  # keeps `arcs` alive
    cdef Arcs arcs
    cdef const vertex_t[::1] arrival  # by node

    def __init__(self, Store store, csr, arrival):
        self.store = store
        self.csr = csr
        self.arcs = view_arcs(csr)
        self.arrival = arrival

    def nodes(self, vertex_t source, vertex_t target):
        """Those of a shortest route, as int32.

        There are none if the labels give no route, and the result is None if the graph has none of their length.
        """
        cdef RouteSearch search = self.search(source, target)
        if search is None:
            return None
        cdef bytearray memory = bytearray(search.num_steps * sizeof(vertex_t))
        cdef vertex_t* nodes = <vertex_t*><char*>memory
        cdef int64_t i
        for i in range(search.num_steps):
            nodes[i] = search.steps[i].vertex
        return np.frombuffer(memory, np.int32)

    def consecutive_ids(self, vertex_t source, vertex_t target, int64_t first_id):
        """The same as a list of ids. The way through NumPy would take half as long as the search."""
        cdef RouteSearch search = self.search(source, target)
        if search is None:
            return None
        cdef int64_t i
        return [first_id + search.steps[i].vertex for i in range(search.num_steps)]

    cdef RouteSearch search(self, vertex_t source, vertex_t target):
        """A finished search, whose last step has the target for its vertex; or None."""
        cdef RouteSearch search = RouteSearch.__new__(RouteSearch)
        search.store = self.store
        search.arcs = self.arcs
        search.target = target
        search.arrival = target if source == target else self.arrival[target]  # a zone needs no round trip
        cdef bint agrees
        with nogil:
            agrees = search.run(source)
        if agrees and search.num_steps:
            search.last().vertex = target
        return search if agrees else None


@cython.final
@cython.internal
cdef class RouteSearch:
    cdef Store store
    cdef Arcs arcs
    cdef vertex_t target, arrival
    cdef Step* steps
    cdef int64_t num_steps, room
    # The arcs from the last vertex that could be right.
    cdef offset_t* candidates
    cdef int64_t num_candidates, room_for_candidates
    # While the route has more ticks left than the guide has, a shortest way on leads through the guide.
    cdef uint32_t guide_rank
    cdef tick_t ticks_left_at_guide
    # Only arcs of length zero can lead back to a vertex, so only their ends are marked.
    cdef uint64_t* visited

    def __dealloc__(self):
        free(self.steps)
        free(self.candidates)
        free(self.visited)

    cdef bint run(self, vertex_t source) except -1 nogil:
        """Whether the labels agree with the graph."""
        cdef tick_t distance = self.store.ticks(source, self.target)
        if distance >= UNREACHED:
            return True
        self.ticks_left_at_guide = UNREACHED
        self.add_step(source, distance)
        cdef offset_t arc
        while self.last().vertex != self.arrival:
            arc = self.choose_arc()
            if arc == NO_ARC or self.num_steps >= self.arcs.size:
                return False
            self.follow(arc)
        return self.last().ticks_left == 0

    cdef offset_t choose_arc(self) except -2 nogil:
        cdef offset_t arc
        cdef int64_t i
        if not self.list_candidates():
            return self.leave_zero_arcs()
        if self.num_candidates <= 1:
            return self.candidates[0] if self.num_candidates else NO_ARC
        for i in range(self.num_candidates):
            if self.arcs.head[self.candidates[i]] == self.arrival:
                return self.candidates[i]
        if self.last().ticks_left > self.ticks_left_at_guide:
            arc = self.arc_toward_guide()
            if arc != NO_ARC:
                return arc

        i = 0
        while i + 1 < self.num_candidates and not self.is_right(self.candidates[i]):
            i += 1
        arc = self.candidates[i]
        if self.store.packed.version > 1:
            self.find_guide(self.arcs.head[arc], self.last().ticks_left - self.arcs.weight[arc])
        return arc

    cdef inline bint list_candidates(self) except -1 nogil:
        """Returns whether all arcs are longer than zero. Only then must one of the candidates be right."""
        cdef offset_t arc, start = self.last().next_arc, end = self.arcs.first[self.last().vertex + 1]
        cdef int64_t count = 0
        cdef bint all_positive = True
        if end - start > self.room_for_candidates:
            self.room_for_candidates = 2 * (end - start)
            self.candidates = <offset_t*>resized(self.candidates, self.room_for_candidates * sizeof(offset_t))
        for arc in range(start, end):  # without a branch, since which arc leads back cannot be predicted
            prefetch(&self.arcs.first[self.arcs.head[arc]])
            self.candidates[count] = arc
            count += self.is_candidate(arc)
            all_positive &= self.arcs.weight[arc] > 0
        self.num_candidates = count
        return all_positive

    cdef inline offset_t arc_toward_guide(self) except -2 nogil:
        """The candidate whose label has the guide at the right distance, or else the only one that lacks it."""
        cdef tick_t ticks_from_head, ticks_to_guide = self.last().ticks_left - self.ticks_left_at_guide
        cdef offset_t arc, undecided = NO_ARC
        cdef int64_t i, num_undecided = 0
        self.prefetch_two_steps()
        for i in range(self.num_candidates):
            arc = self.candidates[i]
            if i + 1 == self.num_candidates and not num_undecided:
                return arc
            if not self.store.all_checked:
                self.store.check_row(self.arcs.head[arc])
            ticks_from_head = ticks_to_hub(&self.store.packed, self.arcs.head[arc], self.guide_rank)
            if self.arcs.weight[arc] + ticks_from_head == ticks_to_guide:
                return arc
            if ticks_from_head == UNREACHED:
                undecided = arc
                num_undecided += 1
        return undecided if num_undecided == 1 else NO_ARC

    cdef inline void prefetch_two_steps(self) noexcept nogil:
        """A path waits on memory at each fork. Asking for the next fork's labels too makes one wait of two."""
        cdef offset_t arc, start
        cdef vertex_t vertex
        cdef int64_t i
        for i in range(self.num_candidates):
            vertex = self.arcs.head[self.candidates[i]]
            self.prefetch_label(vertex)
            prefetch(&self.arcs.head[self.arcs.first[vertex]])
            prefetch(&self.arcs.weight[self.arcs.first[vertex]])
        for i in range(self.num_candidates):
            vertex = self.arcs.head[self.candidates[i]]
            start = self.arcs.first[vertex]
            for arc in range(start, min(self.arcs.first[vertex + 1], start + ARCS_PREFETCHED)):
                self.prefetch_label(self.arcs.head[arc])
                prefetch(&self.arcs.first[self.arcs.head[arc]])

    cdef inline void prefetch_label(self, vertex_t vertex) noexcept nogil:
        """The start of its head: the bitmap, and the ticks of the most used hubs."""
        cdef const uint8_t* head = self.store.packed.heads + <size_t>vertex * self.store.packed.head_size
        prefetch(head)
        prefetch(head + min(self.store.packed.head_size - 1, CACHE_LINE))
        if self.guide_rank >= self.store.packed.num_top_hubs:
            prefetch(&self.store.packed.tails[vertex])

    cdef int find_guide(self, vertex_t vertex, tick_t ticks_left) except -1 nogil:
        """Take the most used hub at which the vertex meets the target, since heads hold those."""
        cdef LabelCursor forward, backward
        self.store.check_row(vertex)
        open_label(&forward, &self.store.packed, vertex)
        open_label(&backward, &self.store.packed, backward_row(&self.store.packed, self.target))
        self.ticks_left_at_guide = UNREACHED
        if not next_entry(&backward):
            return 0
        while next_entry(&forward):
            while backward.rank < forward.rank:
                if not next_entry(&backward):
                    return 0
            if backward.rank == forward.rank and forward.ticks + backward.ticks == ticks_left:
                self.guide_rank = forward.rank
                self.ticks_left_at_guide = backward.ticks
                return 0
        return 0

    cdef offset_t leave_zero_arcs(self) except -2 nogil:
        """Follow arcs of length zero until a right arc is longer or arrives, and return that.

        The search is depth-first, because a cycle of length zero can lead into a dead end.
        """
        cdef int64_t steps_before = self.num_steps
        cdef offset_t arc
        self.ticks_left_at_guide = UNREACHED  # this search may take another way than the guide's
        self.mark_visited(self.last().vertex)
        while self.num_steps >= steps_before:
            arc = self.last().next_arc
            if arc == self.arcs.first[self.last().vertex + 1]:  # a dead end
                self.num_steps -= 1
                continue
            self.last().next_arc += 1
            if not self.is_candidate(arc) or has_bit(self.visited, self.arcs.head[arc]):
                continue
            if self.arcs.head[arc] == self.arrival:
                return arc
            if self.is_right(arc):
                if self.arcs.weight[arc] > 0:
                    return arc
                self.mark_visited(self.arcs.head[arc])
                self.follow(arc)
        return NO_ARC

    cdef inline Step* last(self) noexcept nogil:
        return &self.steps[self.num_steps - 1]

    cdef inline bint is_candidate(self, offset_t arc) noexcept nogil:
        """It is not too long, and leads neither back nor to the arrival vertex of another zone."""
        cdef vertex_t head = self.arcs.head[arc]
        cdef bint is_short = self.arcs.weight[arc] <= self.last().ticks_left
        cdef bint is_forward = head != self.steps[max(self.num_steps - 2, 0)].vertex
        cdef bint leads_on = (head < <vertex_t>self.store.packed.num_nodes) | (head == self.arrival)
        return is_short & is_forward & leads_on

    cdef inline bint is_right(self, offset_t arc) except -1 nogil:
        """Whether it brings the target as near as it is long."""
        cdef tick_t ticks_from_head = self.store.ticks(self.arcs.head[arc], self.target)
        return ticks_from_head == self.last().ticks_left - self.arcs.weight[arc]

    cdef inline int follow(self, offset_t arc) except -1 nogil:
        return self.add_step(self.arcs.head[arc], self.last().ticks_left - self.arcs.weight[arc])

    cdef inline int add_step(self, vertex_t vertex, tick_t ticks_left) except -1 nogil:
        if self.num_steps == self.room:
            self.room = max(2 * self.room, FIRST_ROOM)
            self.steps = <Step*>resized(self.steps, self.room * sizeof(Step))
        self.steps[self.num_steps] = Step(vertex, ticks_left, self.arcs.first[vertex])
        self.num_steps += 1
        prefetch(&self.arcs.weight[self.arcs.first[vertex]])
        return 0

    cdef int mark_visited(self, vertex_t vertex) except -1 nogil:
        if self.visited == NULL:
            self.visited = <uint64_t*>allocated(calloc(self.arcs.size // 64 + 1, sizeof(uint64_t)))
        set_bit(self.visited, vertex)
        return 0


cdef void* resized(void* memory, size_t size) except NULL nogil:
    return allocated(realloc(memory, size))


cdef void* allocated(void* memory) except NULL nogil:
    if memory == NULL:
        with gil:
            raise MemoryError
    return memory
