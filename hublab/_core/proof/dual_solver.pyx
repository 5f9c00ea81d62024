"""Solve the dual of hub labeling's linear relaxation, by an augmented Lagrangian.

Each pair has a price, and for each of its hubs an item that splits the price between the entries of its two
ends. An entry's load is the sum of its shares, and should stay within the weight of its row. Its multiplier
estimates how far the entry belongs to the best fractional labeling.

Invariant: level = multiplier + rho * (load - weight). A further share on an entry costs max(level, 0) at the
margin and a further unit of price gains 1, so a pair's best price and splits follow exactly from the levels.
Floats are safe here: any prices and splits are a proof, and the check counts them in integers.
"""

import numpy as np

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uint16_t, uint64_t

from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.common.random cimport random_below
from hublab._core.common.types cimport offset_t, vertex_t

# The level of a label's own vertex, which is always there: no share goes to it.
cdef float OWN = 1e9

cdef enum:
    LANES = 4
    NEWTON_STEPS = 16
    WHOLE_SPLIT = 0xFFFF


@cython.final
cdef class Prices:
    cdef const offset_t[::1] first_item
    cdef int32_t[:, ::1] entry  # by item: the entries of the source and the target
    cdef float[::1] share       # by item: the source's
    cdef float[::1] price
    cdef offset_t[::1] first_entry
    cdef float[::1] level, multiplier
    cdef double[::1] weight
    cdef float[:, ::1] scratch
    cdef float rho
    cdef uint64_t random

    def __init__(self, first_item, const int32_t[::1] first_hub, const vertex_t[::1] hubs, vertex_t rows):
        """The hubs of pair i lie in `hubs` from first_hub[i]. Call `number_entries` next."""
        self.first_item = first_item
        self.rho = 1
        self.entry = np.empty((self.first_item[first_hub.shape[0]], 2), np.int32)
        self.share = np.zeros(self.entry.shape[0], np.float32)
        self.price = np.zeros(first_hub.shape[0], np.float32)
        self.first_entry = np.zeros(rows + 1, np.int64)
        self.weight = np.zeros(rows)
        self.scratch = np.empty((2, np.diff(first_item).max(initial=0) + LANES), np.float32)
        self.copy_hubs(first_hub, hubs)

    cdef void copy_hubs(self, const int32_t[::1] first_hub, const vertex_t[::1] hubs) noexcept:
        cdef offset_t pair, item
        cdef vertex_t hub
        with nogil:
            for pair in range(first_hub.shape[0]):
                for item in range(self.first_item[pair], self.first_item[pair + 1]):
                    hub = hubs[first_hub[pair] + item - self.first_item[pair]]
                    self.entry[item, 0] = self.entry[item, 1] = hub

    def number_entries(
        self,
        vertex_t size,
        const offset_t[::1] first_end,
        const int64_t[::1] ends,
        const offset_t[::1] first_label_hub,
        const vertex_t[::1] label_hubs,
        Control control,
    ):
        """Turn the items' hubs into entries, and start their multipliers at 1 where the labels hold them."""
        cdef int32_t[::1] entry_of = np.full(size, -1, np.int32)
        cdef float[::1] multiplier = np.zeros(2 * self.entry.shape[0] + 1, np.float32)  # few pages get touched
        cdef offset_t row, place, pair, end, item, row_start
        cdef int32_t count = 0
        cdef vertex_t hub
        with nogil:
            for row in range(self.weight.shape[0]):
                if stopped(control):
                    break
                row_start = count
                for place in range(first_end[row], first_end[row + 1]):
                    pair = ends[place] >> 1
                    end = ends[place] & 1
                    for item in range(self.first_item[pair], self.first_item[pair + 1]):
                        hub = self.entry[item, end]
                        if entry_of[hub] < row_start:
                            entry_of[hub] = count
                            count += 1
                        self.entry[item, end] = entry_of[hub]
                for place in range(first_label_hub[row], first_label_hub[row + 1]):
                    hub = label_hubs[place]
                    if entry_of[hub] >= row_start:
                        multiplier[entry_of[hub]] = OWN if hub == row % size else 1
                self.first_entry[row + 1] = count
                advance(control, 1)
        self.multiplier = np.array(multiplier[:count])
        self.level = np.array(self.multiplier)

    def set_terms(self, const double[::1] weight, float rho, bint step_multipliers):
        """Take new weights and a new rho; before that, if asked, move the multipliers to their levels."""
        cdef offset_t row, entry
        cdef float level, multiplier, shift, ratio = rho / self.rho
        with nogil:
            for row in range(weight.shape[0]):
                shift = <float>(rho * (weight[row] - self.weight[row]))
                for entry in range(self.first_entry[row], self.first_entry[row + 1]):
                    level = self.level[entry]
                    multiplier = self.multiplier[entry]
                    if step_multipliers and multiplier != OWN:
                        self.multiplier[entry] = lesser(greater(level, 0), 1)
                    self.level[entry] = self.multiplier[entry] + ratio * (level - multiplier) - shift
                self.weight[row] = weight[row]
        self.rho = rho

    def measure(self):
        """The weighted total that the prices prove, and each row's size in the fractional labeling."""
        cdef double[::1] sizes = np.ones(self.weight.shape[0])
        cdef double bound = np.sum(self.price, dtype=np.float64) + np.sum(self.weight)
        cdef float overload, size
        cdef offset_t row, entry
        with nogil:
            for row in range(sizes.shape[0]):
                overload = size = 0
                for entry in range(self.first_entry[row], self.first_entry[row + 1]):
                    if 0 < self.level[entry] < OWN / 2:
                        overload += max(self.level[entry] - self.multiplier[entry], <float>0)
                        size += min(self.level[entry], <float>1)
                bound -= overload / self.rho
                sizes[row] += size
        return bound, np.asarray(sizes)

    def sweep(self, int32_t[::1] runs, int32_t run_length, int32_t turn, int32_t period, Control control):
        """Solve the priced pairs, and one in `period` of the rest, in shuffled runs of adjacent pairs."""
        cdef int32_t i, j
        cdef offset_t pair, start
        with nogil:
            for i in range(runs.shape[0]):
                if stopped(control):
                    break
                j = i + random_below(&self.random, <int32_t>runs.shape[0] - i)
                runs[i], runs[j] = runs[j], runs[i]
                start = <offset_t>runs[i] * run_length
                for pair in range(start, min(start + run_length, self.price.shape[0])):
                    if self.price[pair] or (pair + turn) % period == 0:
                        self.solve(pair)

    cdef void solve(self, offset_t pair) noexcept nogil:
        """Give one pair its best price and splits, with all others held fixed."""
        cdef offset_t first = self.first_item[pair]
        cdef offset_t i, count = self.first_item[pair + 1] - first
        cdef const int32_t* entry = &self.entry[first, 0]
        cdef float* share = &self.share[first]
        cdef float* level = &self.level[0]
        # For each item, the levels of its two entries without this pair.
        cdef float* source = &self.scratch[0, 0]
        cdef float* target = &self.scratch[1, 0]
        cdef float rho = self.rho, per_rho = 1 / rho
        # Prices and shares are here in units of a level, that is times rho.
        cdef float old_price = rho * self.price[pair], price, source_share
        for i in range(count):
            source[i] = level[entry[2 * i]] - rho * share[i]
            target[i] = level[entry[2 * i + 1]] - (old_price - rho * share[i])
        for i in range(LANES):
            source[count + i] = target[count + i] = -OWN
        price = balancing_price(source, target, count, old_price)
        if not price and not old_price:
            return
        self.price[pair] = price * per_rho
        for i in range(count):
            source_share = lesser(greater((price + target[i] - source[i]) * <float>0.5, 0), price)
            share[i] = source_share * per_rho
            source[i] += source_share
            target[i] += price - source_share
        for i in range(count):
            level[entry[2 * i]] = source[i]
            level[entry[2 * i + 1]] = target[i]

    def solution(self):
        """The prices, and for the pairs that have one, each item's share in 65,535ths."""
        prices = np.asarray(self.price)
        cdef uint16_t[::1] splits = np.empty(np.diff(self.first_item)[prices > 0].sum(), np.uint16)
        cdef offset_t pair, item, count = 0
        with nogil:
            for pair in range(self.price.shape[0]):
                if not self.price[pair] > 0:
                    continue
                for item in range(self.first_item[pair], self.first_item[pair + 1]):
                    splits[count] = <uint16_t>(<double>WHOLE_SPLIT * min(self.share[item] / self.price[pair], 1) + 0.5)
                    count += 1
        return prices, np.asarray(splits)


