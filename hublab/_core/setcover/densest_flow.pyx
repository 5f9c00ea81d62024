"""The largest densest subgraph, exactly, by parametric flows (section 3.2).

No subgraph is denser than λ if every edge can be shared between its ends so that vertex v holds at most
λ·cost(v). Push-relabel looks for such shares. The vertices that cannot pass load on to one with room
maximise edges − λ·cost, so they are denser than λ, and their density is the next λ (Dinkelbach's method).

Invariant: the live vertices include every densest subgraph, and hold no share of an edge that leaves them,
so each flow starts from the last one. Shares are integers in units of an edge, not of a cost: the flow has
no tolerance, and rounding a capacity errs by a tiny part of one edge however widely the costs range.
"""

import numpy as np

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free, malloc

from hublab._core.common.control cimport Control, stopped
from hublab._core.common.heap cimport Heap, heap_close, heap_open
from hublab._core.setcover.peeling cimport Adjacency, Peeled, Peeler, link_edges, peel
from hublab._core.common.types cimport offset_t, vertex_t

cdef int64_t MOST = (<int64_t>1) << 62


@cython.final
cdef class Flow:
    cdef Control control
    cdef const double* cost
    cdef vertex_t size, num_live
    cdef int64_t unit        # the shares of one edge add up to this
    cdef void* block
    cdef offset_t* first
    cdef offset_t* twin
    cdef offset_t* current   # no earlier arc of the vertex leads one step closer to room
    cdef int64_t* share      # what the arc's tail holds of its edge
    cdef int64_t* excess     # held less capacity
    cdef int64_t* capacity
    cdef vertex_t* head
    cdef vertex_t* live
    cdef vertex_t* height    # at most the distance to a vertex with room; `size` if there is none
    cdef vertex_t* queue
    cdef uint8_t* alive

    def __cinit__(self, vertex_t size, offset_t count, Control control not None):
        cdef size_t n = size, arcs = 2 * count
        self.size = size
        self.control = control
        self.block = malloc((4 * n + 1 + 2 * arcs) * sizeof(int64_t) + (3 * n + arcs) * sizeof(vertex_t))
        if self.block == NULL:
            raise MemoryError
        self.first = <offset_t*>self.block
        self.current = self.first + n + 1
        self.excess = self.current + n
        self.capacity = self.excess + n
        self.twin = self.capacity + n
        self.share = self.twin + arcs
        self.head = <vertex_t*>(self.share + arcs)
        self.live = self.head + arcs
        self.height = self.live + n
        self.queue = self.height + n

    def __dealloc__(self):
        free(self.block)

    cdef void solve(self, Heap* heap) noexcept nogil:
        cdef Adjacency graph = Adjacency(self.size, self.first, self.head)
        cdef Peeler scratch = Peeler(heap, self.excess, self.queue)
        cdef Peeled peeled = peel(&graph, self.cost, INFINITY, &scratch, self.control)
        cdef vertex_t v
        if peeled.cost == 0:
            for v in range(self.size):
                self.alive[v] = self.cost[v] == 0
            return
        # Safely below the optimum, so that the first cut keeps every densest subgraph.
        cdef double density = peeled.edges / peeled.cost * (1 - 1e-5)
        self.keep_core(density)
        self.share_evenly()
        while not stopped(self.control):
            self.set_capacities(density)
            while self.measure_heights() and not stopped(self.control):
                self.discharge()
            density = self.cut()
            if density == 0:
                return
            # Just above the live graph's density, whatever the rounding: only a denser one survives.
            density *= 1 + 4 * DBL_EPSILON

    cdef void keep_core(self, double density) noexcept nogil:
        """Drop the vertices that Lemma 3.3 rules out."""
        cdef int64_t* degree = self.excess
        cdef vertex_t v, w, dropped = 0, done = 0
        cdef offset_t arc
        for v in range(self.size):
            degree[v] = self.first[v + 1] - self.first[v]
            self.alive[v] = degree[v] >= density * self.cost[v]
            if not self.alive[v]:
                self.queue[dropped] = v
                dropped += 1
        while done < dropped and not stopped(self.control):
            v = self.queue[done]
            done += 1
            for arc in range(self.first[v], self.first[v + 1]):
                w = self.head[arc]
                degree[w] -= 1
                if self.alive[w] and degree[w] < density * self.cost[w]:
                    self.alive[w] = False
                    self.queue[dropped] = w
                    dropped += 1
        self.num_live = 0
        for v in range(self.size):
            if self.alive[v]:
                self.live[self.num_live] = v
                self.num_live += 1

    cdef void share_evenly(self) noexcept nogil:
        cdef int64_t widest = 1
        cdef vertex_t i, v, w
        cdef offset_t arc
        for i in range(self.num_live):
            widest = max(widest, self.excess[self.live[i]])
        self.unit = MOST
        while widest:
            self.unit >>= 1
            widest >>= 1
        for v in range(self.size):
            self.height[v] = -1
        for i in range(self.num_live):
            v = self.live[i]
            self.excess[v] = self.capacity[v] = 0
            for arc in range(self.first[v], self.first[v + 1]):
                w = self.head[arc]
                self.share[arc] = self.unit // 2 if self.alive[w] and w != v else 0
                self.excess[v] += self.unit if w == v else self.share[arc]

    cdef void set_capacities(self, double density) noexcept nogil:
        cdef vertex_t i, v
        cdef double room
        for i in range(self.num_live):
            v = self.live[i]
            room = density * self.cost[v] * self.unit
            self.excess[v] += self.capacity[v]
            self.capacity[v] = <int64_t>room + (self.cost[v] > 0) if room < MOST else MOST
            self.excess[v] -= self.capacity[v]

    cdef bint measure_heights(self) noexcept nogil:
        """Make heights exact, queue the vertices that reach room, nearest first; say if any has excess."""
        cdef vertex_t i, v, w, found = 0, done = 0
        cdef offset_t arc
        cdef bint active = False
        for i in range(self.num_live):
            v = self.live[i]
            self.current[v] = self.first[v]
            self.height[v] = self.size
            if self.excess[v] < 0:
                self.height[v] = 0
                self.queue[found] = v
                found += 1
        while done < found < self.num_live and not stopped(self.control):
            v = self.queue[done]
            done += 1
            for arc in range(self.first[v], self.first[v + 1]):
                w = self.head[arc]
                if self.share[arc] < self.unit and self.height[w] == self.size:
                    self.height[w] = self.height[v] + 1
                    self.queue[found] = w
                    found += 1
                    active |= self.excess[w] > 0
        if found < self.size:
            self.queue[found] = -1
        return active

    cdef void discharge(self) noexcept nogil:
        """Push excess towards room, first in first out, until measuring the heights again pays."""
        cdef vertex_t v, w, lowest, found = 0, waiting = 0
        cdef int64_t front = 0, amount, work = 0
        cdef offset_t arc
        while found < self.size and self.queue[found] >= 0:
            v = self.queue[found]
            found += 1
            work += 4 + self.first[v + 1] - self.first[v]
            if self.excess[v] > 0:
                self.queue[waiting] = v
                waiting += 1
        # Farthest first, so that excess gathers on its way instead of trickling along the same paths.
        for w in range(waiting // 2):
            self.queue[w], self.queue[waiting - 1 - w] = self.queue[waiting - 1 - w], self.queue[w]
        while waiting and work > 0 and not stopped(self.control):
            v = self.queue[front]
            front = front + 1 if front + 1 < self.size else 0
            waiting -= 1
            while self.excess[v] > 0 and self.height[v] < self.size:
                arc = self.current[v]
                if arc == self.first[v + 1]:
                    lowest = self.size - 1
                    for arc in range(self.first[v], self.first[v + 1]):
                        if self.share[arc]:
                            lowest = min(lowest, self.height[self.head[arc]])
                    self.height[v] = lowest + 1
                    self.current[v] = self.first[v]
                    work -= 4 + self.first[v + 1] - self.first[v]
                    continue
                w = self.head[arc]
                if self.share[arc] == 0 or self.height[w] >= self.height[v]:
                    self.current[v] += 1
                    continue
                amount = min(self.excess[v], self.share[arc])
                self.share[arc] -= amount
                self.share[self.twin[arc]] += amount
                self.excess[v] -= amount
                self.excess[w] += amount
                if 0 < self.excess[w] <= amount:
                    self.queue[(front + waiting) % self.size] = w
                    waiting += 1

    cdef double cut(self) noexcept nogil:
        """Keep the vertices that cannot reach room and return their density; without edges, return 0."""
        cdef int64_t edges = 0
        cdef double total = 0, lost = 0, summed, cost
        cdef vertex_t i, v, kept = 0
        cdef offset_t arc
        for i in range(self.num_live):
            v = self.live[i]
            if self.height[v] == self.size:
                for arc in range(self.first[v], self.first[v + 1]):
                    edges += self.head[arc] >= v and self.height[self.head[arc]] == self.size
        if edges == 0:
            return 0
        for i in range(self.num_live):
            v = self.live[i]
            if self.height[v] == self.size:
                self.live[kept] = v
                kept += 1
                # Neumaier's summation: the margin in `solve` allows for one rounding, not one a vertex.
                cost = self.cost[v]
                summed = total + cost
                lost += (max(total, cost) - summed) + min(total, cost)
                total = summed
            else:
                self.alive[v] = False
                self.height[v] = -1
        self.num_live = kept
        return edges / (total + lost)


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
    cdef uint8_t[::1] alive = mask
    cdef Flow flow = Flow(num_vertices, tails.shape[0], control or Control())
    cdef Heap heap
    flow.cost = &costs[0]
    flow.alive = &alive[0]
    heap_open(&heap, num_vertices)
    with nogil:
        link_edges(
            num_vertices, tails.shape[0], &tails[0], &heads[0], flow.first, flow.head, flow.twin, flow.control
        )
        if not stopped(flow.control):
            flow.solve(&heap)
    heap_close(&heap)
    return mask.view(bool)
