"""The parts of the check of prices that touch every hub of every priced pair.

The hubs and the splits of pair i lie at first_item[i]:first_item[i + 1].

Invariant: everything is an integer, and nothing is shared with the solver but the search for a pair's hubs.
"""

import numpy as np

from libc.stdint cimport INT64_MAX, int64_t, uint16_t, uint32_t

from hublab._core.common.control cimport Control, advance, claim_range, stopped
from hublab._core.common.types cimport offset_t, vertex_t
from hublab._core.proof.path_hubs cimport PathHubs

cdef enum:
    PAIRS_AT_ONCE = 512
    WHOLE_SPLIT = 0xFFFF


def find_hubs(
    network, const vertex_t[:, ::1] pairs, const offset_t[::1] first_item, vertex_t[::1] hubs, Control control
):
    """Fill `hubs` for the pairs that this worker claims. False if one has no path, or another number of hubs."""
    cdef PathHubs search = PathHubs(network)
    cdef vertex_t i, count, root = -1
    cdef int64_t start, end, pair
    cdef bint fits = True
    with nogil:
        while fits and claim_range(control, pairs.shape[0], PAIRS_AT_ONCE, &start, &end):
            for pair in range(start, end):
                if pairs[pair, 0] != root:
                    root = pairs[pair, 0]
                    search.start(root, INT64_MAX)
                count = search.list_hubs(pairs[pair, 1])
                fits = count > 0 and count == first_item[pair + 1] - first_item[pair]
                if not fits:
                    break
                for i in range(count):
                    hubs[first_item[pair] + i] = search.hubs[i]
            advance(control, end - start)
    return fits


def sum_overload(
    vertex_t size,
    const int64_t[::1] weight,
    const offset_t[::1] first_end,
    const int64_t[::1] ends,
    const uint32_t[::1] price,
    const offset_t[::1] first_item,
    const vertex_t[::1] hubs,
    const uint16_t[::1] split,
    Control control,
):
    """Sum what all entries are loaded beyond the weight of their row.

    Pair i has the ends 2i, its source, and 2i + 1. Those at a row are ends[first_end[row]:first_end[row + 1]].
    """
    cdef int64_t[::1] load = np.zeros(size, np.int64)
    cdef int64_t row, place, pair, item, source_share, own_vertex, overload = 0
    cdef bint is_target
    with nogil:
        for row in range(weight.shape[0]):
            if stopped(control):
                break
            for place in range(first_end[row], first_end[row + 1]):
                pair = ends[place] >> 1
                is_target = ends[place] & 1
                for item in range(first_item[pair], first_item[pair + 1]):
                    source_share = <int64_t>price[pair] * split[item] // WHOLE_SPLIT
                    load[hubs[item]] += price[pair] - source_share if is_target else source_share
            # Every label holds its own vertex, whose weight the bound counts already.
            own_vertex = row % size
            overload += load[own_vertex]
            load[own_vertex] = 0
            for place in range(first_end[row], first_end[row + 1]):
                pair = ends[place] >> 1
                for item in range(first_item[pair], first_item[pair + 1]):
                    overload += max(load[hubs[item]] - weight[row], 0)
                    load[hubs[item]] = 0
            advance(control, 1)
    return overload
