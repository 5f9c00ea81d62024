"""Peel a center graph (sections 3.3 and 6.1), 64 edges at a time.

A row that already holds the center costs nothing and is never peeled. density[k] is that of the subgraph
after k steps, which consists of the rows with peeled_at > k.

Invariant: a row is peeled only while its degree / cost is at most twice the best density so far. That is
all that Lemmas 3.4 and 6.6 need, and it leaves room to peel many rows between updates of the degrees.
"""

import numpy as np

from hublab._core.setcover.densest_flow import densest_exact

cimport cython
from libc.stdint cimport INT32_MAX
from libc.stdlib cimport calloc, free, malloc

from hublab._core.common.bits cimport has_bit, pop_bit
from hublab._core.common.heap cimport float_key, heap_clear, heap_close, heap_lower, heap_open, heap_pop

cdef enum:
    BULK_SHARE = 8    # rounds go on while each peels at least one row in this many
    BATCH_SHARE = 16  # the heap gives up one row in this many between updates


@cython.final
cdef class Peeler:
    def __init__(self, DistanceTable table):
        words = table.words * (table.rows // table.size)
        self.table = table
        self.density = np.empty(table.rows + 2)
        self.cost = np.empty(table.rows)
        self.peeled_at = np.empty(table.rows, np.int32)
        self.kept = np.zeros(table.rows, np.uint8)
        self.degree = np.zeros(64 * words, np.uint16)
        self.run_at = np.empty(64 * words, np.int32)
        self.inside = np.zeros(words, np.uint64)
        self.touched = np.zeros(words, np.uint64)
        self.touched_words = np.empty(words + 1, np.int32)
        heap_open(&self.heap, table.rows + 1)
        self.blocks = <Block*>malloc((<size_t>table.rows * table.words + 1) * sizeof(Block))
        self.runs = <Run*>calloc(table.rows + 1, sizeof(Run))
        if self.blocks == NULL or self.runs == NULL:
            raise MemoryError

    def __dealloc__(self):
        heap_close(&self.heap)
        free(self.blocks)
        free(self.runs)

    cdef inline vertex_t bit_of(self, vertex_t row) noexcept nogil:
        if row >= self.table.size:
            return row - self.table.size
        return row + (64 * self.table.words if self.table.backward else 0)

    cdef inline void keep(self, vertex_t row, bint kept) noexcept nogil:
        cdef vertex_t bit = self.bit_of(row)
        self.kept[row] = kept
        self.inside[bit >> 6] |= <uint64_t>kept << (bit & 63)

    cdef void load(self, CenterGraph graph, const double* costs, const uint64_t* holders) noexcept nogil:
        """`costs` is by row, and `holders` points at the center's forward holders."""
        cdef const uint64_t* backward = holders + <int64_t>self.table.backward * self.table.words
        cdef vertex_t run, row, size = self.table.size
        for run in range(1, graph.num_runs + 1):
            row = graph.runs[run].row
            self.cost[row] = costs[row] * (not (has_bit(holders, row) if row < size else has_bit(backward, row - size)))
        self.graph, self.step = graph, 0

    cdef void sift(self) noexcept nogil:
        """Cut the graph down to the rows that `keep` was told to keep."""
        self.graph.num_runs = self.table.loops.sift(
            self.graph.blocks,
            self.graph.runs[self.graph.num_runs].end,
            self.blocks,
            &self.kept[0],
            &self.inside[0],
            0,
            self.runs,
        )
        self.graph.blocks, self.graph.runs = self.blocks, self.runs

    cdef double measure(self) noexcept nogil:
        """Record and return the density of the graph as it was last sifted."""
        cdef const Run* runs = self.graph.runs
        cdef double cost = 0
        cdef int64_t ends = 0
        cdef vertex_t run
        for run in range(1, self.graph.num_runs + 1):
            cost += self.cost[runs[run].row]
            ends += degree_of(runs, run)
            self.peeled_at[runs[run].row] = INT32_MAX
        self.edges, self.total_cost = ends // 2, cost
        self.density[self.step] = self.edges / cost if ends else 0
        return self.density[self.step]

    cdef double peel_in_bulk(self) noexcept nogil:
        """Peel, round by round, all that lie below the current density: no densest subgraph has them."""
        cdef double density = self.measure()
        cdef vertex_t run, row, kept, before = INT32_MAX // BULK_SHARE
        while self.edges and BULK_SHARE * (before - self.graph.num_runs) >= before:
            before = self.graph.num_runs
            self.step += 1
            self.inside[:] = 0
            kept = 0
            density *= 1 - 1e-9  # rounding must not peel a row that is exactly as dense as the whole
            for run in range(1, before + 1):
                row = self.graph.runs[run].row
                self.keep(row, degree_of(self.graph.runs, run) >= density * self.cost[row])
                self.peeled_at[row] = self.step
                kept += self.kept[row]
            if kept < before or self.graph.runs != self.runs:
                self.sift()
            density = self.measure()
        return density

    cdef double peel(self) noexcept nogil:
        """Return the best density met, which is at least half the largest there is."""
        cdef double best = self.peel_in_bulk(), cost = self.total_cost, summed = cost
        cdef vertex_t run, row, place, batch
        for run in range(1, self.graph.num_runs + 1):
            row = self.runs[run].row
            self.degree[self.bit_of(row)] = <uint16_t>degree_of(self.runs, run)
            self.run_at[self.bit_of(row)] = run
            if self.cost[row]:
                heap_lower(&self.heap, run, float_key(degree_of(self.runs, run) / self.cost[row]))
        while self.heap.size > 1 and self.edges:
            # Within a batch keys go stale, but only by being too high. The first is a true minimum.
            batch = 1 + self.heap.size // BATCH_SHARE
            while True:
                run = heap_pop(&self.heap)
                self.remove(run)
                cost -= self.cost[self.runs[run].row]
                if cost < 1e-6 * summed:  # costs can span more digits than a running difference keeps
                    cost = 0
                    for place in range(self.heap.size):
                        cost += self.cost[self.runs[self.heap.slots[place].item].row]
                    summed = cost
                self.density[self.step] = self.edges / cost
                best = max(best, self.density[self.step])
                batch -= 1
                if not batch or self.heap.slots[0].key > float_key(2 * best):
                    break
            self.update_keys()
        heap_clear(&self.heap)
        return best

    cdef void remove(self, vertex_t run) noexcept nogil:
        cdef vertex_t word, bit = self.bit_of(self.runs[run].row)
        cdef uint64_t mask
        cdef int64_t i
        self.step += 1
        self.peeled_at[self.runs[run].row] = self.step
        self.edges -= self.degree[bit]
        self.inside[bit >> 6] &= ~(<uint64_t>1 << (bit & 63))
        for i in range(self.runs[run - 1].end, self.runs[run].end):
            word = self.blocks[i].word
            mask = self.blocks[i].mask & self.inside[word]
            if mask:
                self.table.loops.lower(&self.degree[64 * word], mask)
                self.touched_words[self.num_touched] = word
                self.num_touched += not self.touched[word]
                self.touched[word] |= mask

    cdef void update_keys(self) noexcept nogil:
        cdef vertex_t word, bit
        cdef uint64_t mask
        cdef double cost
        while self.num_touched:
            self.num_touched -= 1
            word = self.touched_words[self.num_touched]
            mask, self.touched[word] = self.touched[word] & self.inside[word], 0
            while mask:
                bit = 64 * word + pop_bit(&mask)
                cost = self.cost[self.runs[self.run_at[bit]].row]
                if cost:
                    heap_lower(&self.heap, self.run_at[bit], float_key(self.degree[bit] / cost))

    cdef double solve_exactly(self) except -1:
        """In place of `peel`: find a densest subgraph by flows, and record it as if one step had led to it."""
        if not self.measure():
            return 0
        cdef const Run* runs = self.graph.runs
        cdef vertex_t[:, ::1] ends = np.empty((2, self.edges), np.int32)
        cdef double[::1] costs = np.empty(self.graph.num_runs)
        cdef vertex_t run, other
        cdef int64_t i, count = 0
        cdef Block block
        for run in range(1, self.graph.num_runs + 1):
            costs[run - 1], self.run_at[self.bit_of(runs[run].row)] = self.cost[runs[run].row], run
        for run in range(1, self.graph.num_runs + 1):
            for i in range(runs[run - 1].end, runs[run].end):
                block = self.graph.blocks[i]
                while block.mask:
                    other = self.run_at[64 * block.word + pop_bit(&block.mask)]
                    if run < other:
                        ends[0, count], ends[1, count] = run - 1, other - 1
                        count += 1
        chosen = densest_exact(len(costs), np.asarray(ends[0]), np.asarray(ends[1]), np.asarray(costs))
        self.inside[:] = 0
        self.density[0], self.step = 0, 1
        for run in range(1, self.graph.num_runs + 1):
            self.keep(runs[run].row, chosen[run - 1] or not costs[run - 1])
            self.peeled_at[runs[run].row] = 1
        self.sift()
        return self.measure()

    cdef CenterGraph select(self, CenterGraph graph, double least) noexcept nogil:
        """α-eager: the first subgraph of the loaded graph whose density reached `least`. One must have."""
        cdef vertex_t run, row, step = 0
        while self.density[step] < least:
            step += 1
        self.inside[:] = 0
        for run in range(1, graph.num_runs + 1):
            row = graph.runs[run].row
            self.keep(row, self.peeled_at[row] > step or not self.cost[row])
        self.graph = graph
        self.sift()
        return self.graph


cdef inline vertex_t degree_of(const Run* runs, vertex_t run) noexcept nogil:
    return <vertex_t>(runs[run].edges - runs[run - 1].edges)
