"""Labels for the contracted vertices, from the top down (Abraham, Delling, Goldberg and Werneck, 2012).

A vertex's label is the union of its upward neighbours' labels, less each hub that a higher one reaches at
least as soon. If the core's labels are the smallest hierarchical ones for their order, so are all.

The vertices are cut into pieces, and only labels that another piece needs are kept. Threads derive those together,
and meet where two need the same ancestor. After that a piece can be labelled alone, handed on and forgotten.

Invariant: a vertex is labelled only after all its upward neighbours, and so after all its hubs. A hub is given by
its rank in the order; in a hierarchical label, the ranks rise.
"""

import numpy as np

cimport cython
from libc.stdint cimport UINT32_MAX, int64_t, uint8_t

from hublab._core.common.control cimport Control, advance, claim_range, stopped
from hublab._core.common.portable cimport atomic_load, atomic_store, fetch_add, prefetch, yield_core
from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, tick_t, vertex_t, view_arcs
from hublab._core.hierarchy.arena cimport Arena
from hublab._core.hierarchy.label_list cimport (
    Label,
    LabelList,
    allocate_label,
    distance_of,
    hub_of,
    insert_entry,
    is_wide,
    label_at,
    meets_within,
    put_entry,
)

cdef enum:
    VERTICES_AT_ONCE = 64
    # A vertex's `state` counts the threads that tried to claim it, until it is set to one of these.
    IN_PIECE = 1 << 20
    KEPT = 1 << 21
    NO_VERTEX = -1

# The labels of a vertex's upward neighbours, as merged in a thread's scratch space.
cdef struct Union:
    vertex_t num_labels
    vertex_t num_hubs
    vertex_t num_in_first  # the hubs of the first label, which are listed first
    tick_t all_bits        # of the distances


@cython.final
cdef class TopDownLabels:
    """What the workers share."""

    cdef readonly LabelList label_list  # a row is valid if it is kept, or while its piece is
    cdef vertex_t size
    cdef int num_sides
    cdef vertex_t first_backward_row    # 0 if undirected
    cdef object upward_csrs             # keeps `upward` alive
    cdef Arcs[2] upward                 # by side
    cdef const vertex_t[::1] order, rank
    cdef int64_t[::1] state
    cdef uint8_t[::1] survives_ties     # by hub

    def __init__(self, upward, order, rank, LabelList label_list):
        """`upward` has a `Csr` for each side, whose rows have their shortest arcs first."""
        cdef int side
        self.num_sides = len(upward)
        self.upward_csrs = upward
        for side in range(self.num_sides):
            self.upward[side] = view_arcs(upward[side])
        self.size = self.upward[0].size
        self.first_backward_row = (self.num_sides - 1) * self.size
        self.order = order
        self.rank = rank
        self.state = np.zeros(self.size, np.int64)
        self.survives_ties = np.zeros(self.size, np.uint8)
        self.label_list = label_list

    def start_from(self, members, bint hierarchical):
        """Say which vertices the list has labels for already: those of the core.

        Unless they are `hierarchical`, a hub of theirs may be needed although another lies on the way to it.
        Such a hub survives a tie, and is pruned only if its distance is too long.
        """
        np.asarray(self.state)[members] = KEPT
        np.asarray(self.survives_ties)[np.asarray(self.rank)[members]] = not hierarchical

    def needed_across(self, vertex_t piece_size):
        """A mask of the vertices to which an upward arc leads from another piece."""
        cdef uint8_t[::1] is_needed = np.zeros(self.size, np.uint8)
        cdef vertex_t start, end, head
        cdef offset_t arc
        cdef Arcs arcs
        cdef int side
        with nogil:
            for side in range(self.num_sides):
                arcs = self.upward[side]
                end = 0
                while end < self.size:
                    start = end
                    end = start + min(piece_size, self.size - start)
                    for arc in range(arcs.first[start], arcs.first[end]):
                        head = arcs.head[arc]
                        if head < start or head >= end:
                            is_needed[head] = True
        return np.asarray(is_needed)

    def keep(self, const vertex_t[::1] vertices, Control control):
        """Label for good the vertices that this worker claims, and their ancestors."""
        cdef LabelMerger merger = LabelMerger(self, self.label_list.new_arena())
        cdef int64_t start, end, i
        with nogil:
            while claim_range(control, vertices.shape[0], VERTICES_AT_ONCE, &start, &end):
                for i in range(start, end):
                    merger.keep_with_ancestors(vertices[i], control)
                advance(control, end - start)


