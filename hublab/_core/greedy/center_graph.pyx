"""The uncovered pairs, and the center graphs over them (section 3.2).

The work follows the uncovered pairs in two ways. A center graph is built by walking the center's
shortest-path tree: a row can only reach through the center what its parent can, so it tests just the uncovered
partners that no ancestor has ruled out. And once built it is cached, because center graphs only shrink: masking
the cached blocks with the uncovered pairs brings it up to date.

Invariant: a covered pair is never uncovered again, so a cached center graph has every edge of the present one.
"""

import numpy as np

cimport cython
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcpy

from hublab._core.common.bits cimport clear_bit, has_bit, pop_bit, set_bit
from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.common.portable cimport count_bits, prefetch
from hublab._core.common.types cimport offset_t, view_arcs
from hublab._core.greedy.distance_table cimport (
    distance_at,
    most_blocks,
    other_side,
    own_side,
    read_row,
    shortest_through,
    single_through,
)

cdef enum:
    FORWARD = 0
    BACKWARD = 1
    QUEUED = -1  # all ones, and no distance
    SMALL_TABLE_BYTES = 1 << 22  # such a table stays in the CPU's cache, and prefetching only costs


@cython.final
cdef class CenterGraphs:
    def __init__(self, DistanceTable table, int64_t cache_bytes):
        """A center graph that does not fit in the cache is built anew each time. Call `uncover_all` next."""
        self.table = table
        self.uncovered = np.zeros((table.num_rows + 1) * table.num_words, np.uint64)
        self.live_words = np.zeros((table.num_rows, (table.num_words + 63) // 64), np.uint64)
        self.room = cache_bytes // sizeof(EdgeBlock)
        self.every_row = np.ones(table.num_rows, np.uint8)
        self.tree_arcs[FORWARD] = view_arcs(table.network.backward)
        self.tree_arcs[BACKWARD] = view_arcs(table.network.forward)
        self.queue = np.empty(table.size + 1, np.int32)
        self.distance = np.empty(table.size, np.int64)
        self.wanted = np.empty(table.num_words, np.uint64)
        self.candidates = np.zeros((table.size + 1, table.num_words + self.live_words.shape[1]), np.uint64)
        self.candidates_at = np.empty(table.size + 1, np.int32)
        self.prefetching = <int64_t>table.num_rows * table.size * table.cell_bytes > SMALL_TABLE_BYTES
        self.cached = <BlockList*>calloc(table.size, sizeof(BlockList))
        self.spans = <RowSpan*>calloc(table.num_rows + 1, sizeof(RowSpan))
        self.scratch = <EdgeBlock*>malloc(most_blocks(table) * sizeof(EdgeBlock))
        if self.cached == NULL or self.spans == NULL or self.scratch == NULL:
            raise MemoryError

    def __dealloc__(self):
        cdef vertex_t center
        if self.cached != NULL:
            for center in range(self.distance.shape[0]):  # `table` may be gone by now
                free(self.cached[center].blocks)
        free(self.cached)
        free(self.spans)
        free(self.scratch)

    def uncover_all(self, Control control):
        """Start with every pair of two nodes that has a path."""
        cdef const vertex_t[::1] node_of = self.table.network.node_of
        cdef const vertex_t[::1] arrival = self.table.network.arrival
        cdef vertex_t row, node
        with nogil:
            for row in range(self.table.num_rows):
                if stopped(control):
                    break
                node = node_of[row % self.table.size]
                self.uncover_row(row, node, arrival[node])
                advance(control, 1)

    cdef void uncover_row(self, vertex_t row, vertex_t node, vertex_t arrival) noexcept nogil:
        """Pair the row with every vertex that has a path, except those of its own node."""
        cdef uint64_t* partners = &self.uncovered[<int64_t>row * self.table.num_words + first_word(self.table, row)]
        cdef const uint8_t* cells
        cdef vertex_t word
        for word in range(self.table.num_words):
            cells = &self.table.cells[row, 64 * word * self.table.cell_bytes]
            partners[word] = ~self.table.loops.match_sum(cells, cells, 2 * self.table.no_path)
        clear_bit(partners, node)
        clear_bit(partners, arrival)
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

    cdef CenterGraph get(self, vertex_t center) noexcept nogil:
        """The center graph as it is now, valid until the next call."""
        cdef BlockList* cached = &self.cached[center]
        cdef BlockList listed = cached[0]
        if listed.blocks == NULL:
            listed = self.build(center)
        cdef CenterGraph graph = CenterGraph(listed.blocks, self.spans, 0)
        graph.num_spans = self.table.loops.filter_blocks(
            listed.blocks,
            listed.count,
            graph.blocks,
            &self.every_row[0],
            &self.uncovered[0],
            self.table.num_words,
            graph.spans,
        )
        if cached.blocks != NULL and count_blocks(graph) < cached.count:
            self.shrink_cached(cached, count_blocks(graph))
            graph.blocks = cached.blocks
        return graph

    cdef void shrink_cached(self, BlockList* cached, int64_t count) noexcept nogil:
        cdef EdgeBlock* moved = <EdgeBlock*>realloc(cached.blocks, (count + 1) * sizeof(EdgeBlock))
        if moved != NULL:
            cached.blocks = moved
        self.room += cached.count - count
        cached.count = count

    cdef BlockList build(self, vertex_t center) noexcept nogil:
        """List the blocks in `scratch`, and move them to the cache if there is room."""
        cdef EdgeBlock* copy = NULL
        cdef int64_t count
        if self.table.custom_paths:
            count = self.scan_custom_paths(center)
        else:
            count = self.scan_tree(center, FORWARD, 0)
            if self.table.directed and count:
                count = self.scan_tree(center, BACKWARD, count)
        self.blocks_built += count
        if count <= self.room:
            copy = <EdgeBlock*>malloc((count + 1) * sizeof(EdgeBlock))
        if copy == NULL:
            return BlockList(self.scratch, count)
        memcpy(copy, self.scratch, count * sizeof(EdgeBlock))
        self.room -= count
        self.cached[center] = BlockList(copy, count)
        return self.cached[center]

    cdef vertex_t start_tree(self, vertex_t side, int64_t count) noexcept nogil:
        """Set `wanted` and the root's candidates, and return the number of vertices wanted.

        On the forward side anything goes. The backward side lists the edges of the `count` forward blocks again,
        so their partners are its rows, and their rows its partners.
        """
        cdef vertex_t word, num_words = self.table.num_words, num_wanted = 0
        cdef uint64_t* wanted = &self.wanted[0]
        cdef uint64_t* candidates = &self.candidates[self.table.size, 0]  # past all places in the queue
        cdef uint64_t initial = ~<uint64_t>0 if side == FORWARD else 0
        cdef int64_t block
        self.candidates_at[0] = self.table.size
        for word in range(num_words):
            wanted[word] = initial
            candidates[word] = initial
        for block in range(count):
            set_bit(candidates, self.scratch[block].row)
            wanted[self.scratch[block].word] |= self.scratch[block].mask
        for word in range(num_words):
            num_wanted += count_bits(wanted[word])
            if candidates[word]:
                set_bit(candidates + num_words, word)
        return num_wanted

    cdef int64_t scan_tree(self, vertex_t center, vertex_t side, int64_t count) noexcept nogil:
        """Append one side's blocks to the `count` in `scratch`, breadth first, and return the new count."""
        cdef const Arcs* arcs = &self.tree_arcs[side]
        cdef vertex_t first_row = side * self.table.size
        cdef vertex_t tree_row = other_side(self.table, first_row) + center
        cdef vertex_t* queue = &self.queue[0]
        cdef tick_t* distance = &self.distance[0]
        cdef const uint64_t* wanted = &self.wanted[0]
        cdef vertex_t num_wanted = self.start_tree(side, count)
        cdef vertex_t place = 0, num_prefetched = 1, num_queued = 1
        cdef vertex_t vertex, head
        cdef offset_t arc
        cdef tick_t to_center
        cdef bint is_child
        read_row(self.table, tree_row, distance)
        queue[0] = center
        distance[center] = QUEUED
        while place < num_queued and num_wanted:
            vertex = queue[place]
            to_center = distance_at(self.table, tree_row, vertex)
            if has_bit(wanted, vertex):
                num_wanted -= 1
                count = self.scan_row(first_row + vertex, center, to_center, place, count)
            # A branch would be mispredicted, so every head is queued, and overwritten unless it is a child.
            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                head = arcs.head[arc]
                queue[num_queued] = head
                is_child = to_center + arcs.weight[arc] == distance[head]
                distance[head] |= QUEUED * <tick_t>is_child
                self.candidates_at[num_queued] = self.candidates_at[place]
                num_queued += is_child
            while self.prefetching and num_prefetched < num_queued:
                head = queue[num_prefetched]
                if has_bit(wanted, head):
                    self.prefetch_row(first_row + head, &self.candidates[self.candidates_at[place], 0])
                num_prefetched += 1
            place += 1
        return count

    cdef inline int64_t scan_row(
        self, vertex_t row, vertex_t center, tick_t to_center, vertex_t place, int64_t count
    ) noexcept nogil:
        """Append the row's blocks: test its uncovered candidates, and leave its children only those that pass."""
        cdef vertex_t num_words = self.table.num_words
        cdef vertex_t word_offset = first_word(self.table, row)
        cdef vertex_t center_row = own_side(self.table, row) + center
        cdef const uint64_t* uncovered = &self.uncovered[<int64_t>row * num_words + word_offset]
        cdef uint64_t* candidates = &self.candidates[self.candidates_at[place], 0]
        cdef vertex_t group, word
        cdef uint64_t words_to_test, mask
        for group in range(self.live_words.shape[1]):
            words_to_test = candidates[num_words + group] & self.live_words[row, group]
            while words_to_test:
                word = 64 * group + pop_bit(&words_to_test)
                if not candidates[word] & uncovered[word]:
                    continue
                mask = candidates[word] & shortest_through(self.table, row, center_row, to_center, word)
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
                self.scratch[count] = EdgeBlock(mask, row, word_offset + word)
                count += mask != 0
        return count

    cdef inline void prefetch_row(self, vertex_t row, const uint64_t* candidates) noexcept nogil:
        """The row's turn is some way off: time enough to fetch what `scan_row` will compare."""
        cdef vertex_t num_words = self.table.num_words
        cdef const uint64_t* uncovered = &self.uncovered[<int64_t>row * num_words + first_word(self.table, row)]
        cdef vertex_t group, word, line
        cdef uint64_t words_to_test
        for group in range(self.live_words.shape[1]):
            words_to_test = candidates[num_words + group] & self.live_words[row, group]
            while words_to_test:
                word = 64 * group + pop_bit(&words_to_test)
                if candidates[word] & uncovered[word]:
                    for line in range(self.table.cell_bytes):  # 64 cells fill so many cache lines
                        prefetch(&self.table.cells[row, 64 * (<int64_t>word * self.table.cell_bytes + line)])

    cdef int64_t scan_custom_paths(self, vertex_t center) noexcept nogil:
        """In place of `scan_tree`, since a caller's paths need not form trees."""
        cdef vertex_t row, word
        cdef int64_t count = 0
        cdef uint64_t mask
        for row in range(self.table.num_rows):
            for word in range(self.table.num_words):
                mask = self.table.custom_bits[row, center, word]
                self.scratch[count] = EdgeBlock(mask, row, first_word(self.table, row) + word)
                count += mask != 0
        return count
