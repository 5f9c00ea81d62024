"""The eager-lazy greedy of section 6.1, under any of the paper's cost schemes.

The center with the largest bound is evaluated. If it comes within α of the next bound, its subgraph is within
2α of the best ratio there is, and is taken. Either way it goes back with the density that it showed.

Invariant: no subgraph of v's center graph is denser than twice bound[v] (with the exact oracle, than
bound[v] itself). Edges only leave and, within an epoch, costs only rise, so an old bound stays true.
"""

import numpy as np

cimport cython
from libc.math cimport log2, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from hublab._core.common.bits cimport set_bit
from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.common.heap cimport (
    Heap,
    float_key,
    heap_clear,
    heap_close,
    heap_lower,
    heap_open,
    heap_peek,
    heap_pop,
)
from hublab._core.common.types cimport vertex_t
from hublab._core.greedy.center_graph cimport CenterGraph, CenterGraphs, count_blocks
from hublab._core.greedy.center_peeling cimport CenterPeeler
from hublab._core.greedy.distance_table cimport DistanceTable, own_side
from hublab._core.setcover.costs cimport CostModel, cost_at, epoch_over, next_epoch, raise_load

cdef enum:
    WORK_FOR_SPAN = 4  # to peel one; a block takes 1
    STEPS_IN_HALVING = 1000  # progress counts halvings of the uncovered pairs, which take about equally long


