# Distance queries from one vertex to many, on labels that are the rows of a `Csr`: its heads are the ranks of the
# hubs, and its weights their distances. One label is scattered into an array by rank, and others are joined with it.

from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, tick_t, vertex_t


cdef inline void scatter(const Arcs* labels, vertex_t row, tick_t* distance_by_hub) noexcept nogil:
    """The array must be UNREACHED throughout, as `unscatter` leaves it."""
    cdef offset_t entry
    for entry in range(labels.first[row], labels.first[row + 1]):
        distance_by_hub[labels.head[entry]] = labels.weight[entry]


cdef inline void unscatter(const Arcs* labels, vertex_t row, tick_t* distance_by_hub) noexcept nogil:
    cdef offset_t entry
    for entry in range(labels.first[row], labels.first[row + 1]):
        distance_by_hub[labels.head[entry]] = UNREACHED


cdef inline tick_t distance_to(const Arcs* labels, vertex_t row, const tick_t* distance_by_hub) noexcept nogil:
    cdef tick_t least = UNREACHED
    cdef offset_t entry
    for entry in range(labels.first[row], labels.first[row + 1]):
        least = min(least, distance_by_hub[labels.head[entry]] + labels.weight[entry])
    return least


cdef inline bint is_within(
    const Arcs* labels, vertex_t row, const tick_t* distance_by_hub, tick_t limit
) noexcept nogil:
    cdef offset_t entry
    for entry in range(labels.first[row], labels.first[row + 1]):
        if distance_by_hub[labels.head[entry]] + labels.weight[entry] <= limit:
            return True
    return False
