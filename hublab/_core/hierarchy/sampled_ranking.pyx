"""Choose the next hubs of a hierarchy greedily, on a sample of the trees of uncovered pairs.

A hub covers, in each tree that has it, the pairs of its subtree, and costs the root an entry. The greedy
takes the most pairs for each unit of cost: the paper's density, for whole center graphs. Vertices count by
their mass, and trees by their weight, the mass that their root stands for in the sample.

Each tree takes consecutive slots of one pool, in preorder. All sums are integers, so the order in which
threads fill the pool changes nothing.

Invariant: a slot's `mass_below` is the mass of its uncovered subtree, and 0 once the slot is covered. While
hubs are chosen, a vertex's `pairs` and `cost` are the sums over its uncovered slots.
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

from hublab._core.common.control cimport Control, advance, claim_item, stopped
from hublab._core.common.heap cimport Heap, heap_close, heap_contains, heap_open, heap_pop, heap_set
from hublab._core.common.portable cimport fetch_add, prefetch
from hublab._core.common.types cimport vertex_t
from hublab._core.hierarchy.pruned_search cimport UNRANKED, PrunedLabels, PrunedSearch

cdef enum:
    NO_SLOT = -1

# Knuth's multiplicative hash.
cdef int64_t SCRAMBLER = 2654435761

# One vertex in one tree.
cdef struct TreeSlot:
    vertex_t vertex
    int32_t parent
    int32_t subtree_end
    int32_t mass_below
    int32_t tree
    int32_t next_of_vertex  # the vertex's slot in the same worker's previous tree that has it

# One vertex in one worker's trees.
cdef struct Tally:
    int64_t pairs, cost
    int32_t last_slot  # the start of the chain of its slots
    # In the tree that is being put in preorder.
    int32_t subtree_size, subtree_mass, next_child_slot

SLOT_BYTES = sizeof(TreeSlot)


@cython.final
cdef class TreeSample:
    cdef PrunedLabels labeling
    cdef const int32_t[::1] mass
    cdef const vertex_t[::1] root_rows
    cdef const int64_t[::1] tree_weights
    cdef object slot_memory
    cdef TreeSlot* slots
    cdef readonly int64_t capacity, num_slots, num_uncovered
    cdef list tallies  # of each worker: its `Tally` for each vertex, as bytes
    # The greedy's state, by vertex.
    cdef int64_t[::1] pairs, cost
    cdef Heap candidates
    # The vertices whose key among the candidates is out of date.
    cdef vertex_t[::1] changed
    cdef uint8_t[::1] is_changed
    cdef vertex_t num_changed

    def __init__(self, PrunedLabels labeling, mass, root_rows, tree_weights, pool):
        """`pool` is bytes for the slots."""
        self.labeling = labeling
        self.mass = mass
        self.root_rows = root_rows
        self.tree_weights = tree_weights
        self.capacity = len(pool) // sizeof(TreeSlot)
        self.slot_memory = pool
        self.slots = <TreeSlot*><size_t>self.slot_memory.ctypes.data
        self.tallies = []
        self.pairs = np.zeros(labeling.size, np.int64)
        self.cost = np.zeros(labeling.size, np.int64)
        self.changed = np.empty(labeling.size + 1, np.int32)
        self.is_changed = np.zeros(labeling.size, np.uint8)
        heap_open(&self.candidates, labeling.size)

    def __dealloc__(self):
        heap_close(&self.candidates)

    def grow_trees(self, Control control):
        """Grow the trees that this worker claims. If `num_slots` passes `capacity`, the sample is of no use."""
        cdef PrunedSearch search = self.labeling.borrow_search()
        cdef uint8_t[::1] tally_bytes = np.empty(self.labeling.size * sizeof(Tally), np.uint8)
        cdef Tally* tally = <Tally*>&tally_bytes[0]
        cdef int64_t tree, first_slot
        cdef vertex_t vertex, tree_size
        self.tallies.append(tally_bytes)
        with nogil:
            for vertex in range(self.labeling.size):
                tally[vertex] = Tally(0, 0, NO_SLOT, 0, 0, 0)
            while claim_item(control, self.root_rows.shape[0], &tree):
                tree_size = search.grow_tree(self.labeling, self.root_rows[tree])
                first_slot = fetch_add(&self.num_slots, tree_size)
                if first_slot + tree_size > self.capacity:
                    break
                self.measure_subtrees(search, tree_size, tally)
                self.store_tree(search, tree_size, tally, <int32_t>tree, <int32_t>first_slot)
                advance(control, 1)
        self.labeling.idle_searches.append(search)

    cdef void measure_subtrees(self, PrunedSearch search, vertex_t tree_size, Tally* tally) noexcept nogil:
        cdef vertex_t i, vertex, parent
        for i in range(tree_size):
            vertex = search.settled[i]
            tally[vertex].subtree_size = 1
            tally[vertex].subtree_mass = self.mass[vertex]
        for i in range(tree_size - 1, 0, -1):
            vertex = search.settled[i]
            parent = search.parent[vertex]
            tally[parent].subtree_size += tally[vertex].subtree_size
            tally[parent].subtree_mass += tally[vertex].subtree_mass

    cdef void store_tree(
        self, PrunedSearch search, vertex_t tree_size, Tally* tally, int32_t tree, int32_t first_slot
    ) noexcept nogil:
        cdef int64_t weight = self.tree_weights[tree]
        cdef vertex_t i, vertex
        cdef int32_t slot = first_slot, parent_slot = NO_SLOT
        cdef Tally* of_vertex
        cdef Tally* of_parent
        for i in range(tree_size):
            vertex = search.settled[i]
            of_vertex = &tally[vertex]
            if i > 0:
                of_parent = &tally[search.parent[vertex]]
                parent_slot = of_parent.last_slot
                slot = of_parent.next_child_slot
                of_parent.next_child_slot += of_vertex.subtree_size
            self.slots[slot] = TreeSlot(
                vertex=vertex,
                parent=parent_slot,
                subtree_end=slot + of_vertex.subtree_size,
                mass_below=of_vertex.subtree_mass,
                tree=tree,
                next_of_vertex=of_vertex.last_slot,
            )
            of_vertex.last_slot = slot
            of_vertex.next_child_slot = slot + 1
            of_vertex.pairs += weight * of_vertex.subtree_mass
            of_vertex.cost += weight

    def choose_hubs(self, vertex_t most_hubs, int64_t until_uncovered, int64_t extra_cost, Control control):
        """At least one hub, and more until at most `until_uncovered` slots are. Each pays `extra_cost` as well."""
        cdef int32_t[:, ::1] last_slots = np.empty((self.labeling.size, len(self.tallies)), np.int32)
        cdef vertex_t[::1] hubs = np.empty(self.labeling.size, np.int32)
        cdef vertex_t vertex, hub, num_hubs = 0
        cdef int32_t slot, worker
        cdef int64_t uncovered_before
        for worker in range(last_slots.shape[1]):
            self.add_tally(self.tallies.pop(), last_slots, worker)
        self.num_uncovered = self.num_slots
        with nogil:
            for vertex in range(self.labeling.size):
                if self.labeling.rank[vertex] == UNRANKED:
                    self.set_key(vertex, extra_cost)
            while self.candidates.size and not stopped(control):
                hub = heap_pop(&self.candidates)
                hubs[num_hubs] = hub
                num_hubs += 1
                uncovered_before = self.num_uncovered
                for worker in range(last_slots.shape[1]):
                    slot = last_slots[hub, worker]
                    while slot != NO_SLOT:
                        prefetch(self.slots + max(self.slots[slot].next_of_vertex, 0))
                        self.cover_subtree(slot)
                        slot = self.slots[slot].next_of_vertex
                advance(control, uncovered_before - self.num_uncovered)
                if self.num_uncovered <= until_uncovered or num_hubs == most_hubs:
                    break
                self.refresh_keys(extra_cost)
        return np.array(hubs[:num_hubs])

    cdef int add_tally(self, uint8_t[::1] tally_bytes, int32_t[:, ::1] last_slots, int32_t worker) except -1:
        cdef const Tally* tally = <Tally*>&tally_bytes[0]
        cdef vertex_t vertex
        with nogil:
            for vertex in range(self.labeling.size):
                self.pairs[vertex] += tally[vertex].pairs
                self.cost[vertex] += tally[vertex].cost
                last_slots[vertex, worker] = tally[vertex].last_slot
        return 0

    cdef void set_key(self, vertex_t vertex, int64_t extra_cost) noexcept nogil:
        """Put the densest vertex first. The bits of non-negative floats are in the order of their values."""
        cdef float density = <float>(self.pairs[vertex] / <double>(self.cost[vertex] + extra_cost + 1))
        cdef int32_t density_bits
        memcpy(&density_bits, &density, sizeof(density_bits))
        # Breaking ties by the plain number would rank a path from one end, and make its labels quadratic.
        cdef uint32_t tie_breaker = <uint32_t>(vertex * SCRAMBLER)
        heap_set(&self.candidates, vertex, -(<int64_t>density_bits << 32 | tie_breaker))

    cdef void refresh_keys(self, int64_t extra_cost) noexcept nogil:
        cdef vertex_t vertex
        while self.num_changed:
            self.num_changed -= 1
            vertex = self.changed[self.num_changed]
            self.is_changed[vertex] = False
            if heap_contains(&self.candidates, vertex):
                self.set_key(vertex, extra_cost)

    cdef void cover_subtree(self, int32_t hub_slot) noexcept nogil:
        cdef TreeSlot hub = self.slots[hub_slot]
        if hub.mass_below == 0:
            return
        cdef int64_t weight = self.tree_weights[hub.tree]

        cdef int32_t ancestor = hub.parent
        while ancestor != NO_SLOT:
            self.slots[ancestor].mass_below -= hub.mass_below
            self.deduct(self.slots[ancestor].vertex, weight * hub.mass_below, 0)
            ancestor = self.slots[ancestor].parent

        cdef int32_t descendant = hub_slot
        while descendant < hub.subtree_end:
            if self.slots[descendant].mass_below:
                self.deduct(self.slots[descendant].vertex, weight * self.slots[descendant].mass_below, weight)
                self.slots[descendant].mass_below = 0
                self.num_uncovered -= 1
                descendant += 1
            else:
                descendant = self.slots[descendant].subtree_end

    cdef inline void deduct(self, vertex_t vertex, int64_t pairs, int64_t cost) noexcept nogil:
        self.pairs[vertex] -= pairs
        self.cost[vertex] -= cost
        # Without a branch, which would be mispredicted: only a new vertex stays in the list.
        self.changed[self.num_changed] = vertex
        self.num_changed += not self.is_changed[vertex]
        self.is_changed[vertex] = True
