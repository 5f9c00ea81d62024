cimport cython
from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t

from hublab._core.common.bits cimport has_bit
from hublab._core.common.heap cimport Heap
from hublab._core.greedy.distance_table cimport DistanceTable, own_side
from hublab._core.common.types cimport vertex_t

cdef struct Pair:
    uint16_t count   # of the hubs that cover it
    uint16_t hubs    # their exclusive or: the hub itself, where there is one
    uint16_t weight  # less one
    uint16_t listed

# A pair, as a row and a vertex of the other side.
cdef struct Ends:
    vertex_t row, partner

cdef enum:
    VACANT = 0xFFFF


@cython.final
cdef class PairCounts:
    cdef DistanceTable table
    cdef Pair* pairs
    cdef object pair_memory
    cdef uint64_t[:, ::1] holders, uncovered
    # An entry is a place row * capacity + slot in these:
    cdef readonly vertex_t capacity
    cdef uint16_t[::1] hub
    cdef int64_t[::1] loss
    cdef uint32_t[::1] changed_at
    cdef int32_t[::1] size, slots  # by row: the entries, and the slots that have ever been used
    cdef const vertex_t[::1] twin  # by row: the partner that is the same node
    # Every uncovered pair, and some that have been covered since they were listed.
    cdef Ends* listed
    cdef int64_t num_listed, list_capacity, num_uncovered
    cdef Heap heap
    cdef const double[::1] step_cost
    cdef bint ranked
    cdef double excess  # while ranked: the cost, less what it was when the caller last set this to 0
    cdef uint32_t clock
    cdef readonly int64_t work

    cdef int32_t add(self, vertex_t row, vertex_t hub) noexcept nogil
    cdef int remove(self, int32_t entry) except -1 nogil
    cdef int32_t find(self, vertex_t row, vertex_t hub) noexcept nogil
    cdef void start_ranking(self) noexcept nogil
    cdef void stop_ranking(self) noexcept nogil
    cdef bint unlist_if_covered(self, int64_t place) noexcept nogil
    cdef void rank(self, int32_t entry) noexcept nogil
    cdef void rank_row(self, vertex_t row) noexcept nogil
    cdef void charge(self, int32_t entry, int64_t weight) noexcept nogil
    cdef int list_pair(self, vertex_t row, vertex_t partner) except -1 nogil
    cdef void flip(self, vertex_t row, vertex_t partner) noexcept nogil


cdef inline Pair* pair_of(PairCounts state, vertex_t row, vertex_t partner) noexcept nogil:
    cdef int64_t size = state.table.size
    if not state.table.backward:
        size = max(row, partner)
        return &state.pairs[size * (size + 1) // 2 + min(row, partner)]
    return &state.pairs[row * size + partner if row < size else partner * size + row - size]


cdef inline bint holds(PairCounts state, vertex_t row, vertex_t hub) noexcept nogil:
    cdef vertex_t side = own_side(state.table, row)
    return has_bit(&state.holders[side + hub, 0], row - side)