@cython.final
cdef class EagerLazyGreedy:
    cdef DistanceTable table
    cdef CenterGraphs centers
    cdef CenterGraph graph  # of the center that was last evaluated
    cdef CenterPeeler peeler
    cdef CostModel model
    cdef uint64_t[:, ::1] _holder_bits
    cdef const float[:, ::1] entry_costs
    cdef bint entries_differ
    cdef Heap heap  # of centers, by falling bound
    cdef int64_t first_uncovered  # `centers.num_uncovered` at the start
    cdef readonly int32_t largest  # label
    cdef readonly int64_t work
    # By row:
    cdef int32_t[::1] label_size  # the set cover's load
    cdef double[::1] cost  # of one more entry
    cdef double[::1] center_cost  # of an entry for the center at hand, if entries differ
    # By center:
    cdef double[::1] bound
    cdef uint8_t[::1] was_taken

    def __init__(self, CenterGraphs centers, CostModel model, entry_costs=None):
        """Every label starts with its own vertex. `entry_costs`, by center and row, multiply the scheme's costs."""
        cdef DistanceTable table = centers.table
        cdef vertex_t row
        self.table = table
        self.centers = centers
        self.model = model
        self.first_uncovered = centers.num_uncovered
        self.peeler = CenterPeeler(table)
        self._holder_bits = np.zeros((table.num_rows, table.num_words), np.uint64)
        self.label_size = np.zeros(table.num_rows, np.int32)
        self.cost = np.empty(table.num_rows)
        self.entries_differ = entry_costs is not None
        if self.entries_differ:
            self.entry_costs = entry_costs
            self.center_cost = np.empty(table.num_rows)
        heap_open(&self.heap, table.size)
        for row in range(table.num_rows):
            self.add_entry(row, row % table.size)
        self.bound = np.full(table.size, table.size / self.cost[0])  # no degree passes the size
        self.was_taken = np.zeros(table.size, np.uint8)
        self.queue_all()

    def __dealloc__(self):
        heap_close(&self.heap)

    @property
    def holder_bits(self):
        return np.asarray(self._holder_bits)

    @property
    def bounds(self):
        return np.array(self.bound)

    @property
    def total_steps(self):
        """The progress at which all pairs are covered."""
        return int(STEPS_IN_HALVING * log2(1.0 + self.first_uncovered))

    def tighten(self, const double[::1] densities):
        """Take in bounds on the densities at unit costs, for the centers that only their own labels hold."""
        cdef double least_cost = np.min(self.cost)
        cdef vertex_t center
        for center in range(self.table.size):
            if not self.was_taken[center]:
                self.bound[center] = min(self.bound[center], densities[center] / least_cost)
        self.queue_all()

    def run(self, double alpha, bint exact, double cutoff, int64_t block_budget, Control control):
        """Cover pairs until none is left or a label reaches `cutoff`.

        It returns early once it has made progress and built more blocks than its budget, and can be called again.
        """
        cdef int64_t block_limit = self.centers.blocks_built + block_budget
        cdef int64_t steps, steps_shown = 0
        cdef double density, next_bound
        cdef vertex_t center
        with nogil:
            while self.centers.num_uncovered and self.largest < cutoff and not stopped(control):
                center = heap_pop(&self.heap)
                next_bound = self.bound[heap_peek(&self.heap)] if self.heap.size else 0
                density = self.evaluate(center, exact)
                self.bound[center] = density
                if density > 0 and density >= next_bound / alpha:
                    self.take(center, max(next_bound / alpha, density / sqrt(alpha)))
                    steps = self.steps_done()
                    advance(control, steps - steps_shown)
                    steps_shown = steps
                self.queue(center)
                if epoch_over(self.model):
                    self.start_epoch()
                if steps_shown and self.centers.blocks_built > block_limit:
                    break

    cdef double evaluate(self, vertex_t center, bint exact) except -1 nogil:
        """The best density that the oracle finds in the center's graph."""
        self.graph = self.centers.get(center)
        self.work += count_blocks(self.graph) + WORK_FOR_SPAN * self.graph.num_spans
        self.peeler.load(self.graph, self.costs_for(center), &self._holder_bits[center, 0])
        if not exact:
            return self.peeler.peel()
        with gil:
            return self.peeler.solve_exactly()

    cdef const double* costs_for(self, vertex_t center) noexcept nogil:
        """By row, for the rows of the center's graph."""
        cdef vertex_t span, row
        if not self.entries_differ:
            return &self.cost[0]
        for span in range(1, self.graph.num_spans + 1):
            row = self.graph.spans[span].row
            self.center_cost[row] = self.cost[row] * self.entry_costs[center, row]
        return &self.center_cost[0]

    cdef void take(self, vertex_t center, double least_density) noexcept nogil:
        """Give the center just evaluated to the first subgraph that was dense enough, and cover its edges."""
        cdef CenterGraph chosen = self.peeler.select(self.graph, least_density)
        cdef int64_t block
        cdef vertex_t span, row
        self.was_taken[center] = True
        for block in range(count_blocks(chosen)):
            self.centers.cover(chosen.blocks[block])
        for span in range(1, chosen.num_spans + 1):
            row = chosen.spans[span].row
            if self.peeler.cost[row]:  # else it holds the center already
                self.add_entry(row, center)

    cdef void add_entry(self, vertex_t row, vertex_t hub) noexcept nogil:
        cdef vertex_t side = own_side(self.table, row)
        set_bit(&self._holder_bits[side + hub, 0], row - side)
        raise_load(self.model, self.label_size[row])
        self.label_size[row] += 1
        self.cost[row] = cost_at(self.model, self.label_size[row])
        self.largest = max(self.largest, self.label_size[row])

    cdef void start_epoch(self) noexcept nogil:
        """Take the scheme's new costs, and scale the bounds so that they stay true."""
        cdef double least_growth = next_epoch(self.model)
        cdef vertex_t row, center
        for row in range(self.table.num_rows):
            self.cost[row] = cost_at(self.model, self.label_size[row])
        for center in range(self.table.size):
            self.bound[center] /= least_growth
        self.queue_all()

    cdef void queue(self, vertex_t center) noexcept nogil:
        if self.bound[center] > 0:
            heap_lower(&self.heap, center, -float_key(self.bound[center]))

    cdef void queue_all(self) noexcept nogil:
        cdef vertex_t center
        heap_clear(&self.heap)
        for center in range(self.table.size):
            self.queue(center)

    cdef int64_t steps_done(self) noexcept nogil:
        return <int64_t>(STEPS_IN_HALVING * log2(self.first_uncovered / (1.0 + self.centers.num_uncovered)))
