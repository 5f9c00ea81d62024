"""Labels for the contracted vertices, from the top down (Abraham, Delling, Goldberg and Werneck, 2012).

A vertex's label is the union of its upward neighbours' labels, less each hub that a higher one reaches at
least as soon. If the core's labels are the smallest hierarchical ones for their order, so are all. Threads
work on different stretches of the vertices, and meet only where two need the same ancestor.

Invariant: a vertex is labelled only after all its upward neighbours, and so after all its hubs.
"""

import numpy as np

cimport cython
from libc.stdint cimport UINT32_MAX, int64_t, uint8_t

from hublab._core.common.control cimport Control, advance, claim_range, stopped
from hublab._core.common.portable cimport atomic_load, atomic_store, fetch_add, yield_core
from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, tick_t, vertex_t, view_arcs
from hublab._core.hierarchy.label_list cimport Arena, Label, LabelList, distance_of, hub_of, meets_within, put_entry

cdef enum:
    STRETCH = 2048               # the vertices that a thread claims at once
    LABELLED = 1 << 20           # a vertex's `state` counts the threads that tried to claim it, until it is set to this
    NO_VERTEX = -1

# One thread's scratch space.
cdef struct MergeScratch:
    tick_t* distance_by_hub  # UNREACHED, but for the hubs of the label being made
    vertex_t* hubs           # those hubs
    vertex_t* stack          # vertices that wait, each for the next
    Arena arena


