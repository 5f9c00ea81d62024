"""The targets nearest to a source, by merging the buckets of its hubs, each of which is sorted by distance.

The user's list of targets may repeat a node. The buckets hold each node once, at a *position*; the answers are
*places* in the list. Equally near targets come by rising place, so that no answer depends on the labels.

Invariant: the heap holds, for each bucket that is not used up, the distance through its hub to its next target.
Distances therefore leave the heap in rising order, and a target's first appearance is its true distance.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport calloc, free, malloc

from hublab._core.common.bits cimport clear_bit, has_bit, set_bit
from hublab._core.common.control cimport Control, advance, claim_range
from hublab._core.common.heap cimport (
    Heap,
    heap_clear,
    heap_close,
    heap_least_key,
    heap_lower,
    heap_open,
    heap_peek,
    heap_pop,
    heap_set,
)
from hublab._core.common.sorting cimport sort_short
from hublab._core.labeling.cursor cimport LabelCursor, count_entries, next_entry, open_label
from hublab._core.labeling.store cimport Store

cdef enum:
    SOURCES_AT_ONCE = 64  # few, since one source can have as many answers as there are targets
    SHORT_BUCKET = 64     # it is sorted by insertion
    TARGETS_BETWEEN_SIGNALS = 1 << 14


# What is left of the bucket of one of the source's hubs.
cdef struct Stream:
    int64_t entry
    int64_t end
    int64_t ticks_to_hub


@cython.final
cdef class Buckets:
    """For each hub, the targets that hold it with their distances: nearest first, and then by position."""

    cdef Store store
    cdef int32_t[::1] bucket_of  # by hub rank; bucket 0 is empty
    cdef int64_t[::1] first      # bucket b has the entries first[b]:first[b + 1]
    cdef int32_t[::1] position   # by entry: its target
    cdef int64_t[::1] ticks      # by entry: the distance between the hub and that target

    def __init__(self, Store store, const int32_t[::1] rows, reserve):
        """`rows` are the targets'. `reserve` is told the number of entries before they are allocated, and may raise."""
        holder_counts = count_holders(store, rows)
        held_ranks = np.flatnonzero(holder_counts)
        bucket_sizes = np.concatenate([[0], holder_counts[held_ranks]])
        first = np.concatenate([[0], np.cumsum(bucket_sizes)])
        reserve(int(first[len(bucket_sizes)]))
        bucket_of = holder_counts
        bucket_of[held_ranks] = 1 + np.arange(len(held_ranks))
        position = np.empty(first[len(bucket_sizes)], np.int32)
        ticks = np.empty(len(position), np.int64)
        self.store = store
        self.bucket_of = bucket_of
        self.first = first
        self.position = position
        self.ticks = ticks
        self.distribute(rows)
        for bucket in np.flatnonzero(bucket_sizes > SHORT_BUCKET):
            entries = slice(first[bucket], first[bucket + 1])
            order = np.argsort(ticks[entries], kind="stable")
            ticks[entries] = ticks[entries][order]
            position[entries] = position[entries][order]

    cdef int distribute(self, const int32_t[::1] rows) except -1:
        """Put the entries into their hubs' buckets, straight from the packed labels. Short buckets come out sorted."""
        cdef int64_t[::1] next_free = np.array(self.first)
        cdef int64_t entry, lowest
        cdef int32_t bucket, target
        cdef bint is_short
        cdef LabelCursor cursor
        with nogil:
            for target in range(rows.shape[0]):
                check_signals(target)
                open_label(&cursor, &self.store.packed, rows[target])
                while next_entry(&cursor):
                    bucket = self.bucket_of[cursor.rank]
                    entry = next_free[bucket]
                    next_free[bucket] += 1
                    is_short = self.first[bucket + 1] - self.first[bucket] <= SHORT_BUCKET
                    lowest = self.first[bucket] if is_short else entry
                    while entry > lowest and self.ticks[entry - 1] > cursor.ticks:
                        self.ticks[entry] = self.ticks[entry - 1]
                        self.position[entry] = self.position[entry - 1]
                        entry -= 1
                    self.ticks[entry] = cursor.ticks
                    self.position[entry] = target
        return 0


cdef object count_holders(Store store, const int32_t[::1] rows):
    """By rank: how many of these rows hold the hub."""
    cdef int32_t[::1] counts = np.zeros(store.packed.num_hubs, np.int32)
    cdef int32_t target
    cdef LabelCursor cursor
    with nogil:
        for target in range(rows.shape[0]):
            check_signals(target)
            store.check_row(rows[target])
            open_label(&cursor, &store.packed, rows[target])
            while next_entry(&cursor):
                counts[cursor.rank] += 1
    return np.asarray(counts)


