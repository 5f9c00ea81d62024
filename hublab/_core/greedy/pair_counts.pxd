cimport cython
from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t

from hublab._core.common.bits cimport has_bit
from hublab._core.common.control cimport Control
from hublab._core.common.heap cimport Heap
from hublab._core.common.types cimport vertex_t
from hublab._core.greedy.distance_table cimport DistanceTable, own_side

cdef struct PairState:
    uint16_t num_hubs  # that cover the pair
    uint16_t hub_xor  # their exclusive or: the hub itself, where there is one
    uint16_t extra_weight  # beyond the 1 that every pair has
    uint16_t is_listed

cdef struct PairEnds:
    vertex_t row, partner

cdef enum:
    VACANT = 0xFFFF  # the hub of a slot without an entry
    NO_ENTRY = -1


@cython.final
cdef class PairCounts:
    cdef DistanceTable table
    cdef PairState* pairs  # see `pair_of`
    cdef object pair_memory
    cdef uint64_t[:, ::1] holder_bits
    cdef uint64_t[:, ::1] uncovered  # by row, a set of partners
    cdef readonly vertex_t capacity  # the slots of a label
    # By entry, which is row * capacity + slot:
    cdef uint16_t[::1] hub
    cdef int64_t[::1] loss
    cdef uint32_t[::1] added_at  # by the clock
    # By row:
    cdef int32_t[::1] size
    cdef int32_t[::1] slots_used  # all from here on have always been vacant
    cdef const vertex_t[::1] needless_partner
    # Every uncovered pair, and some that have been covered since they were listed:
    cdef PairEnds* listed
    cdef int64_t num_listed, list_capacity, num_uncovered
    # Between `open_queue` and `close_queue`:
    cdef bint queueing
    cdef Heap queue  # of the entries that may be removed
    cdef const double[::1] step_cost  # by a label's size, the cost of one more entry
    cdef double cost_change  # since the caller last set this to 0
    cdef uint32_t clock  # the searches advance it
    # Each loop adds its rough time, in units of a few nanoseconds. The searches stop by this count, so to change
    # one of those numbers is to change the labels.
    cdef readonly int64_t work

    cdef int32_t add(self, vertex_t row, vertex_t hub) noexcept nogil
    cdef int remove(self, int32_t entry) except -1 nogil
    cdef int32_t find(self, vertex_t row, vertex_t hub) noexcept nogil
    cdef void open_queue(self) noexcept nogil
    cdef void close_queue(self) noexcept nogil
    cdef void enqueue(self, int32_t entry) noexcept nogil
    cdef void unlist(self, int64_t place) noexcept nogil

    cdef int move_to(self, const uint64_t* holder_bits, Control control) except -1 nogil
    cdef bint cover_again(self, vertex_t row, vertex_t partner, vertex_t cap, vertex_t* hubs) noexcept nogil
    cdef void count_hubs(self, vertex_t row) noexcept nogil
    cdef void count_losses(self, vertex_t row) noexcept nogil
    cdef void requeue_row(self, vertex_t row) noexcept nogil
    cdef void add_loss(self, vertex_t row, vertex_t hub, int64_t weight) noexcept nogil
    cdef void toggle_uncovered(self, vertex_t row, vertex_t partner) noexcept nogil
    cdef int list_pair(self, vertex_t row, vertex_t partner) except -1 nogil


cdef inline PairState* pair_of(PairCounts counts, vertex_t row, vertex_t partner) noexcept nogil:
    """Pairs are a square by source and target or, if undirected, its lower triangle."""
    cdef int64_t higher, size = counts.table.size
    if not counts.table.directed:
        higher = max(row, partner)
        return &counts.pairs[higher * (higher + 1) // 2 + min(row, partner)]
    if row < size:
        return &counts.pairs[row * size + partner]
    return &counts.pairs[partner * size + row - size]


cdef inline PairState* listed_pair(PairCounts counts, int64_t place) noexcept nogil:
    return pair_of(counts, counts.listed[place].row, counts.listed[place].partner)


cdef inline int weight_of(const PairState* pair) noexcept nogil:
    return pair.extra_weight + 1


cdef inline vertex_t row_of(PairCounts counts, int32_t entry) noexcept nogil:
    return entry // counts.capacity


cdef inline double loss_for_cost(PairCounts counts, int32_t entry) noexcept nogil:
    """The weight that removing the entry uncovers, for each unit of cost that it saves."""
    return counts.loss[entry] / counts.step_cost[counts.size[row_of(counts, entry)] - 1]


cdef inline bint holds(PairCounts counts, vertex_t row, vertex_t hub) noexcept nogil:
    cdef vertex_t side = own_side(counts.table, row)
    return has_bit(&counts.holder_bits[side + hub, 0], row - side)
