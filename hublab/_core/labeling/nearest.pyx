"""The targets nearest to a source, by merging the buckets of its hubs, each of which is sorted by distance.

The user's list of targets may repeat an end. The buckets hold each end once, at a *position*; the answers are
*places* in the list. Equally near targets come by rising place, so that no answer depends on the labels.

Two more streams have the targets of direct trips: those ahead of the source on its road, and those behind it.

Invariant: the heap holds, for each stream that is not used up, the distance by that way to its next target.
Distances therefore leave the heap in rising order, and a target's first appearance is its true distance.
"""

import numpy as np

cimport cython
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
from hublab._core.common.types cimport UNREACHED
from hublab._core.labeling.reader cimport Hub, LabelReader, check_signals
from hublab._core.places.ends cimport NOWHERE, End, EndList, count_before, end_at, view_ends

cdef enum:
    SOURCES_AT_ONCE = 64  # few, since one source can have as many answers as there are targets
    SHORT_BUCKET = 64     # it is sorted by insertion
    DIRECT_STREAMS = 2


# The targets that are left on one way from the source, nearest first.
cdef struct Stream:
    const int32_t* positions
    const int64_t* ticks
    int64_t size
    int64_t ticks_to_hub


@cython.final
cdef class Buckets:
    """For each hub, the targets that hold it with their distances: nearest first, and then by position."""

    cdef int32_t[::1] bucket_of  # by hub rank; bucket 0 is empty
    cdef int64_t[::1] first      # bucket b has the entries first[b]:first[b + 1]
    cdef int32_t[::1] position   # by entry: its target
    cdef int64_t[::1] ticks      # by entry: the distance between the hub and that target
    cdef object sorted_targets   # keeps `by_key` alive
    cdef EndList by_key
    cdef const int64_t[::1] position_by_key

    def __init__(self, LabelReader reader, targets, reserve):
        """`reserve` is told the number of entries before they are allocated, and may raise."""
        self.sorted_targets, self.position_by_key = targets.sorted()
        self.by_key = view_ends(self.sorted_targets)
        cdef EndList ends = view_ends(targets)
        holder_counts = count_holders(reader, &ends)
        held_ranks = np.flatnonzero(holder_counts)
        bucket_sizes = np.concatenate([[0], holder_counts[held_ranks]])
        first = np.concatenate([[0], np.cumsum(bucket_sizes)])
        reserve(int(first[len(bucket_sizes)]))
        bucket_of = holder_counts
        bucket_of[held_ranks] = 1 + np.arange(len(held_ranks))
        position = np.empty(first[len(bucket_sizes)], np.int32)
        ticks = np.empty(len(position), np.int64)
        self.bucket_of = bucket_of
        self.first = first
        self.position = position
        self.ticks = ticks
        self.distribute(reader, &ends)
        for bucket in np.flatnonzero(bucket_sizes > SHORT_BUCKET):
            entries = slice(first[bucket], first[bucket + 1])
            order = np.argsort(ticks[entries], kind="stable")
            ticks[entries] = ticks[entries][order]
            position[entries] = position[entries][order]

    cdef int distribute(self, LabelReader reader, const EndList* targets) except -1:
        """Put the entries into their hubs' buckets, straight from the packed labels. Short buckets come out sorted."""
        cdef int64_t[::1] next_free = np.array(self.first)
        cdef int64_t i, entry, lowest
        cdef int32_t bucket, target
        cdef bint is_short
        cdef Hub hub
        with nogil:
            for target in range(targets.size):
                check_signals(target)
                reader.read(end_at(targets, target))
                for i in range(reader.hubs.size):
                    hub = reader.hubs.items[i]
                    bucket = self.bucket_of[hub.rank]
                    entry = next_free[bucket]
                    next_free[bucket] += 1
                    is_short = self.first[bucket + 1] - self.first[bucket] <= SHORT_BUCKET
                    lowest = self.first[bucket] if is_short else entry
                    while entry > lowest and self.ticks[entry - 1] > hub.ticks:
                        self.ticks[entry] = self.ticks[entry - 1]
                        self.position[entry] = self.position[entry - 1]
                        entry -= 1
                    self.ticks[entry] = hub.ticks
                    self.position[entry] = target
        return 0


