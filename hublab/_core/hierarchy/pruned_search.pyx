"""Hierarchical labels by pruned searches (Akiba, Iwata and Yoshida, 2013).

Invariant: the labels cover exactly the pairs that have a hub chosen so far on some shortest path. A search
stops at every vertex whose pair with the root is covered, so it finds the tree of the root's uncovered pairs.
"""

import numpy as np

cimport cython
from libc.stdlib cimport calloc, free

from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.common.heap cimport heap_close, heap_lower, heap_open, heap_pop
from hublab._core.hierarchy.label_list cimport append_entry, collect, meets_within, spread, unspread
from hublab._core.common.portable cimport prefetch
from hublab._core.common.types cimport UNREACHED, view_arcs


@cython.final
cdef class CoreLabels:
    def __init__(self, network):
        self.network, self.size, self.rows = network, network.size, network.num_rows
        self.backward = self.rows - self.size
        self.arcs = [view_arcs(network.forward), view_arcs(network.backward)]
        self.ranked = np.empty(self.size, np.int32)
        self.rank = np.full(self.size, -1, np.int32)
        self.labels = <Label*>calloc(self.rows + 1, sizeof(Label))
        if self.labels == NULL:
            raise MemoryError

    def __dealloc__(self):
        cdef vertex_t row
        for row in range(self.rows if self.labels != NULL else 0):
            free(self.labels[row].words)
        free(self.labels)

    @property
    def order(self):
        """The hubs so far, most important first."""
        return np.array(self.ranked[:self.num_hubs])

    def entries(self):
        return collect(self.labels, np.arange(self.rows, dtype=np.int32), self.ranked)

    def add_hubs(self, const vertex_t[::1] hubs, Control control):
        """Rank these next, and give each to the labels that need it."""
        cdef PrunedSearch search = PrunedSearch(self)
        cdef vertex_t i, j, hub, side, vertex, far
        with nogil:
            for i in range(hubs.shape[0]):
                if stopped(control):
                    break
                hub = hubs[i]
                # A hub enters its own labels last, or the second search would find its root covered.
                for side in range(2 if self.backward else 1):
                    far = (1 - side) * self.backward
                    for j in range(1, search.run(side * self.backward + hub)):
                        vertex = search.settled[j]
                        append_entry(&self.labels[far + vertex], self.num_hubs, search.distance[vertex])
                        self.num_entries += 1
                for side in range(2 if self.backward else 1):
                    append_entry(&self.labels[side * self.backward + hub], self.num_hubs, 0)
                self.ranked[self.num_hubs], self.rank[hub] = hub, self.num_hubs
                self.num_hubs += 1
                advance(control, 1)


@cython.final
cdef class PrunedSearch:
    """One thread's scratch space."""

    def __init__(self, CoreLabels core):
        self.core = core
        self.distance = np.full(core.size, UNREACHED, np.int64)
        self.by_hub = np.full(core.size, UNREACHED, np.int64)
        self.parent = np.empty(core.size, np.int32)
        self.settled = np.empty(core.size, np.int32)
        self.touched = np.empty(core.size + 1, np.int32)
        heap_open(&self.heap, core.size)

    def __dealloc__(self):
        heap_close(&self.heap)

    cdef vertex_t run(self, vertex_t row) noexcept nogil:
        """List the tree in `settled`, each vertex after its `parent`, and return its size."""
        cdef bint backward = row >= self.core.size
        cdef Arcs arcs = self.core.arcs[backward]
        cdef const Label* far = self.core.labels + (0 if backward else self.core.backward)
        cdef vertex_t root = row - backward * self.core.size, tail, head, count = 0
        cdef tick_t* distance = &self.distance[0]
        cdef tick_t length
        cdef offset_t arc
        for tail in range(self.num_touched):
            distance[self.touched[tail]] = UNREACHED
        spread(&self.core.labels[row], &self.by_hub[0])
        distance[root], self.touched[0], self.num_touched = 0, root, 1
        heap_lower(&self.heap, root, 0)
        while self.heap.size:
            tail = heap_pop(&self.heap)
            if self.heap.size:
                prefetch(far[self.heap.slots[0].item].words)
            if meets_within(&far[tail], &self.by_hub[0], distance[tail]):
                continue
            self.settled[count] = tail
            count += 1
            for arc in range(arcs.first[tail], arcs.first[tail + 1]):
                head, length = arcs.head[arc], distance[tail] + arcs.weight[arc]
                if length < distance[head] and self.core.rank[head] < 0:
                    self.touched[self.num_touched] = head
                    self.num_touched += distance[head] == UNREACHED
                    distance[head], self.parent[head] = length, tail
                    heap_lower(&self.heap, head, length)
        unspread(&self.core.labels[row], &self.by_hub[0], UNREACHED)
        return count
