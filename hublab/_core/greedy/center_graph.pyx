"""The uncovered pairs, and the center graphs over them (section 3.2).

The work follows the uncovered pairs in two ways. A center graph is built by walking the center's
shortest-path tree: a row can only reach through the center what its parent can, so it tests just the uncovered
partners that no ancestor has ruled out. And once built it is cached, because center graphs only shrink: masking
the cached blocks with the uncovered pairs brings it up to date.

Invariant: a covered pair is never uncovered again, so a cached center graph has every edge of the present one.
Its blocks are in an order that does not depend on when it was built, so the cache changes no result.
"""

import numpy as np

cimport cython
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcpy, memset

from hublab._core.common.bits cimport clear_bit, pop_bit, set_bit
from hublab._core.common.control cimport advance, stopped
from hublab._core.common.portable cimport count_bits, prefetch
from hublab._core.common.types cimport offset_t, view_arcs
from hublab._core.greedy.distance_table cimport (
    distance_at,
    most_blocks,
    shortest_through,
    single_through,
    with_path,
)

cdef enum:
    QUEUED = -1  # all ones, and no distance
    SMALL_TABLE_BYTES = 1 << 22  # such a table stays in the CPU's cache, and prefetching only costs
    FEW_EDGES = 160  # a tile with no more is transposed edge by edge


