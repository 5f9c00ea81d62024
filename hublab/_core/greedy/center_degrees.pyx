"""Upper bounds on the degrees in all center graphs at once, without building one.

A source's degree in v's center graph is the number of its uncovered targets below v in its shortest-path
DAG. A depth-first search sums them over children, which is exact where paths are unique. Where they tie, an
arc to a vertex seen before adds that vertex's count, and the common ancestor of the two takes it off again.

The search is made once, and cached as a list of additions. Each count runs through that list and drops those that
add nothing, so its time falls with the uncovered pairs.

Invariant: a finished vertex's count is never less than the number of uncovered targets below it.
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcpy, memset

from hublab._core.common.bits cimport has_bit, pop_bit, set_bit
from hublab._core.common.control cimport Control, advance, claim_item, stopped
from hublab._core.common.portable cimport count_bits, fetch_add
from hublab._core.common.types cimport Arcs, offset_t, vertex_t, view_arcs
from hublab._core.greedy.center_graph cimport CenterGraphs, take_room
from hublab._core.greedy.distance_table cimport DistanceTable, with_path

cdef enum:
    FINISHES = 0xFFFF  # in place of an ancestor: the arc is one of the search's tree
    NO_ARC = -1
    # In place of a vertex's number in preorder:
    UNSEEN = -1

# Add the count of an arc's head to that of its tail.
cdef struct Addition:
    uint16_t head, tail
    uint16_t ancestor  # takes it off again

cdef struct Additions:
    Addition* listed
    int64_t count

cdef struct DagArc:
    vertex_t head
    int32_t next  # with the same tail


@cython.final
cdef class CenterDegrees:
    cdef CenterGraphs centers
    cdef const uint8_t[::1] bucket_of  # by degree
    cdef Additions* cached  # by source
    cdef vertex_t num_sources
    cdef int64_t room_to_leave

    def __init__(self, CenterGraphs centers, const uint8_t[::1] bucket_of):
        """The additions take up to half of the centers' cache. A search that does not fit is made anew each time."""
        self.centers = centers
        self.bucket_of = bucket_of
        self.room_to_leave = centers.room // 2
        self.cached = <Additions*>calloc(centers.table.size, sizeof(Additions))
        if self.cached == NULL:
            raise MemoryError
        self.num_sources = centers.table.size

    def __dealloc__(self):
        cdef vertex_t source
        for source in range(self.num_sources):
            free(self.cached[source].listed)
        free(self.cached)

    def count(self, Control control):
        """For the sources that this worker claims, note the centers in whose graphs they are.

        Return how many of them have a degree in each bucket, by bucket and center, and the additions that are left.
        """
        cdef DegreeCounter counter = DegreeCounter(self)
        cdef int64_t word, num_additions = 0
        with nogil:
            while claim_item(control, counter.table.num_words, &word):
                num_additions += counter.count_word(<vertex_t>word, control)
                advance(control, 1)
        return np.asarray(counter.histogram), num_additions


