/* The types of word_simd.h. They stand apart so that only one kernel compiles the loops, and their headers. */
#ifndef HL_WORD_LOOPS_H
#define HL_WORD_LOOPS_H

#include <stddef.h>
#include <stdint.h>

/* A block: up to 64 edges of a center graph, from a row to the partners in one word. */
typedef struct hl_edge_block {
    uint64_t mask;
    int32_t row, word;
} hl_edge_block;

/* A span: the adjacent blocks of one row. They end before block `end`, and begin where the span before ends. */
typedef struct hl_row_span {
    int32_t row;
    uint32_t end;
    uint32_t edges_so_far; /* in this span and all before it; it may wrap, since only differences are used */
} hl_row_span;

typedef struct hl_word_loops {
    /* Bit i is set where x[i] + constant == y[i]. */
    uint64_t (*match_difference)(const void *x, const void *y, int64_t constant);
    /* Bit i is set where x[i] + y[i] == constant. */
    uint64_t (*match_sum)(const void *x, const void *y, int64_t constant);
    /* Lower to[i] to from[i] + weight. Return the least value that was lowered to, or all ones in a cell's width. */
    uint64_t (*relax)(void *to, const void *from, int64_t weight);
    /* Take 1 from degree[i] for each bit i of the mask. */
    void (*lower_degrees)(uint16_t *degree, uint64_t mask);
    /* Copy the blocks of the rows that are `kept`, each masked by filter[row * stride + word], dropping those
     * left empty. Describe the copy in spans[1..], and return the number of spans. `to` may be `from`. */
    int32_t (*filter_blocks)(const hl_edge_block *from, size_t count, hl_edge_block *to, const uint8_t *kept,
                             const uint64_t *filter, size_t stride, hl_row_span *spans);
} hl_word_loops;

#endif
