"""The largest densest subgraph, exactly, by parametric flows (section 3.2).

No subgraph is denser than λ if every edge can be shared between its ends so that vertex v holds at most
λ·cost(v), its capacity. Push-relabel looks for such shares. The vertices that cannot pass their excess on to
one with room maximise edges − λ·cost, so they are denser than λ, and their density is the next λ (Dinkelbach's
method). Shares are integers in units of an edge, not of a cost: the flow has no tolerance, and rounding a
capacity errs by a tiny part of one edge however widely the costs range.

Invariant: the live vertices include every densest subgraph, and hold no share of an edge that leaves them,
so each flow starts from the last one.
"""

import numpy as np

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free, malloc

from hublab._core.common.control cimport Control, stopped
from hublab._core.common.heap cimport Heap, heap_close, heap_open
from hublab._core.common.types cimport offset_t, vertex_t
from hublab._core.setcover.peeling cimport Adjacency, PeelingScratch, Remainder, fill_adjacency, peel

cdef enum:
    NOT_LIVE = -1        # as a height
    WORK_PER_VERTEX = 4  # looking at a vertex takes about as long as looking at so many arcs

# No vertex holds more than this, so that no excess overflows.
cdef int64_t MAX_CAPACITY = (<int64_t>1) << 62
# The first λ is this part of peeling's density, so that the first cut keeps every densest subgraph.
cdef double JUST_BELOW = 1 - 1e-5
# Each later λ is this multiple of the live graph's density: whatever the rounding, only a denser one survives.
cdef double JUST_ABOVE = 1 + 4 * DBL_EPSILON


