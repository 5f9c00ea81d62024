# Find the entry of a label that is cheapest to evict. This only reads labels, so many workers can do it at once.
# The dependants of an entry (v, h) are the labels whose pair with v has no other hub. They are found by a query
# from v to each holder of h.
# Invariant: between calls, `scattered` is UNREACHED throughout, and there are no `candidates`.

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t

from hublab._core.common.heap cimport Heap, heap_clear, heap_least_key, heap_lower, heap_pop
from hublab._core.common.portable cimport prefetch
from hublab._core.common.types cimport UNREACHED, tick_t, vertex_t
from hublab._core.hierarchy.label_list cimport Label, distance_of, hub_of, meets_within, scatter, unscatter

cdef enum:
    # Hubs with few holders are quick to judge. Once one with n holders will do, the search for a cheaper one
    # ends at HOLDERS_FACTOR × (n + HOLDERS_SLACK).
    HOLDERS_FACTOR = 4
    HOLDERS_SLACK = 16
    PREFETCH_AHEAD = 4
    NO_HUB = -1

# An entry that could be evicted.
cdef struct Eviction:
    vertex_t hub
    double cost
    vertex_t* dependants  # their places in the hub's holder list
    vertex_t num_dependants

# A label that is to shrink, and the opposite side as it sees it.
cdef struct Shrinking:
    vertex_t vertex
    const Label* label
    const Label* opposite_labels  # by vertex
    const Label* holder_lists     # by hub; each is kept as a label, with the holders' vertices in place of hubs
    const uint8_t* is_evictable   # by hub
    const double* step_cost       # by size: what a label pays for one more entry
    double cost_limit
    bint passes_on                # whether a dependant may become as large as the label is

# One thread's scratch space.
cdef struct EvictionSearch:
    tick_t* scattered
    vertex_t* dependant_buffers[2]
    Heap candidates
    int64_t work  # in queries


cdef inline Eviction cheapest_eviction(EvictionSearch* search, const Shrinking* shrinking) noexcept nogil:
    """The cheapest of those looked at. Its hub is NO_HUB if none costs less than the limit."""
    cdef const Label* label = shrinking.label
    cdef Eviction best = Eviction(NO_HUB, shrinking.cost_limit, search.dependant_buffers[0], 0)
    cdef Eviction trial = Eviction(NO_HUB, 0, search.dependant_buffers[1], 0)
    cdef int64_t holder_count, max_holder_count = UNREACHED
    cdef vertex_t i, hub

    # Passing on the entry that came last would pass it back.
    for i in range(label.size - shrinking.passes_on):
        hub = hub_of(label, i)
        if shrinking.is_evictable[hub] and hub != shrinking.vertex:
            heap_lower(&search.candidates, hub, shrinking.holder_lists[hub].size)
    search.work += label.size

    scatter(label, search.scattered)
    while search.candidates.size and best.cost > 0:
        holder_count = heap_least_key(&search.candidates)
        if holder_count > max_holder_count:
            break
        trial.hub = heap_pop(&search.candidates)
        find_dependants(search, shrinking, &trial, best.cost, NULL)
        if trial.cost < best.cost:
            best, trial = trial, best
            max_holder_count = min(max_holder_count, HOLDERS_FACTOR * (holder_count + HOLDERS_SLACK))
    unscatter(label, search.scattered)
    heap_clear(&search.candidates)
    return best


cdef inline Eviction price_again(
    EvictionSearch* search, const Shrinking* shrinking, vertex_t hub, const uint8_t* may_depend
) noexcept nogil:
    """The eviction of one hub, where it is known by vertex which holders may be dependants."""
    cdef Eviction eviction = Eviction(hub, 0, search.dependant_buffers[0], 0)
    scatter(shrinking.label, search.scattered)
    find_dependants(search, shrinking, &eviction, shrinking.cost_limit, may_depend)
    unscatter(shrinking.label, search.scattered)
    return eviction


cdef inline void find_dependants(
    EvictionSearch* search, const Shrinking* shrinking, Eviction* eviction, double cost_limit, const uint8_t* may_depend
) noexcept nogil:
    """List and price the dependants of an entry of the label, which is scattered, up to the limit."""
    cdef const Label* holder_list = &shrinking.holder_lists[eviction.hub]
    cdef const Label* holder
    cdef tick_t* scattered = search.scattered
    cdef tick_t to_hub = scattered[eviction.hub]
    cdef vertex_t largest_allowed = shrinking.label.size - 1 + shrinking.passes_on
    cdef vertex_t i, num_dependants = 0
    cdef double cost = 0
    scattered[eviction.hub] = UNREACHED
    for i in range(holder_list.size):
        if may_depend != NULL:
            if not may_depend[hub_of(holder_list, i)]:
                continue
        elif i + PREFETCH_AHEAD < holder_list.size:
            prefetch(shrinking.opposite_labels[hub_of(holder_list, i + PREFETCH_AHEAD)].words)
        holder = &shrinking.opposite_labels[hub_of(holder_list, i)]
        search.work += 1
        if not meets_within(holder, scattered, to_hub + distance_of(holder_list, i)):
            eviction.dependants[num_dependants] = i
            num_dependants += 1
            cost += shrinking.step_cost[holder.size] if holder.size < largest_allowed else INFINITY
            if cost >= cost_limit:
                break
    scattered[eviction.hub] = to_hub
    eviction.num_dependants = num_dependants
    eviction.cost = cost