cdef inline int check_signals(int32_t target) except -1 nogil:
    """Now and then, let Ctrl-C through."""
    if target % TARGETS_BETWEEN_SIGNALS == TARGETS_BETWEEN_SIGNALS - 1:
        with gil:
            PyErr_CheckSignals()
    return 0


@cython.final
cdef class TargetList:
    """Buckets whose position p stands for places[first_place[p]:first_place[p + 1]], rising.

    Positions must rise with their first place.
    """

    cdef Buckets buckets
    cdef const int32_t[::1] first_place, places

    def __init__(self, Buckets buckets, first_place, places):
        self.buckets = buckets
        self.first_place = first_place
        self.places = places


@cython.final
cdef class NearestSearch:
    """One thread's search for up to `limit` targets within `radius`.

    A source is given as the row of its label, and its own position among the targets or else -1. That position
    is at distance 0 even for a zone, whose two labels need not meet.
    """

    cdef TargetList targets
    cdef Buckets buckets
    cdef int64_t limit
    cdef double radius
    cdef Stream* streams
    cdef int64_t stream_room
    cdef Heap heap  # of streams
    # The positions that this source has met, as a set and as a list.
    cdef uint64_t* is_seen
    cdef int32_t* seen
    cdef int64_t num_seen
    # Its answers, nearest first. Ties with the last one that counts can take them beyond the limit.
    cdef int32_t* found_places
    cdef double* found_distances
    cdef int64_t num_found

    def __cinit__(self, TargetList targets, int64_t limit, double radius):
        cdef size_t num_positions = targets.first_place.shape[0] - 1
        cdef size_t num_places = targets.places.shape[0]
        self.targets = targets
        self.buckets = targets.buckets
        self.limit = limit
        self.radius = radius
        # The three lists are touched only as far as a search gets.
        self.is_seen = <uint64_t*>calloc(num_positions // 64 + 1, sizeof(uint64_t))
        self.seen = <int32_t*>malloc((num_positions + 1) * sizeof(int32_t))
        self.found_places = <int32_t*>malloc((num_places + 1) * sizeof(int32_t))
        self.found_distances = <double*>malloc((num_places + 1) * sizeof(double))
        if not (self.is_seen and self.seen and self.found_places and self.found_distances):
            raise MemoryError

    def __dealloc__(self):
        heap_close(&self.heap)
        free(self.streams)
        free(self.is_seen)
        free(self.seen)
        free(self.found_places)
        free(self.found_distances)

    def find_one(self, int32_t row, int32_t own_position):
        """The answers for one source, as (places, distances). Of the targets at distance 0 it comes first itself."""
        with nogil:
            self.merge(row, own_position, True)
        cdef int64_t i, count = min(self.num_found, self.limit)
        places = np.empty(count, np.int64)
        distances = np.empty(count)
        cdef int64_t[::1] place_view = places
        cdef double[::1] distance_view = distances
        for i in range(count):
            place_view[i] = self.found_places[i]
            distance_view[i] = self.found_distances[i]
        return places, distances

    def count_all(
        self, const int32_t[::1] rows, const int32_t[::1] own_positions, int64_t[::1] counts, Control control
    ):
        """How many answers each source has. That takes no merging, and so is far quicker than finding them."""
        cdef int64_t source, start = 0, end = 0
        with nogil:
            while claim_range(control, rows.shape[0], SOURCES_AT_ONCE, &start, &end):
                for source in range(start, end):
                    counts[source] = self.count(rows[source], own_positions[source])
                advance(control, end - start)

    def find_all(
        self,
        const int32_t[::1] rows,
        const int32_t[::1] own_positions,
        const int64_t[::1] first,
        int64_t[::1] places,
        double[::1] distances,
        Control control,
    ):
        """Write the answers of source s to first[s]:first[s + 1], which `count_all` has measured."""
        cdef int64_t i, source, start = 0, end = 0
        with nogil:
            while claim_range(control, rows.shape[0], SOURCES_AT_ONCE, &start, &end):
                for source in range(start, end):
                    self.merge(rows[source], own_positions[source], False)
                    for i in range(min(self.num_found, first[source + 1] - first[source])):
                        places[first[source] + i] = self.found_places[i]
                        distances[first[source] + i] = self.found_distances[i]
                advance(control, end - start)

    cdef int64_t count(self, int32_t row, int32_t own_position) except -1 nogil:
        self.buckets.store.check_row(row)
        cdef LabelCursor hub
        open_label(&hub, &self.buckets.store.packed, row)
        cdef int64_t entry, count = 0
        cdef int32_t bucket, position
        self.forget_seen()
        if own_position >= 0:
            self.mark_seen(own_position)
            count = self.times_listed(own_position)
        while count < self.limit and next_entry(&hub):
            bucket = self.buckets.bucket_of[hub.rank]
            for entry in range(self.buckets.first[bucket], self.buckets.first[bucket + 1]):
                if count >= self.limit or self.in_units(hub.ticks + self.buckets.ticks[entry]) > self.radius:
                    break
                position = self.buckets.position[entry]
                if not has_bit(self.is_seen, position):
                    self.mark_seen(position)
                    count += self.times_listed(position)
        return min(count, self.limit)

    cdef int merge(self, int32_t row, int32_t own_position, bint own_first) except -1 nogil:
        """Find the answers of one source."""
        cdef int64_t first_tie = 0  # the answers from here on are all at `tied_distance`, and not yet sorted
        cdef double tied_distance = 0
        cdef double distance, farthest = self.radius
        cdef int32_t position
        self.open_streams(row)
        self.forget_seen()
        self.num_found = 0
        if own_position >= 0:
            self.add_answers(own_position, 0)
            if own_first:
                first_tie = self.num_found
        while self.heap.size:
            if self.num_found >= self.limit:
                farthest = tied_distance
            distance = self.in_units(heap_least_key(&self.heap))
            if distance > farthest:
                break
            position = self.take_nearest()
            if has_bit(self.is_seen, position):
                continue
            if distance > tied_distance:
                self.sort_ties(first_tie)
                first_tie = self.num_found
                tied_distance = distance
            self.add_answers(position, distance)
        self.sort_ties(first_tie)
        return 0

    cdef inline void sort_ties(self, int64_t first_tie) noexcept nogil:
        if self.num_found - first_tie > 1:
            sort_short(self.found_places + first_tie, self.num_found - first_tie)

    cdef int open_streams(self, int32_t row) except -1 nogil:
        self.buckets.store.check_row(row)
        self.make_stream_room(count_entries(&self.buckets.store.packed, row))
        heap_clear(&self.heap)
        cdef LabelCursor hub
        open_label(&hub, &self.buckets.store.packed, row)
        cdef int32_t bucket, num_streams = 0
        cdef int64_t start, end
        while next_entry(&hub):
            bucket = self.buckets.bucket_of[hub.rank]
            start = self.buckets.first[bucket]
            # An entry further on has `limit` better targets before it, unless another hub is its shorter way.
            end = min(self.buckets.first[bucket + 1], start + self.limit)
            if start < end:
                self.streams[num_streams] = Stream(start, end, hub.ticks)
                heap_lower(&self.heap, num_streams, hub.ticks + self.buckets.ticks[start])
                num_streams += 1
        return 0

    cdef int make_stream_room(self, int64_t num_streams) except -1 nogil:
        if num_streams <= self.stream_room:
            return 0
        heap_close(&self.heap)
        free(self.streams)
        self.stream_room = 0
        self.streams = <Stream*>malloc(num_streams * sizeof(Stream))
        if self.streams == NULL:
            with gil:
                raise MemoryError
        heap_open(&self.heap, num_streams)
        self.stream_room = num_streams
        return 0

    cdef inline int32_t take_nearest(self) noexcept nogil:
        """Move the nearest stream on by one entry, and return that entry's position."""
        cdef int32_t nearest = heap_peek(&self.heap)
        cdef Stream* stream = &self.streams[nearest]
        cdef int32_t position = self.buckets.position[stream.entry]
        stream.entry += 1
        if stream.entry == stream.end:
            heap_pop(&self.heap)
        else:
            heap_set(&self.heap, nearest, stream.ticks_to_hub + self.buckets.ticks[stream.entry])
        return position

    cdef inline void add_answers(self, int32_t position, double distance) noexcept nogil:
        """One for each time that this target is listed."""
        cdef int64_t i, first_place = self.targets.first_place[position]
        self.mark_seen(position)
        for i in range(min(self.times_listed(position), self.limit)):
            self.found_places[self.num_found] = self.targets.places[first_place + i]
            self.found_distances[self.num_found] = distance
            self.num_found += 1

    cdef inline int64_t times_listed(self, int32_t position) noexcept nogil:
        return self.targets.first_place[position + 1] - self.targets.first_place[position]

    cdef inline double in_units(self, int64_t ticks) noexcept nogil:
        return ticks / self.buckets.store.packed.scale

    cdef inline void mark_seen(self, int32_t position) noexcept nogil:
        set_bit(self.is_seen, position)
        self.seen[self.num_seen] = position
        self.num_seen += 1

    cdef inline void forget_seen(self) noexcept nogil:
        while self.num_seen:
            self.num_seen -= 1
            clear_bit(self.is_seen, self.seen[self.num_seen])
