"""Choose the pairs that the lower bound will price, and list their hubs."""

from libc.stdint cimport int64_t, uint64_t

from hublab._core.common.control cimport Control, advance, claim, stopped
from hublab._core.proof.path_hubs cimport PathHubs
from hublab._core.common.portable cimport fetch_add
from hublab._core.common.random cimport random_below
from hublab._core.common.types cimport offset_t, vertex_t


def choose_pairs(
    network,
    const vertex_t[::1] sources,
    const double[::1] chance,
    uint64_t seed,
    vertex_t[:, ::1] pairs,
    vertex_t[::1] hubs,
    int64_t[::1] used,
    Control control,
):
    """Pair each source with the r-th nearest vertex by chance[r]; if undirected, only with a higher one.

    Each pair adds a row (source, target, rank, start, count) to `pairs`, and its hubs to `hubs` from `start`.
    `used` counts the rows and the hubs over all workers. A pair for which there is no room has a count of 0.
    """
    cdef PathHubs search = PathHubs(network)
    cdef const vertex_t[::1] arrival = network.arrival, node_of = network.node_of
    cdef bint directed = network.directed
    cdef vertex_t source, target, rank, count, i
    cdef offset_t place, start
    cdef uint64_t random
    with nogil:
        while not stopped(control):
            place = claim(control, 1)
            if place >= sources.shape[0]:
                break
            source = sources[place]
            random = seed + (<uint64_t>source << 32)
            search.start(source)
            for rank in range(chance.shape[0]):
                if rank >= search.num_settled and not search.settle():
                    break
                target = search.settled[rank]
                if random_below(&random, 1 << 30) >= chance[rank] * (1 << 30):
                    continue
                if node_of[target] == source or arrival[node_of[target]] != target:
                    continue
                if target < source and not directed:
                    continue
                place = fetch_add(&used[0], 1)
                if place >= pairs.shape[0]:
                    break
                count = search.list_hubs(target)
                start = fetch_add(&used[1], count)
                if start + count > hubs.shape[0]:
                    start = count = 0
                for i in range(count):
                    hubs[start + i] = search.hubs[i]
                pairs[place, 0], pairs[place, 1], pairs[place, 2] = source, target, rank
                pairs[place, 3], pairs[place, 4] = <vertex_t>start, count
            advance(control, 1)
