"""The vertices on all shortest paths from a root to another vertex, by a search that goes only so far.

Invariant: `distance` is exact for the settled vertices, and UNREACHED for all that are neither settled nor in the heap.
"""

import numpy as np

cimport cython

from hublab._core.common.heap cimport (
    heap_clear,
    heap_close,
    heap_item_at,
    heap_least_key,
    heap_lower,
    heap_open,
    heap_peek,
    heap_pop,
)
from hublab._core.common.sorting cimport sort_short
from hublab._core.common.types cimport UNREACHED, offset_t, view_arcs

cdef enum:
    WORK_FOR_VERTEX = 6  # in the heap, or in the sorting of hubs


@cython.final
cdef class PathHubs:
    def __init__(self, network):
        self.network = network
        self.forward = view_arcs(network.forward)
        self.backward = view_arcs(network.backward)
        self.distance = np.full(network.size, UNREACHED, np.int64)
        self.settled = np.empty(network.size, np.int32)
        self.hubs = np.empty(network.size, np.int32)
        self.marked = np.zeros(network.size, np.uint8)
        heap_open(&self.heap, network.size)

    def __dealloc__(self):
        heap_close(&self.heap)

    cdef void start(self, vertex_t root, int64_t most_work) noexcept nogil:
        cdef vertex_t i
        for i in range(self.num_settled):
            self.distance[self.settled[i]] = UNREACHED
        for i in range(self.heap.size):
            self.distance[heap_item_at(&self.heap, i)] = UNREACHED
        heap_clear(&self.heap)
        self.num_settled = 0
        self.work_left = most_work
        self.distance[root] = 0
        heap_lower(&self.heap, root, 0)

    cdef inline bint afford(self, const Arcs* arcs, vertex_t vertex) noexcept nogil:
        self.work_left -= WORK_FOR_VERTEX + arcs.first[vertex + 1] - arcs.first[vertex]
        return self.work_left >= 0

    cdef bint settle(self) noexcept nogil:
        """One step of Dijkstra's algorithm, if there is one left and the work allows it."""
        if not self.heap.size:
            return False
        cdef const Arcs* arcs = &self.forward
        cdef vertex_t tail = heap_peek(&self.heap)
        if not self.afford(arcs, tail):
            return False
        heap_pop(&self.heap)
        cdef vertex_t head
        cdef offset_t arc
        cdef tick_t length
        self.settled[self.num_settled] = tail
        self.num_settled += 1
        for arc in range(arcs.first[tail], arcs.first[tail + 1]):
            head = arcs.head[arc]
            length = self.distance[tail] + arcs.weight[arc]
            if length < self.distance[head]:
                self.distance[head] = length
                heap_lower(&self.heap, head, length)
        return True

    cdef vertex_t list_hubs(self, vertex_t vertex) noexcept nogil:
        """Put the pair's hubs in `hubs`, by rising number, and return how many; none without a path, or work left."""
        cdef const Arcs* arcs = &self.backward
        cdef vertex_t head, tail, i, done = 0, count = 1
        cdef offset_t arc
        # Vertices just as far away are settled too: arcs of length zero may lead from them.
        while self.heap.size and heap_least_key(&self.heap) <= self.distance[vertex]:
            if not self.settle():
                return 0
        if self.distance[vertex] == UNREACHED:
            return 0
        self.hubs[0] = vertex
        self.marked[vertex] = True
        while done < count and self.afford(arcs, self.hubs[done]):
            head = self.hubs[done]
            done += 1
            for arc in range(arcs.first[head], arcs.first[head + 1]):
                tail = arcs.head[arc]
                if self.distance[tail] + arcs.weight[arc] == self.distance[head] and not self.marked[tail]:
                    self.hubs[count] = tail
                    self.marked[tail] = True
                    count += 1
        for i in range(count):
            self.marked[self.hubs[i]] = False
        if done < count:
            return 0
        sort_short(&self.hubs[0], count)
        return count
