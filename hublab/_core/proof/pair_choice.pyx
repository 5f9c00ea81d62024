"""Choose the pairs that the dual solver will price, and list their hubs.

Invariant: whether a pair is drawn depends on its source and its nearness alone, not on the worker that draws it.
"""

from libc.stdint cimport int64_t, uint64_t

from hublab._core.common.control cimport Control, advance, claim_item
from hublab._core.common.portable cimport fetch_add
from hublab._core.common.random cimport random_below
from hublab._core.common.types cimport offset_t, vertex_t
from hublab._core.proof.path_hubs cimport PathHubs

cdef enum:
    CERTAIN = 1 << 30  # a chance of 1, as a bound on a random number

# The columns of `pairs`, and the cells of `used`.
cdef enum:
    SOURCE, TARGET, NEARNESS, FIRST_HUB, NUM_HUBS
cdef enum:
    USED_PAIRS, USED_HUBS


def choose_pairs(
    network,
    const vertex_t[::1] sources,
    const double[::1] chance,
    int64_t most_work,
    vertex_t[:, ::1] pairs,
    vertex_t[::1] hubs,
    int64_t[::1] used,
    Control control,
):
    """Pair each source with the r-th nearest vertex by chance[r]; if undirected, only with a higher one.

    Each pair adds a line (source, target, r, first hub, number of hubs) to `pairs`, and its hubs to `hubs`.
    `used` counts the lines and the hubs over all workers. A pair for which there is no room has no hubs.
    Each source may have `most_work`.
    """
    cdef PathHubs search = PathHubs(network)
    cdef const vertex_t[::1] arrival = network.arrival
    cdef const vertex_t[::1] node_of = network.node_of
    cdef bint directed = network.directed
    cdef vertex_t source, target, nearness, num_hubs, i
    cdef offset_t place, pair, first_hub
    cdef uint64_t random
    with nogil:
        while claim_item(control, sources.shape[0], &place):
            source = sources[place]
            random = <uint64_t>source << 32
            search.start(source, most_work)
            for nearness in range(chance.shape[0]):
                if search.work_left < 0 or (nearness >= search.num_settled and not search.settle()):
                    break
                target = search.settled[nearness]
                if random_below(&random, CERTAIN) >= chance[nearness] * CERTAIN:
                    continue
                if node_of[target] == source or arrival[node_of[target]] != target:
                    continue
                if target < source and not directed:
                    continue
                pair = fetch_add(&used[USED_PAIRS], 1)
                if pair >= pairs.shape[0]:
                    break
                num_hubs = search.list_hubs(target)
                first_hub = fetch_add(&used[USED_HUBS], num_hubs)
                if first_hub + num_hubs > hubs.shape[0]:
                    first_hub = num_hubs = 0
                for i in range(num_hubs):
                    hubs[first_hub + i] = search.hubs[i]
                pairs[pair, SOURCE] = source
                pairs[pair, TARGET] = target
                pairs[pair, NEARNESS] = nearness
                pairs[pair, FIRST_HUB] = <vertex_t>first_hub
                pairs[pair, NUM_HUBS] = num_hubs
            advance(control, 1)
