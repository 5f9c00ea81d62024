from libc.stdint cimport int64_t

from hublab._core.common.control cimport Control
from hublab._core.common.heap cimport Heap
from hublab._core.common.types cimport offset_t, vertex_t


# An undirected graph. An edge is listed at both its ends, and a loop once.
cdef struct Adjacency:
    vertex_t size
    const offset_t* first
    const vertex_t* head

# Room for every vertex. The heap is open and empty before and after each call.
cdef struct PeelingScratch:
    Heap* heap
    int64_t* degree
    vertex_t* order  # in which the vertices are removed

# The subgraph on all vertices but order[:num_removed].
cdef struct Remainder:
    vertex_t num_removed
    int64_t num_edges
    double cost
    double bound  # the largest degree / cost at which any vertex was removed


# Peel until the density reaches `target`, and return the densest graph seen.
# If that graph reaches the target, `bound` bounds the density of what is left without its edges.
# Otherwise every vertex of positive cost was removed, and `bound` bounds the density of the whole graph.
cdef Remainder peel(
    const Adjacency* graph, const double* cost, double target, PeelingScratch* scratch, Control control
) noexcept nogil

# Fill first[size + 1], head[2 * num_edges] and, unless NULL, reverse[2 * num_edges]: each arc's reverse.
cdef void fill_adjacency(
    vertex_t size, offset_t num_edges, const vertex_t* tails, const vertex_t* heads,
    offset_t* first, vertex_t* head, offset_t* reverse, Control control
) noexcept nogil