@cython.final
cdef class LabelMerger:
    """One thread's scratch space."""

    cdef TopDownLabels shared
    cdef Label* labels
    cdef int64_t[::1] state
    cdef Arena arena
    cdef vertex_t[::1] stack          # vertices that wait, each for the next
    # The label that is being made.
    cdef vertex_t[::1] hubs
    cdef vertex_t[::1] doubtful       # those of them that may be pruned
    cdef tick_t[::1] distance_by_hub  # UNREACHED for other hubs
    cdef uint8_t[::1] times_merged    # by hub; a vertex has fewer than 256 upward arcs

    def __init__(self, TopDownLabels shared, Arena arena):
        self.shared = shared
        self.labels = shared.label_list.labels
        self.state = shared.state
        self.arena = arena
        self.stack = np.empty(shared.size, np.int32)
        self.hubs = np.empty(shared.size + 1, np.int32)
        self.doubtful = np.empty(shared.size + 1, np.int32)
        self.distance_by_hub = np.full(shared.size, UNREACHED, np.int64)
        self.times_merged = np.zeros(shared.size, np.uint8)

    def label_piece(self, vertex_t start, vertex_t end):
        """The labels last until the next call. All that is `needed_across` the pieces must be kept by now."""
        cdef vertex_t lowest, vertex, neighbour, depth
        self.arena.reuse()
        with nogil:
            for lowest in range(start, end):
                self.stack[0] = lowest
                depth = -1 if self.state[lowest] >= IN_PIECE else 0
                while depth >= 0:
                    vertex = self.stack[depth]
                    neighbour = self.unlabelled_neighbour(vertex)
                    if neighbour == NO_VERTEX:
                        self.make_labels(vertex)
                        self.state[vertex] = IN_PIECE
                        depth -= 1
                    else:
                        depth += 1
                        self.stack[depth] = neighbour
            for vertex in range(start, end):
                if self.state[vertex] == IN_PIECE:
                    self.state[vertex] = 0

    cdef int keep_with_ancestors(self, vertex_t lowest, Control control) except -1 nogil:
        """Search upward, depth first, and label each vertex on the way back."""
        cdef vertex_t vertex, neighbour, depth = 0
        self.stack[0] = lowest
        while depth >= 0 and not stopped(control):
            vertex = self.stack[depth]
            if self.is_labelled(vertex):
                depth -= 1
                continue
            neighbour = self.unlabelled_neighbour(vertex)
            if neighbour != NO_VERTEX:
                depth += 1
                self.stack[depth] = neighbour
            elif self.try_claim(vertex):
                self.make_labels(vertex)
                atomic_store(&self.state[vertex], KEPT)
            else:
                yield_core()  # another thread is labelling it
        return 0

    cdef inline bint is_labelled(self, vertex_t vertex) noexcept nogil:
        return atomic_load(&self.state[vertex]) >= IN_PIECE

    cdef inline bint try_claim(self, vertex_t vertex) noexcept nogil:
        """True for exactly one thread. Looking first keeps a waiting thread from counting up to IN_PIECE."""
        if atomic_load(&self.state[vertex]) != 0:
            return False
        return fetch_add(&self.state[vertex], 1) == 0

    cdef vertex_t unlabelled_neighbour(self, vertex_t vertex) noexcept nogil:
        cdef const Arcs* arcs
        cdef offset_t arc
        cdef int side
        for side in range(self.shared.num_sides):
            arcs = &self.shared.upward[side]
            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                if not self.is_labelled(arcs.head[arc]):
                    return arcs.head[arc]
        return NO_VERTEX

    cdef int make_labels(self, vertex_t vertex) except -1 nogil:
        cdef int side
        for side in range(self.shared.num_sides):
            if not self.extend_lone_label(vertex, side):
                self.make_label(vertex, side)
        return 0

    cdef inline int extend_lone_label(self, vertex_t vertex, int side) except -1 nogil:
        """The quick way for a vertex with one upward arc, and nothing to prune or widen. Return whether it did."""
        cdef const Arcs* arcs = &self.shared.upward[side]
        cdef offset_t arc = arcs.first[vertex]
        if arcs.first[vertex + 1] != arc + 1:
            return False
        cdef Label* labels = self.labels + side * self.shared.first_backward_row
        cdef Label above = labels[arcs.head[arc]]
        cdef tick_t weight = arcs.weight[arc]
        if is_wide(&above) or weight > UINT32_MAX:
            return False
        allocate_label(self.arena, &labels[vertex], above.size + 1, False)
        cdef Label made = label_at(labels[vertex].words, above.size + 1, above.size + 1, False)
        cdef vertex_t i, num_at_zero = 0
        cdef tick_t all_bits = 0
        for i in range(above.size):
            put_entry(&made, i, hub_of(&above, i), distance_of(&above, i) + weight)
            all_bits |= distance_of(&above, i) + weight
            num_at_zero += distance_of(&above, i) == 0
        put_entry(&made, above.size, self.shared.rank[vertex], 0)
        # Only a second hub at distance 0 from the neighbour can prune the neighbour itself.
        return all_bits <= UINT32_MAX and num_at_zero == 1

    cdef int make_label(self, vertex_t vertex, int side) except -1 nogil:
        cdef Label* label = &self.labels[side * self.shared.first_backward_row + vertex]
        cdef tick_t* distance_by_hub = &self.distance_by_hub[0]
        cdef vertex_t* hubs = &self.hubs[0]
        cdef Union merged = self.merge_upward_labels(vertex, side)
        cdef vertex_t size = merged.num_hubs - self.prune_hubs(side, &merged)
        allocate_label(self.arena, label, size + 1, merged.all_bits > UINT32_MAX)
        cdef Label made = label[0]  # a copy, which the compiler need not load again after each entry
        cdef vertex_t i, hub, num_put = 0
        cdef tick_t distance
        # The first label's hubs are in order. Without a branch: a pruned one is overwritten by the next.
        for i in range(merged.num_in_first):
            hub = hubs[i]
            distance = distance_by_hub[hub]
            distance_by_hub[hub] = UNREACHED
            put_entry(&made, num_put, hub, distance)
            num_put += distance != UNREACHED
        for i in range(merged.num_in_first, merged.num_hubs):
            hub = hubs[i]
            distance = distance_by_hub[hub]
            if distance != UNREACHED:
                distance_by_hub[hub] = UNREACHED
                insert_entry(&made, num_put, hub, distance)
                num_put += 1
        put_entry(&made, size, self.shared.rank[vertex], 0)
        return 0

    cdef inline Union merge_upward_labels(self, vertex_t vertex, int side) noexcept nogil:
        """Put the union of the upward neighbours' labels in the scratch space."""
        cdef const Arcs* arcs = &self.shared.upward[side]
        cdef const Label* labels = self.labels + side * self.shared.first_backward_row
        cdef tick_t* distance_by_hub = &self.distance_by_hub[0]
        cdef uint8_t* times_merged = &self.times_merged[0]
        cdef vertex_t* hubs = &self.hubs[0]
        cdef vertex_t i, hub, neighbour
        cdef Union merged = Union(0, 0, 0, 0)
        cdef tick_t weight, before
        cdef Label label
        cdef offset_t arc
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            weight = arcs.weight[arc]
            neighbour = self.shared.rank[arcs.head[arc]]
            if distance_by_hub[neighbour] <= weight:  # an earlier neighbour leads to this one as soon
                continue
            label = labels[arcs.head[arc]]
            if merged.num_labels == 0:
                for i in range(label.size):
                    hub = hub_of(&label, i)
                    hubs[i] = hub
                    distance_by_hub[hub] = weight + distance_of(&label, i)
                    times_merged[hub] = 1
                merged.num_hubs = merged.num_in_first = label.size
            else:
                for i in range(label.size):
                    hub = hub_of(&label, i)
                    before = distance_by_hub[hub]
                    # Without a branch, which would be mispredicted: only a new hub stays in the list.
                    hubs[merged.num_hubs] = hub
                    merged.num_hubs += before == UNREACHED
                    distance_by_hub[hub] = min(before, weight + distance_of(&label, i))
                    times_merged[hub] += 1
            # A label holds its own vertex even where a higher one is at distance 0, so that entry proves nothing.
            times_merged[neighbour] -= 1
            merged.num_labels += 1
        return merged

    cdef inline vertex_t prune_hubs(self, int side, Union* merged) noexcept nogil:
        """Make the hubs UNREACHED that are reached as soon by way of another, and count them. Set `all_bits`.

        One that all the merged labels hold needs no test, since none of them knows such a way. A pruned hub is not
        needed to prune others: the highest hub on a shortest path stays, and prunes the rest.
        """
        cdef const Label* opposite_labels = self.labels + (1 - side) * self.shared.first_backward_row
        cdef const uint8_t* survives_ties = &self.shared.survives_ties[0]
        cdef tick_t* distance_by_hub = &self.distance_by_hub[0]
        cdef uint8_t* times_merged = &self.times_merged[0]
        cdef vertex_t* hubs = &self.hubs[0]
        cdef const vertex_t* order = &self.shared.order[0]
        cdef vertex_t* doubtful = &self.doubtful[0]
        cdef vertex_t i, hub, num_doubtful = 0, num_pruned = 0, num_labels = merged.num_labels
        cdef tick_t distance, all_bits = 0
        for i in range(merged.num_hubs):
            hub = hubs[i]
            all_bits |= distance_by_hub[hub]
            # Without a branch, which would be mispredicted: only a doubtful hub stays in the list.
            doubtful[num_doubtful] = hub
            num_doubtful += times_merged[hub] != num_labels
            times_merged[hub] = 0
        for i in range(num_doubtful):
            prefetch(opposite_labels[order[doubtful[i]]].words)
        for i in range(num_doubtful):
            hub = doubtful[i]
            distance = distance_by_hub[hub]
            distance_by_hub[hub] = UNREACHED  # or it would prune itself
            if meets_within(&opposite_labels[order[hub]], distance_by_hub, distance - survives_ties[hub]):
                num_pruned += 1
            else:
                distance_by_hub[hub] = distance
        merged.all_bits = all_bits
        return num_pruned
