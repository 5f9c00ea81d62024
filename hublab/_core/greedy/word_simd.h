/* Work on 64 vertices at a time, one bit each: fill and compare rows of the distance table, lower degrees.
 * Distances take 1, 2, 4 or 8 bytes. The AVX2 versions give exactly what the plain ones give. */
#ifndef HL_WORD_SIMD_H
#define HL_WORD_SIMD_H

#include "hublab.h"
#include "portable.h"
#include "word_loops.h"

/* No branches: most spans are short, so a loop for each would be mispredicted. Every block is written, and an
 * empty one is overwritten by the next. The first loop takes only what it must, and the second sees fewer blocks. */
#define HL_FILTER_BLOCKS(target, name, count_bits)                                                              \
    target static int32_t name(const hl_edge_block *from, size_t count, hl_edge_block *to, const uint8_t *kept, \
                               const uint64_t *filter, size_t stride, hl_row_span *spans) {                     \
        size_t i, end = 0;                                                                                      \
        uint32_t edges = 0;                                                                                     \
        int32_t row = -1;                                                                                       \
        hl_row_span *span = spans;                                                                              \
        for (i = 0; i < count; i++) {                                                                           \
            size_t from_row = (uint32_t)from[i].row;                                                            \
            uint64_t mask = from[i].mask & filter[from_row * stride + (uint32_t)from[i].word];                  \
            mask &= 0 - (uint64_t)kept[from_row];                                                               \
            memmove(&to[end].row, &from[i].row, 2 * sizeof(int32_t)); /* with the word */                       \
            to[end].mask = mask;                                                                                \
            end += mask != 0;                                                                                   \
        }                                                                                                       \
        for (i = 0; i < end; i++) {                                                                             \
            span += to[i].row != row;                                                                           \
            row = to[i].row;                                                                                    \
            edges += (uint32_t)count_bits(to[i].mask);                                                          \
            span->row = row;                                                                                    \
            span->end = (uint32_t)i + 1;                                                                        \
            span->edges_so_far = edges;                                                                         \
        }                                                                                                       \
        return (int32_t)(span - spans);                                                                         \
    }
HL_FILTER_BLOCKS(HUBLAB_BASELINE_, hl_plain_filter, hl_count_bits)

/* Compilers vectorise this well, for either target. */
#define HL_RELAX(target, name, type)                                         \
    target static uint64_t name(void *tos, const void *froms, int64_t weight) { \
        type *__restrict to = (type *)tos;                                   \
        const type *__restrict from = (const type *)froms;                   \
        type least = (type)-1;                                               \
        int i;                                                               \
        for (i = 0; i < 64; i++) {                                           \
            type length = (type)(from[i] + (type)weight), old = to[i];       \
            type lowered = length | (type)(0 - (type)(length >= old));       \
            least = lowered < least ? lowered : least;                       \
            to[i] = length < old ? length : old;                             \
        }                                                                    \
        return least;                                                        \
    }

/* Tests go to bytes, which compilers vectorise; a multiplication then gathers eight of them into bits. */
#define HL_PLAIN_COMPARE(name, type, test)                                           \
    static uint64_t name(const void *xs, const void *ys, int64_t constant) {         \
        const type *x = (const type *)xs, *y = (const type *)ys, c = (type)constant; \
        uint8_t equal[64];                                                           \
        uint64_t mask = 0, eight;                                                    \
        int i;                                                                       \
        for (i = 0; i < 64; i++) equal[i] = test;                                    \
        for (i = 0; i < 64; i += 8) {                                                \
            memcpy(&eight, equal + i, 8);                                            \
            mask |= (eight * 0x0102040810204080u) >> 56 << i;                        \
        }                                                                            \
        return mask;                                                                 \
    }