cdef object count_holders(LabelReader reader, const EndList* targets):
    """By rank: how many of their labels hold the hub."""
    cdef int32_t[::1] counts = np.zeros(reader.store.packed.num_hubs, np.int32)
    cdef int64_t i, target
    with nogil:
        for target in range(targets.size):
            check_signals(target)
            reader.read(end_at(targets, target))
            for i in range(reader.hubs.size):
                counts[reader.hubs.items[i].rank] += 1
    return np.asarray(counts)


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

    The reader is of the sources' side, and else like that of the buckets.
    """

    cdef LabelReader reader
    cdef TargetList targets
    cdef Buckets buckets
    cdef int64_t limit
    cdef double radius
    cdef Stream* streams
    cdef int64_t num_streams, stream_room
    cdef Heap heap  # of streams
    # What the direct streams hold.
    cdef int32_t* direct_positions
    cdef int64_t* direct_ticks
    cdef int64_t num_direct
    # The positions that this source has met, as a set and as a list.
    cdef uint64_t* is_seen
    cdef int32_t* seen
    cdef int64_t num_seen
    # Its answers, nearest first. Ties with the last one that counts can take them beyond the limit.
    cdef int32_t* found_places
    cdef double* found_distances
    cdef int64_t num_found

    def __cinit__(self, LabelReader reader, TargetList targets, int64_t limit, double radius):
        cdef size_t num_positions = targets.first_place.shape[0] - 1
        cdef size_t num_places = targets.places.shape[0]
        self.reader = reader
        self.targets = targets
        self.buckets = targets.buckets
        self.limit = limit
        self.radius = radius
        # The lists are touched only as far as a search gets.
        self.is_seen = <uint64_t*>calloc(num_positions // 64 + 1, sizeof(uint64_t))
        self.seen = <int32_t*>malloc((num_positions + 1) * sizeof(int32_t))
        self.found_places = <int32_t*>malloc((num_places + 1) * sizeof(int32_t))
        self.found_distances = <double*>malloc((num_places + 1) * sizeof(double))
        self.direct_positions = <int32_t*>malloc((num_positions + 1) * sizeof(int32_t))
        self.direct_ticks = <int64_t*>malloc((num_positions + 1) * sizeof(int64_t))
        if not (self.is_seen and self.seen and self.found_places and self.found_distances):
            raise MemoryError
        if not (self.direct_positions and self.direct_ticks):
            raise MemoryError

    def __dealloc__(self):
        heap_close(&self.heap)
        free(self.streams)
        free(self.is_seen)
        free(self.seen)
        free(self.found_places)
        free(self.found_distances)
        free(self.direct_positions)
        free(self.direct_ticks)

    def find_one(self, int32_t key, double fraction):
        """The answers for one source, as (places, distances). Of the targets at distance 0 it comes first itself."""
        with nogil:
            self.merge(End(key, fraction), True)
        cdef int64_t i, count = min(self.num_found, self.limit)
        places = np.empty(count, np.int64)
        distances = np.empty(count)
        cdef int64_t[::1] place_view = places
        cdef double[::1] distance_view = distances
        for i in range(count):
            place_view[i] = self.found_places[i]
            distance_view[i] = self.found_distances[i]
        return places, distances

    def count_all(self, sources, int64_t[::1] counts, Control control):
        """How many answers each source has. That takes no merging, and so is far quicker than finding them."""
        cdef EndList ends = view_ends(sources)
        cdef int64_t source, start = 0, end = 0
        with nogil:
            while claim_range(control, ends.size, SOURCES_AT_ONCE, &start, &end):
                for source in range(start, end):
                    self.reader.look_ahead(&ends, source)
                    counts[source] = self.count(end_at(&ends, source))
                advance(control, end - start)

    def find_all(self, sources, const int64_t[::1] first, int64_t[::1] places, double[::1] distances, Control control):
        """Write the answers of source s to first[s]:first[s + 1], which `count_all` has measured."""
        cdef EndList ends = view_ends(sources)
        cdef int64_t i, source, start = 0, end = 0
        with nogil:
            while claim_range(control, ends.size, SOURCES_AT_ONCE, &start, &end):
                for source in range(start, end):
                    self.reader.look_ahead(&ends, source)
                    self.merge(end_at(&ends, source), False)
                    for i in range(min(self.num_found, first[source + 1] - first[source])):
                        places[first[source] + i] = self.found_places[i]
                        distances[first[source] + i] = self.found_distances[i]
                advance(control, end - start)

    cdef int64_t count(self, End source) except -1 nogil:
        cdef int64_t i, entry, count = 0
        cdef Stream stream
        self.open_streams(source)
        self.forget_seen()
        for i in range(self.num_streams):
            stream = self.streams[i]
            for entry in range(stream.size):
                if count >= self.limit:
                    return self.limit
                if self.in_units(stream.ticks_to_hub + stream.ticks[entry]) > self.radius:
                    break
                if not has_bit(self.is_seen, stream.positions[entry]):
                    self.mark_seen(stream.positions[entry])
                    count += self.times_listed(stream.positions[entry])
        return min(count, self.limit)

    cdef int merge(self, End source, bint own_first) except -1 nogil:
        """Find the answers of one source."""
        cdef int64_t first_tie = 0  # the answers from here on are all at `tied_distance`, and not yet sorted
        cdef double tied_distance = 0
        cdef double distance, farthest = self.radius
        cdef int32_t stream, position
        self.open_streams(source)
        heap_clear(&self.heap)
        for stream in range(self.num_streams):
            heap_lower(&self.heap, stream, self.streams[stream].ticks_to_hub + self.streams[stream].ticks[0])
        self.forget_seen()
        self.num_found = 0
        if own_first and self.num_direct and self.direct_ticks[0] == 0:
            self.add_answers(self.direct_positions[0], 0)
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

    cdef int open_streams(self, End source) except -1 nogil:
        self.num_streams = self.num_direct = 0
        self.reader.read(source)
        self.make_stream_room(self.reader.hubs.size + DIRECT_STREAMS)
        if source.key == NOWHERE:
            return 0
        cdef int64_t first_ahead = count_before(&self.buckets.by_key, source)
        self.open_direct_stream(source, first_ahead, 1)
        self.open_direct_stream(source, first_ahead - 1, -1)
        cdef int64_t i, start, size
        cdef int32_t bucket
        cdef const Hub* hub
        for i in range(self.reader.hubs.size):
            hub = &self.reader.hubs.items[i]
            bucket = self.buckets.bucket_of[hub.rank]
            start = self.buckets.first[bucket]
            # An entry further on has `limit` better targets before it, unless another hub is its shorter way.
            size = min(self.buckets.first[bucket + 1] - start, self.limit)
            if size:
                self.add_stream(Stream(&self.buckets.position[start], &self.buckets.ticks[start], size, hub.ticks))
        return 0

    cdef void open_direct_stream(self, End source, int64_t nearest, int64_t step) noexcept nogil:
        """Step through the targets by key, up to the limit and to all ties with the last that counts."""
        cdef const EndList* targets = &self.buckets.by_key
        cdef int64_t ticks, i = nearest, start = self.num_direct
        while self.limit and 0 <= i < targets.size and targets.keys[i] == source.key:
            ticks = self.reader.direct_trip(source, end_at(targets, i)).ticks
            if ticks >= UNREACHED or self.in_units(ticks) > self.radius:
                break
            if self.num_direct - start >= self.limit and ticks > self.direct_ticks[self.num_direct - 1]:
                break
            self.direct_positions[self.num_direct] = self.buckets.position_by_key[i]
            self.direct_ticks[self.num_direct] = ticks
            self.num_direct += 1
            i += step
        cdef int64_t size = self.num_direct - start
        if size:
            self.add_stream(Stream(&self.direct_positions[start], &self.direct_ticks[start], size, 0))

    cdef inline void add_stream(self, Stream stream) noexcept nogil:
        self.streams[self.num_streams] = stream
        self.num_streams += 1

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
        cdef int32_t position = stream.positions[0]
        stream.positions += 1
        stream.ticks += 1
        stream.size -= 1
        if stream.size:
            heap_set(&self.heap, nearest, stream.ticks_to_hub + stream.ticks[0])
        else:
            heap_pop(&self.heap)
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
        return ticks / self.reader.scale

    cdef inline void mark_seen(self, int32_t position) noexcept nogil:
        set_bit(self.is_seen, position)
        self.seen[self.num_seen] = position
        self.num_seen += 1

    cdef inline void forget_seen(self) noexcept nogil:
        while self.num_seen:
            self.num_seen -= 1
            clear_bit(self.is_seen, self.seen[self.num_seen])
