"""Hierarchical labels by pruned searches (Akiba, Iwata and Yoshida, 2013).

A search stops at every vertex whose pair with the root is covered, so it finds the tree of the root's
uncovered pairs. The hubs of a batch are searched side by side, and so find too much; that is dropped when they are
added one after another. Neither the batches nor the workers change the result.

Invariant: between batches, the labels cover exactly the pairs that have a hub so far on some shortest path.
"""

import numpy as np

cimport cython
from libc.stdint cimport UINT32_MAX, int64_t, uint32_t

from hublab._core.common.control cimport Control, advance, claim_item, stopped
from hublab._core.common.heap cimport heap_close, heap_lower, heap_open, heap_peek, heap_pop
from hublab._core.common.portable cimport fetch_add, prefetch
from hublab._core.common.types cimport UNREACHED, view_arcs
from hublab._core.hierarchy.arena cimport Arena
from hublab._core.hierarchy.label_list cimport (
    allocate_label,
    append_entry,
    distance_of,
    hub_of,
    is_wide,
    label_at,
    meets_from,
    meets_within,
    put_entry,
    scatter,
    unscatter,
)

cdef enum:
    AHEAD = 6
    STRIPE = 256  # consecutive vertices, which are in one part
    LINES_AHEAD = 3
    WORDS_IN_LINE = 8

# Only the root's hubs within the radius of its search can cover a pair, and few of those rank high.
cdef struct NearHubs:
    vertex_t first_hub  # the highest in rank
    tick_t valid_below  # the radius at which a higher one comes in


