"""The part of a certificate's check that touches every hub of every priced pair. Integers only.

It shares nothing with the solver but the search for a pair's hubs.
"""

import numpy as np

from libc.stdint cimport int64_t, uint16_t, uint32_t

from .control cimport Control, advance, claim, stopped
from .path_hubs cimport PathHubs
from .types cimport offset_t, vertex_t


def sum_overload(
    network,
    const int64_t[::1] weight,
    const offset_t[::1] first_end,
    const int64_t[::1] ends,
    const vertex_t[::1] vertex,
    const uint32_t[::1] price,
    const offset_t[::1] first_split,
    const uint16_t[::1] split,
    Control control,
):
    """Sum what the entries of the rows that this worker claims are loaded beyond the weight of their row.

    Pair i has the ends 2i and 2i + 1, at `vertex`. Those of a row are ends[first_end[row]:first_end[row + 1]].
    Returns None if a pair has no path, or not one split for each of its hubs.
    """
    cdef PathHubs search = PathHubs(network)
    cdef vertex_t i, hub, count, size = network.size
    cdef int64_t[::1] load = np.zeros(size, np.int64)
    cdef int64_t row, place, pair, share, overload = 0
    cdef bint fits = True
    with nogil:
        while fits and not stopped(control):
            row = claim(control, 1)
            if row >= weight.shape[0]:
                break
            search.start(row % size, row >= size)
            for place in range(first_end[row], first_end[row + 1]):
                pair = ends[place] >> 1
                count = search.list_hubs(vertex[ends[place] ^ 1])
                fits &= 0 < count == first_split[pair + 1] - first_split[pair]
                for i in range(count if fits else 0):
                    share = <int64_t>price[pair] * split[first_split[pair] + i] // 0xFFFF
                    load[search.hubs[i]] += price[pair] - share if ends[place] & 1 else share
            for i in range(search.num_settled):
                hub = search.settled[i]
                # Every label holds its own vertex, whose weight the bound counts already.
                overload += max(load[hub] - (weight[row] if hub != row % size else 0), 0)
                load[hub] = 0
            advance(control, 1)
    return overload if fits else None
