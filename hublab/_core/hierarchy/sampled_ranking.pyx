"""Choose the next hubs of a hierarchy greedily, on a sample of the trees of uncovered pairs.

A hub covers, in each tree that has it, the pairs of its subtree, and costs the root an entry. The greedy
takes the most pairs for each unit of cost: the paper's density, for whole center graphs. Vertices count by
their mass, and trees by the mass that their root stands for in the sample.

Trees lie in preorder in one pool. Invariant: `below` is the mass of a node's uncovered subtree, and 0 once
the node is covered. All sums are integers, so the order in which threads fill the pool changes nothing.
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy

from hublab._core.common.control cimport Control, claim, stopped
from hublab._core.common.heap cimport Heap, heap_close, heap_open, heap_pop, heap_set
from hublab._core.common.portable cimport fetch_add
from hublab._core.hierarchy.pruned_search cimport CoreLabels, PrunedSearch
from hublab._core.common.types cimport vertex_t

cdef struct Node:
    vertex_t vertex
    int32_t parent, end, below, tree
    int32_t next  # the vertex's node in another tree

NODE_BYTES = sizeof(Node)


@cython.final
cdef class TreeSample:
    cdef CoreLabels core
    cdef const vertex_t[::1] roots
    cdef const int32_t[::1] mass
    cdef const int64_t[::1] weight
    cdef object memory
    cdef Node* nodes
    cdef readonly int64_t size, room, live
    cdef int64_t[::1] pairs, cost
    cdef vertex_t[::1] changed
    cdef uint8_t[::1] is_changed
    cdef vertex_t num_changed
    cdef Heap heap

    def __init__(self, CoreLabels core, mass, roots, weight, int64_t room):
        """`roots` are rows. `weight` is the mass that each stands for."""
        self.core, self.mass, self.roots, self.weight, self.room = core, mass, roots, weight, room
        self.memory = np.empty(room * sizeof(Node), np.uint8)
        self.nodes = <Node*><size_t>self.memory.ctypes.data
        self.pairs, self.cost = np.zeros(core.size, np.int64), np.zeros(core.size, np.int64)
        self.changed = np.empty(core.size + 1, np.int32)
        self.is_changed = np.zeros(core.size, np.uint8)
        heap_open(&self.heap, core.size)

    def __dealloc__(self):
        heap_close(&self.heap)

    def grow(self, Control control):
        """Grow the trees that this worker claims. If `size` passes `room`, the sample is of no use."""
        cdef PrunedSearch search = PrunedSearch(self.core)
        cdef int32_t[::1] members = np.empty(self.core.size, np.int32), free = np.empty(self.core.size, np.int32)
        cdef int32_t[::1] below = np.empty(self.core.size, np.int32), place = np.empty(self.core.size, np.int32)
        cdef vertex_t i, count, vertex, parent
        cdef int64_t tree, start
        with nogil:
            while not stopped(control):
                tree = claim(control, 1)
                if tree >= self.roots.shape[0]:
                    break
                count = search.run(self.roots[tree])
                start = fetch_add(&self.size, count)
                if start + count > self.room:
                    break
                for i in range(count):
                    members[search.settled[i]], below[search.settled[i]] = 1, self.mass[search.settled[i]]
                for i in range(count - 1, 0, -1):
                    vertex = search.settled[i]
                    members[search.parent[vertex]] += members[vertex]
                    below[search.parent[vertex]] += below[vertex]
                for i in range(count):
                    vertex = search.settled[i]
                    if i:
                        parent, place[vertex] = place[search.parent[vertex]], free[search.parent[vertex]]
                        free[search.parent[vertex]] += members[vertex]
                    else:
                        parent, place[vertex] = -1, <int32_t>start
                    free[vertex] = place[vertex] + 1
                    self.nodes[place[vertex]] = Node(
                        vertex, parent, place[vertex] + members[vertex], below[vertex], <int32_t>tree, -1
                    )

    def choose(self, int64_t least_live, int64_t prior, Control control):
        """The next hubs, until at most `least_live` nodes are uncovered. `prior` is added to every cost."""
        cdef int32_t[::1] first = np.full(self.core.size, -1, np.int32)
        cdef vertex_t[::1] hubs = np.empty(self.core.size, np.int32)
        cdef vertex_t vertex, count = 0
        cdef int32_t i
        cdef Node* node
        with nogil:
            for i in range(self.size):
                node = &self.nodes[i]
                node.next, first[node.vertex] = first[node.vertex], i
                self.pairs[node.vertex] += self.weight[node.tree] * node.below
                self.cost[node.vertex] += self.weight[node.tree]
            self.live = self.size
            for vertex in range(self.core.size):
                if self.core.rank[vertex] < 0:
                    self.requeue(vertex, prior)
            while self.heap.size and (self.live > least_live or not count) and not stopped(control):
                hubs[count] = vertex = heap_pop(&self.heap)
                count += 1
                i = first[vertex]
                while i >= 0:
                    self.cover(i)
                    i = self.nodes[i].next
                while self.num_changed:
                    self.num_changed -= 1
                    vertex = self.changed[self.num_changed]
                    self.is_changed[vertex] = False
                    if self.heap.position[vertex] >= 0:
                        self.requeue(vertex, prior)
        return np.array(hubs[:count])

    cdef void requeue(self, vertex_t vertex, int64_t prior) noexcept nogil:
        cdef float density = <float>(self.pairs[vertex] / <double>(self.cost[vertex] + prior + 1))
        cdef int32_t bits
        memcpy(&bits, &density, sizeof(bits))
        # Ties are broken by a scrambled number: in order, they would make a chain of a path.
        heap_set(&self.heap, vertex, -(<int64_t>bits << 32 | (<int64_t>vertex * 2654435761LL & 0xFFFFFFFFLL)))

    cdef void cover(self, int32_t top) noexcept nogil:
        cdef Node node = self.nodes[top]
        cdef int64_t weight = self.weight[node.tree]
        cdef int32_t i = node.parent
        if not node.below:
            return
        while i >= 0:
            self.nodes[i].below -= node.below
            self.change(self.nodes[i].vertex, weight * node.below, 0)
            i = self.nodes[i].parent
        i = top
        while i < node.end:
            if self.nodes[i].below:
                self.change(self.nodes[i].vertex, weight * self.nodes[i].below, weight)
                self.nodes[i].below = 0
                self.live -= 1
                i += 1
            else:
                i = self.nodes[i].end

    cdef inline void change(self, vertex_t vertex, int64_t pairs, int64_t cost) noexcept nogil:
        self.pairs[vertex] -= pairs
        self.cost[vertex] -= cost
        self.changed[self.num_changed] = vertex
        self.num_changed += not self.is_changed[vertex]
        self.is_changed[vertex] = True