@cython.final
cdef class PrunedLabels:
    """The labels of a network, to which hubs are added from the most important down."""

    def __init__(self, network, LabelList label_list=None, hubs=()):
        """A list that owns its words may bring the labels of the first `hubs`."""
        self.network = network
        self.size = network.size
        self.directed = network.directed
        self.first_backward_row = network.num_rows - network.size
        self.arcs = [view_arcs(network.forward), view_arcs(network.backward)]
        self.vertex_of_rank = np.empty(self.size, np.int32)
        self.rank = np.full(self.size, UNRANKED, np.int32)
        self.label_list = LabelList(network.num_rows) if label_list is None else label_list
        self.labels = self.label_list.labels
        self.idle_searches = []
        if len(hubs):
            self.begin_batch(hubs, None)
            self.end_batch()

    @property
    def order(self):
        """The hubs so far, most important first."""
        return np.array(self.vertex_of_rank[:self.num_hubs])

    def begin_batch(self, hubs, LabelList found):
        """Rank these next. `found` is an empty list with a row for each of their rows."""
        ranks = np.arange(self.num_hubs, self.num_hubs + len(hubs))
        np.asarray(self.vertex_of_rank)[ranks] = hubs
        np.asarray(self.rank)[hubs] = ranks
        self.batch_size = len(hubs)
        self.found = found

    def search_batch(self, Control control):
        """Search from the rows of the batch that this worker claims."""
        cdef PrunedSearch search = self.borrow_search()
        cdef Arena arena = self.found.new_arena()
        cdef int num_sides = 1 + self.directed
        cdef int64_t item
        cdef vertex_t i, hub, tree_size
        cdef bint wide
        with nogil:
            while claim_item(control, self.found.num_rows, &item):
                hub = self.vertex_of_rank[self.num_hubs + item // num_sides]
                tree_size = search.grow_tree(self, item % num_sides * self.size + hub)
                advance(control, 1)
                if tree_size <= 1:
                    continue
                wide = search.distance[search.settled[tree_size - 1]] > UINT32_MAX
                allocate_label(arena, &self.found.labels[item], tree_size - 1, wide)
                for i in range(1, tree_size):
                    put_entry(&self.found.labels[item], i - 1, search.settled[i], search.distance[search.settled[i]])
        self.idle_searches.append(search)

    def label_batch(self, Control control):
        """Complete the labels of the batch's own vertices, which say what its hubs cover of each other's pairs."""
        cdef PrunedSearch search = self.borrow_search()
        cdef vertex_t rank
        cdef int side
        with nogil:
            for rank in range(self.num_hubs, self.num_hubs + self.batch_size):
                if stopped(control):
                    break
                for side in range(1 + self.directed):
                    self.give_hub(rank, side, Holders(True, 0, 1), search)
                # A hub enters its own labels last, or it would cover its own pairs.
                for side in range(1 + self.directed):
                    append_entry(&self.labels[side * self.size + self.vertex_of_rank[rank]], rank, 0)
        self.idle_searches.append(search)

    def label_others(self, uint32_t num_parts, Control control):
        """Give the batch's hubs to the other vertices that need them, in the parts that this worker claims."""
        cdef PrunedSearch search = self.borrow_search()
        cdef int64_t part
        cdef vertex_t rank
        cdef int side
        with nogil:
            while claim_item(control, num_parts, &part):
                for rank in range(self.num_hubs, self.num_hubs + self.batch_size):
                    if stopped(control):
                        break
                    for side in range(1 + self.directed):
                        self.give_hub(rank, side, Holders(False, part, num_parts), search)
                    advance(control, part == 0)
        self.idle_searches.append(search)

    def end_batch(self):
        self.num_hubs += self.batch_size
        self.found = None

    cdef PrunedSearch borrow_search(self):
        try:
            return self.idle_searches.pop()
        except IndexError:
            return PrunedSearch(self.size)

    cdef int give_hub(self, vertex_t rank, int side, Holders holders, PrunedSearch search) except -1 nogil:
        """Add it to the opposite labels of what one search found, but for the pairs that the batch covers by now."""
        cdef const Label* tree = &self.found.labels[(rank - self.num_hubs) * (1 + self.directed) + side]
        cdef vertex_t first_opposite_row = (1 - side) * self.first_backward_row
        cdef Label of_hub = self.gained_in_batch(side * self.size + self.vertex_of_rank[rank])
        cdef tick_t* distance_by_hub = &search.root_label[0]
        cdef vertex_t* places = &search.settled[0]
        cdef vertex_t i, row, num_given = 0, num_places = self.list_places(tree, holders, places)
        cdef tick_t distance
        cdef Label of_holder
        cdef const Label* soon
        of_hub.size -= not holders.in_batch  # its own entry, which it has by then
        scatter(&of_hub, distance_by_hub)
        for i in range(num_places):
            if i + 2 * AHEAD < num_places:
                prefetch(&self.labels[first_opposite_row + hub_of(tree, places[i + 2 * AHEAD])])
                soon = &self.labels[first_opposite_row + hub_of(tree, places[i + AHEAD])]
                prefetch(soon.words + soon.size)
            row = first_opposite_row + hub_of(tree, places[i])
            distance = distance_of(tree, places[i])
            if of_hub.size:
                of_holder = self.gained_in_batch(row)
                if meets_within(&of_holder, distance_by_hub, distance):
                    continue
            append_entry(&self.labels[row], rank, distance)
            num_given += 1
        unscatter(&of_hub, distance_by_hub)
        fetch_add(&self.num_entries, num_given)
        return 0

    cdef inline vertex_t list_places(self, const Label* tree, Holders holders, vertex_t* places) noexcept nogil:
        """Where in the tree the holders are. Return their number."""
        cdef vertex_t i, vertex, num_places = 0
        cdef bint in_part
        for i in range(tree.size):
            vertex = hub_of(tree, i)
            in_part = <uint32_t>vertex // STRIPE % holders.num_parts == holders.part
            places[num_places] = i
            num_places += in_part & ((self.rank[vertex] != UNRANKED) == holders.in_batch)
        return num_places

    cdef inline Label gained_in_batch(self, vertex_t row) noexcept nogil:
        """The end of the row's label."""
        cdef const Label* label = &self.labels[row]
        cdef vertex_t start = label.size
        while start and hub_of(label, start - 1) >= self.num_hubs:
            start -= 1
        return label_at(label.words + (1 + is_wide(label)) * start, label.size - start, 1, is_wide(label))


@cython.final
cdef class PrunedSearch:
    """One thread's scratch space."""

    def __init__(self, vertex_t size):
        self.root_label = np.full(size, UNREACHED, np.int64)
        self.settled = np.empty(size, np.int32)
        self.parent = np.empty(size, np.int32)
        self.distance = np.full(size, UNREACHED, np.int64)
        self.touched = np.empty(size + 1, np.int32)
        heap_open(&self.heap, size)

    def __dealloc__(self):
        heap_close(&self.heap)

    cdef vertex_t grow_tree(self, PrunedLabels labeling, vertex_t root_row) noexcept nogil:
        """List the tree of a row's uncovered pairs in `settled`, each vertex after its `parent`. Return its size."""
        cdef int side = root_row >= labeling.size
        cdef vertex_t root = root_row - side * labeling.size
        cdef vertex_t root_rank = labeling.rank[root]
        cdef Arcs arcs = labeling.arcs[side]
        cdef const Label* opposite_labels = labeling.labels + (1 - side) * labeling.first_backward_row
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

        scatter(&labeling.labels[root_row], &self.root_label[0])
        cdef NearHubs near = NearHubs(UNRANKED, 0)
        while self.heap.size:
            tail = heap_pop(&self.heap)
            if self.heap.size:
                prefetch_end(&opposite_labels[heap_peek(&self.heap)])
                prefetch(arcs.head + arcs.first[heap_peek(&self.heap)])
                prefetch(arcs.weight + arcs.first[heap_peek(&self.heap)])
            if distance[tail] >= near.valid_below:
                near = near_hubs(&labeling.labels[root_row], distance[tail])
            if meets_from(&opposite_labels[tail], near.first_hub, &self.root_label[0], distance[tail]):
                continue
            self.settled[tree_size] = tail
            tree_size += 1
            for arc in range(arcs.first[tail], arcs.first[tail + 1]):
                head = arcs.head[arc]
                length = distance[tail] + arcs.weight[arc]
                if length < distance[head] and labeling.rank[head] >= root_rank:
                    # Without a branch, which would be mispredicted: only a new vertex stays in the list.
                    self.touched[self.num_touched] = head
                    self.num_touched += distance[head] == UNREACHED
                    distance[head] = length
                    self.parent[head] = tail
                    heap_lower(&self.heap, head, length)
                    prefetch(&opposite_labels[head])
                    prefetch(&arcs.first[head])
        unscatter(&labeling.labels[root_row], &self.root_label[0])
        return tree_size


cdef inline NearHubs near_hubs(const Label* label, tick_t radius) noexcept nogil:
    cdef tick_t valid_below = UNREACHED
    cdef vertex_t i
    for i in range(label.size):
        if distance_of(label, i) <= radius:
            return NearHubs(hub_of(label, i), valid_below)
        valid_below = min(valid_below, distance_of(label, i))
    return NearHubs(UNRANKED, valid_below)


cdef inline void prefetch_end(const Label* label) noexcept nogil:
    cdef int line
    for line in range(LINES_AHEAD):
        prefetch(label.words + max(label.size - 1 - WORDS_IN_LINE * line, 0))