@cython.final
cdef class TopDownLabels:
    cdef readonly LabelList label_list
    cdef Label* labels                # those of `label_list`
    cdef vertex_t size
    cdef int num_sides
    cdef vertex_t first_backward_row  # 0 if undirected
    cdef object upward_csrs           # keeps `upward` alive
    cdef Arcs[2] upward               # by side
    cdef int64_t[::1] state
    cdef uint8_t[::1] survives_ties   # by hub

    def __init__(self, upward, new_arena):
        """`upward` has a `Csr` for each side. `new_arena(n)` returns an array of n 64-bit words."""
        cdef int side
        self.num_sides = len(upward)
        self.upward_csrs = upward
        for side in range(self.num_sides):
            self.upward[side] = view_arcs(upward[side])
        self.size = self.upward[0].size
        self.first_backward_row = (self.num_sides - 1) * self.size
        self.state = np.zeros(self.size, np.int64)
        self.survives_ties = np.zeros(self.size, np.uint8)
        self.label_list = LabelList(self.num_sides * self.size, new_arena)
        self.labels = self.label_list.labels

    def load_core(self, entries, const vertex_t[::1] members, bint hierarchical):
        """Take the labels of the core, whose vertex i is members[i].

        Unless they are `hierarchical`, a hub of theirs may be needed although another lies on the way to it.
        Such a hub survives a tie, and is pruned only if its distance is too long.
        """
        cdef const offset_t[::1] first = entries.first
        cdef const vertex_t[::1] hub = entries.hub
        cdef const tick_t[::1] distance = entries.distance.astype(np.int64, copy=False)
        cdef bint wide = entries.distance.max(initial=0) > UINT32_MAX
        cdef Arena arena = Arena(NULL, 0)
        cdef vertex_t core_row, side, vertex, i
        cdef offset_t start
        cdef Label* label
        with nogil:
            for core_row in range(first.shape[0] - 1):
                side = core_row // members.shape[0]
                vertex = members[core_row % members.shape[0]]
                start = first[core_row]
                label = &self.labels[side * self.first_backward_row + vertex]
                self.label_list.allocate(&arena, label, <vertex_t>(first[core_row + 1] - start), wide)
                for i in range(label.size):
                    put_entry(label, i, members[hub[start + i]], distance[start + i])
                self.state[vertex] = LABELLED
                self.survives_ties[vertex] = not hierarchical

    def derive(self, Control control):
        """Label the stretches of vertices that this worker claims."""
        cdef tick_t[::1] distance_by_hub = np.full(self.size, UNREACHED, np.int64)
        cdef vertex_t[::1] hubs = np.empty(self.size + 1, np.int32)
        cdef vertex_t[::1] stack = np.empty(self.size, np.int32)
        cdef MergeScratch scratch = MergeScratch(&distance_by_hub[0], &hubs[0], &stack[0], Arena(NULL, 0))
        cdef int64_t start, end
        cdef vertex_t vertex
        with nogil:
            while claim_range(control, self.size, STRETCH, &start, &end):
                for vertex in range(start, end):
                    self.label_with_ancestors(&scratch, vertex, control)
                advance(control, end - start)

    cdef int label_with_ancestors(self, MergeScratch* scratch, vertex_t lowest, Control control) except -1 nogil:
        """Search upward, depth first, and label each vertex on the way back."""
        cdef vertex_t vertex, neighbour, depth = 0
        cdef int side
        scratch.stack[0] = lowest
        while depth >= 0 and not stopped(control):
            vertex = scratch.stack[depth]
            if self.is_labelled(vertex):
                depth -= 1
                continue
            neighbour = self.unlabelled_neighbour(vertex)
            if neighbour != NO_VERTEX:
                depth += 1
                scratch.stack[depth] = neighbour
            elif self.try_claim(vertex):
                for side in range(self.num_sides):
                    self.make_label(scratch, vertex, side)
                atomic_store(&self.state[vertex], LABELLED)
            else:
                yield_core()  # another thread is labelling it
        return 0

    cdef inline bint is_labelled(self, vertex_t vertex) noexcept nogil:
        return atomic_load(&self.state[vertex]) >= LABELLED

    cdef inline bint try_claim(self, vertex_t vertex) noexcept nogil:
        """True for exactly one thread. Looking first keeps a waiting thread from counting up to LABELLED."""
        if atomic_load(&self.state[vertex]) != 0:
            return False
        return fetch_add(&self.state[vertex], 1) == 0

    cdef vertex_t unlabelled_neighbour(self, vertex_t vertex) noexcept nogil:
        cdef const Arcs* arcs
        cdef offset_t arc
        cdef int side
        for side in range(self.num_sides):
            arcs = &self.upward[side]
            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                if not self.is_labelled(arcs.head[arc]):
                    return arcs.head[arc]
        return NO_VERTEX

    cdef int make_label(self, MergeScratch* scratch, vertex_t vertex, int side) except -1 nogil:
        cdef Label* label = &self.labels[side * self.first_backward_row + vertex]
        cdef tick_t* distance_by_hub = scratch.distance_by_hub
        cdef tick_t longest
        cdef vertex_t i, hub
        cdef vertex_t num_merged = self.merge_upward_labels(scratch, vertex, side)
        cdef vertex_t num_kept = self.prune_hubs(scratch, vertex, side, num_merged, &longest)
        self.label_list.allocate(&scratch.arena, label, num_kept + 1, longest > UINT32_MAX)
        for i in range(num_kept):
            hub = scratch.hubs[i]
            put_entry(label, i, hub, distance_by_hub[hub])
            distance_by_hub[hub] = UNREACHED
        put_entry(label, num_kept, vertex, 0)
        return 0

    cdef inline vertex_t merge_upward_labels(self, MergeScratch* scratch, vertex_t vertex, int side) noexcept nogil:
        """Put the union of the upward neighbours' labels in the scratch space, and return its size."""
        cdef const Arcs* arcs = &self.upward[side]
        cdef const Label* labels = self.labels + side * self.first_backward_row
        cdef const Label* label
        cdef tick_t* distance_by_hub = scratch.distance_by_hub
        cdef vertex_t i, hub, num_hubs = 0
        cdef offset_t arc
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            label = &labels[arcs.head[arc]]
            for i in range(label.size):
                hub = hub_of(label, i)
                # Without a branch, which would be mispredicted: only a new hub stays in the list.
                scratch.hubs[num_hubs] = hub
                num_hubs += distance_by_hub[hub] == UNREACHED
                distance_by_hub[hub] = min(distance_by_hub[hub], arcs.weight[arc] + distance_of(label, i))
        return num_hubs

    cdef inline vertex_t prune_hubs(
        self, MergeScratch* scratch, vertex_t vertex, int side, vertex_t num_hubs, tick_t* longest_kept
    ) noexcept nogil:
        """Drop the hubs that are reached as soon by way of another. Return how many stay.

        A pruned hub is not needed to prune others: the highest hub on a shortest path stays, and prunes the rest.
        """
        cdef const Label* opposite_labels = self.labels + (1 - side) * self.first_backward_row
        cdef tick_t* distance_by_hub = scratch.distance_by_hub
        cdef vertex_t i, hub, num_kept = 0
        cdef tick_t distance, longest = 0
        # A lone neighbour's label has been pruned already; only the neighbour, its last hub, needs the test.
        cdef bint has_lone_neighbour = self.upward[side].first[vertex + 1] - self.upward[side].first[vertex] == 1
        cdef vertex_t first_tested = num_hubs - 1 if has_lone_neighbour else 0
        for i in range(num_hubs):
            hub = scratch.hubs[i]
            distance = distance_by_hub[hub]
            if i >= first_tested:
                distance_by_hub[hub] = UNREACHED  # or it would prune itself
                if meets_within(&opposite_labels[hub], distance_by_hub, distance - self.survives_ties[hub]):
                    continue
                distance_by_hub[hub] = distance
            scratch.hubs[num_kept] = hub
            num_kept += 1
            longest = max(longest, distance)
        longest_kept[0] = longest
        return num_kept