cdef inline float lesser(float x, float y) noexcept nogil:
    return x if x < y else y


cdef inline float greater(float x, float y) noexcept nogil:
    return x if x > y else y


cdef inline float balancing_price(
    const float* source, const float* target, offset_t count, float price
) noexcept nogil:
    """The price at which the items' marginal costs sum to 1, or else 0: Newton's method within a bracket.

    A price fills an item's lower entry first and then both alike, so the sum is piecewise linear. It is
    summed in lanes, which compilers turn into vectors.
    """
    cdef float least = -1, most = OWN, total, slope, alone, shared, cost
    cdef float totals[LANES]
    cdef float slopes[LANES]
    cdef offset_t i, block, lane, _
    for _ in range(NEWTON_STEPS):
        for lane in range(LANES):
            totals[lane] = slopes[lane] = 0
        for block in range((count + LANES - 1) // LANES):
            for lane in range(LANES):
                i = LANES * block + lane
                alone = lesser(source[i], target[i]) + price
                shared = (source[i] + target[i] + price) * <float>0.5
                cost = lesser(alone, shared)
                totals[lane] += greater(cost, 0)
                slopes[lane] += (<float>1 if alone < shared else <float>0.5) if cost > 0 else <float>0
        total = slope = 0
        for lane in range(LANES):
            total += totals[lane]
            slope += slopes[lane]
        if fabs(total - 1) < 1e-3 or (total > 1 and not price):
            break
        if total < 1:
            least = price
        else:
            most = price
        price = greater(price + (1 - total) / slope, 0) if slope else 2 * price + 1
        if not least < price < most:
            price = (greater(least, 0) + most) * <float>0.5
    return price