@cython.final
cdef class ParametricFlow:
    cdef Control control
    cdef vertex_t size
    cdef const double* cost
    cdef void* memory           # of all arrays but `cost` and `is_live`
    # The graph.
    cdef offset_t* first
    cdef vertex_t* head
    cdef offset_t* reverse
    # The vertices that may still belong to the answer.
    cdef uint8_t* is_live
    cdef vertex_t* live
    cdef vertex_t num_live
    # The flow.
    cdef int64_t whole_edge     # the two shares of an edge add up to this
    cdef int64_t* share         # what the arc's tail holds of its edge
    cdef int64_t* capacity
    cdef int64_t* excess        # what a vertex holds, less its capacity; it has room if that is negative
    cdef vertex_t* height       # at most the distance to a vertex with room; `size` only if there is no way to one
    cdef offset_t* current_arc  # no earlier arc of the vertex leads one step closer to room
    cdef vertex_t* queue
    cdef vertex_t num_measured  # the vertices that `measure_heights` left in the queue

    def __cinit__(self, vertex_t size, offset_t num_edges, Control control not None):
        cdef size_t num_vertices = size
        cdef size_t num_arcs = 2 * num_edges
        cdef size_t long_cells = 4 * num_vertices + 1 + 2 * num_arcs
        cdef size_t short_cells = 3 * num_vertices + num_arcs
        self.size = size
        self.control = control
        # One allocation, since the exact oracle solves a great many small graphs.
        self.memory = malloc(long_cells * sizeof(int64_t) + short_cells * sizeof(vertex_t))
        if self.memory == NULL:
            raise MemoryError
        self.first = <offset_t*>self.memory
        self.current_arc = self.first + num_vertices + 1
        self.excess = self.current_arc + num_vertices
        self.capacity = self.excess + num_vertices
        self.reverse = self.capacity + num_vertices
        self.share = self.reverse + num_arcs
        self.head = <vertex_t*>(self.share + num_arcs)
        self.live = self.head + num_arcs
        self.height = self.live + num_vertices
        self.queue = self.height + num_vertices

    def __dealloc__(self):
        free(self.memory)

    cdef void solve(self, Heap* heap) noexcept nogil:
        """Leave the answer in `is_live`."""
        cdef int64_t* degree = self.excess  # borrowed until the edges are shared
        cdef Adjacency graph = Adjacency(self.size, self.first, self.head)
        cdef PeelingScratch scratch = PeelingScratch(heap, degree, self.queue)
        cdef Remainder peeled = peel(&graph, self.cost, INFINITY, &scratch, self.control)
        cdef vertex_t vertex
        if peeled.cost == 0:  # infinitely dense
            for vertex in range(self.size):
                self.is_live[vertex] = self.cost[vertex] == 0
            return

        cdef double density = peeled.num_edges / peeled.cost * JUST_BELOW
        cdef int64_t num_edges
        self.drop_sparse_vertices(density, degree)
        self.choose_whole_edge(degree)
        self.share_evenly()
        while not stopped(self.control):
            self.set_capacities(density)
            self.push_relabel()
            num_edges = self.count_stuck_edges()
            if num_edges == 0:
                return
            self.keep_stuck_vertices()
            density = num_edges / self.live_cost() * JUST_ABOVE

    cdef void drop_sparse_vertices(self, double density, int64_t* degree) noexcept nogil:
        """List as live the vertices that Lemma 3.3 does not rule out, and give each its degree among them."""
        cdef vertex_t vertex, neighbour, num_dropped = 0, num_done = 0
        cdef offset_t arc
        for vertex in range(self.size):
            degree[vertex] = self.first[vertex + 1] - self.first[vertex]
            self.is_live[vertex] = degree[vertex] >= density * self.cost[vertex]
            if not self.is_live[vertex]:
                self.queue[num_dropped] = vertex
                num_dropped += 1
        while num_done < num_dropped and not stopped(self.control):
            vertex = self.queue[num_done]
            num_done += 1
            for arc in range(self.first[vertex], self.first[vertex + 1]):
                neighbour = self.head[arc]
                degree[neighbour] -= 1
                if self.is_live[neighbour] and degree[neighbour] < density * self.cost[neighbour]:
                    self.is_live[neighbour] = False
                    self.queue[num_dropped] = neighbour
                    num_dropped += 1
        self.num_live = 0
        for vertex in range(self.size):
            self.height[vertex] = NOT_LIVE  # until the live ones are measured
            if self.is_live[vertex]:
                self.live[self.num_live] = vertex
                self.num_live += 1

    cdef void choose_whole_edge(self, const int64_t* degree) noexcept nogil:
        """The largest power of two with which a vertex holds less than MAX_CAPACITY, even with all its edges."""
        cdef int64_t max_degree = 1
        cdef vertex_t i
        for i in range(self.num_live):
            max_degree = max(max_degree, degree[self.live[i]])
        self.whole_edge = MAX_CAPACITY
        while max_degree:
            self.whole_edge >>= 1
            max_degree >>= 1

    cdef void share_evenly(self) noexcept nogil:
        cdef vertex_t i, vertex, neighbour
        cdef offset_t arc
        for i in range(self.num_live):
            vertex = self.live[i]
            self.capacity[vertex] = 0
            self.excess[vertex] = 0
            for arc in range(self.first[vertex], self.first[vertex + 1]):
                neighbour = self.head[arc]
                if neighbour == vertex:  # a loop is held whole, and cannot be passed on
                    self.share[arc] = 0
                    self.excess[vertex] += self.whole_edge
                else:
                    self.share[arc] = self.whole_edge // 2 if self.is_live[neighbour] else 0
                    self.excess[vertex] += self.share[arc]

    cdef void set_capacities(self, double density) noexcept nogil:
        cdef vertex_t i, vertex
        cdef double unrounded
        cdef int64_t held
        for i in range(self.num_live):
            vertex = self.live[i]
            held = self.excess[vertex] + self.capacity[vertex]
            unrounded = density * self.cost[vertex] * self.whole_edge
            if self.cost[vertex] == 0:
                self.capacity[vertex] = 0
            elif unrounded < MAX_CAPACITY:
                self.capacity[vertex] = <int64_t>unrounded + 1
            else:
                self.capacity[vertex] = MAX_CAPACITY
            self.excess[vertex] = held - self.capacity[vertex]

    cdef void push_relabel(self) noexcept nogil:
        """Move excess until all that is left is stuck: at vertices with no way to one that has room."""
        cdef bint can_move
        while True:
            can_move = self.measure_heights()
            if not can_move or stopped(self.control):
                return
            self.move_excess()

    cdef bint measure_heights(self) noexcept nogil:
        """Make heights exact, and queue the vertices that reach room, nearest first. Say if any of them has excess."""
        cdef vertex_t i, vertex, neighbour, num_found = 0, num_done = 0
        cdef offset_t arc
        cdef bint found_excess = False
        # In locals, or each write to a height would make the compiler read them again.
        cdef vertex_t unmeasured = self.size
        cdef int64_t whole_edge = self.whole_edge
        for i in range(self.num_live):
            vertex = self.live[i]
            self.current_arc[vertex] = self.first[vertex]
            self.height[vertex] = unmeasured
            if self.excess[vertex] < 0:
                self.height[vertex] = 0
                self.queue[num_found] = vertex
                num_found += 1
        while num_done < num_found < self.num_live and not stopped(self.control):
            vertex = self.queue[num_done]
            num_done += 1
            for arc in range(self.first[vertex], self.first[vertex + 1]):
                neighbour = self.head[arc]
                # One rare branch: whether the neighbour holds a share cannot be predicted.
                if (self.share[arc] < whole_edge) & (self.height[neighbour] == unmeasured):
                    self.height[neighbour] = self.height[vertex] + 1
                    self.queue[num_found] = neighbour
                    num_found += 1
                    found_excess |= self.excess[neighbour] > 0
        self.num_measured = num_found
        return found_excess

    cdef inline int64_t scan_work(self, vertex_t vertex) noexcept nogil:
        return WORK_PER_VERTEX + self.first[vertex + 1] - self.first[vertex]

    cdef void move_excess(self) noexcept nogil:
        """Push excess towards room, first in first out, until relabelling has cost as much as measuring did."""
        cdef vertex_t i, vertex, neighbour, num_queued = 0
        cdef int64_t amount, front = 0, work_left = 0
        cdef offset_t arc
        for i in range(self.num_measured):
            vertex = self.queue[i]
            work_left += self.scan_work(vertex)
            if self.excess[vertex] > 0:
                self.queue[num_queued] = vertex
                num_queued += 1
        # Farthest first, so that excess gathers on its way instead of trickling along the same paths.
        reverse_list(self.queue, num_queued)

        # From here on the queue is a ring.
        while num_queued and work_left > 0 and not stopped(self.control):
            vertex = self.queue[front]
            front = front + 1 if front + 1 < self.size else 0
            num_queued -= 1
            while self.excess[vertex] > 0 and self.height[vertex] < self.size:
                arc = self.next_downhill_arc(vertex)
                if arc == self.first[vertex + 1]:
                    self.relabel(vertex)
                    work_left -= self.scan_work(vertex)
                    continue
                neighbour = self.head[arc]
                amount = min(self.excess[vertex], self.share[arc])
                self.share[arc] -= amount
                self.share[self.reverse[arc]] += amount
                self.excess[vertex] -= amount
                self.excess[neighbour] += amount
                if 0 < self.excess[neighbour] <= amount:  # it had none before
                    self.queue[(front + num_queued) % self.size] = neighbour
                    num_queued += 1

    cdef inline offset_t next_downhill_arc(self, vertex_t vertex) noexcept nogil:
        """Advance the current arc to one that has a share to push to a lower vertex, or to the end of the row."""
        cdef offset_t arc = self.current_arc[vertex]
        cdef offset_t end = self.first[vertex + 1]
        cdef vertex_t height = self.height[vertex]
        # One rare branch: whether an arc has a share cannot be predicted.
        while arc < end and (self.share[arc] == 0) | (self.height[self.head[arc]] >= height):
            arc += 1
        self.current_arc[vertex] = arc
        return arc

    cdef inline void relabel(self, vertex_t vertex) noexcept nogil:
        """Lift a vertex just above the lowest neighbour that it can push to."""
        cdef vertex_t lowest = self.size - 1
        cdef offset_t arc
        for arc in range(self.first[vertex], self.first[vertex + 1]):
            if self.share[arc]:
                lowest = min(lowest, self.height[self.head[arc]])
        self.height[vertex] = lowest + 1
        self.current_arc[vertex] = self.first[vertex]

    cdef inline bint is_stuck(self, vertex_t vertex) noexcept nogil:
        return self.height[vertex] == self.size

    cdef int64_t count_stuck_edges(self) noexcept nogil:
        cdef int64_t num_edges = 0
        cdef vertex_t i, vertex
        cdef offset_t arc
        for i in range(self.num_live):
            vertex = self.live[i]
            if self.is_stuck(vertex):
                for arc in range(self.first[vertex], self.first[vertex + 1]):
                    num_edges += (self.head[arc] >= vertex) & self.is_stuck(self.head[arc])
        return num_edges

    cdef void keep_stuck_vertices(self) noexcept nogil:
        """Take the minimum cut: only the vertices with no way to room stay live."""
        cdef vertex_t i, vertex, num_kept = 0
        for i in range(self.num_live):
            vertex = self.live[i]
            if self.is_stuck(vertex):
                self.live[num_kept] = vertex
                num_kept += 1
            else:
                self.is_live[vertex] = False
                self.height[vertex] = NOT_LIVE
        self.num_live = num_kept

    cdef double live_cost(self) noexcept nogil:
        """By Neumaier's summation: JUST_ABOVE allows for one rounding, not for one at each vertex."""
        cdef double cost, new_total, total = 0, rounding_error = 0
        cdef vertex_t i
        for i in range(self.num_live):
            cost = self.cost[self.live[i]]
            new_total = total + cost
            rounding_error += (max(total, cost) - new_total) + min(total, cost)
            total = new_total
        return total + rounding_error


