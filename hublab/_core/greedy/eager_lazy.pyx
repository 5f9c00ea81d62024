"""The eager-lazy greedy of section 6.1, under any of the paper's cost schemes.

A round evaluates the few centers with the largest bounds, on all workers, and each goes back with the density that
it showed. Their subgraphs are then tried in turn, the densest first. One that still comes within α of every bound is
within 2α of the best ratio there is, and is taken. Which centers make up a round does not depend on the workers.

Invariant: no subgraph of v's center graph is denser than twice bound[v] (with the exact oracle, than
bound[v] itself). Edges only leave and, within an epoch, costs only rise, so an old bound stays true.
"""

import numpy as np

cimport cython
from libc.math cimport log2, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

from hublab._core.common.bits cimport has_bit, set_bit
from hublab._core.common.control cimport Control, advance, claim, stopped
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
from hublab._core.greedy.center_graph cimport BlockList, CenterGraph, CenterGraphs, CenterReader, count_blocks
from hublab._core.greedy.center_peeling cimport CenterPeeler, degree_of
from hublab._core.greedy.crew cimport (
    Crew,
    await_item,
    begin_batch,
    claim_from_batch,
    crew_close,
    crew_open,
    dismiss,
    finish_batch,
    finish_item,
)
from hublab._core.greedy.distance_table cimport DistanceTable, EdgeBlock, own_side
from hublab._core.setcover.costs cimport CostModel, cost_at, epoch_over, next_epoch, raise_load

cdef enum:
    MOST_IN_ROUND = 8
    LEAST_WORK_TO_SHARE = 1000  # less is done sooner than a helper hears of it
    WORK_FOR_SPAN = 4  # to peel one; a block takes 1
    STEPS_IN_HALVING = 1000  # progress counts halvings of the uncovered pairs, which take about equally long

CENTERS_IN_ROUND = MOST_IN_ROUND

# A round takes no center whose bound is below this share of the largest: it may not be needed for long.
cdef double LEAST_SHARE = 0.9

# What a round found out about one center.
cdef struct Evaluation:
    vertex_t center
    double density
    int64_t work
    BlockList subgraph  # to take; empty if the density is too low for that
    int64_t capacity  # of `subgraph`
    double bound_if_taken


@cython.final
@cython.internal
cdef class Evaluator:
    """One worker's arrays."""

    cdef CenterReader reader
    cdef CenterPeeler peeler
    cdef double[::1] cost  # by row: of an entry for the center at hand

    def __init__(self, CenterGraphs centers):
        self.reader = CenterReader(centers)
        self.peeler = CenterPeeler(centers.table)
        self.cost = np.empty(centers.table.num_rows)


