from libc.stdint cimport int64_t

from hublab._core.common.control cimport Control
from hublab._core.common.heap cimport Heap
from hublab._core.common.types cimport offset_t, vertex_t


# An undirected graph. An edge is listed at both its ends, and a loop once.
cdef struct Adjacency:
    vertex_t size
    const offset_t* first
    const vertex_t* head

# Scratch space for `size` vertices or more. The heap is open and empty before and after each call.
cdef struct Peeler:
    Heap* heap
    int64_t* degree
    vertex_t* order

# The subgraph on all vertices but order[:removed].
cdef struct Peeled:
    vertex_t removed
    int64_t edges
    double cost
    double bound  # the largest degree / cost at which any vertex was peeled


cdef inline bint reaches(const Peeled* peeled, double target) noexcept nogil:
    return peeled.edges > 0 and peeled.edges / peeled.cost >= target


# Peel until the density reaches `target`, and return the densest graph seen. `control` may be None.
# If that graph `reaches` the target, `bound` bounds the density of what is left without its edges.
# Otherwise every vertex of positive cost was peeled, and `bound` bounds the density of the whole graph.
cdef Peeled peel(
    const Adjacency* graph, const double* cost, double target, Peeler* scratch, Control control
) noexcept nogil

# Fill first[size + 1], head[2 * count] and, unless NULL, twin[2 * count]: each arc's reverse.
cdef void link_edges(
    vertex_t size, offset_t count, const vertex_t* tails, const vertex_t* heads,
    offset_t* first, vertex_t* head, offset_t* twin, Control control
) noexcept nogil
