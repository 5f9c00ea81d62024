"""The labels of many targets, indexed by hub, and rows of a distance matrix from them.

The targets get *places* by the likeness of their labels, so that those which hold a hub mostly lie together. A *strip*
has one hub's distances for 8 targets of neighbouring places, one in each *lane*, and a row relaxes it as a vector.

With the sums of an attribute, a cell gets the sum through the hub of lowest rank among those that give its distance.

Invariant: each entry of a target's label is in exactly one lane, and all other lanes are absent. So the strips of a
source's hubs give every sum that a query would, and the least for each target is its distance.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from hublab._core.common.types cimport UNREACHED, distance_t
from hublab._core.labeling.anchors cimport ArcPart
from hublab._core.labeling.layout cimport absent
from hublab._core.labeling.reader cimport Hub, LabelReader
from hublab._core.places.ends cimport NOWHERE, End, EndList, count_before, end_at, view_ends


cdef extern from "row_simd.h" nogil:
    enum:
        LANES "HL_LANES"

    ctypedef struct Strips "hl_strips":
        const void* ticks
        const int32_t* first_place

    ctypedef struct RowLoops "hl_row_loops":
        void (*relax)(Strips, size_t, size_t, int64_t, void*) noexcept nogil
        void (*relax_noting)(Strips, size_t, size_t, int64_t, void*, void*) noexcept nogil
        void (*to_double)(const void*, const int32_t*, double, size_t, void*) noexcept nogil
        void (*to_float)(const void*, const int32_t*, double, size_t, void*) noexcept nogil

    RowLoops choose_row_loops "hl_choose_row_loops"(bint avx2, bint wide) noexcept

cdef enum:
    CACHE_LINE = 64
    RANKS_IN_KEY = 64       # the first key of a label is a bitmap of these
    BITS_FOR_LATER = 21     # the second lists its next ranks
    LATER_RANKS_IN_KEY = 3


# One thread's work on a row. The first two arrays are by place, and have the type of the ticks.
cdef struct Row:
    void* best
    void* winners       # the strip that gives the best
    double* sum_to_hub  # by hub number; NULL without sums


cdef uint8_t[::1] aligned_bytes(size):
    """At least one. They start on a cache line, so that no vector straddles two."""
    memory = np.empty(size + CACHE_LINE, np.uint8)
    return memory[-memory.ctypes.data % CACHE_LINE:]


cdef object by_likeness(end_keys, const int64_t[::1] first, const int32_t[::1] rank):
    """The positions of the targets, sorted by their most used hubs."""
    cdef uint64_t[:, ::1] keys = np.zeros((2, len(end_keys)), np.uint64)
    cdef int64_t target, entry, num_later
    with nogil:
        for target in range(keys.shape[1]):
            num_later = 0
            for entry in range(first[target], first[target + 1]):
                if rank[entry] < RANKS_IN_KEY:
                    keys[0, target] |= <uint64_t>1 << (RANKS_IN_KEY - 1 - rank[entry])
                elif num_later < LATER_RANKS_IN_KEY:
                    keys[1, target] = (keys[1, target] << BITS_FOR_LATER) + rank[entry]
                    num_later += 1
    return np.lexsort((end_keys, keys[1], keys[0])).astype(np.int32)


@cython.final
cdef class StripIndex:
    cdef RowLoops loops
    cdef bint wide
    cdef object sorted_targets       # keeps `by_key` alive
    cdef EndList by_key              # the targets, if a direct trip can be shorter than their labels say; else none
    cdef const int64_t[::1] position_by_key
    cdef int32_t[::1] place          # by position
    cdef int32_t[::1] hub_number     # by rank: from 1 for the hubs that targets hold, else 0
    cdef int64_t[::1] first_strip    # by hub number
    # By strip
    cdef int32_t[::1] first_place
    cdef int32_t[::1] hub_of_strip
    # By strip and lane
    cdef uint8_t[::1] ticks  # their bytes
    cdef double[::1] sums    # or None

    def __init__(self, LabelReader reader, targets, labels, reserve):
        """`labels` are those of the targets, from the reader's `unpack`.

        `reserve` is told the number of strips and their bytes before they are allocated, and may raise.
        """
        self.wide = reader.wide
        self.loops = choose_row_loops(reader.store.packed.avx2, self.wide)
        self.hub_number = np.zeros(reader.store.packed.num_hubs, np.int32)
        if reader.anchoring is not None or reader.store.packed.num_hubs > reader.store.packed.num_nodes:
            self.sorted_targets, self.position_by_key = targets.sorted()
            self.by_key = view_ends(self.sorted_targets)
        first, rank, ticks, sums = labels
        by_place = by_likeness(targets.keys, first, rank)
        place = np.empty_like(by_place)
        place[by_place] = np.arange(len(by_place))
        self.place = place

        strip_counts = self.count_strips(by_place, first, rank)
        num_strips = int(strip_counts.sum())
        tick_type = np.dtype(np.int64 if self.wide else np.uint32)
        lane_bytes = tick_type.itemsize + (0 if sums is None else sizeof(double))
        reserve(num_strips, num_strips * (LANES * lane_bytes + 2 * sizeof(int32_t)))
        self.first_strip = np.concatenate([[0], np.cumsum(strip_counts)])
        self.hub_of_strip = np.repeat(np.arange(len(strip_counts), dtype=np.int32), strip_counts)
        self.first_place = np.empty(num_strips + 1, np.int32)
        self.ticks = aligned_bytes(num_strips * LANES * tick_type.itemsize)
        np.frombuffer(self.ticks, tick_type, num_strips * LANES).fill(absent(self.wide))
        self.sums = None if sums is None else np.empty(num_strips * LANES)
        self.fill_strips(by_place, first, rank, ticks, sums)

    cdef object count_strips(self, const int32_t[::1] by_place, const int64_t[::1] first, const int32_t[::1] rank):
        """Number the hubs, and return how many strips each has."""
        cdef int64_t most_hubs = min(rank.shape[0], self.hub_number.shape[0]) + 1
        cdef int32_t[::1] counts = np.zeros(most_hubs, np.int32)
        cdef int32_t[::1] end_of_last = np.zeros(most_hubs, np.int32)  # the place after a hub's latest strip
        cdef int32_t hub, num_hubs = 0
        cdef int64_t place, entry
        with nogil:
            for place in range(by_place.shape[0]):
                for entry in range(first[by_place[place]], first[by_place[place] + 1]):
                    if not self.hub_number[rank[entry]]:
                        num_hubs += 1
                        self.hub_number[rank[entry]] = num_hubs
                    hub = self.hub_number[rank[entry]]
                    counts[hub] += place >= end_of_last[hub]
                    end_of_last[hub] = place - place % LANES + LANES
        return np.asarray(counts[:num_hubs + 1])

    cdef int fill_strips(
        self,
        const int32_t[::1] by_place,
        const int64_t[::1] first,
        const int32_t[::1] rank,
        const int64_t[::1] ticks,
        const double[::1] sums,
    ) except -1:
        cdef int64_t[::1] last_strip = np.asarray(self.first_strip) - 1
        cdef int32_t[::1] end_of_last = np.zeros(last_strip.shape[0], np.int32)
        cdef bint has_sums = sums is not None
        cdef int64_t place, entry, lane, cell
        cdef int32_t hub
        with nogil:
            for place in range(by_place.shape[0]):
                lane = place % LANES
                for entry in range(first[by_place[place]], first[by_place[place] + 1]):
                    hub = self.hub_number[rank[entry]]
                    last_strip[hub] += place >= end_of_last[hub]
                    end_of_last[hub] = place - lane + LANES
                    self.first_place[last_strip[hub]] = place - lane
                    cell = last_strip[hub] * LANES + lane
                    if self.wide:
                        (<int64_t*>&self.ticks[0])[cell] = ticks[entry]
                    else:
                        (<uint32_t*>&self.ticks[0])[cell] = <uint32_t>ticks[entry]
                    if has_sums:
                        self.sums[cell] = sums[entry]
        return 0

    def fill_rows(self, LabelReader reader, sources, cython.floating[:, ::1] out):
        """Write a matrix row for each source. The reader is of the other side, and else like that of the index.

        With sums, `out` must be float64.
        """
        if not out.shape[1]:
            return
        cdef EndList ends = view_ends(sources)
        cdef bint has_sums = reader.sums is not None
        cdef size_t row_bytes = (out.shape[1] + LANES) * sizeof(int64_t)  # narrow ticks use the first half
        cdef uint8_t[::1] best = aligned_bytes(row_bytes), winners = aligned_bytes(row_bytes * has_sums)
        cdef double[::1] sum_to_hub = np.empty(self.first_strip.shape[0] if has_sums else 1)
        cdef Row row = Row(&best[0], &winners[0], NULL)
        if has_sums:
            row.sum_to_hub = &sum_to_hub[0]
        cdef Py_ssize_t source
        with nogil:
            for source in range(ends.size):
                reader.look_ahead(&ends, source)
                if self.wide:
                    fill_row(self, reader, &row, <int64_t*>row.best, end_at(&ends, source), &out[source, 0])
                else:
                    fill_row(self, reader, &row, <uint32_t*>row.best, end_at(&ends, source), &out[source, 0])


cdef int fill_row(
    StripIndex index, LabelReader reader, Row* row, distance_t* best, End source, cython.floating* out
) except -1 nogil:
    cdef int64_t place, num_targets = index.place.shape[0]
    if source.key == NOWHERE:
        for place in range(num_targets):
            out[place] = NAN
        return 0
    cdef distance_t missing = <distance_t>absent(index.wide)
    for place in range(num_targets + LANES):
        best[place] = missing
    reader.read(source)
    relax_hubs(index, reader, row)
    if cython.floating is float:
        index.loops.to_float(best, &index.place[0], reader.scale, num_targets, out)
    elif row.sum_to_hub == NULL:
        index.loops.to_double(best, &index.place[0], reader.scale, num_targets, out)
    else:
        write_sums(index, row, best, out)
    write_direct_trips(index, reader, best, source, out)
    return 0


cdef int relax_hubs(StripIndex index, LabelReader reader, Row* row) except -1 nogil:
    cdef Strips strips = Strips(&index.ticks[0], &index.first_place[0])
    cdef const Hub* entry
    cdef int64_t i, start, end
    cdef int32_t hub
    for i in range(reader.hubs.size):
        entry = &reader.hubs.items[i]
        hub = index.hub_number[entry.rank]
        if not hub:
            continue
        start = index.first_strip[hub]
        end = index.first_strip[hub + 1]
        if row.sum_to_hub == NULL:
            index.loops.relax(strips, start, end, entry.ticks, row.best)
        else:
            reader.plain_sum_to(entry, &row.sum_to_hub[hub])
            index.loops.relax_noting(strips, start, end, entry.ticks, row.best, row.winners)
    return 0


cdef inline void write_direct_trips(
    StripIndex index, LabelReader reader, const distance_t* best, End source, cython.floating* out
) noexcept nogil:
    """Correct the cells of the targets that share the source's node or road, and of those that are nowhere."""
    cdef const EndList* targets = &index.by_key
    cdef int64_t target, i = count_before(targets, End(source.key, 0))
    cdef ArcPart trip
    while i < targets.size and targets.keys[i] == source.key:
        target = index.position_by_key[i]
        trip = reader.direct_trip(source, end_at(targets, i))
        if trip.ticks < UNREACHED and trip.ticks <= <int64_t>best[index.place[target]]:
            out[target] = trip.ticks / reader.scale if reader.sums is None else reader.sum_on(trip)
        i += 1
    i = count_before(targets, End(NOWHERE, 0))
    while i < targets.size and targets.keys[i] == NOWHERE:
        out[index.position_by_key[i]] = NAN
        i += 1


cdef inline void write_sums(StripIndex index, const Row* row, const distance_t* best, double* out) noexcept nogil:
    cdef const distance_t* winners = <const distance_t*>row.winners
    cdef distance_t missing = <distance_t>absent(index.wide)
    cdef size_t place, strip
    cdef int64_t target
    for target in range(index.place.shape[0]):
        place = index.place[target]
        if best[place] == missing:
            out[target] = INFINITY
        else:
            strip = winners[place]
            out[target] = row.sum_to_hub[index.hub_of_strip[strip]] + index.sums[strip * LANES + place % LANES]