@cython.final
cdef class EagerLazyGreedy:
    cdef DistanceTable table
    cdef CenterGraphs centers
    cdef CostModel model
    cdef double alpha
    cdef bint exact
    cdef uint64_t[:, ::1] _holder_bits
    cdef const float[:, ::1] entry_costs
    cdef bint entries_differ
    cdef Heap heap  # of centers, by falling bound
    cdef int64_t first_uncovered  # `centers.num_uncovered` at the start
    cdef readonly int32_t largest  # label
    cdef readonly int64_t work  # of all evaluations
    cdef int64_t first_work  # of those that were a center's first, and so had to build its graph
    # By row:
    cdef int32_t[::1] label_size  # the set cover's load
    cdef double[::1] cost  # of one more entry
    # By center:
    cdef double[::1] bound
    cdef uint8_t[::1] was_taken
    cdef int64_t[::1] last_work  # of its evaluation; 0 before the first
    # The round at hand:
    cdef Evaluation[MOST_IN_ROUND] evaluations
    cdef int num_in_round
    cdef double next_bound  # the largest outside it
    cdef dict evaluators  # by worker
    cdef Crew crew

    def __init__(self, CenterGraphs centers, CostModel model, double alpha, bint exact, entry_costs=None):
        """Every label starts with its own vertex. `entry_costs`, by center and row, multiply the scheme's costs."""
        cdef DistanceTable table = centers.table
        cdef vertex_t row
        self.table = table
        self.centers = centers
        self.model = model
        self.alpha = alpha
        self.exact = exact
        self.first_uncovered = centers.num_uncovered
        self._holder_bits = np.zeros((table.num_rows, table.num_words), np.uint64)
        self.label_size = np.zeros(table.num_rows, np.int32)
        self.cost = np.empty(table.num_rows)
        self.entries_differ = entry_costs is not None
        if self.entries_differ:
            self.entry_costs = entry_costs
        self.evaluators = {}
        crew_open(&self.crew)
        heap_open(&self.heap, table.size)
        for row in range(table.num_rows):
            self.add_entry(row, row % table.size)
        self.bound = np.full(table.size, table.size / self.cost[0])  # no degree passes the size
        self.was_taken = np.zeros(table.size, np.uint8)
        self.last_work = np.zeros(table.size, np.int64)
        self.queue_all()

    def __dealloc__(self):
        cdef int place
        for place in range(MOST_IN_ROUND):
            free(self.evaluations[place].subgraph.blocks)
        heap_close(&self.heap)
        crew_close(&self.crew)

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

    def run(self, double cutoff, int64_t first_work, Control control):
        """Cover pairs until none is left or a label reaches `cutoff`. The first worker leads, and others help it.

        It returns early once it has made progress and spent so much work on new centers, and can be called again.
        """
        cdef int64_t place, worker = claim(control, 1)
        if worker not in self.evaluators:
            self.evaluators[worker] = Evaluator(self.centers)
        cdef Evaluator evaluator = self.evaluators[worker]
        with nogil:
            if worker == 0:
                self.lead(evaluator, cutoff, self.first_work + first_work, control)
                dismiss(&self.crew, control)
            while await_item(&self.crew, control, &place):
                self.evaluate(evaluator, &self.evaluations[place], control)
                finish_item(&self.crew)

    cdef int lead(self, Evaluator evaluator, double cutoff, int64_t work_limit, Control control) except -1 nogil:
        cdef int64_t steps, steps_shown = 0, uncovered_before = self.centers.num_uncovered
        while self.centers.num_uncovered and self.largest < cutoff:
            self.choose_centers()
            if not self.evaluate_all(evaluator, control):
                break
            self.take_subgraphs(evaluator, cutoff)
            if epoch_over(self.model):
                self.start_epoch()
            steps = self.steps_done()
            advance(control, steps - steps_shown)
            steps_shown = steps
            if self.centers.num_uncovered < uncovered_before and self.first_work > work_limit:
                break
        return 0

    cdef void choose_centers(self) noexcept nogil:
        """Begin a round with the centers whose bounds are about the largest, in the order of their likely work."""
        cdef double least_bound = LEAST_SHARE * self.bound[heap_peek(&self.heap)]
        cdef vertex_t center
        cdef int place
        self.num_in_round = 0
        while self.num_in_round < MOST_IN_ROUND and self.heap.size and self.bound[heap_peek(&self.heap)] >= least_bound:
            center = heap_pop(&self.heap)
            place = self.num_in_round
            while place and self.likely_work(self.evaluations[place - 1].center) > self.likely_work(center):
                self.evaluations[place].center = self.evaluations[place - 1].center
                place -= 1
            self.evaluations[place].center = center
            self.num_in_round += 1
        self.next_bound = self.bound[heap_peek(&self.heap)] if self.heap.size else 0

    cdef inline int64_t likely_work(self, vertex_t center) noexcept nogil:
        """A graph that is yet to be built takes longest."""
        return self.last_work[center] or <int64_t>self.table.num_rows * self.table.num_words

    cdef bint evaluate_all(self, Evaluator evaluator, Control control) except -1 nogil:
        """False if the work is stopped."""
        cdef int64_t place, work_to_share = 0
        for place in range(self.num_in_round - 1):
            work_to_share += self.likely_work(self.evaluations[place].center)
        if work_to_share < LEAST_WORK_TO_SHARE:
            for place in range(self.num_in_round):
                self.evaluate(evaluator, &self.evaluations[place], control)
            return not stopped(control)
        begin_batch(&self.crew, self.num_in_round)
        while not stopped(control) and claim_from_batch(&self.crew, &place):
            self.evaluate(evaluator, &self.evaluations[place], control)
            finish_item(&self.crew)
        return finish_batch(&self.crew, control)

    cdef int evaluate(self, Evaluator evaluator, Evaluation* evaluation, Control control) except -1 nogil:
        """Find the best density that the oracle can, and the first subgraph that was dense enough to be taken."""
        cdef vertex_t center = evaluation.center
        cdef CenterGraph graph = evaluator.reader.get(center, control)
        cdef double density, least_density
        evaluation.work = 1 + count_blocks(graph) + WORK_FOR_SPAN * graph.num_spans
        evaluator.peeler.load(graph, self.costs_for(evaluator, graph, center), &self._holder_bits[center, 0])
        if self.exact:
            with gil:
                density = evaluator.peeler.solve_exactly()
        else:
            density = evaluator.peeler.peel()
        evaluation.density = density
        evaluation.subgraph.count = 0
        if density > 0 and density >= self.next_bound / self.alpha:
            least_density = max(self.next_bound / self.alpha, density / sqrt(self.alpha))
            keep_subgraph(evaluation, evaluator.peeler.select(graph, least_density))
            evaluation.bound_if_taken = density if self.exact else evaluator.peeler.best_before(least_density)
        return 0

    cdef const double* costs_for(self, Evaluator evaluator, CenterGraph graph, vertex_t center) noexcept nogil:
        """By row, for the rows of the center's graph."""
        cdef vertex_t span, row
        if not self.entries_differ:
            return &self.cost[0]
        for span in range(1, graph.num_spans + 1):
            row = graph.spans[span].row
            evaluator.cost[row] = self.cost[row] * self.entry_costs[center, row]
        return &evaluator.cost[0]

    cdef void take_subgraphs(self, Evaluator evaluator, double cutoff) noexcept nogil:
        """End the round. The densest center's subgraph needs no second look, since nothing has changed yet."""
        cdef Evaluation* evaluation
        cdef CenterGraph subgraph
        cdef double least_density
        cdef int place
        self.sort_by_density()
        for place in range(self.num_in_round):
            evaluation = &self.evaluations[place]
            self.bound[evaluation.center] = evaluation.density
            if not self.last_work[evaluation.center]:
                self.first_work += evaluation.work
            self.last_work[evaluation.center] = evaluation.work
            self.work += evaluation.work
        for place in range(self.num_in_round):
            evaluation = &self.evaluations[place]
            if not evaluation.subgraph.count or self.largest >= cutoff or epoch_over(self.model):
                break
            least_density = self.least_to_take()
            if evaluation.density < least_density:
                break
            subgraph = self.centers.still_uncovered(evaluation.subgraph, evaluator.reader.spans)
            if place == 0 or self.density_now(evaluator, subgraph, evaluation.center) >= least_density:
                self.take(subgraph, evaluation.center)
                self.bound[evaluation.center] = evaluation.bound_if_taken
        for place in range(self.num_in_round):
            self.queue(self.evaluations[place].center)

    cdef void sort_by_density(self) noexcept nogil:
        cdef Evaluation moved
        cdef int place, num_sorted
        for num_sorted in range(1, self.num_in_round):
            moved = self.evaluations[num_sorted]
            place = num_sorted
            while place and self.evaluations[place - 1].density < moved.density:
                self.evaluations[place] = self.evaluations[place - 1]
                place -= 1
            self.evaluations[place] = moved

    cdef double least_to_take(self) noexcept nogil:
        """The density that comes within α of every bound."""
        cdef double largest_bound = self.next_bound
        cdef int place
        for place in range(self.num_in_round):
            largest_bound = max(largest_bound, self.bound[self.evaluations[place].center])
        return largest_bound / self.alpha

    cdef double density_now(self, Evaluator evaluator, CenterGraph subgraph, vertex_t center) noexcept nogil:
        cdef const double* costs = self.costs_for(evaluator, subgraph, center)
        cdef int64_t degree_sum = 0
        cdef double cost = 0
        cdef vertex_t span, row
        for span in range(1, subgraph.num_spans + 1):
            row = subgraph.spans[span].row
            degree_sum += degree_of(subgraph.spans, span)
            cost += costs[row] * (not self.holds(row, center))
        return degree_sum // 2 / cost if degree_sum else 0

    cdef void take(self, CenterGraph subgraph, vertex_t center) noexcept nogil:
        """Give the center to the subgraph's rows, and cover its edges."""
        cdef int64_t block
        cdef vertex_t span, row
        self.was_taken[center] = True
        for block in range(count_blocks(subgraph)):
            self.centers.cover(subgraph.blocks[block])
        for span in range(1, subgraph.num_spans + 1):
            row = subgraph.spans[span].row
            if not self.holds(row, center):
                self.add_entry(row, center)

    cdef inline bint holds(self, vertex_t row, vertex_t hub) noexcept nogil:
        cdef vertex_t side = own_side(self.table, row)
        return has_bit(&self._holder_bits[side + hub, 0], row - side)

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


cdef int keep_subgraph(Evaluation* evaluation, CenterGraph subgraph) except -1 nogil:
    """Copy it out of the peeler, which goes on to another center."""
    cdef int64_t count = count_blocks(subgraph)
    cdef EdgeBlock* grown
    if count > evaluation.capacity:
        grown = <EdgeBlock*>realloc(evaluation.subgraph.blocks, count * sizeof(EdgeBlock))
        if grown == NULL:
            with gil:
                raise MemoryError
        evaluation.subgraph.blocks = grown
        evaluation.capacity = count
    memcpy(evaluation.subgraph.blocks, subgraph.blocks, count * sizeof(EdgeBlock))
    evaluation.subgraph.count = count
    return 0
