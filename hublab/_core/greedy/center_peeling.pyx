"""Peel a center graph (sections 3.3 and 6.1), 64 edges at a time.

A row that already holds the center costs nothing and is never peeled. The subgraph after k steps consists of
the rows with peeled_at > k, and its density is density_after[k].

Invariant: a row is peeled only while its degree / cost is at most twice the best density so far. That is
all that Lemmas 3.4 and 6.6 need, and it leaves room to peel many rows between updates of the heap.
"""

import numpy as np

from hublab._core.setcover.densest_flow import densest_exact

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX
from libc.stdlib cimport calloc, free, malloc

from hublab._core.common.bits cimport clear_bit, has_bit, pop_bit
from hublab._core.common.heap cimport (
    float_key,
    heap_clear,
    heap_close,
    heap_item_at,
    heap_least_key,
    heap_lower,
    heap_open,
    heap_pop,
)
from hublab._core.greedy.center_graph cimport count_blocks
from hublab._core.greedy.distance_table cimport most_blocks

cdef enum:
    BULK_SHARE = 8    # rounds go on while each peels at least one row in this many
    BATCH_SHARE = 8   # the heap gives up one row in this many between updates

# Rounding must not peel a row that is exactly as dense as the whole graph.
cdef double JUST_BELOW = 1 - 1e-9
# Once the density has fallen to this share of the best, it seldom rises to a new peak.
cdef double PAST_THE_PEAK = 0.9
# Costs can span more digits than a running difference keeps. Once it has fallen to this share, it is summed anew.
cdef double TRUSTED_SHARE = 1e-6