#define HL_PLAIN(bits)                                                                              \
    HL_RELAX(HUBLAB_BASELINE_, hl_plain_relax##bits, uint##bits##_t)                                \
    HL_PLAIN_COMPARE(hl_plain_difference##bits, uint##bits##_t, (uint##bits##_t)(x[i] + c) == y[i]) \
    HL_PLAIN_COMPARE(hl_plain_sum##bits, uint##bits##_t, (uint##bits##_t)(x[i] + y[i]) == c)
HL_PLAIN(8)
HL_PLAIN(16)
HL_PLAIN(32)
HL_PLAIN(64)

static void hl_plain_lower(uint16_t *degree, uint64_t mask) {
    for (; mask; mask &= mask - 1) degree[hl_lowest_bit(mask)]--;
}

#define HL_LOOPS(kind, bits) \
    {hl_##kind##_difference##bits, hl_##kind##_sum##bits, hl_##kind##_relax##bits, hl_##kind##_lower, hl_##kind##_filter}
static const hl_word_loops hl_words_plain[4] = {HL_LOOPS(plain, 8), HL_LOOPS(plain, 16), HL_LOOPS(plain, 32),
                                                HL_LOOPS(plain, 64)};

#ifdef HUBLAB_AVX2_
#define HL_AT(row, i) HUBLAB_LOAD_((const char *)(row) + 32 * (i))
#define HL_DIFFERENCE(bits, i) _mm256_cmpeq_epi##bits(_mm256_add_epi##bits(HL_AT(x, i), c), HL_AT(y, i))
#define HL_SUM(bits, i) _mm256_cmpeq_epi##bits(_mm256_add_epi##bits(HL_AT(x, i), HL_AT(y, i)), c)

/* The bits of the i-th 32 vertices, or for 8-byte distances of the i-th 4. Packing interleaves the two halves of
 * a register, and the permutation puts the vertices back in order. */
#define HL_BITS8(test, i) _mm256_movemask_epi8(test(8, i))
#define HL_BITS16(test, i) \
    _mm256_movemask_epi8(_mm256_permute4x64_epi64(_mm256_packs_epi16(test(16, 2 * i), test(16, 2 * i + 1)), 0xD8))
#define HL_BITS32(test, i)                                                                \
    _mm256_movemask_epi8(_mm256_permutevar8x32_epi32(                                     \
        _mm256_packs_epi16(_mm256_packs_epi32(test(32, 4 * i), test(32, 4 * i + 1)),      \
                           _mm256_packs_epi32(test(32, 4 * i + 2), test(32, 4 * i + 3))), \
        _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)))
#define HL_BITS64(test, i) _mm256_movemask_pd(_mm256_castsi256_pd(test(64, i)))

#define HL_AVX2_COMPARE(name, bits, test, spread, step)                                                 \
    HUBLAB_AVX2_ static uint64_t name(const void *x, const void *y, int64_t constant) {                 \
        const __m256i c = spread((int##bits##_t)constant);                                              \
        uint64_t mask = 0;                                                                              \
        int i;                                                                                          \
        for (i = 0; i < 64 / step; i++) mask |= (uint64_t)(uint32_t)HL_BITS##bits(test, i) << step * i; \
        return mask;                                                                                    \
    }
#define HL_AVX2(bits, spread, step)                                              \
    HL_RELAX(HUBLAB_AVX2_, hl_avx2_relax##bits, uint##bits##_t)                  \
    HL_AVX2_COMPARE(hl_avx2_difference##bits, bits, HL_DIFFERENCE, spread, step) \
    HL_AVX2_COMPARE(hl_avx2_sum##bits, bits, HL_SUM, spread, step)
HL_FILTER_BLOCKS(HUBLAB_AVX2_, hl_avx2_filter, _mm_popcnt_u64)
HL_AVX2(8, _mm256_set1_epi8, 32)
HL_AVX2(16, _mm256_set1_epi16, 32)
HL_AVX2(32, _mm256_set1_epi32, 32)
HL_AVX2(64, _mm256_set1_epi64x, 4)

HUBLAB_AVX2_ static void hl_avx2_lower(uint16_t *degree, uint64_t mask) {
    const __m256i bit = _mm256_setr_epi16(1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, -32768);
    int i;
    for (i = 0; i < 4; i++) {
        __m256i set = _mm256_cmpeq_epi16(_mm256_and_si256(_mm256_set1_epi16((short)(mask >> 16 * i)), bit), bit);
        _mm256_storeu_si256((__m256i *)(void *)(degree + 16 * i), _mm256_add_epi16(HL_AT(degree, i), set));
    }
}

static const hl_word_loops hl_words_avx2[4] = {HL_LOOPS(avx2, 8), HL_LOOPS(avx2, 16), HL_LOOPS(avx2, 32),
                                               HL_LOOPS(avx2, 64)};
#else
#define hl_words_avx2 hl_words_plain
#endif

static inline hl_word_loops hl_choose_word_loops(int cell_bytes) {
    int log_bytes = hl_lowest_bit((uint64_t)cell_bytes);
    return hublab_use_avx2_() ? hl_words_avx2[log_bytes] : hl_words_plain[log_bytes];
}

#endif
