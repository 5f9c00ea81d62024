"""Upper bounds on the degrees in all center graphs at once, without building one.

A source's degree in v's center graph is the number of its uncovered targets below v in its shortest-path
DAG. A depth-first search sums them over children, which is exact where paths are unique. Where they tie, an
arc to a vertex seen before adds that vertex's count, and the common ancestor of the two takes it off again.

Invariant: a finished vertex's count is never less than the number of uncovered targets below it.
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from hublab._core.common.bits cimport has_bit
from hublab._core.common.control cimport Control, advance, claim_item
from hublab._core.common.portable cimport count_bits
from hublab._core.common.types cimport Arcs, offset_t, tick_t, vertex_t, view_arcs
from hublab._core.greedy.center_graph cimport CenterGraphs
from hublab._core.greedy.distance_table cimport DistanceTable, read_row

# In place of the count of a vertex that is not finished:
cdef enum:
    UNSEEN = -1
    ON_STACK = -2


def count_degrees(CenterGraphs centers, const uint8_t[::1] bucket_of, Control control):
    """By center and bucket: how many of the sources that this worker claims have a degree in that bucket."""
    cdef DegreeCounter counter = DegreeCounter(centers, bucket_of)
    cdef int64_t source
    with nogil:
        while claim_item(control, counter.table.size, &source):
            counter.list_dag(source)
            counter.search_dag(source)
            advance(control, 1)
    return np.asarray(counter.histogram).T


@cython.final
@cython.internal
cdef class DegreeCounter:
    """One worker's arrays."""

    cdef CenterGraphs centers
    cdef DistanceTable table
    cdef Arcs arcs
    cdef const vertex_t[::1] tails
    cdef const uint8_t[::1] bucket_of  # by degree
    cdef int32_t[:, ::1] histogram  # by bucket and center
    # The DAG of the source at hand:
    cdef offset_t[::1] dag_first
    cdef vertex_t[::1] dag_head
    cdef offset_t[::1] dag_arcs_before  # by arc of the network
    # By vertex:
    cdef tick_t[::1] distance
    cdef int64_t[::1] targets_below
    cdef vertex_t[::1] preorder
    # By depth in the search:
    cdef vertex_t[::1] stack
    cdef offset_t[::1] next_arc
    cdef int64_t[::1] targets_so_far

    def __init__(self, CenterGraphs centers, const uint8_t[::1] bucket_of):
        cdef vertex_t size = centers.table.size
        self.centers = centers
        self.table = centers.table
        self.arcs = view_arcs(self.table.network.forward)
        self.tails = self.table.network.forward.tails()
        self.bucket_of = bucket_of
        self.histogram = np.zeros((bucket_of[size] + 1, size), np.int32)
        self.dag_first = np.zeros(size + 1, np.int64)
        self.dag_head = np.empty(self.tails.shape[0] + 1, np.int32)
        self.dag_arcs_before = np.empty(self.tails.shape[0] + 1, np.int64)
        self.distance = np.empty(size, np.int64)
        self.targets_below = np.empty(size, np.int64)
        self.preorder = np.empty(size, np.int32)
        self.stack = np.empty(size, np.int32)
        self.next_arc = np.empty(size, np.int64)
        self.targets_so_far = np.empty(size, np.int64)

    cdef void list_dag(self, vertex_t source) noexcept nogil:
        """List the arcs of the source's shortest paths, and mark all vertices unseen."""
        cdef offset_t arc, num_listed = 0
        cdef vertex_t vertex, head
        read_row(self.table, source, &self.distance[0])
        # A branch would be mispredicted, so every arc is written, and overwritten unless it is on a shortest path.
        for arc in range(self.tails.shape[0]):
            head = self.arcs.head[arc]
            self.dag_head[num_listed] = head
            self.dag_arcs_before[arc] = num_listed
            num_listed += self.distance[self.tails[arc]] + self.arcs.weight[arc] == self.distance[head]
        self.dag_arcs_before[self.tails.shape[0]] = num_listed
        for vertex in range(self.table.size):
            self.dag_first[vertex + 1] = self.dag_arcs_before[self.arcs.first[vertex + 1]]
            self.targets_below[vertex] = UNSEEN

    cdef void search_dag(self, vertex_t source) noexcept nogil:
        """Count the uncovered targets below each vertex, and add the counts to the histogram."""
        cdef const uint64_t* uncovered = &self.centers.uncovered[<int64_t>source * self.table.num_words]
        cdef int64_t targets, shared, all_targets = 0
        cdef vertex_t word, vertex, head, ancestor
        cdef vertex_t depth = 0, num_entered = 0
        cdef offset_t arc
        for word in range(self.table.num_words):
            all_targets += count_bits(uncovered[word])
        self.enter(source, depth, num_entered, False)
        while depth >= 0:
            vertex = self.stack[depth]
            targets = self.targets_so_far[depth]
            for arc in range(self.next_arc[depth], self.dag_first[vertex + 1]):
                head = self.dag_head[arc]
                if self.targets_below[head] == UNSEEN:
                    self.next_arc[depth] = arc + 1
                    self.targets_so_far[depth] = targets
                    depth += 1
                    num_entered += 1
                    self.enter(head, depth, num_entered, has_bit(uncovered, head))
                    break
                # On a cycle of length zero the head has no count yet: assume the most.
                shared = all_targets if self.targets_below[head] == ON_STACK else self.targets_below[head]
                ancestor = self.common_ancestor(depth, head)
                if ancestor < depth:
                    targets += shared
                    self.targets_so_far[ancestor] -= shared
            else:  # no child is left
                self.finish(vertex, min(targets, all_targets))
                depth -= 1
                if depth >= 0:
                    self.targets_so_far[depth] += targets

    cdef inline void enter(self, vertex_t vertex, vertex_t depth, vertex_t preorder, bint is_target) noexcept nogil:
        self.stack[depth] = vertex
        self.next_arc[depth] = self.dag_first[vertex]
        self.targets_so_far[depth] = is_target
        self.targets_below[vertex] = ON_STACK
        self.preorder[vertex] = preorder

    cdef inline vertex_t common_ancestor(self, vertex_t depth, vertex_t seen) noexcept nogil:
        """The depth of the deepest vertex on the stack under which the search found `seen`."""
        while self.preorder[self.stack[depth]] > self.preorder[seen]:
            depth -= 1
        return depth

    cdef inline void finish(self, vertex_t vertex, int64_t targets) noexcept nogil:
        self.targets_below[vertex] = targets
        self.histogram[self.bucket_of[targets], vertex] += 1
