"""Memory from which one thread cuts many small arrays, and which is freed all at once.

Invariant: words that were taken stay where they are for as long as the arena lives.
"""

cimport cython

cdef enum:
    FIRST_BLOCK_WORDS = 1 << 14  # so that a small graph takes little
    MAX_BLOCK_WORDS = 1 << 22


@cython.final
cdef class Arena:
    """`new_block(n)` returns an array of n 64-bit words."""

    def __init__(self, new_block):
        self.new_block = new_block
        self.blocks = []
        self.block_words = FIRST_BLOCK_WORDS

    cdef int add_block(self, int64_t num_words) except -1:
        block = self.new_block(num_words)
        self.blocks.append(block)
        self.unused = <uint64_t*><size_t>block.ctypes.data
        self.num_unused = num_words
        self.block_words = min(2 * self.block_words, MAX_BLOCK_WORDS)
        return 0

    def reuse(self):
        """Give up all words that were taken, and keep the last block for the next ones."""
        if self.blocks:
            del self.blocks[:len(self.blocks) - 1]
            self.unused = <uint64_t*><size_t>self.blocks[0].ctypes.data
            self.num_unused = len(self.blocks[0])
