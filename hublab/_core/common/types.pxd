# The fixed-width types that all kernels share.

from libc.stdint cimport int32_t, int64_t, uint32_t

ctypedef int32_t vertex_t  # a vertex, a hub or a label row
ctypedef int64_t offset_t  # a position in a CSR array
ctypedef int64_t tick_t    # a weight or a distance

# Label distances are narrow wherever they fit.
ctypedef fused distance_t:
    uint32_t
    int64_t

cdef extern from "portable.h":
    # Every path is shorter than 2^60 ticks, so this can be doubled and exceeds any sum of two distances.
    const tick_t UNREACHED "HL_UNREACHED"

cdef struct Arcs:
    vertex_t size
    const offset_t* first
    const vertex_t* head
    const tick_t* weight


cdef inline Arcs view_arcs(csr) except *:
    """Borrow the arrays of a `Csr`, which the caller keeps alive."""
    cdef const offset_t[::1] first = csr.first
    cdef const vertex_t[::1] head = csr.head
    cdef const tick_t[::1] weight = csr.weight
    cdef Arcs arcs = Arcs(<vertex_t>(first.shape[0] - 1), &first[0], NULL, NULL)
    if head.shape[0]:
        arcs.head = &head[0]
        arcs.weight = &weight[0]
    return arcs


cdef inline offset_t arc_between(const Arcs* arcs, vertex_t tail, vertex_t head) noexcept nogil:
    """In rows that rise by head. Only a forged file lacks the arc that is asked for, and then gets another."""
    cdef offset_t half, arc = arcs.first[tail], count = arcs.first[tail + 1] - arc
    while count > 1:
        half = count // 2
        arc += half if arcs.head[arc + half] <= head else 0
        count -= half
    return min(arc, arcs.first[arcs.size] - 1)
