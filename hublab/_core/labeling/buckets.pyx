"""The labels of many targets, bucketed by hub, and rows of a distance matrix from them.

A bucket lists the targets that hold its hub, with their distances. A hub that many targets hold gets a dense
column instead, which a matrix row relaxes in vectors. The columns are too large for the cache, so they are cut into
tiles, and a band of rows passes over each tile together.

With the sums of an attribute, a cell gets the sum through the hub of lowest rank among those that give its distance.

Invariant: each entry of a target's label is in exactly one bucket or column. So the buckets and columns of a
source's hubs give every sum that a query would, and the least for each target is its distance.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint32_t

from hublab._core.common.portable cimport prefetch
from hublab._core.common.types cimport distance_t
from hublab._core.labeling.cursor cimport LabelCursor, count_entries, next_entry, open_label
from hublab._core.labeling.layout cimport absent


cdef extern from "row_simd.h" nogil:
    enum:
        TILE "HL_TILE"

    ctypedef struct SourceHub "hl_source_hub":
        int64_t ticks
        double sum
        uint32_t rank
        int32_t bucket

    ctypedef struct RowLoops "hl_row_loops":
        void (*relax)(const SourceHub*, size_t, const void*, void*) noexcept nogil
        void (*pick)(
            const SourceHub*, size_t, const void*, const void*, const double*, uint32_t*, double*
        ) noexcept nogil
        void (*to_double)(const void*, void*, double, size_t) noexcept nogil
        void (*to_float)(const void*, void*, double, size_t) noexcept nogil

    RowLoops choose_row_loops "hl_choose_row_loops"(bint avx2, bint wide) noexcept

cdef enum:
    DENSE_SHARE = 24  # a dense column costs about as much as a bucket with one in this many targets
    BAND = 64         # rows
    CACHE_LINE = 64


# One source of a band: its hubs, and for each target what they have given so far.
cdef struct Row:
    SourceHub* column_hubs  # by rising rank
    SourceHub* bucket_hubs
    int64_t num_column_hubs
    int64_t num_bucket_hubs
    void* ticks
    uint32_t* ranks  # these two only with sums
    double* sums


cdef object aligned_bytes(size):
    """They start on a cache line, so that no vector straddles two."""
    memory = np.empty(size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start:start + size]


@cython.final
cdef class Buckets:
    def __init__(self, Store store, targets, labels, sums, bint by_distance, reserve):
        """`labels` are the targets', from `Store.unpack`, and `sums` has a float for each of their entries or is None.

        With `by_distance` there are no sums and no dense columns, and a bucket is sorted by distance, then position.
        `reserve` is told the bytes of the buckets and columns before they are allocated, and may raise.
        """
        self.store = store
        self.targets = targets
        first, rank, ticks = labels
        position = np.repeat(np.arange(len(targets), dtype=np.int32), np.diff(first))
        holder_counts = np.bincount(rank)
        held_ranks = np.flatnonzero(holder_counts)
        if by_distance:
            order = np.argsort(ticks, kind="stable")
            rank, ticks, position = rank[order], ticks[order], position[order]
            is_dense = np.zeros(len(held_ranks), bool)
        else:
            is_dense = holder_counts[held_ranks] * DENSE_SHARE >= len(targets)
        dense_ranks = held_ranks[is_dense]
        bucket_ranks = held_ranks[~is_dense]
        bucket_sizes = holder_counts[bucket_ranks]
        num_entries = int(bucket_sizes.sum())
        column_type = np.dtype(np.int64 if store.wide else np.uint32)
        self.num_tiles = (len(targets) + TILE - 1) // TILE
        self.num_columns = len(dense_ranks)
        num_cells = self.num_tiles * self.num_columns * TILE
        sum_bytes = 0 if sums is None else sizeof(double)
        entry_bytes = sizeof(int64_t) + sizeof(int32_t) + sum_bytes
        reserve(num_cells * (column_type.itemsize + sum_bytes) + num_entries * entry_bytes)

        bucket_of = np.zeros(store.packed.num_hubs, np.int32)
        bucket_of[dense_ranks] = ~np.arange(len(dense_ranks))
        bucket_of[bucket_ranks] = 1 + np.arange(len(bucket_ranks))
        self.bucket_of = bucket_of
        self.first = np.cumsum(np.concatenate([[0, 0], bucket_sizes]))  # bucket 0 is empty
        self.ticks = np.empty(num_entries, np.int64)
        self.position = np.empty(num_entries, np.int32)
        self.sums = None if sums is None else np.empty(num_entries)
        self.column_sums = None if sums is None else np.zeros(num_cells)
        column_ticks = aligned_bytes(num_cells * column_type.itemsize)
        column_ticks.view(column_type).fill(absent(store.wide))
        self.column_ticks = column_ticks
        self.distribute(rank, ticks, position, sums)

    cdef void distribute(
        self, const int32_t[::1] rank, const int64_t[::1] ticks, const int32_t[::1] position, const double[::1] sums
    ):
        """Put each entry into its hub's bucket or column, keeping their order."""
        cdef int64_t[::1] next_free = np.array(self.first)
        cdef bint has_sums = sums is not None
        cdef int64_t entry, place
        cdef int32_t bucket
        with nogil:
            for entry in range(rank.shape[0]):
                bucket = self.bucket_of[rank[entry]]
                if bucket > 0:
                    place = next_free[bucket]
                    next_free[bucket] += 1
                    self.position[place] = position[entry]
                    self.ticks[place] = ticks[entry]
                    if has_sums:
                        self.sums[place] = sums[entry]
                    continue
                place = (position[entry] // TILE * self.num_columns + ~bucket) * TILE + position[entry] % TILE
                if self.store.wide:
                    (<int64_t*>&self.column_ticks[0])[place] = ticks[entry]
                else:
                    (<uint32_t*>&self.column_ticks[0])[place] = <uint32_t>ticks[entry]
                if has_sums:
                    self.column_sums[place] = sums[entry]

    def fill_rows(self, const int32_t[::1] rows, const uint8_t[::1] is_zone, sums, cython.floating[:, ::1] out):
        """Write a matrix row for each source, which is given as the row of its label on the other side.

        If the buckets have sums, so must the entries of these labels, and `out` must be float64.
        """
        if not (out.shape[0] and out.shape[1]):
            return
        cdef Band band = Band(self, rows, sums)
        cdef Py_ssize_t i, count, start = 0
        with nogil:
            while start < rows.shape[0]:
                count = min(rows.shape[0] - start, BAND)
                band.start(&rows[start], count)
                for i in range(count):
                    band.finish_row(&band.rows[i], rows[start + i], is_zone[start + i])
                    if cython.floating is float:
                        band.loops.to_float(band.rows[i].ticks, &out[start + i, 0], band.scale, out.shape[1])
                    else:
                        band.write_doubles(&band.rows[i], &out[start + i, 0])
                start += count


@cython.final
@cython.internal
cdef class Band:
    """One thread's rows of a matrix, a few at a time."""

    cdef Buckets buckets
    cdef RowLoops loops
    cdef double scale
    cdef size_t tick_bytes
    cdef Row rows[BAND]
    cdef bint has_sums
    cdef const double[::1] source_sums
    cdef int64_t num_entries_read
    cdef list memory  # keeps that of the rows alive

    def __init__(self, Buckets buckets, const int32_t[::1] label_rows, source_sums):
        self.buckets = buckets
        self.loops = choose_row_loops(buckets.store.packed.avx2, buckets.store.wide)
        self.scale = buckets.store.packed.scale
        self.tick_bytes = sizeof(int64_t) if buckets.store.wide else sizeof(uint32_t)
        self.has_sums = source_sums is not None
        self.source_sums = source_sums
        cdef int64_t i, most_hubs = 0
        with nogil:
            for i in range(label_rows.shape[0]):
                buckets.store.check_row(label_rows[i])
                most_hubs = max(most_hubs, count_entries(&buckets.store.packed, label_rows[i]))

        # One tile more, as a place for writes that are to have no effect.
        cdef size_t num_cells = (buckets.num_tiles + 1) * TILE
        cdef size_t num_rows = min(label_rows.shape[0], BAND), num_sums = num_cells if self.has_sums else 0
        self.memory = []
        cdef SourceHub* hubs = <SourceHub*>self.allocate(2 * num_rows * most_hubs * sizeof(SourceHub))
        cdef uint8_t* ticks = <uint8_t*>self.allocate(num_rows * num_cells * self.tick_bytes)
        cdef uint32_t* ranks = <uint32_t*>self.allocate(num_rows * num_sums * sizeof(uint32_t))
        cdef double* sums = <double*>self.allocate(num_rows * num_sums * sizeof(double))
        for i in range(<int64_t>num_rows):
            self.rows[i].column_hubs = hubs + 2 * i * most_hubs
            self.rows[i].bucket_hubs = self.rows[i].column_hubs + most_hubs
            self.rows[i].ticks = ticks + i * num_cells * self.tick_bytes
            self.rows[i].ranks = ranks + i * num_sums
            self.rows[i].sums = sums + i * num_sums

    cdef void* allocate(self, size_t size) except NULL:
        cdef uint8_t[::1] memory = aligned_bytes(size + 1)
        self.memory.append(memory)
        return &memory[0]

    cdef void start(self, const int32_t* label_rows, int64_t count) noexcept nogil:
        """Read the labels of some sources, and relax their dense columns."""
        cdef int64_t i, tile, num_column_hubs = 0
        for i in range(count):
            self.read_label(&self.rows[i], label_rows[i])
            num_column_hubs += self.rows[i].num_column_hubs
        # A band that reads most columns does best to fetch each tile whole, while it works on the one before.
        cdef bint fetches_ahead = num_column_hubs > 2 * self.buckets.num_columns
        for tile in range(self.buckets.num_tiles):
            self.relax_tile(tile, count, fetches_ahead and tile + 1 < self.buckets.num_tiles)

    cdef void relax_tile(self, int64_t tile, int64_t num_rows, bint fetches_next) noexcept nogil:
        cdef int64_t cells_in_tile = self.buckets.num_columns * TILE, cell = tile * TILE
        cdef int64_t tile_bytes = cells_in_tile * self.tick_bytes
        cdef int64_t i, fetched = 0, bytes_for_row = tile_bytes // num_rows
        cdef const uint8_t* tile_ticks = &self.buckets.column_ticks[tile * tile_bytes] if tile_bytes else NULL
        cdef const double* tile_sums = NULL
        if self.has_sums and tile_bytes:
            tile_sums = &self.buckets.column_sums[tile * cells_in_tile]
        cdef void* ticks
        cdef Row* row
        for i in range(num_rows):
            while fetches_next and fetched < (i + 1) * bytes_for_row:
                prefetch(tile_ticks + tile_bytes + fetched)
                fetched += CACHE_LINE
            row = &self.rows[i]
            ticks = <uint8_t*>row.ticks + cell * self.tick_bytes
            self.loops.relax(row.column_hubs, row.num_column_hubs, tile_ticks, ticks)
            if self.has_sums:
                self.loops.pick(
                    row.column_hubs, row.num_column_hubs, tile_ticks, ticks, tile_sums, &row.ranks[cell], &row.sums[cell]
                )

    cdef void read_label(self, Row* row, uint32_t label_row) noexcept nogil:
        cdef LabelCursor cursor
        cdef SourceHub hub
        row.num_column_hubs = row.num_bucket_hubs = 0
        open_label(&cursor, &self.buckets.store.packed, label_row)
        while next_entry(&cursor):
            hub.ticks = cursor.ticks
            hub.sum = self.source_sums[self.num_entries_read] if self.has_sums else 0
            hub.rank = cursor.rank
            hub.bucket = self.buckets.bucket_of[cursor.rank]
            self.num_entries_read += 1
            if hub.bucket > 0:
                row.bucket_hubs[row.num_bucket_hubs] = hub
                row.num_bucket_hubs += 1
            elif hub.bucket < 0:
                hub.bucket = ~hub.bucket
                row.column_hubs[row.num_column_hubs] = hub
                row.num_column_hubs += 1

    cdef void finish_row(self, Row* row, uint32_t label_row, bint is_zone) noexcept nogil:
        if self.buckets.store.wide:
            finish_ticks(self, row, label_row, is_zone, <int64_t*>row.ticks)
        else:
            finish_ticks(self, row, label_row, is_zone, <uint32_t*>row.ticks)

    cdef void write_doubles(self, const Row* row, double* out) noexcept nogil:
        cdef int64_t num_targets = self.buckets.targets.shape[0]
        if not self.has_sums:
            self.loops.to_double(row.ticks, out, self.scale, num_targets)
        elif self.buckets.store.wide:
            write_sums(<int64_t*>row.ticks, <int64_t>absent(True), row.sums, num_targets, out)
        else:
            write_sums(<uint32_t*>row.ticks, <uint32_t>absent(False), row.sums, num_targets, out)


cdef void finish_ticks(Band band, Row* row, uint32_t label_row, bint is_zone, distance_t* best) noexcept nogil:
    """Relax the buckets of a row whose ticks are `best`."""
    cdef int64_t i
    for i in range(row.num_bucket_hubs):
        if band.has_sums:
            relax_bucket_with_sums(band.buckets, row.bucket_hubs[i], best, row.ranks, row.sums)
        else:
            relax_bucket(band.buckets, row.bucket_hubs[i], best)
    if is_zone:  # its own two labels need not meet
        for i in range(band.buckets.targets.shape[0]):
            if <uint32_t>band.buckets.targets[i] == label_row % band.buckets.store.packed.num_nodes:
                best[i] = 0
                if band.has_sums:
                    row.sums[i] = 0


cdef inline void relax_bucket(Buckets buckets, SourceHub hub, distance_t* best) noexcept nogil:
    cdef const int32_t* position = &buckets.position[buckets.first[hub.bucket]]
    cdef const int64_t* ticks = &buckets.ticks[buckets.first[hub.bucket]]
    cdef int64_t i
    for i in range(buckets.first[hub.bucket + 1] - buckets.first[hub.bucket]):
        best[position[i]] = min(best[position[i]], <distance_t>(hub.ticks + ticks[i]))


cdef inline void relax_bucket_with_sums(
    Buckets buckets, SourceHub hub, distance_t* best, uint32_t* ranks, double* sums
) noexcept nogil:
    cdef const int32_t* position = &buckets.position[buckets.first[hub.bucket]]
    cdef const int64_t* ticks = &buckets.ticks[buckets.first[hub.bucket]]
    cdef const double* sums_from_hub = &buckets.sums[buckets.first[hub.bucket]]
    cdef int64_t i, cell, spare_cell = buckets.num_tiles * TILE
    cdef distance_t through
    cdef bint is_better
    for i in range(buckets.first[hub.bucket + 1] - buckets.first[hub.bucket]):
        cell = position[i]
        through = <distance_t>(hub.ticks + ticks[i])
        is_better = through < best[cell] + (hub.rank < ranks[cell])
        cell = spare_cell + (cell - spare_cell) * is_better  # a branch could not be predicted
        best[cell] = through
        ranks[cell] = hub.rank
        sums[cell] = hub.sum + sums_from_hub[i]


cdef inline void write_sums(
    const distance_t* best, distance_t missing, const double* sums, int64_t count, double* out
) noexcept nogil:
    cdef int64_t i
    cdef double total
    for i in range(count):
        total = sums[i]
        out[i] = INFINITY if best[i] == missing else total
