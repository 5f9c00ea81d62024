"""The uncovered pairs, and the center graphs over them (section 3.2).

Uncovered pairs are a bit matrix, symmetric between the two sides; `live` has a bit for each of its non-zero
words. The work follows those pairs in two ways. A center graph is built by walking the center's
shortest-path tree: a row can only reach through the center what its parent can, so it tests just the uncovered
partners that no ancestor has ruled out. And once built it is kept, because center graphs only
shrink: masking the kept blocks with the uncovered pairs brings it up to date.
"""

import numpy as np

cimport cython
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcpy

from hublab._core.common.bits cimport clear_bit, has_bit, pop_bit, set_bit
from hublab._core.common.control cimport Control, advance, stopped
from hublab._core.greedy.distance_table cimport chosen_through, other_side, own_side, read_row, shortest_through, ticks
from hublab._core.common.portable cimport count_bits, prefetch
from hublab._core.common.types cimport offset_t, view_arcs


# A table of up to so many bytes stays in the cache, and prefetching only costs.
cdef enum:
    CACHED_TABLE = 1 << 22


cdef inline vertex_t first_word(DistanceTable table, vertex_t row) noexcept nogil:
    return table.words if row >= table.size else 0


@cython.final
cdef class CenterGraphs:
    def __init__(self, DistanceTable table, int64_t room):
        """`room` is the bytes that kept center graphs may take; it changes the time, never a result."""
        self.table, self.room = table, room // sizeof(Block)
        self.toward = [view_arcs(table.network.backward), view_arcs(table.network.forward)]
        self.uncovered = np.zeros((table.rows + 1) * table.words, np.uint64)
        self.live = np.zeros((table.rows, (table.words + 63) // 64), np.uint64)
        self.partners = np.zeros((table.size + 1, table.words + self.live.shape[1]), np.uint64)
        self.inherited = np.empty(table.size + 1, np.int32)
        self.fetching = <int64_t>table.rows * table.size * table.width > CACHED_TABLE
        self.queue = np.empty(table.size + 1, np.int32)
        self.distance = np.empty(table.size, np.int64)
        self.wanted = np.empty(table.words, np.uint64)
        self.every_row = np.ones(table.rows, np.uint8)
        self.kept = <Kept*>calloc(table.size, sizeof(Kept))
        self.runs = <Run*>calloc(table.rows + 1, sizeof(Run))
        self.scratch = <Block*>malloc((<size_t>table.rows * table.words + 1) * sizeof(Block))
        if self.kept == NULL or self.runs == NULL or self.scratch == NULL:
            raise MemoryError

    def __dealloc__(self):
        cdef vertex_t center
        for center in range(self.distance.shape[0] if self.kept != NULL else 0):
            free(self.kept[center].blocks)
        free(self.kept)
        free(self.runs)
        free(self.scratch)

    def uncover_all(self, Control control):
        """Start with every pair of two nodes that has a path."""
        cdef DistanceTable table = self.table
        cdef const vertex_t[::1] node_of = table.network.node_of, arrival = table.network.arrival
        cdef vertex_t row, word, node
        cdef uint8_t* cells
        cdef uint64_t* partners
        with nogil:
            for row in range(table.rows):
                if stopped(control):
                    break
                advance(control, 1)
                partners = &self.uncovered[<int64_t>row * table.words + first_word(table, row)]
                for word in range(table.words):
                    cells = &table.distance[row, 64 * word * table.width]
                    partners[word] = ~table.loops.summed(cells, cells, 2 * table.unreached)
                node = node_of[row % table.size]
                clear_bit(partners, node)
                clear_bit(partners, arrival[node])
                for word in range(table.words):
                    if partners[word]:
                        set_bit(&self.live[row, 0], word)
                        self.num_uncovered += count_bits(partners[word])

    cdef void cover(self, Block block) noexcept nogil:
        """Cover pairs from one end. The caller does the same from the other; `num_uncovered` counts both."""
        cdef uint64_t* partners = &self.uncovered[<int64_t>block.row * self.table.words + block.word]
        partners[0] &= ~block.mask
        self.num_uncovered -= count_bits(block.mask)
        if not partners[0]:
            clear_bit(&self.live[block.row, 0], block.word - first_word(self.table, block.row))

    cdef CenterGraph get(self, vertex_t center) noexcept nogil:
        """The center graph as it is now, valid until the next call."""
        cdef Kept* kept = &self.kept[center]
        cdef Kept old = kept[0] if kept.blocks != NULL else self.build(center)
        cdef vertex_t num_runs = self.table.loops.sift(
            old.blocks, old.count, old.blocks, &self.every_row[0], &self.uncovered[0], self.table.words, self.runs
        )
        cdef int64_t count = self.runs[num_runs].end
        cdef Block* moved
        if kept.blocks != NULL and count < old.count:
            moved = <Block*>realloc(kept.blocks, (count + 1) * sizeof(Block))
            old.blocks = kept.blocks = old.blocks if moved == NULL else moved
            self.room += old.count - count
            kept.count = count
        return CenterGraph(old.blocks, self.runs, num_runs)

    cdef Kept build(self, vertex_t center) noexcept nogil:
        cdef int64_t count = self.scan_all(center) if self.table.custom else self.scan_tree(center, 0, 0)
        if self.table.backward and count and not self.table.custom:
            count = self.scan_tree(center, 1, count)
        self.blocks_built += count
        cdef Block* blocks = <Block*>malloc((count + 1) * sizeof(Block)) if count <= self.room else NULL
        if blocks == NULL:
            return Kept(self.scratch, count)
        memcpy(blocks, self.scratch, count * sizeof(Block))
        self.room -= count
        self.kept[center] = Kept(blocks, count)
        return self.kept[center]

    cdef int64_t scan_tree(self, vertex_t center, vertex_t side, int64_t count) noexcept nogil:
        """Append one side's blocks to the `count` in `scratch`."""
        cdef const Arcs* arcs = &self.toward[side]
        cdef vertex_t base = side * self.table.size, tree_row = other_side(self.table, base) + center
        cdef vertex_t vertex, head, word, missing = 0
        cdef vertex_t done = 0, prepared = 1, reached = 1  # places in the queue
        cdef vertex_t* queue = &self.queue[0]
        cdef tick_t* distance = &self.distance[0]  # -1 once a vertex is queued
        cdef uint64_t* wanted = &self.wanted[0]
        cdef uint64_t* partners
        cdef offset_t arc
        cdef tick_t length
        cdef bint child
        read_row(self.table, tree_row, distance)
        queue[0], distance[center], self.inherited[0] = center, -1, self.table.size
        partners = &self.partners[self.table.size, 0]
        # The second side lists the first one's edges again, so it is known which rows and partners have any.
        for word in range(self.table.words):
            wanted[word] = partners[word] = 0 if side else ~<uint64_t>0
        for arc in range(count):
            set_bit(partners, self.scratch[arc].row)
            wanted[self.scratch[arc].word] |= self.scratch[arc].mask
        for word in range(self.table.words):
            missing += count_bits(wanted[word])
            if partners[word]:
                set_bit(partners + self.table.words, word)
        while done < reached and missing:
            vertex = queue[done]
            length = ticks(self.table, tree_row, vertex)
            if has_bit(wanted, vertex):
                missing -= 1
                count = self.scan_row(base + vertex, center, length, done, count)
            # No branch on whether an arc is on a shortest path: it would be mispredicted.
            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                head = queue[reached] = arcs.head[arc]
                child = length + arcs.weight[arc] == distance[head]
                distance[head] |= -<tick_t>child
                self.inherited[reached] = self.inherited[done]
                reached += child
            while prepared < reached:
                if self.fetching and has_bit(wanted, queue[prepared]):
                    self.fetch_row(base + queue[prepared], &self.partners[self.inherited[done], 0])
                prepared += 1
            done += 1
        return count

    cdef inline int64_t scan_row(
        self, vertex_t row, vertex_t center, tick_t length, vertex_t place, int64_t count
    ) noexcept nogil:
        """Test the row's possible partners that are uncovered, and leave its children only those that pass."""
        cdef vertex_t part, word, words = self.table.words, first = first_word(self.table, row)
        cdef vertex_t center_row = own_side(self.table, row) + center
        cdef const uint64_t* uncovered = &self.uncovered[<int64_t>row * words + first]
        cdef uint64_t* partners = &self.partners[self.inherited[place], 0]
        cdef uint64_t pending, mask
        for part in range(self.live.shape[1]):
            pending = partners[words + part] & self.live[row, part]
            while pending:
                word = 64 * part + pop_bit(&pending)
                if not partners[word] & uncovered[word]:
                    continue
                mask = partners[word] & shortest_through(self.table, row, center_row, length, word)
                if mask != partners[word]:
                    if self.inherited[place] != place:
                        partners = <uint64_t*>memcpy(&self.partners[place, 0], partners, 8 * self.partners.shape[1])
                        self.inherited[place] = place
                    partners[word] = mask
                    if not mask:
                        clear_bit(partners + words, word)
                if self.table.single:
                    mask &= chosen_through(self.table, row, center, word)
                mask &= uncovered[word]
                self.scratch[count] = Block(mask, row, first + word)
                count += mask != 0
        return count

    cdef inline void fetch_row(self, vertex_t row, const uint64_t* partners) noexcept nogil:
        """The row's turn is some way off: time enough to fetch what it will compare."""
        cdef vertex_t part, word, line, words = self.table.words
        cdef const uint64_t* uncovered = &self.uncovered[<int64_t>row * words + first_word(self.table, row)]
        cdef uint64_t pending
        for part in range(self.live.shape[1]):
            pending = partners[words + part] & self.live[row, part]
            while pending:
                word = 64 * part + pop_bit(&pending)
                for line in range(self.table.width if partners[word] & uncovered[word] else 0):
                    prefetch(&self.table.distance[row, 64 * (<int64_t>word * self.table.width + line)])

    cdef int64_t scan_all(self, vertex_t center) noexcept nogil:
        """A caller's paths need not form trees."""
        cdef vertex_t row, word
        cdef int64_t count = 0
        cdef uint64_t mask
        for row in range(self.table.rows):
            for word in range(self.table.words):
                mask = self.table.given[row, center, word]
                self.scratch[count] = Block(mask, row, word + first_word(self.table, row))
                count += mask != 0
        return count