@cython.final
cdef class CenterPeeler:
    def __init__(self, DistanceTable table):
        num_words = 2 * table.num_words if table.directed else table.num_words
        self.table = table
        self.density_after = np.empty(table.num_rows + 2)
        self.cost = np.empty(table.num_rows)
        self.peeled_at = np.empty(table.num_rows, np.int32)
        self.is_kept = np.zeros(table.num_rows, np.uint8)
        self.degree = np.zeros(64 * num_words, np.uint16)
        self.span_at = np.empty(64 * num_words, np.int32)
        self.kept_bits = np.zeros(num_words, np.uint64)
        self.stale_bits = np.zeros(num_words, np.uint64)
        self.stale_words = np.empty(num_words + 1, np.int32)
        heap_open(&self.heap, table.num_rows + 1)
        self.blocks = <EdgeBlock*>malloc(most_blocks(table) * sizeof(EdgeBlock))
        self.spans = <RowSpan*>calloc(table.num_rows + 1, sizeof(RowSpan))
        if self.blocks == NULL or self.spans == NULL:
            raise MemoryError

    def __dealloc__(self):
        heap_close(&self.heap)
        free(self.blocks)
        free(self.spans)

    cdef void load(self, CenterGraph graph, const double* costs, const uint64_t* forward_holder_bits) noexcept nogil:
        """`costs` is by row. `forward_holder_bits` points into the whole matrix, at the center's forward row."""
        cdef int64_t words_between_sides = <int64_t>self.table.first_backward_row * self.table.num_words
        cdef const uint64_t* backward_holder_bits = forward_holder_bits + words_between_sides
        cdef vertex_t span, row, size = self.table.size
        cdef bint holds_center
        for span in range(1, graph.num_spans + 1):
            row = graph.spans[span].row
            if row < size:
                holds_center = has_bit(forward_holder_bits, row)
            else:
                holds_center = has_bit(backward_holder_bits, row - size)
            self.cost[row] = costs[row] * (not holds_center)
        self.graph = graph
        self.step = 0

    cdef double peel(self) noexcept nogil:
        """Return the best density met, which is at least half the largest there is."""
        cdef double best = self.peel_in_bulk()
        cdef double cost = self.total_cost
        cdef double cost_when_summed = cost
        cdef vertex_t span, left_in_batch
        self.fill_heap()
        while self.heap.size > 1 and self.num_edges:
            # Within a batch keys go stale, but only by being too high. The first is a true minimum.
            left_in_batch = 1 + self.heap.size // BATCH_SHARE
            while True:
                span = heap_pop(&self.heap)
                self.peel_span(span)
                cost -= self.cost[self.spans[span].row]
                if cost < TRUSTED_SHARE * cost_when_summed:
                    cost = self.cost_in_heap()
                    cost_when_summed = cost
                self.density_after[self.step] = self.num_edges / cost
                best = max(best, self.density_after[self.step])
                left_in_batch -= 1
                if not left_in_batch or heap_least_key(&self.heap) > float_key(2 * best):
                    break
            self.update_keys()
            if self.density_after[self.step] < PAST_THE_PEAK * best and self.has_none_denser(2 * best):
                break
        heap_clear(&self.heap)
        return best

    cdef bint has_none_denser(self, double density) noexcept nogil:
        """True only if no subgraph of what is left passes this density.

        In a densest one that did, each row would have more neighbours than the density times its cost. So few rows
        with such degrees are too few to be each other's neighbours.
        """
        cdef double cost, least_cost = INFINITY
        cdef vertex_t slot, num_rows = self.num_free_rows
        cdef bint has_the_degree
        for slot in range(self.heap.size):
            cost = self.cost[self.spans[heap_item_at(&self.heap, slot)].row]
            has_the_degree = self.heap.slots[slot].key > float_key(density)
            num_rows += has_the_degree
            least_cost = min(least_cost, cost if has_the_degree else INFINITY)
        return num_rows <= density * least_cost

    cdef double solve_exactly(self) except -1:
        """In place of `peel`: find a densest subgraph by flows, and record it as if one step had led to it."""
        if not self.measure():
            return 0
        cdef const RowSpan* spans = self.graph.spans
        cdef double[::1] costs = np.empty(self.graph.num_spans)
        cdef vertex_t span
        for span in range(1, self.graph.num_spans + 1):
            costs[span - 1] = self.cost[spans[span].row]
        tails, heads = self.list_edges()
        in_densest = densest_exact(self.graph.num_spans, tails, heads, np.asarray(costs))
        self.density_after[0] = 0
        self.step = 1
        self.kept_bits[:] = 0
        for span in range(1, self.graph.num_spans + 1):
            self.keep_if(spans[span].row, in_densest[span - 1] or not costs[span - 1])
            self.peeled_at[spans[span].row] = self.step
        self.drop_others()
        return self.measure()

    cdef CenterGraph select(self, CenterGraph graph, double least_density) noexcept nogil:
        """α-eager: of the graph that was loaded, the first subgraph that was dense enough. One must have been."""
        cdef vertex_t span, row, step = 0
        while self.density_after[step] < least_density:
            step += 1
        self.kept_bits[:] = 0
        for span in range(1, graph.num_spans + 1):
            row = graph.spans[span].row
            self.keep_if(row, self.peeled_at[row] > step or not self.cost[row])
        self.graph = graph
        self.drop_others()
        return self.graph

    cdef double best_before(self, double least_density) noexcept nogil:
        """Lemma 6.6: once what `select` gives is covered, no subgraph that is left is denser than twice this."""
        cdef double best = 0
        cdef vertex_t step = 0
        while self.density_after[step] < least_density:
            best = max(best, self.density_after[step])
            step += 1
        return best

    cdef inline vertex_t bit_of(self, vertex_t row) noexcept nogil:
        """Backward rows are the partners of forward rows, whose words come first."""
        if row >= self.table.size:
            return row - self.table.size
        return row + (64 * self.table.num_words if self.table.directed else 0)

    cdef inline void keep_if(self, vertex_t row, bint kept) noexcept nogil:
        """Clear `kept_bits`, call this for every row of the graph, and then `drop_others`. It has no branch."""
        cdef vertex_t bit = self.bit_of(row)
        self.is_kept[row] = kept
        self.kept_bits[bit >> 6] |= <uint64_t>kept << (bit & 63)

    cdef void drop_others(self) noexcept nogil:
        """Cut the graph down to the edges between kept rows, and move it to the peeler's own memory."""
        cdef size_t one_filter_for_all_rows = 0
        self.graph.num_spans = self.table.loops.filter_blocks(
            self.graph.blocks,
            count_blocks(self.graph),
            self.blocks,
            &self.is_kept[0],
            &self.kept_bits[0],
            one_filter_for_all_rows,
            self.spans,
        )
        self.graph.blocks = self.blocks
        self.graph.spans = self.spans

    cdef double measure(self) noexcept nogil:
        """Record the graph as the subgraph after this step, and return its density."""
        cdef const RowSpan* spans = self.graph.spans
        cdef double cost = 0
        cdef int64_t degree_sum = 0
        cdef vertex_t span
        for span in range(1, self.graph.num_spans + 1):
            cost += self.cost[spans[span].row]
            degree_sum += degree_of(spans, span)
            self.peeled_at[spans[span].row] = INT32_MAX
        self.num_edges = degree_sum // 2
        self.total_cost = cost
        self.density_after[self.step] = self.num_edges / cost if degree_sum else 0
        return self.density_after[self.step]

    cdef double peel_in_bulk(self) noexcept nogil:
        """Peel, round by round, all rows that lie below the current density: no densest subgraph has them."""
        cdef double threshold, density = self.measure()
        cdef vertex_t span, row, num_before, num_kept
        while self.num_edges:
            self.step += 1
            threshold = density * JUST_BELOW
            num_before = self.graph.num_spans
            num_kept = 0
            self.kept_bits[:] = 0
            for span in range(1, num_before + 1):
                row = self.graph.spans[span].row
                self.keep_if(row, degree_of(self.graph.spans, span) >= threshold * self.cost[row])
                self.peeled_at[row] = self.step  # `measure` takes this back for those that stay
                num_kept += self.is_kept[row]
            if num_kept < num_before or self.graph.spans != self.spans:
                self.drop_others()
            density = self.measure()
            if BULK_SHARE * (num_before - self.graph.num_spans) < num_before:
                break
        return density

    cdef inline void fill_heap(self) noexcept nogil:
        cdef vertex_t span, row, degree
        for span in range(1, self.graph.num_spans + 1):
            row = self.spans[span].row
            degree = degree_of(self.spans, span)
            self.degree[self.bit_of(row)] = <uint16_t>degree
            self.span_at[self.bit_of(row)] = span
            if self.cost[row]:
                heap_lower(&self.heap, span, float_key(degree / self.cost[row]))
        self.num_free_rows = self.graph.num_spans - self.heap.size

    cdef inline double cost_in_heap(self) noexcept nogil:
        cdef double cost = 0
        cdef vertex_t slot
        for slot in range(self.heap.size):
            cost += self.cost[self.spans[heap_item_at(&self.heap, slot)].row]
        return cost

    cdef void peel_span(self, vertex_t span) noexcept nogil:
        """One step: take a row out, and lower its neighbours' degrees but not yet their keys."""
        cdef vertex_t row = self.spans[span].row
        cdef vertex_t word, bit = self.bit_of(row)
        cdef uint64_t neighbours
        cdef int64_t block
        self.step += 1
        self.peeled_at[row] = self.step
        self.num_edges -= self.degree[bit]
        clear_bit(&self.kept_bits[0], bit)
        for block in range(self.spans[span - 1].end, self.spans[span].end):
            word = self.blocks[block].word
            neighbours = self.blocks[block].mask & self.kept_bits[word]
            if neighbours:
                self.table.loops.lower_degrees(&self.degree[64 * word], neighbours)
                # Without a branch: the word is overwritten if it was listed already.
                self.stale_words[self.num_stale_words] = word
                self.num_stale_words += not self.stale_bits[word]
                self.stale_bits[word] |= neighbours

    cdef void update_keys(self) noexcept nogil:
        cdef vertex_t word, bit, span
        cdef uint64_t stale
        cdef double cost
        while self.num_stale_words:
            self.num_stale_words -= 1
            word = self.stale_words[self.num_stale_words]
            stale = self.stale_bits[word] & self.kept_bits[word]
            self.stale_bits[word] = 0
            while stale:
                bit = 64 * word + pop_bit(&stale)
                span = self.span_at[bit]
                cost = self.cost[self.spans[span].row]
                if cost:
                    heap_lower(&self.heap, span, float_key(self.degree[bit] / cost))

    cdef object list_edges(self):
        """The two ends of each edge of the measured graph, with its spans numbered from 0."""
        cdef const RowSpan* spans = self.graph.spans
        cdef vertex_t[:, ::1] ends = np.empty((2, self.num_edges), np.int32)
        cdef vertex_t span, neighbour
        cdef int64_t place, edge = 0
        cdef EdgeBlock block
        for span in range(1, self.graph.num_spans + 1):
            self.span_at[self.bit_of(spans[span].row)] = span
        for span in range(1, self.graph.num_spans + 1):
            for place in range(spans[span - 1].end, spans[span].end):
                block = self.graph.blocks[place]
                while block.mask:
                    neighbour = self.span_at[64 * block.word + pop_bit(&block.mask)]
                    if span < neighbour:
                        ends[0, edge] = span - 1
                        ends[1, edge] = neighbour - 1
                        edge += 1
        return np.asarray(ends)
