cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from hublab._core.common.portable cimport atomic_load
from hublab._core.common.types cimport vertex_t
from hublab._core.labeling.hub_lookup cimport Entry
from hublab._core.labeling.legs cimport Leg, Walker
from hublab._core.labeling.route cimport RouteFinder, RouteSearch
from hublab._core.labeling.store cimport Store
from hublab._core.labeling.terrain cimport Terrain

# An entry's flags
cdef enum:
    ZERO_AT_START = 1  # the first arc of its leg lies in a zero group
    ZERO_AT_HUB = 2    # the last does
    NEEDS_WALK = 4     # its sum may be wrong


cdef union Sum:
    double value
    int64_t bits


# A leg from a vertex that holds its hub.
cdef struct Part:
    Leg leg
    int64_t entry


# An entry whose leg was walked up to the parts, which make up the rest of its way.
cdef struct Pending:
    int64_t entry
    double sum
    uint8_t flags
    int32_t num_parts
    Part parts[2]


@cython.final
cdef class RouteSums:
    cdef RouteFinder finder
    cdef Store store
    cdef const double[::1] arc_values  # by the topology's arc
    cdef const double[::1] values      # by the network's forward arc
    cdef const int64_t[::1] first      # by label: its first entry
    cdef int64_t first_backward_label
    cdef const uint8_t[::1] is_landmark  # by vertex
    cdef int64_t[::1] sums  # by entry: their bits inverted, so that zero is a NaN that no addition gives
    cdef uint8_t[::1] flags
    cdef int64_t has_flags

    cdef int answer(
        self, Summing summing, const int32_t* sources, const int32_t* targets, int64_t count, double* out
    ) except -1 nogil

    cdef inline int64_t first_entry(self, int32_t side, vertex_t slot) noexcept nogil:
        return self.first[side * self.first_backward_label + slot]

    cdef inline bint is_known(self, int64_t entry) noexcept nogil:
        return atomic_load(&self.sums[entry]) != 0

    cdef inline double sum_of(self, int64_t entry) noexcept nogil:
        cdef Sum total
        total.bits = ~self.sums[entry]
        return total.value

    cdef inline uint8_t flags_of(self, int64_t entry) noexcept nogil:
        return self.flags[entry] if atomic_load(&self.has_flags) else 0


@cython.final
cdef class Summing:
    cdef RouteSums result
    cdef Store store
    cdef const Terrain* terrain
    cdef RouteSearch search
    cdef Walker walker
    cdef Pending* stack  # each waits for the one above it
    cdef int64_t depth, room

    cdef int work_out(self, int32_t side, vertex_t slot, uint32_t rank) except -1 nogil
    cdef int sum_by_walking(self, vertex_t source_slot, vertex_t target_slot, double* out) except -1 nogil
    cdef int go_on(self) except -1 nogil
    cdef int begin(self, Part part) except -1 nogil
    cdef inline bint walk_to_parts(self, Leg* leg, Pending* pending) except -1 nogil
    cdef inline Entry entry_of(self, const Leg* leg) noexcept nogil
    cdef inline void add_part(self, Pending* pending, const Leg* leg, Entry entry) noexcept nogil
    cdef inline void end(self, Pending* pending) noexcept nogil
    cdef inline uint8_t flags_from_parts(self, const Pending* pending) noexcept nogil


cdef inline bint needs_walk(uint8_t flags, uint8_t other_flags) noexcept nogil:
    """For two entries of one hub, on opposite sides."""
    return (flags | other_flags) & NEEDS_WALK or flags & other_flags & ZERO_AT_HUB
