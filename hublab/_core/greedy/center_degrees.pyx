"""Upper bounds on the degrees in all center graphs at once, without building one.

A source's degree in v's center graph is the number of its uncovered targets below v in its shortest-path
DAG. A depth-first search sums them over children, which is exact where paths are unique. Where they tie, an
arc to a vertex seen before adds that vertex's count, and the common ancestor of the two takes it off again.
What is left counts too often, never too seldom.
"""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from hublab._core.common.bits cimport has_bit
from hublab._core.greedy.center_graph cimport CenterGraphs
from hublab._core.common.control cimport Control, advance, claim, stopped
from hublab._core.greedy.distance_table cimport DistanceTable, read_row
from hublab._core.common.portable cimport count_bits
from hublab._core.common.types cimport Arcs, offset_t, tick_t, vertex_t, view_arcs

cdef enum:
    UNSEEN = -1
    OPEN = -2


def count_degrees(CenterGraphs centers, const uint8_t[::1] bucket, Control control):
    """For each center, how many of the sources that this worker claims fall in each `bucket[degree]`."""
    cdef DistanceTable table = centers.table
    cdef Arcs arcs = view_arcs(table.network.forward)
    cdef int32_t[:, ::1] sources = np.zeros((bucket[table.size] + 1, table.size), np.int32)
    cdef int64_t[::1] below = np.empty(table.size, np.int64), partial = np.empty(table.size, np.int64)
    cdef tick_t[::1] distance = np.empty(table.size, np.int64)
    cdef vertex_t[::1] stack = np.empty(table.size, np.int32), entered = np.empty(table.size, np.int32)
    cdef offset_t[::1] tried = np.empty(table.size, np.int64)
    cdef const vertex_t[::1] tails = table.network.forward.tails()
    cdef vertex_t[::1] heads = np.empty(tails.shape[0] + 1, np.int32)
    cdef offset_t[::1] place = np.empty(tails.shape[0] + 1, np.int64), first = np.zeros(table.size + 1, np.int64)
    cdef const uint64_t* uncovered
    cdef vertex_t vertex, head, depth, ancestor, clock
    cdef offset_t arc
    cdef int64_t source, count, most, shared
    with nogil:
        while not stopped(control):
            source = claim(control, 1)
            if source >= table.size:
                break
            uncovered, most = &centers.uncovered[source * table.words], 0
            for vertex in range(table.words):
                most += count_bits(uncovered[vertex])
            # The DAG's arcs are listed first, without branches, which would be mispredicted.
            read_row(table, source, &distance[0])
            count = 0
            for arc in range(tails.shape[0]):
                heads[count], place[arc] = arcs.head[arc], count
                count += distance[tails[arc]] + arcs.weight[arc] == distance[arcs.head[arc]]
            place[tails.shape[0]] = count
            for vertex in range(table.size):
                below[vertex], first[vertex + 1] = UNSEEN, place[arcs.first[vertex + 1]]
            depth, stack[0], tried[0], partial[0], below[source] = 0, source, first[source], 0, OPEN
            entered[source] = clock = 0
            while depth >= 0:
                vertex, count = stack[depth], partial[depth]
                for arc in range(tried[depth], first[vertex + 1]):
                    head = heads[arc]
                    if below[head] == UNSEEN:
                        tried[depth], partial[depth] = arc + 1, count
                        depth += 1
                        stack[depth], tried[depth], below[head] = head, first[head], OPEN
                        entered[head] = clock = clock + 1
                        partial[depth] = has_bit(uncovered, head)
                        break
                    # On a cycle of length zero the head's count is still open: assume the most.
                    shared = most if below[head] == OPEN else below[head]
                    ancestor = depth
                    while entered[stack[ancestor]] > entered[head]:
                        ancestor -= 1
                    if ancestor < depth:
                        count += shared
                        partial[ancestor] -= shared
                else:
                    below[vertex] = min(count, most)
                    sources[bucket[below[vertex]], vertex] += 1
                    depth -= 1
                    partial[max(depth, 0)] += count
            advance(control, 1)
    return np.asarray(sources).T
