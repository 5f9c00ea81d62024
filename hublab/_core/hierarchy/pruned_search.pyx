"""Hierarchical labels by pruned searches (Akiba, Iwata and Yoshida, 2013).

A search stops at every vertex whose pair with the root is covered, so it finds the tree of the root's
uncovered pairs.

Invariant: the labels cover exactly the pairs that have a hub chosen so far on some shortest path.
"""

import numpy as np

cimport cython

from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.common.heap cimport heap_close, heap_lower, heap_open, heap_peek, heap_pop
from hublab._core.common.portable cimport prefetch
from hublab._core.common.types cimport UNREACHED, view_arcs
from hublab._core.hierarchy.label_list cimport append_entry, meets_within, scatter, unscatter


@cython.final
cdef class PrunedLabels:
    """The labels of a network, to which hubs are added from the most important down."""

    def __init__(self, network):
        self.network = network
        self.size = network.size
        self.directed = network.directed
        self.first_backward_row = network.num_rows - network.size
        self.arcs = [view_arcs(network.forward), view_arcs(network.backward)]
        self.vertex_of_rank = np.empty(self.size, np.int32)
        self.rank = np.full(self.size, -1, np.int32)
        self.label_list = LabelList(network.num_rows)
        self.labels = self.label_list.labels

    @property
    def order(self):
        """The hubs so far, most important first."""
        return np.array(self.vertex_of_rank[:self.num_hubs])

    def add_hubs(self, const vertex_t[::1] hubs, Control control):
        """Rank these next, and give each to the labels that need it."""
        cdef PrunedSearch search = PrunedSearch(self)
        cdef vertex_t i
        with nogil:
            for i in range(hubs.shape[0]):
                if stopped(control):
                    break
                self.add_hub(hubs[i], search)
                advance(control, 1)

    cdef int add_hub(self, vertex_t hub, PrunedSearch search) except -1 nogil:
        cdef vertex_t backward_row = self.first_backward_row + hub
        self.give_next_hub(search, hub, self.first_backward_row)
        if self.directed:
            self.give_next_hub(search, backward_row, 0)
        # A hub enters its own labels last, or the second search would find its root covered.
        append_entry(&self.labels[hub], self.num_hubs, 0)
        if self.directed:
            append_entry(&self.labels[backward_row], self.num_hubs, 0)
        self.vertex_of_rank[self.num_hubs] = hub
        self.rank[hub] = self.num_hubs
        self.num_hubs += 1
        return 0

    cdef int give_next_hub(self, PrunedSearch search, vertex_t hub_row, vertex_t first_opposite_row) except -1 nogil:
        """Search from one of the hub's rows, and add the hub to the opposite label of every other vertex found."""
        cdef vertex_t tree_size = search.grow_tree(hub_row)
        cdef vertex_t i, vertex
        for i in range(1, tree_size):
            vertex = search.settled[i]
            append_entry(&self.labels[first_opposite_row + vertex], self.num_hubs, search.distance[vertex])
            self.num_entries += 1
        return 0


@cython.final
cdef class PrunedSearch:
    """One thread's scratch space."""

    def __init__(self, PrunedLabels labeling):
        self.labeling = labeling
        self.root_label = np.full(labeling.size, UNREACHED, np.int64)
        self.settled = np.empty(labeling.size, np.int32)
        self.parent = np.empty(labeling.size, np.int32)
        self.distance = np.full(labeling.size, UNREACHED, np.int64)
        self.touched = np.empty(labeling.size + 1, np.int32)
        heap_open(&self.heap, labeling.size)

    def __dealloc__(self):
        heap_close(&self.heap)

    cdef vertex_t grow_tree(self, vertex_t root_row) noexcept nogil:
        """List the tree of a row's uncovered pairs in `settled`, each vertex after its `parent`. Return its size."""
        cdef int side = root_row >= self.labeling.size
        cdef vertex_t root = root_row - side * self.labeling.size
        cdef Arcs arcs = self.labeling.arcs[side]
        cdef const Label* opposite_labels = self.labeling.labels + (1 - side) * self.labeling.first_backward_row
        cdef tick_t* distance = &self.distance[0]
        cdef vertex_t i, tail, head, tree_size = 0
        cdef tick_t length
        cdef offset_t arc

        for i in range(self.num_touched):
            distance[self.touched[i]] = UNREACHED
        distance[root] = 0
        self.touched[0] = root
        self.num_touched = 1
        heap_lower(&self.heap, root, 0)

        scatter(&self.labeling.labels[root_row], &self.root_label[0])
        while self.heap.size:
            tail = heap_pop(&self.heap)
            if self.heap.size:
                prefetch(opposite_labels[heap_peek(&self.heap)].words)
            if meets_within(&opposite_labels[tail], &self.root_label[0], distance[tail]):
                continue
            self.settled[tree_size] = tail
            tree_size += 1
            for arc in range(arcs.first[tail], arcs.first[tail + 1]):
                head = arcs.head[arc]
                length = distance[tail] + arcs.weight[arc]
                if length < distance[head] and self.labeling.rank[head] < 0:
                    # Without a branch, which would be mispredicted: only a new vertex stays in the list.
                    self.touched[self.num_touched] = head
                    self.num_touched += distance[head] == UNREACHED
                    distance[head] = length
                    self.parent[head] = tail
                    heap_lower(&self.heap, head, length)
        unscatter(&self.labeling.labels[root_row], &self.root_label[0])
        return tree_size
