"""Shrink labels by taking a few neighbouring hubs out of all of them (ruin) and covering their pairs again (recreate).

The pairs are covered by the paper's greedy, over the hubs near those taken out and under slightly random
costs. Entries that this makes redundant go too. One move can shift a hub in hundreds of labels at once, which a
search by single entries cannot.

Invariant: between moves every pair is covered, no label is above the cap, and the cost is no higher than before.
A move that would break this is undone.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, malloc

from hublab._core.common.bits cimport pop_bit, set_bit
from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.common.heap cimport (
    Heap,
    float_key,
    heap_clear,
    heap_close,
    heap_least_key,
    heap_lower,
    heap_open,
    heap_peek,
    heap_pop,
)
from hublab._core.common.portable cimport count_bits
from hublab._core.common.random cimport random_below
from hublab._core.common.types cimport Arcs, offset_t, tick_t, vertex_t, view_arcs
from hublab._core.greedy.center_graph cimport CenterGraph, count_blocks, first_word
from hublab._core.greedy.center_peeling cimport CenterPeeler
from hublab._core.greedy.distance_table cimport (
    DistanceTable,
    EdgeBlock,
    RowSpan,
    coverable,
    distance_at,
    hubs_between,
    most_blocks,
    other_side,
)
from hublab._core.greedy.pair_counts cimport PairCounts, PairEnds, listed_pair, row_of

cdef enum:
    MOST_HUBS = 4         # taken out in one move
    NEIGHBOURS = 4        # of each, offered in its place, on average
    USUAL_HOLDERS = 200   # a hub with more is taken out less often, since its pairs grow with their square
    MOST_HOLDERS = 1500   # and one with more than this never: a move must be short enough for Ctrl-C
    FULL_LABEL_COST = 30  # an entry above the cap only stays if it makes another redundant
    CHANGES_IN_SLOT = 3   # in one move a slot is at most emptied, filled and emptied again

# A hub's density counts for up to this share more, at random, so that moves differ.
cdef double JITTER = 0.15

cdef struct EntryChange:
    vertex_t row
    uint16_t hub
    uint8_t was_added  # or else removed


@cython.final
cdef class RuinRecreate:
    cdef PairCounts counts
    cdef DistanceTable table
    cdef CenterPeeler peeler
    cdef Arcs arcs
    cdef int32_t cap
    cdef uint64_t random_state
    cdef int64_t move  # its number
    cdef EntryChange* changes  # of this move
    cdef int64_t num_changes
    # The hubs on offer:
    cdef Heap offers  # by falling density
    cdef int64_t[::1] offered_in_move
    cdef double[::1] bias
    cdef vertex_t[::1] path_hubs
    # The pairs that are still uncovered, with the words of both sides numbered from 0:
    cdef EdgeBlock* uncovered_blocks
    cdef int64_t num_uncovered_blocks
    cdef uint64_t[::1] uncovered_rows
    # The center graph at hand:
    cdef EdgeBlock* blocks
    cdef RowSpan* spans
    cdef double[::1] cost  # by row
    cdef uint8_t[::1] every_row  # all ones

    def __init__(self, PairCounts counts, uint64_t seed):
        cdef DistanceTable table = counts.table
        self.counts = counts
        self.table = table
        self.random_state = seed
        self.peeler = CenterPeeler(table)
        self.arcs = view_arcs(table.network.forward)
        self.offered_in_move = np.zeros(table.size, np.int64)
        self.bias = np.empty(table.size)
        self.path_hubs = np.empty(table.size, np.int32)
        self.uncovered_rows = np.zeros(table.num_rows // 64 + 1, np.uint64)
        self.cost = np.empty(table.num_rows)
        self.every_row = np.ones(table.num_rows, np.uint8)
        heap_open(&self.offers, table.size)
        self.changes = <EntryChange*>malloc(CHANGES_IN_SLOT * counts.hub.shape[0] * sizeof(EntryChange))
        self.uncovered_blocks = <EdgeBlock*>malloc(most_blocks(table) * sizeof(EdgeBlock))
        self.blocks = <EdgeBlock*>malloc(most_blocks(table) * sizeof(EdgeBlock))
        self.spans = <RowSpan*>calloc(table.num_rows + 1, sizeof(RowSpan))
        if self.changes == NULL or self.uncovered_blocks == NULL or self.blocks == NULL or self.spans == NULL:
            raise MemoryError

    def __dealloc__(self):
        heap_close(&self.offers)
        free(self.changes)
        free(self.uncovered_blocks)
        free(self.blocks)
        free(self.spans)

    def lower_cost(
        self, const double[::1] step_cost, int32_t cap, const vertex_t[::1] starts, int64_t work, Control control
    ):
        """Lower the sum over labels of step_cost[:size], with no label above a `cap` that holds now.

        Each move begins at one of the hubs `starts`.
        """
        cdef int64_t work_before, work_limit = self.counts.work + work
        self.counts.step_cost = step_cost
        self.cap = min(cap, self.counts.capacity - 1)
        with nogil:
            self.counts.open_queue()
            while self.counts.work < work_limit and not stopped(control):
                work_before = self.counts.work
                self.try_move(starts[random_below(&self.random_state, <uint32_t>starts.shape[0])])
                advance(control, self.counts.work - work_before)
            self.counts.close_queue()

    cdef int try_move(self, vertex_t start) except -1 nogil:
        self.move += 1
        self.num_changes = 0
        self.counts.cost_change = 0
        self.ruin(start)
        cdef bint all_covered = self.recreate()
        heap_clear(&self.offers)
        if not all_covered:
            return self.undo()
        self.remove_redundant()
        if self.counts.cost_change > 0 or self.breaks_cap():
            return self.undo()
        return 0

    cdef int ruin(self, vertex_t hub) except -1 nogil:
        """Take out the hubs along a short random walk from this one, and offer them and some of their neighbours."""
        cdef uint32_t walk_length = 1 + random_below(&self.random_state, MOST_HUBS)
        cdef uint32_t holder_count, degree, _
        cdef offset_t arc, first_arc
        for _ in range(walk_length):
            self.offer(hub)
            holder_count = self.count_holders(hub)
            if holder_count > MOST_HOLDERS or random_below(&self.random_state, holder_count) > USUAL_HOLDERS:
                break
            self.take_out(hub, 0)
            if self.table.directed:
                self.take_out(hub, self.table.first_backward_row)
            first_arc = self.arcs.first[hub]
            degree = <uint32_t>(self.arcs.first[hub + 1] - first_arc)
            if not degree:
                break
            for arc in range(first_arc, first_arc + degree):
                if random_below(&self.random_state, degree) < NEIGHBOURS:
                    self.offer(self.arcs.head[arc])
            hub = self.arcs.head[first_arc + random_below(&self.random_state, degree)]
        return 0

    cdef uint32_t count_holders(self, vertex_t hub) noexcept nogil:
        """The vertices that hold the hub on either side."""
        cdef const uint64_t* forward = &self.counts.holder_bits[hub, 0]
        cdef const uint64_t* backward = &self.counts.holder_bits[self.table.first_backward_row + hub, 0]
        cdef uint32_t holder_count = 0
        cdef vertex_t word
        for word in range(self.table.num_words):
            holder_count += count_bits(forward[word] | backward[word])
        self.counts.work += 20 + 3 * self.table.num_words
        return holder_count

    cdef int take_out(self, vertex_t hub, vertex_t side) except -1 nogil:
        """Remove the hub from all labels of one side but its own."""
        cdef vertex_t word, vertex
        cdef uint64_t mask
        for word in range(self.table.num_words):
            mask = self.counts.holder_bits[side + hub, word]
            while mask:
                vertex = 64 * word + pop_bit(&mask)
                if vertex != hub:
                    self.remove(self.counts.find(side + vertex, hub))
        return 0

    cdef bint recreate(self) noexcept nogil:
        """The lazy greedy over the hubs on offer. It fails if a label runs out of slots."""
        cdef vertex_t hub, row, span
        cdef double density
        cdef int64_t key
        cdef CenterGraph graph
        self.list_uncovered()
        self.offer_path()
        while self.num_uncovered_blocks:
            hub = heap_pop(&self.offers)
            graph = self.center_graph(hub)
            self.peeler.load(graph, &self.cost[0], &self.counts.holder_bits[hub, 0])
            density = self.peeler.peel()
            if not density:
                continue
            key = -float_key(density * self.bias[hub])
            heap_lower(&self.offers, hub, key)
            if heap_least_key(&self.offers) != key:  # another hub may be better
                continue
            graph = self.peeler.select(graph, density)
            for span in range(1, graph.num_spans + 1):
                row = graph.spans[span].row
                if self.peeler.cost[row]:  # else it holds the hub already
                    if self.counts.size[row] == self.counts.capacity:
                        return False
                    self.add(row, hub)
            self.update_uncovered()
            self.offer_path()
        return True

    cdef void offer(self, vertex_t hub) noexcept nogil:
        if self.offered_in_move[hub] != self.move:
            self.offered_in_move[hub] = self.move
            self.bias[hub] = 1 + JITTER * random_below(&self.random_state, 1024) / 1024
            heap_lower(&self.offers, hub, -float_key(INFINITY))

    cdef void offer_path(self) noexcept nogil:
        """Offer every hub of one uncovered pair, so that some offer can always cover something."""
        if not self.num_uncovered_blocks:
            return
        cdef uint32_t choice = random_below(&self.random_state, <uint32_t>self.num_uncovered_blocks)
        cdef EdgeBlock block = self.uncovered_blocks[choice]
        cdef vertex_t partner = 64 * block.word + pop_bit(&block.mask)
        cdef vertex_t place, num_hubs = hubs_between(self.table, block.row, partner, &self.path_hubs[0])
        for place in range(num_hubs):
            self.offer(self.path_hubs[place])

    cdef void find_uncovered_rows(self) noexcept nogil:
        cdef int64_t place
        cdef PairEnds ends
        self.uncovered_rows[:] = 0
        for place in range(self.counts.num_listed - 1, -1, -1):
            if listed_pair(self.counts, place).num_hubs:
                self.counts.unlist(place)
            else:
                ends = self.counts.listed[place]
                set_bit(&self.uncovered_rows[0], ends.row)
                set_bit(&self.uncovered_rows[0], other_side(self.table, ends.row) + ends.partner)

    cdef void list_uncovered(self) noexcept nogil:
        """Fill `uncovered_blocks`. Here and below an empty block is overwritten, which spares a branch."""
        cdef vertex_t group, row, word
        cdef uint64_t rows, mask
        cdef int64_t count = 0
        self.find_uncovered_rows()
        for group in range(self.uncovered_rows.shape[0]):
            rows = self.uncovered_rows[group]
            while rows:
                row = 64 * group + pop_bit(&rows)
                for word in range(self.table.num_words):
                    mask = self.counts.uncovered[row, word]
                    self.uncovered_blocks[count] = EdgeBlock(mask, row, word)
                    count += mask != 0
        self.num_uncovered_blocks = count

    cdef void update_uncovered(self) noexcept nogil:
        cdef int64_t place, count = 0
        cdef EdgeBlock block
        for place in range(self.num_uncovered_blocks):
            block = self.uncovered_blocks[place]
            block.mask = self.counts.uncovered[block.row, block.word]
            self.uncovered_blocks[count] = block
            count += block.mask != 0
        self.num_uncovered_blocks = count

    cdef CenterGraph center_graph(self, vertex_t hub) noexcept nogil:
        """The hub's center graph over the uncovered pairs. It also sets the `cost` of its rows."""
        cdef CenterGraph graph = CenterGraph(self.blocks, self.spans, 0)
        cdef EdgeBlock block
        cdef int64_t place
        cdef tick_t to_hub
        cdef vertex_t span, row, size
        for place in range(self.num_uncovered_blocks):
            block = self.uncovered_blocks[place]
            to_hub = distance_at(self.table, block.row, hub)
            graph.blocks[place] = block
            graph.blocks[place].mask = coverable(self.table, block.row, hub, to_hub, block.word)
        graph.num_spans = self.table.loops.filter_blocks(
            graph.blocks,
            self.num_uncovered_blocks,
            graph.blocks,
            &self.every_row[0],
            &self.counts.uncovered[0, 0],
            self.table.num_words,
            graph.spans,
        )
        if self.table.directed:
            for place in range(count_blocks(graph)):
                graph.blocks[place].word += first_word(self.table, graph.blocks[place].row)
        for span in range(1, graph.num_spans + 1):
            row = graph.spans[span].row
            size = self.counts.size[row]
            self.cost[row] = self.counts.step_cost[size] * (1 if size < self.cap else FULL_LABEL_COST)
        self.counts.work += 20 + 3 * self.num_uncovered_blocks + 3 * count_blocks(graph) + 15 * graph.num_spans
        return graph

    cdef int remove_redundant(self) except -1 nogil:
        while self.counts.queue.size and self.counts.loss[heap_peek(&self.counts.queue)] == 0:
            self.remove(heap_peek(&self.counts.queue))
        return 0

    cdef bint breaks_cap(self) noexcept nogil:
        cdef int64_t place
        for place in range(self.num_changes):
            if self.changes[place].was_added and self.counts.size[self.changes[place].row] > self.cap:
                return True
        return False

    cdef void add(self, vertex_t row, vertex_t hub) noexcept nogil:
        self.changes[self.num_changes] = EntryChange(row, <uint16_t>hub, True)
        self.num_changes += 1
        self.counts.clock += 1
        self.counts.enqueue(self.counts.add(row, hub))

    cdef int remove(self, int32_t entry) except -1 nogil:
        self.changes[self.num_changes] = EntryChange(row_of(self.counts, entry), self.counts.hub[entry], False)
        self.num_changes += 1
        return self.counts.remove(entry)

    cdef int undo(self) except -1 nogil:
        cdef EntryChange change
        while self.num_changes:
            self.num_changes -= 1
            change = self.changes[self.num_changes]
            if change.was_added:
                self.counts.remove(self.counts.find(change.row, change.hub))
            else:
                self.counts.enqueue(self.counts.add(change.row, change.hub))
        return 0