cdef inline void reverse_list(vertex_t* vertices, vertex_t count) noexcept nogil:
    cdef vertex_t i
    for i in range(count // 2):
        vertices[i], vertices[count - 1 - i] = vertices[count - 1 - i], vertices[i]


def densest_exact(
    vertex_t num_vertices, const vertex_t[::1] tails, const vertex_t[::1] heads, const double[::1] costs,
    Control control=None,
):
    """The mask of the largest densest subgraph, which is empty if there are no edges.

    Otherwise it holds every vertex of cost 0. The caller vouches that ends are below `num_vertices`, that
    no cost is negative, and that neither the sum of the costs nor edges / cost overflows.
    """
    mask = np.zeros(num_vertices, np.uint8)
    if tails.shape[0] == 0:
        return mask.view(bool)
    cdef uint8_t[::1] is_live = mask
    cdef ParametricFlow flow = ParametricFlow(num_vertices, tails.shape[0], control or Control())
    cdef Heap heap
    flow.cost = &costs[0]
    flow.is_live = &is_live[0]
    heap_open(&heap, num_vertices)
    with nogil:
        fill_adjacency(
            num_vertices, tails.shape[0], &tails[0], &heads[0], flow.first, flow.head, flow.reverse, flow.control
        )
        if not stopped(flow.control):
            flow.solve(&heap)
    heap_close(&heap)
    return mask.view(bool)
