"""The parts of a certificate's check that touch every hub of every priced pair. Integers only.

They share nothing with the solver but the search for a pair's hubs. The hubs and the splits of pair i lie at
first[i]:first[i + 1].
"""

import numpy as np

from libc.stdint cimport int64_t, uint16_t, uint32_t

from hublab._core.common.control cimport Control, advance, claim, stopped
from hublab._core.proof.path_hubs cimport PathHubs
from hublab._core.common.types cimport offset_t, vertex_t

cdef enum:
    PAIRS_AT_ONCE = 512


def find_hubs(network, const vertex_t[:, ::1] pairs, const offset_t[::1] first, vertex_t[::1] hubs, Control control):
    """Fill `hubs` for the pairs that this worker claims. False if one has no path, or another number of hubs."""
    cdef PathHubs search = PathHubs(network)
    cdef vertex_t i, count, root = -1
    cdef int64_t start, pair
    cdef bint fits = True
    with nogil:
        while fits and not stopped(control):
            start = claim(control, PAIRS_AT_ONCE)
            if start >= pairs.shape[0]:
                break
            for pair in range(start, min(start + PAIRS_AT_ONCE, pairs.shape[0])):
                if pairs[pair, 0] != root:
                    root = pairs[pair, 0]
                    search.start(root)
                count = search.list_hubs(pairs[pair, 1])
                fits &= 0 < count == first[pair + 1] - first[pair]
                for i in range(count if fits else 0):
                    hubs[first[pair] + i] = search.hubs[i]
            advance(control, PAIRS_AT_ONCE)
    return fits


def sum_overload(
    vertex_t size,
    const int64_t[::1] weight,
    const offset_t[::1] first_end,
    const int64_t[::1] ends,
    const uint32_t[::1] price,
    const offset_t[::1] first,
    const vertex_t[::1] hubs,
    const uint16_t[::1] split,
    Control control,
):
    """Sum what all entries are loaded beyond the weight of their row.

    Pair i has the ends 2i and 2i + 1. Those at a row are ends[first_end[row]:first_end[row + 1]].
    """
    cdef int64_t[::1] load = np.zeros(size, np.int64)
    cdef int64_t row, place, pair, i, share, overload = 0
    with nogil:
        for row in range(weight.shape[0]):
            if stopped(control):
                break
            for place in range(first_end[row], first_end[row + 1]):
                pair = ends[place] >> 1
                for i in range(first[pair], first[pair + 1]):
                    share = <int64_t>price[pair] * split[i] // 0xFFFF
                    load[hubs[i]] += price[pair] - share if ends[place] & 1 else share
            # Every label holds its own vertex, whose weight the bound counts already.
            overload += load[row % size]
            load[row % size] = 0
            for place in range(first_end[row], first_end[row + 1]):
                for i in range(first[ends[place] >> 1], first[(ends[place] >> 1) + 1]):
                    overload += max(load[hubs[i]] - weight[row], 0)
                    load[hubs[i]] = 0
            advance(control, 1)
    return overload