@cython.final
@cython.internal
cdef class DegreeCounter:
    """One worker's arrays."""

    cdef CenterDegrees degrees
    cdef CenterGraphs centers
    cdef DistanceTable table
    cdef Arcs arcs
    cdef const vertex_t[::1] tails
    cdef int32_t[:, ::1] histogram  # by bucket and center
    cdef uint64_t[:, ::1] tight_arcs  # by source of the word at hand: the arcs of its shortest paths
    cdef DagArc* dag
    cdef Addition* additions
    # By vertex. In the last two, one more stands for all targets.
    cdef int32_t[::1] first_dag_arc
    cdef vertex_t[::1] preorder
    cdef uint8_t[::1] is_on_stack
    cdef uint64_t[::1] sources  # of the word at hand, those with a target below it
    cdef int64_t[::1] targets_so_far  # all zeros between sources
    cdef int32_t[::1] targets_below
    cdef vertex_t[::1] stack

    def __init__(self, CenterDegrees degrees):
        cdef vertex_t size = degrees.num_sources
        self.degrees = degrees
        self.centers = degrees.centers
        self.table = self.centers.table
        self.arcs = view_arcs(self.table.network.forward)
        self.tails = self.table.network.forward.tails()
        self.histogram = np.zeros((degrees.bucket_of[size] + 1, size), np.int32)
        self.tight_arcs = np.empty((64, self.tails.shape[0] // 64 + 1), np.uint64)
        self.first_dag_arc = np.full(size, NO_ARC, np.int32)
        self.preorder = np.empty(size, np.int32)
        self.is_on_stack = np.zeros(size, np.uint8)
        self.sources = np.zeros(size, np.uint64)
        self.targets_so_far = np.zeros(size + 1, np.int64)
        self.targets_below = np.empty(size + 1, np.int32)
        self.stack = np.empty(size, np.int32)
        self.dag = <DagArc*>malloc((self.tails.shape[0] + 1) * sizeof(DagArc))
        self.additions = <Addition*>malloc((self.tails.shape[0] + 1) * sizeof(Addition))
        if self.dag == NULL or self.additions == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.dag)
        free(self.additions)

    cdef int64_t count_word(self, vertex_t word, Control control) noexcept nogil:
        """Count for 64 sources, and return the additions that are left."""
        cdef bint knows_tight_arcs = False
        cdef int64_t num_additions = 0
        cdef Additions additions
        cdef vertex_t source, center
        for source in range(64 * word, min(64 * word + 64, self.table.size)):
            if stopped(control):
                break
            additions = self.degrees.cached[source]
            if additions.listed == NULL:
                if not knows_tight_arcs:
                    self.find_tight_arcs(word)
                    knows_tight_arcs = True
                self.list_dag(source)
                additions = self.search_dag(source)
            additions.count = self.add_up(source, additions)
            self.keep(&self.degrees.cached[source], additions)
            num_additions += additions.count
        for center in range(self.table.size):
            self.centers.sources[center, word] = self.sources[center]
            self.sources[center] = 0
        return num_additions

    cdef void find_tight_arcs(self, vertex_t word) noexcept nogil:
        """The backward rows have the distances from 64 sources side by side, so one test serves all."""
        cdef Py_ssize_t start = 64 * word * self.table.cell_bytes
        cdef const uint8_t* to_tail
        cdef const uint8_t* to_head
        cdef uint64_t reaching, sources
        cdef vertex_t tail
        cdef offset_t arc
        memset(&self.tight_arcs[0, 0], 0, 64 * self.tight_arcs.shape[1] * sizeof(uint64_t))
        for tail in range(self.table.size):
            to_tail = &self.table.cells[self.table.first_backward_row + tail, start]
            reaching = with_path(self.table, to_tail)
            for arc in range(self.arcs.first[tail], self.arcs.first[tail + 1]):
                if self.arcs.weight[arc] >= self.table.no_path:
                    continue
                to_head = &self.table.cells[self.table.first_backward_row + self.arcs.head[arc], start]
                sources = reaching & self.table.loops.match_difference(to_tail, to_head, self.arcs.weight[arc])
                while sources:
                    set_bit(&self.tight_arcs[pop_bit(&sources), 0], arc)

    cdef void list_dag(self, vertex_t source) noexcept nogil:
        """Link the arcs of the source's shortest paths by their tails."""
        cdef int32_t num_listed = 0
        cdef offset_t word, arc
        cdef uint64_t arcs
        for word in range(self.tight_arcs.shape[1]):
            arcs = self.tight_arcs[source & 63, word]
            while arcs:
                arc = 64 * word + pop_bit(&arcs)
                self.dag[num_listed] = DagArc(self.arcs.head[arc], self.first_dag_arc[self.tails[arc]])
                self.first_dag_arc[self.tails[arc]] = num_listed
                num_listed += 1

    cdef Additions search_dag(self, vertex_t source) noexcept nogil:
        """List the additions. The search unlinks each arc that it takes, and so leaves no list behind."""
        cdef vertex_t* stack = &self.stack[0]
        cdef vertex_t* preorder = &self.preorder[0]
        cdef int32_t* first_arc = &self.first_dag_arc[0]
        cdef uint8_t* is_on_stack = &self.is_on_stack[0]
        cdef Addition* additions = self.additions
        cdef vertex_t vertex = source, depth = 0, num_entered = 0
        cdef vertex_t head, ancestor
        cdef int64_t count = 0
        cdef DagArc arc
        memset(preorder, UNSEEN, self.table.size * sizeof(vertex_t))
        stack[0] = source
        preorder[source] = 0
        is_on_stack[source] = True
        while True:
            if first_arc[vertex] == NO_ARC:
                is_on_stack[vertex] = False
                if not depth:
                    return Additions(additions, count)
                depth -= 1
                additions[count] = Addition(vertex, stack[depth], FINISHES)
                count += 1
                vertex = stack[depth]
                continue
            arc = self.dag[first_arc[vertex]]
            first_arc[vertex] = arc.next
            if preorder[arc.head] == UNSEEN:
                vertex = arc.head
                depth += 1
                num_entered += 1
                stack[depth] = vertex
                preorder[vertex] = num_entered
                is_on_stack[vertex] = True
                continue
            ancestor = self.common_ancestor(depth, arc.head)
            if ancestor != vertex:
                # On a cycle of length zero the head has no count yet: assume the most.
                head = self.table.size if is_on_stack[arc.head] else arc.head
                additions[count] = Addition(head, vertex, ancestor)
                count += 1

    cdef inline vertex_t common_ancestor(self, vertex_t depth, vertex_t seen) noexcept nogil:
        """The deepest vertex on the stack under which the search found `seen`."""
        while self.preorder[self.stack[depth]] > self.preorder[seen]:
            depth -= 1
        return self.stack[depth]

    cdef int64_t add_up(self, vertex_t source, Additions additions) noexcept nogil:
        """Count the uncovered targets below each vertex. Drop the additions of 0, and return how many are left."""
        cdef const uint64_t* uncovered = &self.centers.uncovered[<int64_t>source * self.table.num_words]
        cdef const uint8_t* bucket_of = &self.degrees.bucket_of[0]
        cdef int32_t* histogram = &self.histogram[0, 0]
        cdef int64_t* so_far = &self.targets_so_far[0]
        cdef int32_t* below = &self.targets_below[0]
        cdef uint64_t* sources = &self.sources[0]
        cdef uint64_t source_bit = <uint64_t>1 << (source & 63)
        cdef int64_t place, targets, all_targets = 0, num_left = 0, size = self.table.size
        cdef Addition addition
        for place in range(self.table.num_words):
            all_targets += count_bits(uncovered[place])
        if not all_targets:
            return 0
        below[size] = <int32_t>all_targets
        for place in range(additions.count):
            addition = additions.listed[place]
            if addition.ancestor == FINISHES:
                targets = so_far[addition.head] + has_bit(uncovered, addition.head)
                so_far[addition.head] = 0
                below[addition.head] = <int32_t>min(targets, all_targets)
                histogram[bucket_of[min(targets, all_targets)] * size + addition.head] += 1
                sources[addition.head] |= source_bit * (targets > 0)
            else:
                targets = below[addition.head]
                so_far[addition.ancestor] -= targets
            so_far[addition.tail] += targets
            additions.listed[num_left] = addition
            num_left += targets > 0
        so_far[source] = 0
        histogram[bucket_of[all_targets] * size + source] += 1
        sources[source] |= source_bit
        return num_left

    cdef void keep(self, Additions* cached, Additions additions) noexcept nogil:
        """Shrink a source's place in the cache to the additions that are left, or give them one if there is room."""
        cdef int64_t num_bytes = additions.count * sizeof(Addition)
        cdef Addition* listed
        if cached.listed != NULL:
            listed = <Addition*>realloc(cached.listed, num_bytes + 1)
            fetch_add(&self.centers.room, cached.count * <int64_t>sizeof(Addition) - num_bytes)
            cached.count = additions.count
            if listed != NULL:
                cached.listed = listed
        elif take_room(self.centers, num_bytes, self.degrees.room_to_leave):
            listed = <Addition*>malloc(num_bytes + 1)
            if listed != NULL:
                memcpy(listed, additions.listed, num_bytes)
                cached[0] = Additions(listed, additions.count)
