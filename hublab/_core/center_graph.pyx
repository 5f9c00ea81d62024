"""The uncovered pairs, and the center graphs over them (section 3.2).

Uncovered pairs are a bit matrix, symmetric between the two sides; `live` has a bit for each of its non-zero
words. The work follows those pairs in two ways. A center graph is built by walking the center's
shortest-path tree: a row can only reach through the center what its parent can, so it tests just the words
that are live and that no ancestor has ruled out. And once built it is kept, because center graphs only
shrink: masking the kept blocks with the uncovered pairs brings it up to date.
"""

import numpy as np

cimport cython
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcpy

from .bits cimport clear_bit, pop_bit, set_bit
from .control cimport Control, advance, stopped
from .path_table cimport chosen_through, other_side, shortest_through, ticks
from .portable cimport count_bits, prefetch
from .types cimport offset_t, tick_t, view_arcs


cdef inline vertex_t first_word(PathTable table, vertex_t row) noexcept nogil:
    return table.words if row >= table.size else 0


cdef inline void fetch_word(PathTable table, vertex_t row, Py_ssize_t word) noexcept nogil:
    cdef Py_ssize_t line
    for line in range(table.width):
        prefetch(&table.distance[row, 64 * (word * table.width + line)])


@cython.final
cdef class CenterGraphs:
    def __init__(self, PathTable table, int64_t room):
        """`room` is the bytes that kept center graphs may take; it changes the time, never a result."""
        self.table, self.room = table, room // sizeof(Block)
        self.toward = [view_arcs(table.network.backward), view_arcs(table.network.forward)]
        self.uncovered = np.zeros((table.rows + 1) * table.words, np.uint64)
        self.live = np.zeros((table.rows, (table.words + 63) // 64), np.uint64)
        self.candidates = np.empty((table.size, self.live.shape[1]), np.uint64)
        self.queue = np.empty(table.size, np.int32)
        self.queued = np.empty(table.size, np.uint8)
        self.every_row = np.ones(table.rows, np.uint8)
        self.kept = <Kept*>calloc(table.size, sizeof(Kept))
        self.runs = <Run*>calloc(table.rows + 1, sizeof(Run))
        self.scratch = <Block*>malloc((<size_t>table.rows * table.words + 1) * sizeof(Block))
        if self.kept == NULL or self.runs == NULL or self.scratch == NULL:
            raise MemoryError

    def __dealloc__(self):
        cdef vertex_t center
        for center in range(self.queue.shape[0] if self.kept != NULL else 0):
            free(self.kept[center].blocks)
        free(self.kept)
        free(self.runs)
        free(self.scratch)

    def uncover_all(self, Control control):
        """Start with every pair of two nodes that has a path."""
        cdef PathTable table = self.table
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
        cdef const Arcs* arcs = &self.toward[side]
        cdef vertex_t base = side * self.table.size, center_row = base + center
        cdef vertex_t tree_row = other_side(self.table, center_row) + center
        cdef vertex_t vertex, head, row, word, part, parts = <vertex_t>self.live.shape[1], done = 0, reached = 1
        cdef offset_t arc
        cdef tick_t length
        cdef uint64_t pending, mask
        cdef uint64_t* candidates
        self.queued[:] = False
        self.queue[0], self.queued[center] = center, True
        self.candidates[0, :] = ~<uint64_t>0
        while done < reached:
            vertex, candidates = self.queue[done], &self.candidates[done, 0]
            row, length = base + vertex, ticks(self.table, tree_row, vertex)
            done += 1
            for part in range(parts):
                pending = candidates[part] & self.live[row, part]
                while pending:
                    word = 64 * part + pop_bit(&pending)
                    mask = shortest_through(self.table, row, center_row, length, word)
                    if not mask:
                        clear_bit(candidates, word)
                    elif self.table.single:
                        mask &= chosen_through(self.table, row, center, word)
                    word += side * self.table.words
                    mask &= self.uncovered[<int64_t>row * self.table.words + word]
                    self.scratch[count] = Block(mask, row, word)
                    count += mask != 0
            for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                head = arcs.head[arc]
                if not self.queued[head] and length + arcs.weight[arc] == ticks(self.table, tree_row, head):
                    self.queue[reached], self.queued[head] = head, True
                    for part in range(parts):
                        self.candidates[reached, part] = candidates[part]
                        # The row's turn is some way off: time enough to fetch what it will compare.
                        pending = candidates[part] & self.live[base + head, part]
                        while pending:
                            fetch_word(self.table, base + head, 64 * part + pop_bit(&pending))
                    reached += 1
        return count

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
