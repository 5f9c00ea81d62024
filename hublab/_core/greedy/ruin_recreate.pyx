"""Shrink labels by taking a few neighbouring hubs out of all of them and covering their pairs again.

The pairs are covered by the paper's greedy, over the hubs near those taken out and under slightly random
costs. Entries that this makes redundant go too. A move that raises the cost is undone, so the labels are
valid and no worse after every move. One move can shift a hub in hundreds of labels at once, which a search
by single entries cannot.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, malloc

from hublab._core.common.bits cimport pop_bit, set_bit
from hublab._core.greedy.center_graph cimport CenterGraph
from hublab._core.greedy.center_peeling cimport Peeler
from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.common.heap cimport Heap, float_key, heap_clear, heap_close, heap_lower, heap_open, heap_pop
from hublab._core.greedy.pair_counts cimport Ends, PairCounts
from hublab._core.greedy.distance_table cimport Block, DistanceTable, Run, hubs_between, other_side, through, ticks
from hublab._core.common.portable cimport count_bits
from hublab._core.common.random cimport random_below
from hublab._core.common.types cimport Arcs, offset_t, vertex_t, view_arcs

cdef enum:
    MOST_HUBS = 4         # taken out in one move
    NEIGHBOURS = 4        # of each, offered in its place, on average
    USUAL_HOLDERS = 200   # a hub with more is taken out less often, since its pairs grow with their square
    MOST_HOLDERS = 1500   # and one with this many never: a move must be short enough for Ctrl-C
    FULL_LABEL_COST = 30  # an entry above the cap only stays if it makes another redundant

cdef double JITTER = 0.15


@cython.final
cdef class RuinRecreate:
    cdef PairCounts state
    cdef DistanceTable table
    cdef Peeler peeler
    cdef Arcs arcs
    cdef Heap heap
    cdef Block* open_blocks  # the pairs that the move uncovered
    cdef Block* blocks
    cdef Run* runs
    cdef int64_t num_open, num_changes
    cdef vertex_t[:, ::1] changes  # (row, hub) added, or (~row, hub) removed
    cdef uint8_t[::1] every_row
    cdef uint64_t[::1] open_rows
    cdef int64_t[::1] offered_in
    cdef int64_t move
    cdef double[::1] cost, bias
    cdef vertex_t[::1] hubs
    cdef int32_t cap
    cdef uint64_t random

    def __init__(self, PairCounts state, uint64_t seed):
        cdef DistanceTable table = state.table
        self.state, self.table, self.random = state, table, seed
        self.peeler = Peeler(table)
        self.arcs = view_arcs(table.network.forward)
        self.changes = np.empty((3 * state.hub.shape[0], 2), np.int32)
        self.every_row = np.ones(table.rows, np.uint8)
        self.open_rows = np.zeros(table.rows // 64 + 1, np.uint64)
        self.offered_in = np.zeros(table.size, np.int64)
        self.cost = np.empty(table.rows)
        self.bias = np.empty(table.size)
        self.hubs = np.empty(table.size, np.int32)
        heap_open(&self.heap, table.size)
        self.open_blocks = <Block*>malloc((<size_t>table.rows * table.words + 1) * sizeof(Block))
        self.blocks = <Block*>malloc((<size_t>table.rows * table.words + 1) * sizeof(Block))
        self.runs = <Run*>calloc(table.rows + 1, sizeof(Run))
        if self.open_blocks == NULL or self.blocks == NULL or self.runs == NULL:
            raise MemoryError

    def __dealloc__(self):
        heap_close(&self.heap)
        free(self.open_blocks)
        free(self.blocks)
        free(self.runs)

    def lower_cost(self, const double[::1] step_cost, int32_t cap, int64_t work, Control control):
        """Lower the sum over labels of step_cost[:size], with no label above a `cap` that holds now."""
        cdef int64_t before, end = self.state.work + work
        self.state.step_cost, self.cap = step_cost, min(cap, self.state.capacity - 1)
        with nogil:
            self.state.start_ranking()
            while self.state.work < end and not stopped(control):
                before = self.state.work
                self.move += 1
                self.num_changes, self.state.excess = 0, 0
                self.take_out()
                if not self.cover_again() or not self.tidy() or self.state.excess > 0:
                    self.undo()
                advance(control, self.state.work - before)
            self.state.stop_ranking()

    cdef int take_out(self) except -1 nogil:
        """Remove the hubs along a short random walk."""
        cdef vertex_t hub = random_below(&self.random, self.table.size), column, word, row, _
        cdef uint32_t held, degree
        cdef uint64_t mask
        cdef offset_t arc
        for _ in range(1 + random_below(&self.random, MOST_HUBS)):
            self.offer(hub)
            held = 0
            for word in range(self.table.words):
                held += count_bits(self.state.holders[hub, word] | self.state.holders[self.table.backward + hub, word])
            self.state.work += 20 + 3 * self.table.words
            if held > MOST_HOLDERS or random_below(&self.random, held) > USUAL_HOLDERS:
                break
            column = hub
            while column < self.table.rows:
                for word in range(self.table.words):
                    mask = self.state.holders[column, word]
                    while mask:
                        row = column - hub + 64 * word + pop_bit(&mask)
                        if row != column:
                            self.evict(self.state.find(row, hub))
                column += self.table.size
            degree = <uint32_t>(self.arcs.first[hub + 1] - self.arcs.first[hub])
            if not degree:
                break
            for arc in range(self.arcs.first[hub], self.arcs.first[hub + 1]):
                if random_below(&self.random, degree) < NEIGHBOURS:
                    self.offer(self.arcs.head[arc])
            hub = self.arcs.head[self.arcs.first[hub] + random_below(&self.random, degree)]
        return 0

    cdef void offer(self, vertex_t hub) noexcept nogil:
        if self.offered_in[hub] != self.move:
            self.offered_in[hub] = self.move
            self.bias[hub] = 1 + JITTER * random_below(&self.random, 1024) / 1024
            heap_lower(&self.heap, hub, -float_key(INFINITY))

    cdef void offer_path(self) noexcept nogil:
        """Offer every hub of one uncovered pair."""
        if not self.num_open:
            return
        cdef Block block = self.open_blocks[random_below(&self.random, <int32_t>self.num_open)]
        cdef vertex_t i, partner = 64 * block.word + pop_bit(&block.mask)
        for i in range(hubs_between(self.table, block.row, partner, &self.hubs[0])):
            self.offer(self.hubs[i])

    cdef void list_open(self) noexcept nogil:
        """Put the uncovered pairs in `open_blocks`."""
        cdef vertex_t part, row, word
        cdef uint64_t rows
        cdef int64_t place
        cdef Ends ends
        self.open_rows[:] = 0
        for place in range(self.state.num_listed - 1, -1, -1):
            if not self.state.unlist_if_covered(place):
                ends = self.state.listed[place]
                set_bit(&self.open_rows[0], ends.row)
                set_bit(&self.open_rows[0], other_side(self.table, ends.row) + ends.partner)
        self.num_open = 0
        for part in range(self.open_rows.shape[0]):
            rows = self.open_rows[part]
            while rows:
                row = 64 * part + pop_bit(&rows)
                for word in range(self.table.words):
                    self.open_blocks[self.num_open] = Block(self.state.uncovered[row, word], row, word)
                    self.num_open += self.state.uncovered[row, word] != 0

    cdef bint cover_again(self) noexcept nogil:
        """The lazy greedy over the hubs on offer. It fails if a label runs out of room."""
        cdef vertex_t hub, row, run
        cdef double density
        cdef CenterGraph graph
        self.list_open()
        self.offer_path()
        while self.num_open:
            hub = heap_pop(&self.heap)
            graph = self.center_graph(hub)
            self.peeler.load(graph, &self.cost[0], &self.state.holders[hub, 0])
            density = self.peeler.peel()
            if not density:
                continue
            heap_lower(&self.heap, hub, -float_key(density * self.bias[hub]))
            if self.heap.slots[0].key == -float_key(density * self.bias[hub]):
                graph = self.peeler.select(graph, density)
                for run in range(1, graph.num_runs + 1):
                    row = graph.runs[run].row
                    if self.peeler.cost[row]:
                        if self.state.size[row] == self.state.capacity:
                            heap_clear(&self.heap)
                            return False
                        self.insert(row, hub)
                self.shrink_open()
                self.offer_path()
        heap_clear(&self.heap)
        return True

    cdef void shrink_open(self) noexcept nogil:
        cdef int64_t i, count = 0
        cdef Block block
        for i in range(self.num_open):
            block = self.open_blocks[i]
            block.mask = self.state.uncovered[block.row, block.word]
            self.open_blocks[count] = block
            count += block.mask != 0
        self.num_open = count

    cdef CenterGraph center_graph(self, vertex_t hub) noexcept nogil:
        cdef int64_t i
        cdef Block block
        cdef vertex_t size, num_runs
        for i in range(self.num_open):
            block = self.open_blocks[i]
            self.blocks[i] = block
            self.blocks[i].mask = through(self.table, block.row, hub, ticks(self.table, block.row, hub), block.word)
        num_runs = self.table.loops.sift(
            self.blocks,
            self.num_open,
            self.blocks,
            &self.every_row[0],
            &self.state.uncovered[0, 0],
            self.table.words,
            self.runs,
        )
        for i in range(self.runs[num_runs].end if self.table.backward else 0):
            self.blocks[i].word += self.table.words if self.blocks[i].row >= self.table.size else 0
        for i in range(1, num_runs + 1):
            size = self.state.size[self.runs[i].row]
            self.cost[self.runs[i].row] = self.state.step_cost[size] * (1 if size < self.cap else FULL_LABEL_COST)
        self.state.work += 20 + 3 * self.num_open + 3 * self.runs[num_runs].end + 15 * num_runs
        return CenterGraph(self.blocks, self.runs, num_runs)

    cdef int tidy(self) except -1 nogil:
        """Remove redundant entries, and tell whether the cap then holds."""
        cdef int64_t i
        while self.state.heap.size and not self.state.loss[self.state.heap.slots[0].item]:
            self.evict(self.state.heap.slots[0].item)
        for i in range(self.num_changes):
            if self.changes[i, 0] >= 0 and self.state.size[self.changes[i, 0]] > self.cap:
                return False
        return True

    cdef void insert(self, vertex_t row, vertex_t hub) noexcept nogil:
        self.changes[self.num_changes, 0], self.changes[self.num_changes, 1] = row, hub
        self.num_changes += 1
        self.state.clock += 1
        self.state.rank(self.state.add(row, hub))

    cdef int evict(self, int32_t entry) except -1 nogil:
        cdef vertex_t row = entry // self.state.capacity
        self.changes[self.num_changes, 0], self.changes[self.num_changes, 1] = ~row, self.state.hub[entry]
        self.num_changes += 1
        return self.state.remove(entry)

    cdef int undo(self) except -1 nogil:
        cdef vertex_t row, hub
        while self.num_changes:
            self.num_changes -= 1
            row, hub = self.changes[self.num_changes, 0], self.changes[self.num_changes, 1]
            if row < 0:
                self.state.rank(self.state.add(~row, hub))
            else:
                self.state.remove(self.state.find(row, hub))
        return 0
