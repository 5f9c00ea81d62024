"""The eager-lazy greedy of section 6.1, under any of the paper's cost schemes.

Invariant: no subgraph of v's center graph is denser than twice bound[v] (with the exact oracle, than
bound[v] itself). Edges only leave and, within an epoch, costs only rise, so an old bound stays true. The
center with the largest bound is evaluated. If it comes within α of the next bound, its subgraph is within
2α of the best ratio there is, and is taken. Otherwise it goes back with the density that it showed.

Labels are kept by hub: holders[side * size + hub] is the set of vertices whose label on that side has it.
"""

import numpy as np

cimport cython
from libc.math cimport log2, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from hublab._core.common.bits cimport set_bit
from hublab._core.greedy.center_graph cimport CenterGraph, CenterGraphs
from hublab._core.greedy.center_peeling cimport Peeler
from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.setcover.costs cimport CostModel, cost_at, epoch_over, next_epoch, raise_load
from hublab._core.common.heap cimport Heap, float_key, heap_clear, heap_close, heap_lower, heap_open, heap_pop
from hublab._core.greedy.distance_table cimport DistanceTable, own_side
from hublab._core.common.types cimport vertex_t


@cython.final
cdef class Greedy:
    cdef DistanceTable table
    cdef CenterGraphs centers
    cdef CenterGraph graph
    cdef Peeler peeler
    cdef CostModel model
    cdef uint64_t[:, ::1] holding
    cdef int32_t[::1] load
    cdef double[::1] cost, bound
    cdef uint8_t[::1] taken
    cdef Heap heap
    cdef int64_t pairs
    cdef readonly int32_t largest
    cdef readonly int64_t work  # a count that grows about as the time taken does

    def __init__(self, CenterGraphs centers, CostModel model):
        cdef vertex_t row
        self.table, self.centers, self.model = centers.table, centers, model
        self.pairs = centers.num_uncovered
        self.peeler = Peeler(self.table)
        self.holding = np.zeros((self.table.rows, self.table.words), np.uint64)
        self.load = np.zeros(self.table.rows, np.int32)
        self.cost = np.empty(self.table.rows)
        heap_open(&self.heap, self.table.size)
        for row in range(self.table.rows):
            self.add_entry(row, row % self.table.size)
        self.bound = np.full(self.table.size, self.table.size / self.cost[0])
        self.taken = np.zeros(self.table.size, np.uint8)
        self.requeue()

    def __dealloc__(self):
        heap_close(&self.heap)

    @property
    def holders(self):
        return np.asarray(self.holding)

    @property
    def bounds(self):
        return np.array(self.bound)

    cdef void queue(self, vertex_t center) noexcept nogil:
        if self.bound[center] > 0:
            heap_lower(&self.heap, center, -float_key(self.bound[center]))

    cdef void requeue(self) noexcept nogil:
        cdef vertex_t center
        heap_clear(&self.heap)
        for center in range(self.table.size):
            self.queue(center)

    cdef void add_entry(self, vertex_t row, vertex_t hub) noexcept nogil:
        cdef vertex_t side = own_side(self.table, row)
        set_bit(&self.holding[side + hub, 0], row - side)
        raise_load(self.model, self.load[row])
        self.load[row] += 1
        self.cost[row] = cost_at(self.model, self.load[row])
        self.largest = max(self.largest, self.load[row])

    cdef double evaluate(self, vertex_t center, bint exact) except -1 nogil:
        self.graph = self.centers.get(center)
        self.work += self.graph.runs[self.graph.num_runs].end + 4 * self.graph.num_runs
        self.peeler.load(self.graph, &self.cost[0], &self.holding[center, 0])
        if not exact:
            return self.peeler.peel()
        with gil:
            return self.peeler.solve_exactly()

    cdef void take(self, vertex_t center, double least) noexcept nogil:
        """Give the center to the first subgraph that was dense enough, and cover its edges."""
        cdef CenterGraph chosen = self.peeler.select(self.graph, least)
        cdef int64_t i
        self.taken[center] = True
        for i in range(chosen.runs[chosen.num_runs].end):
            self.centers.cover(chosen.blocks[i])
        for i in range(1, chosen.num_runs + 1):
            if self.peeler.cost[chosen.runs[i].row]:
                self.add_entry(chosen.runs[i].row, center)

    cdef void renew_costs(self) noexcept nogil:
        cdef double factor = next_epoch(self.model)
        cdef vertex_t i
        for i in range(self.table.rows):
            self.cost[i] = cost_at(self.model, self.load[i])
        for i in range(self.table.size):
            self.bound[i] /= factor
        self.requeue()

    def tighten(self, const double[::1] densities):
        """Take in bounds on the densities at unit costs, for the centers that only their own labels hold."""
        cdef double cheapest = np.min(self.cost)
        cdef vertex_t center
        for center in range(self.table.size):
            if not self.taken[center]:
                self.bound[center] = min(self.bound[center], densities[center] / cheapest)
        self.requeue()

    def run(self, double alpha, bint exact, double cutoff, int64_t blocks, Control control):
        """Cover pairs until none is left, a label reaches `cutoff`, or so many more `blocks` have been built.

        A step of progress is a thousandth of a halving of the uncovered pairs, since halvings take about
        equally long.
        """
        cdef double density, rival
        cdef int64_t due, shown = 0, until = self.centers.blocks_built + blocks
        cdef vertex_t center
        with nogil:
            while self.centers.num_uncovered and self.largest < cutoff and not stopped(control):
                center = heap_pop(&self.heap)
                density = self.evaluate(center, exact)
                rival = self.bound[self.heap.slots[0].item] if self.heap.size else 0
                self.bound[center] = density
                if density > 0 and density >= rival / alpha:
                    self.take(center, max(rival / alpha, density / sqrt(alpha)))
                    due = <int64_t>(1000 * log2(self.pairs / (1.0 + self.centers.num_uncovered)))
                    advance(control, due - shown)
                    shown = due
                self.queue(center)
                if epoch_over(self.model):
                    self.renew_costs()
                if shown and self.centers.blocks_built > until:
                    break