@cython.final
cdef class CenterGraphs:
    """What all workers share. Pairs are covered only while no `CenterReader` is at work."""

    def __init__(self, DistanceTable table, int64_t cache_bytes):
        """A center graph that does not fit in the cache is built anew each time. Call `uncover_all` next."""
        self.table = table
        self.uncovered = np.zeros((table.num_rows + 1) * table.num_words, np.uint64)
        self.live_words = np.zeros((table.num_rows, (table.num_words + 63) // 64), np.uint64)
        self.sources = np.zeros((table.size, table.num_words), np.uint64)
        self.room = cache_bytes
        self.every_row = np.ones(table.num_rows, np.uint8)
        self.cached = <BlockList*>calloc(table.size, sizeof(BlockList))
        if self.cached == NULL:
            raise MemoryError
        self.num_centers = table.size

    def __dealloc__(self):
        cdef vertex_t center
        for center in range(self.num_centers):
            free(self.cached[center].blocks)
        free(self.cached)

    def uncover_all(self, Control control):
        """Start with every pair that has a path. Unless paths are custom, count degrees next."""
        cdef const vertex_t[::1] needless_partner = self.table.network.needless_partner
        cdef vertex_t row
        with nogil:
            for row in range(self.table.num_rows):
                if stopped(control):
                    break
                self.uncover_row(row, needless_partner[row])
                advance(control, 1)

    cdef void uncover_row(self, vertex_t row, vertex_t needless_partner) noexcept nogil:
        """Pair the row with every vertex that has a path, except its own and the needless one."""
        cdef uint64_t* partners = &self.uncovered[<int64_t>row * self.table.num_words + first_word(self.table, row)]
        cdef vertex_t word
        for word in range(self.table.num_words):
            partners[word] = with_path(self.table, &self.table.cells[row, 64 * word * self.table.cell_bytes])
        clear_bit(partners, row % self.table.size)
        clear_bit(partners, needless_partner)
        for word in range(self.table.num_words):
            if partners[word]:
                set_bit(&self.live_words[row, 0], word)
                self.num_uncovered += count_bits(partners[word])

    cdef void cover(self, EdgeBlock block) noexcept nogil:
        """Cover uncovered pairs from one end. The caller does the same from the other."""
        cdef uint64_t* partners = &self.uncovered[<int64_t>block.row * self.table.num_words + block.word]
        partners[0] &= ~block.mask
        self.num_uncovered -= count_bits(block.mask)
        if not partners[0]:
            clear_bit(&self.live_words[block.row, 0], block.word - first_word(self.table, block.row))

    cdef CenterGraph still_uncovered(self, BlockList listed, RowSpan* spans) noexcept nogil:
        """Drop the covered pairs from the blocks, in place."""
        cdef vertex_t num_spans = self.table.loops.filter_blocks(
            listed.blocks,
            listed.count,
            listed.blocks,
            &self.every_row[0],
            &self.uncovered[0],
            self.table.num_words,
            spans,
        )
        return CenterGraph(listed.blocks, spans, num_spans)


@cython.final
cdef class CenterReader:
    """One worker's way to the center graphs. No two workers may ask for the same center at once."""

    def __init__(self, CenterGraphs centers):
        cdef DistanceTable table = centers.table
        self.centers = centers
        self.table = table
        self.row_start = np.zeros(table.num_rows, np.int64)
        self.row_end = np.zeros(table.num_rows, np.int64)
        self.tiles_in_use = np.empty(table.num_words + 1, np.int32)
        self.arcs_in = view_arcs(table.network.backward)
        self.queue = np.empty(table.size + 1, np.int32)
        self.distance = np.full(table.size, QUEUED, np.int64)
        self.candidates = np.zeros((table.size + 1, table.num_words + centers.live_words.shape[1]), np.uint64)
        self.candidates_at = np.empty(table.size + 1, np.int32)
        self.prefetching = <int64_t>table.size * table.size * table.cell_bytes > SMALL_TABLE_BYTES
        self.tiles = <Tile*>calloc(table.num_words, sizeof(Tile))
        self.spans = <RowSpan*>calloc(table.num_rows + 1, sizeof(RowSpan))
        self.scratch = <EdgeBlock*>malloc(most_blocks(table) * sizeof(EdgeBlock))
        if self.tiles == NULL or self.spans == NULL or self.scratch == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.tiles)
        free(self.spans)
        free(self.scratch)
        free(self.uncached)

    cdef CenterGraph get(self, vertex_t center, Control control) except * nogil:
        """The center graph as it is now, valid until the next call."""
        cdef BlockList* cached = &self.centers.cached[center]
        cdef BlockList listed = cached[0]
        if listed.blocks == NULL:
            listed = self.build(center, control)
        if listed.blocks == NULL:
            with gil:
                raise MemoryError
        cdef CenterGraph graph = self.centers.still_uncovered(listed, self.spans)
        if cached.blocks != NULL and count_blocks(graph) < cached.count:
            self.shrink_cached(cached, count_blocks(graph))
            graph.blocks = cached.blocks
        return graph

    cdef void shrink_cached(self, BlockList* cached, int64_t count) noexcept nogil:
        cdef EdgeBlock* moved = <EdgeBlock*>realloc(cached.blocks, (count + 1) * sizeof(EdgeBlock))
        if moved != NULL:
            cached.blocks = moved
        fetch_add(&self.centers.room, (cached.count - count) * <int64_t>sizeof(EdgeBlock))
        cached.count = count

    cdef BlockList build(self, vertex_t center, Control control) noexcept nogil:
        """List the blocks, and keep them in the cache if there is room. They are NULL if memory has run out."""
        cdef int64_t count
        if self.table.custom_paths:
            count = self.scan_custom_paths(center)
        else:
            count = self.scan_tree(center, control)
            count = 0 if stopped(control) else self.mirror(center, count)
        free(self.uncached)
        self.uncached = NULL
        cdef BlockList listed = BlockList(<EdgeBlock*>malloc((count + 1) * sizeof(EdgeBlock)), count)
        if listed.blocks == NULL:
            return listed
        self.sort_by_row(count, listed.blocks)
        if take_room(self.centers, count * sizeof(EdgeBlock), 0):
            self.centers.cached[center] = listed
        else:
            self.uncached = listed.blocks
        return listed

    cdef void sort_by_row(self, int64_t count, EdgeBlock* sorted_blocks) noexcept nogil:
        """Copy the blocks of `scratch`. Those of one row keep their order."""
        cdef int64_t* next_place = &self.row_end[0]
        cdef int64_t block, num_before = 0
        cdef vertex_t row
        memset(next_place, 0, self.table.num_rows * sizeof(int64_t))
        for block in range(count):
            next_place[self.scratch[block].row] += 1
        for row in range(self.table.num_rows):
            next_place[row], num_before = num_before, num_before + next_place[row]
        for block in range(count):
            row = self.scratch[block].row
            sorted_blocks[next_place[row]] = self.scratch[block]
            next_place[row] += 1

    cdef void start_tree(self, vertex_t center) noexcept nogil:
        """Set the sources' distances, and the candidates of a root, which are past all places in the queue."""
        cdef vertex_t word, source, num_words = self.table.num_words
        cdef uint64_t* candidates = &self.candidates[self.table.size, 0]
        cdef uint64_t sources
        for word in range(num_words):
            sources = self.centers.sources[center, word]
            # Where one label serves both sides, each partner is a source too.
            candidates[word] = ~<uint64_t>0 if self.table.directed else sources
            if candidates[word]:
                set_bit(candidates + num_words, word)
            else:
                clear_bit(candidates + num_words, word)
            while sources:
                source = 64 * word + pop_bit(&sources)
                self.distance[source] = distance_at(self.table, self.table.first_backward_row + center, source)

    cdef int64_t scan_tree(self, vertex_t center, Control control) noexcept nogil:
        """List the sources' blocks in `scratch`, breadth first, and return their number.

        The walk keeps to the sources, and starts anew from any that it has missed.
        """
        cdef const Arcs* arcs = &self.arcs_in
        cdef vertex_t* queue = &self.queue[0]
        cdef tick_t* distance = &self.distance[0]
        cdef vertex_t root = center, next_root = 0, place = 0, num_queued = 0, num_prefetched
        cdef vertex_t vertex, head
        cdef int64_t count = 0
        cdef offset_t arc
        cdef tick_t to_center
        cdef bint is_child
        self.start_tree(center)
        while root < self.table.size:
            queue[place] = root
            distance[root] = QUEUED
            self.candidates_at[place] = self.table.size
            num_queued += 1
            num_prefetched = num_queued
            while place < num_queued:
                vertex = queue[place]
                to_center = distance_at(self.table, self.table.first_backward_row + center, vertex)
                self.row_start[vertex] = count
                if not stopped(control):
                    count = self.scan_row(vertex, center, to_center, place, count)
                self.row_end[vertex] = count
                # A branch would be mispredicted, so every head is queued, and overwritten unless it is a child.
                for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                    head = arcs.head[arc]
                    queue[num_queued] = head
                    is_child = to_center + arcs.weight[arc] == distance[head]
                    distance[head] |= QUEUED * <tick_t>is_child
                    self.candidates_at[num_queued] = self.candidates_at[place]
                    num_queued += is_child
                while self.prefetching and num_prefetched < num_queued:
                    self.prefetch_row(queue[num_prefetched], &self.candidates[self.candidates_at[place], 0])
                    num_prefetched += 1
                place += 1
            while next_root < self.table.size and distance[next_root] == QUEUED:
                next_root += 1
            root = next_root
        return count

    cdef inline uint64_t words_to_test(self, vertex_t row, const uint64_t* candidates, vertex_t group) noexcept nogil:
        """Of a group of 64 words. An undirected row leaves those before its own to `mirror`."""
        cdef uint64_t words = candidates[self.table.num_words + group] & self.centers.live_words[row, group]
        cdef vertex_t num_skipped = 0 if self.table.directed else max((row >> 6) - 64 * group, 0)
        return words >> num_skipped << num_skipped if num_skipped < 64 else 0

    cdef inline int64_t scan_row(
        self, vertex_t row, vertex_t center, tick_t to_center, vertex_t place, int64_t count
    ) noexcept nogil:
        """Append the row's blocks: test its uncovered candidates, and leave its children only those that pass."""
        cdef vertex_t num_words = self.table.num_words
        cdef const uint64_t* uncovered = &self.centers.uncovered[<int64_t>row * num_words]
        cdef uint64_t* candidates = &self.candidates[self.candidates_at[place], 0]
        cdef vertex_t group, word
        cdef uint64_t words, mask
        for group in range(self.centers.live_words.shape[1]):
            words = self.words_to_test(row, candidates, group)
            while words:
                word = 64 * group + pop_bit(&words)
                if not candidates[word] & uncovered[word]:
                    continue
                mask = candidates[word] & shortest_through(self.table, row, center, to_center, word)
                if mask != candidates[word]:
                    if self.candidates_at[place] != place:  # the set is still an ancestor's
                        memcpy(&self.candidates[place, 0], candidates, self.candidates.shape[1] * sizeof(uint64_t))
                        candidates = &self.candidates[place, 0]
                        self.candidates_at[place] = place
                    candidates[word] = mask
                    if not mask:
                        clear_bit(candidates + num_words, word)
                if self.table.single_paths:
                    mask &= single_through(self.table, row, center, word)
                mask &= uncovered[word]
                self.scratch[count] = EdgeBlock(mask, row, word)
                count += mask != 0
        return count

    cdef inline void prefetch_row(self, vertex_t row, const uint64_t* candidates) noexcept nogil:
        """The row's turn is some way off: time enough to fetch what `scan_row` will compare."""
        cdef const uint64_t* uncovered = &self.centers.uncovered[<int64_t>row * self.table.num_words]
        cdef vertex_t group, word, line
        cdef uint64_t words
        for group in range(self.centers.live_words.shape[1]):
            words = self.words_to_test(row, candidates, group)
            while words:
                word = 64 * group + pop_bit(&words)
                if candidates[word] & uncovered[word]:
                    for line in range(self.table.cell_bytes):  # 64 cells fill so many cache lines
                        prefetch(&self.table.cells[row, 64 * (<int64_t>word * self.table.cell_bytes + line)])

    cdef int64_t mirror(self, vertex_t center, int64_t count) noexcept nogil:
        """List the edges of the `count` blocks in `scratch` from their other ends too. Return the new count."""
        cdef vertex_t first_row = self.table.first_backward_row
        cdef vertex_t row_word, word, place, partner
        cdef uint64_t[64] masks
        cdef Tile* tile
        for row_word in range(self.table.num_words):
            for place in range(self.fill_tiles(row_word, self.centers.sources[center, row_word])):
                word = self.tiles_in_use[place]
                tile = &self.tiles[word]
                transpose(tile, masks)
                if word == row_word and not self.table.directed:  # both ends have listed these
                    tile.partners = 0
                while tile.partners:
                    partner = pop_bit(&tile.partners)
                    self.scratch[count] = EdgeBlock(
                        masks[partner], first_row + 64 * word + partner, first_word(self.table, first_row) + row_word
                    )
                    count += 1
        return count

    cdef inline vertex_t fill_tiles(self, vertex_t row_word, uint64_t rows) noexcept nogil:
        """Put the blocks of these rows into their tiles, and return how many `tiles_in_use` lists."""
        cdef vertex_t bit, num_in_use = 0
        cdef int64_t place
        cdef EdgeBlock block
        cdef Tile* tile
        while rows:
            bit = pop_bit(&rows)
            for place in range(self.row_start[64 * row_word + bit], self.row_end[64 * row_word + bit]):
                block = self.scratch[place]
                tile = &self.tiles[block.word]
                self.tiles_in_use[num_in_use] = block.word
                num_in_use += not tile.rows
                tile.rows |= <uint64_t>1 << bit
                tile.partners |= block.mask
                tile.masks[bit] = block.mask
        return num_in_use

    cdef int64_t scan_custom_paths(self, vertex_t center) noexcept nogil:
        """In place of `scan_tree` and `mirror`, since a caller's paths need not form trees."""
        cdef vertex_t row, word
        cdef int64_t count = 0
        cdef uint64_t mask
        for row in range(self.table.num_rows):
            for word in range(self.table.num_words):
                mask = self.table.custom_bits[row, center, word]
                self.scratch[count] = EdgeBlock(mask, row, first_word(self.table, row) + word)
                count += mask != 0
        return count


cdef inline void transpose(Tile* tile, uint64_t* by_partner) noexcept nogil:
    """Move a tile's edges to masks by partner, and clear all of it but `partners`."""
    cdef int row
    if count_bits(tile.rows) * count_bits(tile.partners) <= FEW_EDGES:
        memset(by_partner, 0, sizeof(tile.masks))
        while tile.rows:
            row = pop_bit(&tile.rows)
            while tile.masks[row]:
                by_partner[pop_bit(&tile.masks[row])] |= <uint64_t>1 << row
        return
    memcpy(by_partner, tile.masks, sizeof(tile.masks))
    memset(tile.masks, 0, sizeof(tile.masks))
    tile.rows = 0
    swap_corners(by_partner, 32, 0x00000000FFFFFFFFULL)
    swap_corners(by_partner, 16, 0x0000FFFF0000FFFFULL)
    swap_corners(by_partner, 8, 0x00FF00FF00FF00FFULL)
    swap_corners(by_partner, 4, 0x0F0F0F0F0F0F0F0FULL)
    swap_corners(by_partner, 2, 0x3333333333333333ULL)
    swap_corners(by_partner, 1, 0x5555555555555555ULL)


cdef inline void swap_corners(uint64_t* masks, int half, uint64_t low_halves) noexcept nogil:
    """In each square of 2 * half bits a side, swap the two quarters that lie off its diagonal."""
    cdef uint64_t* upper
    cdef uint64_t difference
    cdef int square, row
    for square in range(32 // half):
        upper = masks + 2 * half * square
        for row in range(half):
            difference = (upper[row] >> half ^ upper[row + half]) & low_halves
            upper[row] ^= difference << half
            upper[row + half] ^= difference
