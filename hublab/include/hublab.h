/* hublab.h: answer distance queries from a .hub file. C99 or C++, header only, no dependencies.
 *
 *     hublab_labels labels;
 *     int status = hublab_open(&labels, "city.hub");
 *     if (status != HUBLAB_OK) { puts(hublab_message(status)); return 1; }
 *     double d = hublab_distance(&labels, hublab_find(&labels, 17), hublab_find(&labels, 4711));
 *     hublab_close(&labels);
 *
 * It reads files of the versions 1 to 3.
 * Opening validates the whole file. After that nothing is written, so any number of threads may query.
 * Names that end in an underscore, and the fields of hublab_labels, are private and may change.
 * Part of hublab, under the MIT licence; its docs/file-format.md describes the bytes.
 */
#ifndef HUBLAB_H
#define HUBLAB_H

#include <errno.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#if defined(__unix__) || defined(__APPLE__)
#define HUBLAB_MMAP_
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#endif

#if defined(__x86_64__) && defined(__GNUC__)
#define HUBLAB_AVX2_ __attribute__((target("avx2,bmi,bmi2,popcnt")))
#include <cpuid.h>
#include <immintrin.h>
#elif defined(_M_X64) && !defined(_M_ARM64EC) && !defined(__clang__)
#define HUBLAB_AVX2_
#include <immintrin.h>
#include <intrin.h>
#elif defined(__aarch64__) && defined(__ARM_NEON)
#define HUBLAB_NEON_
#include <arm_neon.h>
#endif
#define HUBLAB_BASELINE_ /* in the place of HUBLAB_AVX2_, on a function that runs on every CPU */

#if defined(__GNUC__)
#define HUBLAB_PREFETCH_(address) __builtin_prefetch(address)
#define HUBLAB_INLINE_ static inline __attribute__((always_inline))
#elif defined(HUBLAB_AVX2_)
#define HUBLAB_PREFETCH_(address) _mm_prefetch((const char *)(address), _MM_HINT_T0)
#define HUBLAB_INLINE_ static __forceinline
#else
#define HUBLAB_PREFETCH_(address) ((void)(address))
#define HUBLAB_INLINE_ static inline
#endif

#if defined(__clang__)
#define HUBLAB_UNROLL_ _Pragma("unroll")
#elif defined(__GNUC__) && __GNUC__ >= 8
#define HUBLAB_UNROLL_ _Pragma("GCC unroll 16")
#else
#define HUBLAB_UNROLL_
#endif

/* ---- The interface ---- */

enum {
    HUBLAB_OK = 0,
    HUBLAB_CANNOT_READ = 1,   /* errno says why */
    HUBLAB_NOT_LABELS = 2,
    HUBLAB_LATER_VERSION = 3,
    HUBLAB_CUT_SHORT = 4,
    HUBLAB_DAMAGED = 5,
    HUBLAB_UNSUPPORTED = 6,   /* a big-endian host, or a buffer not aligned to 8 bytes */
    HUBLAB_UNKNOWN_NODE = 7
};

typedef struct hublab_labels {
    uint32_t version, flags;
    uint32_t nodes, hubs, rows;
    uint32_t first_backward_row; /* node v has the rows v and first_backward_row + v; 0 if undirected */
    uint32_t top_hubs;           /* those of a head's bitmap or, in version 1, of a dense row */
    int avx2, neon;
    double scale;
    int64_t first_id;
    /* Version 2 */
    uint32_t head_size;
    uint64_t tail_bytes;
    const struct hublab_tail_ *tails;
    const unsigned char *heads, *tail_data;
    /* Version 1 */
    uint64_t blocks;
    const uint32_t *offset;
    const unsigned char *dense_rows, *block_data;
    const uint64_t *group_sum;
    const int64_t *ids;
    const uint32_t *sorter;
    void *owned;
    size_t owned_size;
} hublab_labels;

/* Map (or, without mmap, read) and validate a file. */
static inline int hublab_open(hublab_labels *labels, const char *path);
/* Validate a file's bytes, which stay the caller's. Align them to 8 bytes, or for full speed to 64. */
static inline int hublab_open_buffer(hublab_labels *labels, const void *data, size_t size);
/* Harmless after a failed open. */
static inline void hublab_close(hublab_labels *labels);
static inline const char *hublab_message(int status);

/* Nodes are numbered from 0, in the order of Python's graph.nodes. */
static inline int32_t hublab_num_nodes(const hublab_labels *labels);
/* The number of the node with this id; -1 if there is none, or if the ids are not all 64-bit integers. */
static inline int32_t hublab_find(const hublab_labels *labels, int64_t id);

/* By node numbers. INFINITY where there is no route, NAN for a number that is no node's. */
static inline double hublab_distance(const hublab_labels *labels, int32_t source, int32_t target);
/* The same for many pairs, and faster for each. Returns HUBLAB_UNKNOWN_NODE if it wrote a NAN. */
static inline int hublab_distances(const hublab_labels *labels, const int32_t *sources, const int32_t *targets,
                                   size_t count, double *distances);

/* ---- What all versions share ---- */

enum { HUBLAB_DIRECTED_ = 1, HUBLAB_WIDE_ = 2, HUBLAB_INTEGER_IDS_ = 4, HUBLAB_CONSECUTIVE_IDS_ = 8 };
enum { HUBLAB_VERSION_ = 3, HUBLAB_SECTIONS_ = 13, HUBLAB_HEADER_ = 384, HUBLAB_GROUP_ = 64, HUBLAB_LINE_ = 64 };
/* Random queries wait on memory, so a batch asks for each part of a label this many queries before it needs it. */
enum { HUBLAB_AHEAD_ = 8 };
/* More ticks than any sum of two distances. */
#define HUBLAB_NO_ROUTE_ ((uint64_t)1 << 61)

HUBLAB_INLINE_ uint32_t hublab_backward_row_(const hublab_labels *labels, int32_t node) {
    return labels->first_backward_row + (uint32_t)node;
}

HUBLAB_INLINE_ double hublab_length_(const hublab_labels *labels, uint64_t ticks) {
    return ticks < HUBLAB_NO_ROUTE_ ? (double)(int64_t)ticks / labels->scale : (double)INFINITY;
}

HUBLAB_INLINE_ uint64_t hublab_least_(uint64_t x, uint64_t y) { return x < y ? x : y; }

/* A number of 2, 4 or 8 bytes, at any alignment. */
HUBLAB_INLINE_ uint64_t hublab_load_(const unsigned char *bytes, size_t size) {
    uint16_t two;
    uint32_t four;
    uint64_t eight;
    if (size == 2) return memcpy(&two, bytes, 2), two;
    if (size == 4) return memcpy(&four, bytes, 4), four;
    return memcpy(&eight, bytes, 8), eight;
}

HUBLAB_INLINE_ uint32_t hublab_count_bits_(uint64_t word) {
#ifdef __GNUC__
    return (uint32_t)__builtin_popcountll(word);
#else
    word -= (word >> 1) & 0x5555555555555555u;
    word = (word & 0x3333333333333333u) + ((word >> 2) & 0x3333333333333333u);
    word = (word + (word >> 4)) & 0x0F0F0F0F0F0F0F0Fu;
    return (uint32_t)((word * 0x0101010101010101u) >> 56);
#endif
}

/* A mask of the bits below the lowest one that is set. */
HUBLAB_INLINE_ uint64_t hublab_below_lowest_(uint64_t word) { return ~word & (word - 1); }

/* ---- The layout of version 2 ----
 *
 * The most used hubs have the lowest ranks, and a label's entries are numbered by rising rank.
 *
 * A label's head has a fixed size, so it is found without a look-up, and it answers most far pairs alone:
 *
 *     a bitmap of the top hubs | width | count | the ticks of the first `count` entries | signature
 *
 * Each hub beyond the top sets one bit of the signature, the same in every label. So labels whose signatures are
 * disjoint share only top hubs. The rest of a label is its tail:
 *
 *     the ranks below 65,536, in 2 bytes | the higher ranks, in 4 | the ticks that the head has no room for
 *
 * Head and tail each pack their ticks in as few bits as their largest needs: the width.
 */

enum { HUBLAB_SHORT_RANKS_ = 65536, HUBLAB_SHORT_ = 2, HUBLAB_LONG_ = 4 };
/* The bytes of a head that are neither bitmap nor ticks; and those of the signature among them. */
enum { HUBLAB_HEAD_FIELDS_ = 10, HUBLAB_SIGNATURE_ = 8 };
/* Ranks are compared in blocks of this many bytes. As many follow the last tail, so that a block may overhang. */
enum { HUBLAB_BLOCK_ = 32 };
/* One load of 8 bytes holds this many bits, at whichever bit they start. The only larger width is 64. */
enum { HUBLAB_WIDEST_PACKED_ = 57 };

typedef struct hublab_tail_ {
    uint64_t start; /* in tail_data */
    uint32_t num_long;
    uint16_t num_short;
    uint8_t width, unused;
} hublab_tail_;

typedef struct hublab_packed_ticks_ {
    const unsigned char *bits;
    uint64_t width, mask;
} hublab_packed_ticks_;

HUBLAB_INLINE_ hublab_packed_ticks_ hublab_packed_(const unsigned char *bits, uint32_t width) {
    hublab_packed_ticks_ packed;
    packed.bits = bits;
    packed.width = width;
    packed.mask = ~(uint64_t)0 >> ((64 - width) & 63);
    return packed;
}

/* Reads up to 7 bytes too many, which a signature or the bytes after the last tail provide. */
HUBLAB_INLINE_ uint64_t hublab_unpack_(hublab_packed_ticks_ packed, uint64_t i) {
    uint64_t first_bit = i * packed.width;
    return hublab_load_(packed.bits + first_bit / 8, 8) >> first_bit % 8 & packed.mask;
}

typedef struct hublab_head_ {
    const unsigned char *bitmap;
    hublab_packed_ticks_ ticks;
    uint32_t count;
    uint64_t signature;
} hublab_head_;

HUBLAB_INLINE_ const unsigned char *hublab_head_start_(const hublab_labels *labels, uint32_t row) {
    return labels->heads + (size_t)row * labels->head_size;
}

HUBLAB_INLINE_ hublab_head_ hublab_head_at_(const hublab_labels *labels, uint32_t row) {
    const unsigned char *start = hublab_head_start_(labels, row), *fields = start + labels->top_hubs / 8;
    hublab_head_ head;
    head.bitmap = start;
    head.ticks = hublab_packed_(fields + 2, fields[0]);
    head.count = fields[1];
    head.signature = hublab_load_(start + labels->head_size - HUBLAB_SIGNATURE_, 8);
    return head;
}

/* The word of the bitmap that starts at this rank, a multiple of 64. */
HUBLAB_INLINE_ uint64_t hublab_top_word_(const hublab_head_ *head, uint32_t first_rank) {
    return hublab_load_(head->bitmap + first_rank / 8, 8);
}

HUBLAB_INLINE_ uint32_t hublab_count_top_(const hublab_head_ *head, uint32_t below_rank) {
    uint32_t count = 0, rank;
    for (rank = 0; rank < below_rank; rank += 64) count += hublab_count_bits_(hublab_top_word_(head, rank));
    return count;
}

/* The rising ranks of a tail that have one size. */
typedef struct hublab_list_ {
    const unsigned char *ranks;
    uint32_t count, first_entry;
} hublab_list_;

HUBLAB_INLINE_ uint32_t hublab_rank_at_(hublab_list_ list, uint32_t place, size_t rank_size) {
    return (uint32_t)hublab_load_(list.ranks + place * rank_size, rank_size);
}

/* Of `count` > 0 places from `first` on, the one that holds this rank if any does. Branch-free halving. */
HUBLAB_INLINE_ uint32_t hublab_search_(hublab_list_ list, uint32_t first, uint32_t count, uint32_t rank,
                                       size_t rank_size) {
    while (count > 1) {
        uint32_t half = count / 2;
        first += hublab_rank_at_(list, first + half, rank_size) <= rank ? half : 0;
        count -= half;
    }
    return first;
}

typedef struct hublab_label_ {
    hublab_head_ head;
    hublab_list_ short_list, long_list;
    hublab_packed_ticks_ tail_ticks;
} hublab_label_;

HUBLAB_INLINE_ hublab_label_ hublab_label_at_(const hublab_labels *labels, uint32_t row) {
    const hublab_tail_ *tail = labels->tails + row;
    hublab_label_ label;
    label.head = hublab_head_at_(labels, row);
    label.short_list.ranks = labels->tail_data + tail->start;
    label.short_list.count = tail->num_short;
    label.short_list.first_entry = hublab_count_top_(&label.head, labels->top_hubs);
    label.long_list.ranks = label.short_list.ranks + (size_t)tail->num_short * HUBLAB_SHORT_;
    label.long_list.count = tail->num_long;
    label.long_list.first_entry = label.short_list.first_entry + tail->num_short;
    label.tail_ticks = hublab_packed_(label.long_list.ranks + (size_t)tail->num_long * HUBLAB_LONG_, tail->width);
    return label;
}

HUBLAB_INLINE_ uint64_t hublab_entry_ticks_(const hublab_label_ *label, uint32_t entry) {
    if (entry < label->head.count) return hublab_unpack_(label->head.ticks, entry);
    return hublab_unpack_(label->tail_ticks, entry - label->head.count);
}

/* ---- Intersection: the least sum of ticks over the hubs of two labels ---- */

/* Not a number of ticks: the heads cannot tell. */
#define HUBLAB_NEEDS_TAILS_ (~(uint64_t)0)

/* How far a walk along two bitmaps has come: the entries that it has passed in each, and their least sum. */
typedef struct hublab_walk_ {
    uint32_t passed_a, passed_b;
    uint64_t best;
} hublab_walk_;

/* Walks over the word that starts at this rank. Returns 0 if the ticks of a shared hub are in a tail. */
HUBLAB_INLINE_ int hublab_meet_word_(const hublab_head_ *a, const hublab_head_ *b, uint32_t rank, hublab_walk_ *walk) {
    uint64_t word_a = hublab_top_word_(a, rank), word_b = hublab_top_word_(b, rank), shared;
    for (shared = word_a & word_b; shared; shared &= shared - 1) {
        uint32_t entry_a = walk->passed_a + hublab_count_bits_(word_a & hublab_below_lowest_(shared));
        uint32_t entry_b = walk->passed_b + hublab_count_bits_(word_b & hublab_below_lowest_(shared));
        if (entry_a >= a->count || entry_b >= b->count) return 0;
        walk->best = hublab_least_(walk->best, hublab_unpack_(a->ticks, entry_a) + hublab_unpack_(b->ticks, entry_b));
    }
    walk->passed_a += hublab_count_bits_(word_a);
    walk->passed_b += hublab_count_bits_(word_b);
    return 1;
}

/* Over the top hubs, from the heads alone. Far pairs on roads mostly share hubs in the first word only. */
HUBLAB_INLINE_ uint64_t hublab_meet_bitmaps_(const hublab_head_ *a, const hublab_head_ *b, uint32_t top_hubs) {
    hublab_walk_ walk = {0, 0, HUBLAB_NO_ROUTE_};
    uint64_t shared_later = 0;
    uint32_t rank;
    for (rank = 64; rank < top_hubs; rank += 64) shared_later |= hublab_top_word_(a, rank) & hublab_top_word_(b, rank);
    if (!hublab_meet_word_(a, b, 0, &walk)) return HUBLAB_NEEDS_TAILS_;
    if (!shared_later) return walk.best;
    for (rank = 64; rank < top_hubs; rank += 64)
        if (!hublab_meet_word_(a, b, rank, &walk)) return HUBLAB_NEEDS_TAILS_;
    return walk.best;
}

HUBLAB_INLINE_ uint64_t hublab_meet_heads_(const hublab_labels *labels, uint32_t row_a, uint32_t row_b) {
    const hublab_head_ a = hublab_head_at_(labels, row_a), b = hublab_head_at_(labels, row_b);
    return a.signature & b.signature ? HUBLAB_NEEDS_TAILS_ : hublab_meet_bitmaps_(&a, &b, labels->top_hubs);
}

/* Over the top hubs, wherever their ticks lie. The last few of a large label are in its tail. */
HUBLAB_INLINE_ uint64_t hublab_meet_tops_(const hublab_label_ *a, const hublab_label_ *b, uint32_t top_hubs) {
    hublab_walk_ walk = {0, 0, HUBLAB_NO_ROUTE_};
    uint32_t rank = 0;
    while (rank < top_hubs && hublab_meet_word_(&a->head, &b->head, rank, &walk)) rank += 64;
    for (; rank < top_hubs; rank += 64) {
        uint64_t word_a = hublab_top_word_(&a->head, rank), word_b = hublab_top_word_(&b->head, rank), shared;
        for (shared = word_a & word_b; shared; shared &= shared - 1) {
            uint32_t entry_a = walk.passed_a + hublab_count_bits_(word_a & hublab_below_lowest_(shared));
            uint32_t entry_b = walk.passed_b + hublab_count_bits_(word_b & hublab_below_lowest_(shared));
            walk.best = hublab_least_(walk.best, hublab_entry_ticks_(a, entry_a) + hublab_entry_ticks_(b, entry_b));
        }
        walk.passed_a += hublab_count_bits_(word_a);
        walk.passed_b += hublab_count_bits_(word_b);
    }
    return walk.best;
}

/* Compares two blocks: bit i * rank_size of the result says whether rank i of x is anywhere in y. */
typedef uint32_t hublab_block_test_(const unsigned char *x, const unsigned char *y, size_t rank_size);

#ifdef HUBLAB_AVX2_
#define HUBLAB_LOAD_(address) _mm256_loadu_si256((const __m256i *)(const void *)(address))

/* Swaps the two short ranks in each 4 bytes. */
HUBLAB_AVX2_ HUBLAB_INLINE_ __m256i hublab_swap_short_(__m256i ranks) {
    return _mm256_or_si256(_mm256_slli_epi32(ranks, 16), _mm256_srli_epi32(ranks, 16));
}

/* Each 4 bytes of y are one long rank or two short ones. Those meet x, and x with its neighbours swapped. */
HUBLAB_AVX2_ static inline uint32_t hublab_test_avx2_(const unsigned char *x, const unsigned char *y,
                                                      size_t rank_size) {
    const __m256i ranks = HUBLAB_LOAD_(x), swapped = hublab_swap_short_(ranks);
    __m256i found = _mm256_setzero_si256(), found_swapped = found;
    size_t i;
    HUBLAB_UNROLL_
    for (i = 0; i < HUBLAB_BLOCK_; i += 4) {
        __m256i other = _mm256_set1_epi32((int)hublab_load_(y + i, 4));
        if (rank_size == HUBLAB_LONG_) {
            found = _mm256_or_si256(found, _mm256_cmpeq_epi32(ranks, other));
        } else {
            found = _mm256_or_si256(found, _mm256_cmpeq_epi16(ranks, other));
            found_swapped = _mm256_or_si256(found_swapped, _mm256_cmpeq_epi16(swapped, other));
        }
    }
    found = _mm256_or_si256(found, hublab_swap_short_(found_swapped));
    return (uint32_t)_mm256_movemask_epi8(found) & (rank_size == HUBLAB_LONG_ ? 0x11111111u : 0x55555555u);
}
#endif

#ifdef HUBLAB_NEON_
/* The same, for one half of x. */
HUBLAB_INLINE_ uint32_t hublab_test_half_(const unsigned char *x, const unsigned char *y, size_t rank_size) {
    static const uint16_t short_bits[8] = {1, 1 << 2, 1 << 4, 1 << 6, 1 << 8, 1 << 10, 1 << 12, 1 << 14};
    static const uint16_t long_bits[8] = {1, 0, 1 << 4, 0, 1 << 8, 0, 1 << 12, 0};
    const uint8x16_t ranks = vld1q_u8(x);
    uint16x8_t found = vdupq_n_u16(0);
    size_t i;
    HUBLAB_UNROLL_
    for (i = 0; i < HUBLAB_BLOCK_; i += rank_size) {
        uint32_t other = (uint32_t)hublab_load_(y + i, rank_size);
        if (rank_size == HUBLAB_LONG_)
            found = vorrq_u16(found, vreinterpretq_u16_u32(vceqq_u32(vreinterpretq_u32_u8(ranks), vdupq_n_u32(other))));
        else
            found = vorrq_u16(found, vceqq_u16(vreinterpretq_u16_u8(ranks), vdupq_n_u16((uint16_t)other)));
    }
    return vaddvq_u16(vandq_u16(found, vld1q_u16(rank_size == HUBLAB_LONG_ ? long_bits : short_bits)));
}

static inline uint32_t hublab_test_neon_(const unsigned char *x, const unsigned char *y, size_t rank_size) {
    return hublab_test_half_(x, y, rank_size) | hublab_test_half_(x + HUBLAB_BLOCK_ / 2, y, rank_size) << 16;
}
#endif

/* Merges the lists x of a and y of b, rank by rank. */
HUBLAB_INLINE_ uint64_t hublab_merge_ranks_(const hublab_label_ *a, hublab_list_ x, const hublab_label_ *b,
                                            hublab_list_ y, size_t rank_size) {
    uint64_t best = HUBLAB_NO_ROUTE_;
    uint32_t i = 0, j = 0;
    while ((i < x.count) & (j < y.count)) {
        uint32_t rank_x = hublab_rank_at_(x, i, rank_size), rank_y = hublab_rank_at_(y, j, rank_size);
        if (rank_x == rank_y)
            best = hublab_least_(best, hublab_entry_ticks_(a, x.first_entry + i) +
                                           hublab_entry_ticks_(b, y.first_entry + j));
        i += rank_x <= rank_y;
        j += rank_y <= rank_x;
    }
    return best;
}

/* The same, block by block. A list's last block overhangs into other bytes, so each find is confirmed. */
HUBLAB_INLINE_ uint64_t hublab_merge_blocks_(const hublab_label_ *a, hublab_list_ x, const hublab_label_ *b,
                                             hublab_list_ y, size_t rank_size, hublab_block_test_ *test) {
    const uint32_t ranks_in_block = (uint32_t)(HUBLAB_BLOCK_ / rank_size);
    uint64_t best = HUBLAB_NO_ROUTE_;
    uint32_t i = 0, j = 0;
    while ((i < x.count) & (j < y.count)) {
        uint32_t filled_x = (uint32_t)hublab_least_(x.count - i, ranks_in_block);
        uint32_t filled_y = (uint32_t)hublab_least_(y.count - j, ranks_in_block);
        uint32_t last_x = hublab_rank_at_(x, i + filled_x - 1, rank_size);
        uint32_t last_y = hublab_rank_at_(y, j + filled_y - 1, rank_size);
        uint64_t found = test(x.ranks + i * rank_size, y.ranks + j * rank_size, rank_size);
        for (found &= ((uint64_t)1 << filled_x * rank_size) - 1; found; found &= found - 1) {
            uint32_t place_x = i + hublab_count_bits_(hublab_below_lowest_(found)) / (uint32_t)rank_size;
            uint32_t rank = hublab_rank_at_(x, place_x, rank_size);
            uint32_t place_y = hublab_search_(y, j, filled_y, rank, rank_size);
            if (hublab_rank_at_(y, place_y, rank_size) != rank) continue;
            best = hublab_least_(best, hublab_entry_ticks_(a, x.first_entry + place_x) +
                                           hublab_entry_ticks_(b, y.first_entry + place_y));
        }
        /* Step past the block that ends on the lower rank, or past both, without a branch. */
        i += (last_x <= last_y) * ranks_in_block;
        j += (last_y <= last_x) * ranks_in_block;
    }
    return best;
}

/* Without a test for blocks, this is plain C. */
HUBLAB_INLINE_ uint64_t hublab_meet_labels_(const hublab_labels *labels, uint32_t row_a, uint32_t row_b,
                                            hublab_block_test_ *test) {
    const hublab_label_ a = hublab_label_at_(labels, row_a), b = hublab_label_at_(labels, row_b);
    uint64_t best = hublab_meet_tops_(&a, &b, labels->top_hubs);
    if (!(a.head.signature & b.head.signature)) return best;
    if (test) {
        best = hublab_least_(best, hublab_merge_blocks_(&a, a.short_list, &b, b.short_list, HUBLAB_SHORT_, test));
        return hublab_least_(best, hublab_merge_blocks_(&a, a.long_list, &b, b.long_list, HUBLAB_LONG_, test));
    }
    best = hublab_least_(best, hublab_merge_ranks_(&a, a.short_list, &b, b.short_list, HUBLAB_SHORT_));
    return hublab_least_(best, hublab_merge_ranks_(&a, a.long_list, &b, b.long_list, HUBLAB_LONG_));
}

/* ---- Queries on version 2. Node numbers must be valid. ---- */

typedef uint64_t hublab_meeting_(const hublab_labels *labels, uint32_t row_a, uint32_t row_b);

/* This reaches every cache line of a head whose size is a multiple of half a line, as Python makes them. */
HUBLAB_INLINE_ void hublab_fetch_head_(const hublab_labels *labels, uint32_t row) {
    const unsigned char *start = hublab_head_start_(labels, row);
    size_t i;
    HUBLAB_PREFETCH_(start);
    for (i = HUBLAB_LINE_; i < labels->head_size; i += HUBLAB_LINE_) HUBLAB_PREFETCH_(start + i);
}

/* About how many bytes a query reads of a tail. This takes it to have one distance for each rank, which is nearly
 * so and spares reading the head. */
HUBLAB_INLINE_ size_t hublab_tail_reach_(const hublab_labels *labels, uint32_t row) {
    const hublab_tail_ *tail = labels->tails + row;
    uint64_t rank_bytes = (uint64_t)tail->num_short * HUBLAB_SHORT_ + (uint64_t)tail->num_long * HUBLAB_LONG_;
    uint64_t tick_bytes = ((uint64_t)tail->num_short + tail->num_long) * tail->width / 8;
    return (size_t)hublab_least_(rank_bytes + tick_bytes + HUBLAB_BLOCK_ / 2, labels->tail_bytes - tail->start);
}

HUBLAB_INLINE_ void hublab_fetch_tail_(const hublab_labels *labels, uint32_t row) {
    const unsigned char *start = labels->tail_data + labels->tails[row].start;
    size_t i, last = hublab_tail_reach_(labels, row) - 1;
    /* A fixed count for short tails, since a loop over their length would be mispredicted. */
    HUBLAB_PREFETCH_(start);
    HUBLAB_PREFETCH_(start + hublab_least_(HUBLAB_LINE_, last));
    HUBLAB_PREFETCH_(start + last);
    for (i = 2 * HUBLAB_LINE_; i < last; i += HUBLAB_LINE_) HUBLAB_PREFETCH_(start + i);
}

HUBLAB_INLINE_ uint64_t hublab_one_(const hublab_labels *labels, int32_t source, int32_t target,
                                    hublab_meeting_ *meet_labels) {
    uint32_t forward = (uint32_t)source, backward = hublab_backward_row_(labels, target);
    uint64_t ticks;
    if (source == target) return 0; /* a zone's two labels need not meet */
    hublab_fetch_head_(labels, forward);
    hublab_fetch_head_(labels, backward);
    ticks = hublab_meet_heads_(labels, forward, backward);
    if (ticks != HUBLAB_NEEDS_TAILS_) return ticks;
    hublab_fetch_tail_(labels, forward);
    hublab_fetch_tail_(labels, backward);
    return meet_labels(labels, forward, backward);
}

/* A batch puts off the pairs that need their tails, so that those too can be asked for ahead. So many at most: */
enum { HUBLAB_PUT_OFF_ = 128 };

HUBLAB_INLINE_ void hublab_catch_up_(const hublab_labels *labels, const int32_t *sources, const int32_t *targets,
                                     const size_t *put_off, size_t count, double *distances,
                                     hublab_meeting_ *meet_labels) {
    const size_t lag = HUBLAB_AHEAD_ / 2; /* these pairs take longer */
    size_t i, pair;
    for (i = 0; i < count + lag; i++) {
        if (i < count) {
            hublab_fetch_tail_(labels, (uint32_t)sources[put_off[i]]);
            hublab_fetch_tail_(labels, hublab_backward_row_(labels, targets[put_off[i]]));
        }
        if (i < lag) continue;
        pair = put_off[i - lag];
        distances[pair] = hublab_length_(
            labels, meet_labels(labels, (uint32_t)sources[pair], hublab_backward_row_(labels, targets[pair])));
    }
}

HUBLAB_INLINE_ void hublab_many_(const hublab_labels *shared, const int32_t *sources, const int32_t *targets,
                                 size_t count, double *distances, hublab_meeting_ *meet_labels) {
    const hublab_labels copy = *shared, *labels = &copy; /* which writing a distance cannot change */
    size_t put_off[HUBLAB_PUT_OFF_], num_put_off = 0, pair;
    for (pair = 0; pair < count; pair++) {
        uint32_t forward = (uint32_t)sources[pair], backward = hublab_backward_row_(labels, targets[pair]);
        uint64_t ticks;
        if (pair + HUBLAB_AHEAD_ < count) {
            hublab_fetch_head_(labels, (uint32_t)sources[pair + HUBLAB_AHEAD_]);
            hublab_fetch_head_(labels, hublab_backward_row_(labels, targets[pair + HUBLAB_AHEAD_]));
        }
        ticks = sources[pair] == targets[pair] ? 0 : hublab_meet_heads_(labels, forward, backward);
        if (ticks != HUBLAB_NEEDS_TAILS_) {
            distances[pair] = hublab_length_(labels, ticks);
        } else {
            HUBLAB_PREFETCH_(labels->tails + forward);
            HUBLAB_PREFETCH_(labels->tails + backward);
            put_off[num_put_off++] = pair;
        }
        if (num_put_off == HUBLAB_PUT_OFF_ || pair + 1 == count) {
            hublab_catch_up_(shared, sources, targets, put_off, num_put_off, distances, meet_labels);
            num_put_off = 0;
        }
    }
}

/* Compiles the single and the batched query for one kind of CPU. */
#define HUBLAB_QUERIES_(target, name, test)                                                                 \
    target static inline uint64_t name##_meet_(const hublab_labels *labels, uint32_t a, uint32_t b) {       \
        return hublab_meet_labels_(labels, a, b, test);                                                     \
    }                                                                                                       \
    target static inline uint64_t name##_one_(const hublab_labels *labels, int32_t s, int32_t t) {          \
        return hublab_one_(labels, s, t, name##_meet_);                                                     \
    }                                                                                                       \
    target static inline void name##_many_(const hublab_labels *labels, const int32_t *s, const int32_t *t, \
                                           size_t count, double *distances) {                               \
        hublab_many_(labels, s, t, count, distances, name##_meet_);                                         \
    }

HUBLAB_QUERIES_(HUBLAB_BASELINE_, hublab_plain, NULL)
#if defined(HUBLAB_AVX2_)
HUBLAB_QUERIES_(HUBLAB_AVX2_, hublab_avx2, hublab_test_avx2_)
#define HUBLAB_CHOOSE_(labels, query) ((labels)->avx2 ? hublab_avx2##query : hublab_plain##query)
#elif defined(HUBLAB_NEON_)
HUBLAB_QUERIES_(HUBLAB_BASELINE_, hublab_neon, hublab_test_neon_)
#define HUBLAB_CHOOSE_(labels, query) ((labels)->neon ? hublab_neon##query : hublab_plain##query)
#else
#define HUBLAB_CHOOSE_(labels, query) hublab_plain##query
#endif

/* ---- The layout of version 1 ----
 *
 * A label is a dense row, with a distance for each of the top hubs, and blocks of 8 further hubs by rising rank
 * followed by their 8 distances. An absent hub and a block's padding have a distance that can be doubled and
 * exceeds every sum of two real ones.
 */

#define HUBLAB_PADDING_ 0xFFFFFFFFu
#define HUBLAB_ABSENT_NARROW_ 0x7FFFFFFFu
#define HUBLAB_ABSENT_WIDE_ HUBLAB_NO_ROUTE_

HUBLAB_INLINE_ size_t hublab_block_size_(int wide) { return wide ? 96 : 64; }
HUBLAB_INLINE_ uint64_t hublab_absent_(int wide) { return wide ? HUBLAB_ABSENT_WIDE_ : HUBLAB_ABSENT_NARROW_; }

HUBLAB_INLINE_ uint64_t hublab_ticks_at_(const unsigned char *distances, size_t i, int wide) {
    return wide ? ((const uint64_t *)(const void *)distances)[i] : ((const uint32_t *)(const void *)distances)[i];
}

HUBLAB_INLINE_ uint32_t hublab_hub_at_(const unsigned char *block, size_t i) {
    return ((const uint32_t *)(const void *)block)[i];
}

typedef struct hublab_row_ {
    const unsigned char *dense, *block, *end;
} hublab_row_;

HUBLAB_INLINE_ hublab_row_ hublab_row_at_(const hublab_labels *labels, uint32_t row, int wide) {
    hublab_row_ found;
    found.dense = labels->dense_rows + (size_t)row * labels->top_hubs * (wide ? 8 : 4);
    found.block = labels->block_data + labels->offset[row] * hublab_block_size_(wide);
    found.end = labels->block_data + labels->offset[row + 1] * hublab_block_size_(wide);
    return found;
}

HUBLAB_INLINE_ uint64_t hublab_meet_rows_(hublab_row_ a, hublab_row_ b, uint32_t dense, int wide) {
    uint64_t best = hublab_absent_(wide);
    size_t i, j;
    for (i = 0; i < dense; i++) {
        uint64_t sum = hublab_ticks_at_(a.dense, i, wide) + hublab_ticks_at_(b.dense, i, wide);
        best = sum < best ? sum : best;
    }
    for (i = j = 0; a.block < a.end && b.block < b.end; i &= 7, j &= 7) {
        uint32_t x = hublab_hub_at_(a.block, i), y = hublab_hub_at_(b.block, j);
        uint64_t sum = hublab_ticks_at_(a.block + 32, i, wide) + hublab_ticks_at_(b.block + 32, j, wide);
        best = ((x == y) & (sum < best)) ? sum : best;
        i += x <= y;
        j += y <= x;
        a.block += (i >> 3) * hublab_block_size_(wide);
        b.block += (j >> 3) * hublab_block_size_(wide);
    }
    return best;
}

static inline uint64_t hublab_one_v1_(const hublab_labels *labels, int32_t source, int32_t target) {
    int wide = (labels->flags & HUBLAB_WIDE_) != 0;
    hublab_row_ forward = hublab_row_at_(labels, (uint32_t)source, wide);
    hublab_row_ backward = hublab_row_at_(labels, hublab_backward_row_(labels, target), wide);
    uint64_t ticks;
    if (source == target) return 0; /* a zone's two labels need not meet */
    /* Two calls, so that each is compiled for one width. */
    if (wide) ticks = hublab_meet_rows_(forward, backward, labels->top_hubs, 1);
    else ticks = hublab_meet_rows_(forward, backward, labels->top_hubs, 0);
    return ticks < hublab_absent_(wide) ? ticks : HUBLAB_NO_ROUTE_;
}

/* ---- Queries ---- */

static inline int hublab_simd_allowed_(void) {
    const char *choice = getenv("HUBLAB_SIMD");
    return !choice || strcmp(choice, "scalar") != 0;
}

static inline int hublab_use_neon_(void) {
#ifdef HUBLAB_NEON_
    return hublab_simd_allowed_();
#else
    return 0;
#endif
}

/* Whether the CPU and the system run AVX2, with the bit instructions that came with it. */
static inline int hublab_use_avx2_(void) {
#ifdef HUBLAB_AVX2_
    const unsigned features = 1u << 3 | 1u << 5 | 1u << 8; /* BMI1, AVX2 and BMI2 */
    if (!hublab_simd_allowed_()) return 0;
#ifdef __GNUC__
    {
        unsigned a, b, c, d;
        if (!__get_cpuid(1, &a, &b, &c, &d) || !(c >> 27 & 1)) return 0;
        __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
        return (a & 6) == 6 && __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & features) == features;
    }
#else
    {
        int words[4];
        __cpuid(words, 1);
        if (!(words[2] >> 27 & 1) || (_xgetbv(0) & 6) != 6) return 0;
        __cpuidex(words, 7, 0);
        return ((unsigned)words[1] & features) == features;
    }
#endif
#else
    return 0;
#endif
}

static inline uint64_t hublab_ticks_(const hublab_labels *labels, int32_t source, int32_t target) {
    if (labels->version == 1) return hublab_one_v1_(labels, source, target);
    return HUBLAB_CHOOSE_(labels, _one_)(labels, source, target);
}

static inline double hublab_distance(const hublab_labels *labels, int32_t source, int32_t target) {
    if ((uint32_t)source >= labels->nodes || (uint32_t)target >= labels->nodes) return (double)NAN;
    return hublab_length_(labels, hublab_ticks_(labels, source, target));
}

static inline int hublab_distances(const hublab_labels *labels, const int32_t *sources, const int32_t *targets,
                                   size_t count, double *distances) {
    int unknown = 0;
    size_t i;
    for (i = 0; i < count; i++) unknown |= ((uint32_t)sources[i] >= labels->nodes) | ((uint32_t)targets[i] >= labels->nodes);
    if (!unknown && labels->version > 1) {
        HUBLAB_CHOOSE_(labels, _many_)(labels, sources, targets, count, distances);
        return HUBLAB_OK;
    }
    for (i = 0; i < count; i++) distances[i] = hublab_distance(labels, sources[i], targets[i]);
    return unknown ? HUBLAB_UNKNOWN_NODE : HUBLAB_OK;
}

static inline int32_t hublab_num_nodes(const hublab_labels *labels) { return (int32_t)labels->nodes; }

static inline int32_t hublab_find(const hublab_labels *labels, int64_t id) {
    uint32_t low = 0, high = labels->nodes;
    if (labels->flags & HUBLAB_CONSECUTIVE_IDS_) {
        uint64_t number = (uint64_t)id - (uint64_t)labels->first_id;
        return number < labels->nodes ? (int32_t)number : -1;
    }
    while ((labels->flags & HUBLAB_INTEGER_IDS_) && low < high) {
        uint32_t middle = low + (high - low) / 2, number = labels->sorter[middle];
        if (labels->ids[number] == id) return (int32_t)number;
        if (labels->ids[number] < id) low = middle + 1;
        else high = middle;
    }
    return -1;
}

/* ---- Validation ---- */

HUBLAB_INLINE_ uint64_t hublab_mix_(uint64_t state, uint64_t word) {
    state = (state ^ word) * 0x9E3779B97F4A7C15u;
    return state << 29 | state >> 35;
}

/* Each step is one-to-one in both its inputs, so a change within any one word always changes the sum. */
static inline uint64_t hublab_checksum_(const void *data, size_t size, uint64_t seed) {
    const unsigned char *bytes = (const unsigned char *)data;
    uint64_t lane[4] = {1, 2, 3, 4}, word[4];
    size_t done, i;
    for (done = 0; done < size; done += 32) {
        if (size - done >= 32) {
            memcpy(word, bytes + done, 32);
        } else {
            memset(word, 0, 32);
            memcpy(word, bytes + done, size - done);
        }
        for (i = 0; i < 4; i++) lane[i] = hublab_mix_(lane[i], word[i]);
    }
    seed = hublab_mix_(seed, size);
    for (i = 0; i < 4; i++) seed = hublab_mix_(seed, lane[i]);
    return seed;
}

static inline uint32_t hublab_groups_(const hublab_labels *labels) {
    return (uint32_t)(((uint64_t)labels->rows + HUBLAB_GROUP_ - 1) / HUBLAB_GROUP_);
}

static inline int hublab_sum_rows_v1_(const hublab_labels *labels, uint32_t first, uint32_t count, uint64_t *sum) {
    int wide = (labels->flags & HUBLAB_WIDE_) != 0, bad = 0;
    const unsigned char *block, *end;
    hublab_row_ start;
    uint32_t row;
    size_t i;
    for (row = first; row < first + count; row++) bad |= labels->offset[row] > labels->offset[row + 1];
    if (bad || labels->offset[row] > labels->blocks) return 0;
    start = hublab_row_at_(labels, first, wide);
    end = hublab_row_at_(labels, row - 1, wide).end;
    for (block = start.block; block < end; block += hublab_block_size_(wide))
        for (i = 0; i < 8; i++) bad |= (uint32_t)(hublab_hub_at_(block, i) + 1) > labels->hubs;
    *sum = hublab_checksum_(labels->offset + first, 4 * ((size_t)count + 1), *sum);
    *sum = hublab_checksum_(start.dense, (size_t)count * labels->top_hubs * (wide ? 8 : 4), *sum);
    *sum = hublab_checksum_(start.block, (size_t)(end - start.block), *sum);
    return !bad;
}

HUBLAB_INLINE_ int hublab_is_width_(uint64_t width) { return width - 1 < HUBLAB_WIDEST_PACKED_ || width == 64; }

/* Whether the ranks rise, from *least on and below `limit`. Raises *least beyond them. */
HUBLAB_INLINE_ int hublab_ranks_rise_(hublab_list_ list, size_t rank_size, uint64_t *least, uint32_t limit) {
    int rising = 1;
    uint32_t place;
    for (place = 0; place < list.count; place++) {
        uint64_t rank = hublab_rank_at_(list, place, rank_size);
        rising &= rank >= *least;
        *least = rank + 1;
    }
    return rising && (!list.count || *least <= limit);
}

/* Returns 0 if a count, a width or a rank of the row is out of range, and otherwise sets the bytes of its tail. */
static inline int hublab_measure_tail_(const hublab_labels *labels, uint32_t row, uint64_t *size) {
    const hublab_tail_ *tail = labels->tails + row;
    const hublab_head_ head = hublab_head_at_(labels, row);
    uint64_t head_bits = 8 * (uint64_t)(labels->head_size - labels->top_hubs / 8 - HUBLAB_HEAD_FIELDS_);
    uint64_t entries = (uint64_t)hublab_count_top_(&head, labels->top_hubs) + tail->num_short + tail->num_long;
    uint64_t tails_end = labels->tail_bytes - HUBLAB_BLOCK_, least_rank = labels->top_hubs;
    hublab_label_ label;
    if (!hublab_is_width_(head.ticks.width) || !hublab_is_width_(tail->width)) return 0;
    if (head.count > entries || head.count * head.ticks.width > head_bits) return 0;
    /* Only the last word of the bitmap can reach beyond the hubs. */
    if (labels->hubs < labels->top_hubs && hublab_top_word_(&head, labels->top_hubs - 64) >> labels->hubs % 64)
        return 0;
    *size = (uint64_t)tail->num_short * HUBLAB_SHORT_ + (uint64_t)tail->num_long * HUBLAB_LONG_;
    *size += ((entries - head.count) * tail->width + 7) / 8;
    if (tail->start > tails_end || *size > tails_end - tail->start) return 0;
    label = hublab_label_at_(labels, row);
    if (!hublab_ranks_rise_(label.short_list, HUBLAB_SHORT_, &least_rank, labels->hubs)) return 0;
    least_rank = HUBLAB_SHORT_RANKS_;
    return hublab_ranks_rise_(label.long_list, HUBLAB_LONG_, &least_rank, labels->hubs);
}

static inline int hublab_sum_rows_v2_(const hublab_labels *labels, uint32_t first, uint32_t count, uint64_t *sum) {
    /* Tails that follow each other are summed as one run. */
    uint64_t run_start = labels->tails[first].start, run_size = 0, size;
    uint32_t row;
    *sum = hublab_checksum_(labels->tails + first, count * sizeof *labels->tails, *sum);
    *sum = hublab_checksum_(hublab_head_start_(labels, first), (size_t)count * labels->head_size, *sum);
    for (row = first; row < first + count; row++) {
        if (!hublab_measure_tail_(labels, row, &size)) return 0;
        if (labels->tails[row].start != run_start + run_size) {
            *sum = hublab_checksum_(labels->tail_data + run_start, (size_t)run_size, *sum);
            run_start = labels->tails[row].start;
            run_size = 0;
        }
        run_size += size;
    }
    *sum = hublab_checksum_(labels->tail_data + run_start, (size_t)run_size, *sum);
    return 1;
}

/* Rows are checksummed in groups, so that a reader may check only those that it uses.
 * Returns 0 if anything in the group is out of range, and otherwise sets *sum. */
static inline int hublab_sum_group_(const hublab_labels *labels, uint32_t group, uint64_t *sum) {
    uint32_t first = group * HUBLAB_GROUP_, count = (uint32_t)hublab_least_(labels->rows - first, HUBLAB_GROUP_);
    *sum = group;
    return (labels->version == 1 ? hublab_sum_rows_v1_ : hublab_sum_rows_v2_)(labels, first, count, sum);
}

static inline int hublab_check_group_(const hublab_labels *labels, uint32_t group) {
    uint64_t sum;
    return hublab_sum_group_(labels, group, &sum) && sum == labels->group_sum[group];
}

/* The sections that C reads. The first three hold the rows: in version 1, the offsets, dense rows and blocks. */
enum { HUBLAB_INDEX_ = 0, HUBLAB_HEADS_ = 1, HUBLAB_TAILS_ = 2, HUBLAB_SUMS_ = 3, HUBLAB_IDS_ = 5, HUBLAB_SORTER_ = 6 };
/* The optional sections are listed after the header, each by a name and its place. */
enum { HUBLAB_NAME_ = 40, HUBLAB_LISTING_ = 64 };
enum { HUBLAB_LARGEST_HEAD_ = 4096 };

typedef struct hublab_section_ {
    uint64_t offset, size, sum;
} hublab_section_;

typedef struct hublab_header_ {
    unsigned char magic[8];
    uint32_t version, flags;
    uint64_t size;
    uint32_t nodes, hubs, top_hubs, head_size;
    double scale;
    int64_t first_id;
    uint64_t directory_sum;
    hublab_section_ section[HUBLAB_SECTIONS_];
    uint64_t sum;
} hublab_header_;

/* With the optional ones, whose directory fills the room between the header and the first section. */
static inline uint64_t hublab_count_sections_(const hublab_header_ *header) {
    return HUBLAB_SECTIONS_ + (header->section[0].offset - HUBLAB_HEADER_) / HUBLAB_LISTING_;
}

static inline hublab_section_ hublab_section_at_(const hublab_header_ *header, const unsigned char *bytes, uint64_t i) {
    hublab_section_ section;
    if (i < HUBLAB_SECTIONS_) return header->section[i];
    memcpy(&section, bytes + HUBLAB_HEADER_ + (i - HUBLAB_SECTIONS_) * HUBLAB_LISTING_ + HUBLAB_NAME_, sizeof section);
    return section;
}

static inline int hublab_all_zero_(const unsigned char *bytes, uint64_t size) {
    while (size && !bytes[size - 1]) size--;
    return size == 0;
}

/* Whether the directory and the sections follow each other to the end of the file, with only zeros between. */
static inline int hublab_sections_fit_(const hublab_header_ *header, const unsigned char *bytes) {
    uint64_t end = header->section[0].offset, i;
    if (end < HUBLAB_HEADER_ || end > header->size || (header->version == 1 && end != HUBLAB_HEADER_)) return 0;
    if (header->version > 1 &&
        header->directory_sum != hublab_checksum_(bytes + HUBLAB_HEADER_, (size_t)(end - HUBLAB_HEADER_), 0))
        return 0;
    for (i = 0; i < hublab_count_sections_(header); i++) {
        hublab_section_ section = hublab_section_at_(header, bytes, i);
        uint64_t start = (end + HUBLAB_LINE_ - 1) / HUBLAB_LINE_ * HUBLAB_LINE_;
        if (section.offset != start || start > header->size || section.size > header->size - start) return 0;
        if (!hublab_all_zero_(bytes + end, start - end)) return 0;
        end = start + section.size;
    }
    return end == header->size;
}

/* These two point the labels at their rows, unless the sections are not as long as the header implies. */
static inline int hublab_find_rows_v1_(hublab_labels *labels, const hublab_header_ *header,
                                       const unsigned char *bytes) {
    const hublab_section_ *section = header->section;
    int wide = (header->flags & HUBLAB_WIDE_) != 0;
    uint64_t rows = labels->rows, width = wide ? 8 : 4;
    if (header->top_hubs > header->hubs || header->top_hubs % 16 != 0) return 0;
    if (section[HUBLAB_INDEX_].size != 4 * (rows + 1) || section[HUBLAB_HEADS_].size % width != 0 ||
        section[HUBLAB_HEADS_].size / width != rows * header->top_hubs ||
        section[HUBLAB_TAILS_].size % hublab_block_size_(wide) != 0)
        return 0;
    labels->blocks = section[HUBLAB_TAILS_].size / hublab_block_size_(wide);
    labels->offset = (const uint32_t *)(const void *)(bytes + section[HUBLAB_INDEX_].offset);
    labels->dense_rows = bytes + section[HUBLAB_HEADS_].offset;
    labels->block_data = bytes + section[HUBLAB_TAILS_].offset;
    return labels->offset[0] == 0 && labels->offset[rows] == labels->blocks;
}

static inline int hublab_find_rows_v2_(hublab_labels *labels, const hublab_header_ *header,
                                       const unsigned char *bytes) {
    const hublab_section_ *section = header->section;
    uint64_t rows = labels->rows;
    if (header->top_hubs == 0 || header->top_hubs % 64 != 0 || header->top_hubs > header->hubs + 64) return 0;
    if (header->head_size > HUBLAB_LARGEST_HEAD_ || header->head_size < header->top_hubs / 8 + HUBLAB_HEAD_FIELDS_)
        return 0;
    if (section[HUBLAB_INDEX_].size != rows * sizeof(hublab_tail_) ||
        section[HUBLAB_HEADS_].size != rows * header->head_size || section[HUBLAB_TAILS_].size < HUBLAB_BLOCK_)
        return 0;
    labels->head_size = header->head_size;
    labels->tail_bytes = section[HUBLAB_TAILS_].size;
    labels->tails = (const hublab_tail_ *)(const void *)(bytes + section[HUBLAB_INDEX_].offset);
    labels->heads = bytes + section[HUBLAB_HEADS_].offset;
    labels->tail_data = bytes + section[HUBLAB_TAILS_].offset;
    return hublab_all_zero_(labels->tail_data + labels->tail_bytes - HUBLAB_BLOCK_, HUBLAB_BLOCK_);
}

/* Check the header, and that the sections are where it says and as long as it implies. Reads little else. */
static inline int hublab_read_header_(hublab_labels *labels, hublab_header_ *header, const void *data, size_t size) {
    const unsigned char *bytes = (const unsigned char *)data;
    const hublab_section_ *section = header->section;
    const uint16_t one = 1;
    uint32_t id_kind, rows_on_side;
    memset(labels, 0, sizeof *labels);
    if (size < 8 || memcmp(data, "\211HUBLAB\n", 8) != 0) return HUBLAB_NOT_LABELS;
    if (*(const unsigned char *)&one != 1 || (uintptr_t)data % 8 != 0) return HUBLAB_UNSUPPORTED;
    memset(header, 0, sizeof *header);
    memcpy(header, data, size < sizeof *header ? size : sizeof *header);
    if (header->version > HUBLAB_VERSION_) return HUBLAB_LATER_VERSION;
    if (size < sizeof *header) return HUBLAB_CUT_SHORT;
    if (header->sum != hublab_checksum_(data, sizeof *header - 8, 0)) return HUBLAB_DAMAGED;
    if (size != header->size) return size < header->size ? HUBLAB_CUT_SHORT : HUBLAB_DAMAGED;
    id_kind = header->flags & (HUBLAB_INTEGER_IDS_ | HUBLAB_CONSECUTIVE_IDS_);
    if (header->version == 0 || header->flags > 15 || id_kind == HUBLAB_CONSECUTIVE_IDS_ || header->hubs > (1u << 30) ||
        header->nodes > header->hubs || !(header->scale > 0) || !hublab_sections_fit_(header, bytes))
        return HUBLAB_DAMAGED;
    labels->version = header->version;
    labels->flags = header->flags;
    labels->nodes = header->nodes;
    labels->hubs = header->hubs;
    /* Version 3 is version 2 for a graph with turns. On each side it has further rows after those of the nodes. */
    rows_on_side = header->version > 2 ? header->hubs : header->nodes;
    labels->first_backward_row = header->flags & HUBLAB_DIRECTED_ ? rows_on_side : 0;
    labels->rows = labels->first_backward_row + rows_on_side;
    labels->top_hubs = header->top_hubs;
    labels->avx2 = hublab_use_avx2_();
    labels->neon = hublab_use_neon_();
    labels->scale = header->scale;
    labels->first_id = header->first_id;
    labels->group_sum = (const uint64_t *)(const void *)(bytes + section[HUBLAB_SUMS_].offset);
    labels->ids = (const int64_t *)(const void *)(bytes + section[HUBLAB_IDS_].offset);
    labels->sorter = (const uint32_t *)(const void *)(bytes + section[HUBLAB_SORTER_].offset);
    if (section[HUBLAB_SUMS_].size != 8 * (uint64_t)hublab_groups_(labels) ||
        (id_kind && section[HUBLAB_IDS_].size != 8 * (uint64_t)header->nodes) ||
        section[HUBLAB_SORTER_].size != (id_kind == HUBLAB_INTEGER_IDS_ ? 4 * (uint64_t)header->nodes : 0))
        return HUBLAB_DAMAGED;
    if (header->version == 1) return hublab_find_rows_v1_(labels, header, bytes) ? HUBLAB_OK : HUBLAB_DAMAGED;
    return hublab_find_rows_v2_(labels, header, bytes) ? HUBLAB_OK : HUBLAB_DAMAGED;
}

/* ---- Opening and closing ---- */

static inline int hublab_is_whole_(const hublab_labels *labels, const hublab_header_ *header,
                                   const unsigned char *bytes) {
    uint64_t i;
    /* The group sums stand in for the sums of the first three sections. */
    for (i = HUBLAB_SUMS_; i < hublab_count_sections_(header); i++) {
        hublab_section_ section = hublab_section_at_(header, bytes, i);
        if (section.sum != hublab_checksum_(bytes + section.offset, (size_t)section.size, 0)) return 0;
    }
    for (i = 0; i < hublab_groups_(labels); i++)
        if (!hublab_check_group_(labels, (uint32_t)i)) return 0;
    for (i = 0; i < header->section[HUBLAB_SORTER_].size / 4; i++)
        if (labels->sorter[i] >= labels->nodes) return 0;
    return 1;
}

static inline int hublab_open_buffer(hublab_labels *labels, const void *data, size_t size) {
    hublab_header_ header;
    int status = hublab_read_header_(labels, &header, data, size);
    if (status == HUBLAB_OK && !hublab_is_whole_(labels, &header, (const unsigned char *)data)) status = HUBLAB_DAMAGED;
    if (status != HUBLAB_OK) memset(labels, 0, sizeof *labels);
    return status;
}

#ifdef HUBLAB_MMAP_
static inline void hublab_release_(void *memory, size_t size) {
    if (memory) munmap(memory, size);
}

/* Returns the file's bytes, or NULL; *memory is what to release. */
static inline const void *hublab_acquire_(const char *path, void **memory, size_t *size) {
    struct stat facts;
    const void *data = NULL;
    int file = open(path, O_RDONLY), cause;
    if (file < 0) return NULL;
    if (fstat(file, &facts) == 0) {
        *size = (size_t)facts.st_size;
        if (*size == 0) data = "";
        else if ((*memory = mmap(NULL, *size, PROT_READ, MAP_SHARED, file, 0)) != MAP_FAILED) data = *memory;
        else *memory = NULL;
    }
    cause = errno;
    close(file);
    errno = cause;
    return data;
}
#else
static inline void hublab_release_(void *memory, size_t size) {
    (void)size;
    free(memory);
}

static inline const void *hublab_acquire_(const char *path, void **memory, size_t *size) {
    unsigned char *data = NULL;
    FILE *file = fopen(path, "rb");
    long long length;
    if (!file) return NULL;
#ifdef _WIN32
    length = _fseeki64(file, 0, SEEK_END) == 0 ? _ftelli64(file) : -1;
#else
    length = fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
#endif
    if (length >= 0 && (*memory = malloc((size_t)length + 64)) != NULL) {
        rewind(file);
        data = (unsigned char *)*memory + (64 - (uintptr_t)*memory % 64);
        *size = fread(data, 1, (size_t)length, file);
        if (ferror(file)) data = NULL;
    }
    fclose(file);
    return data;
}
#endif

static inline int hublab_open(hublab_labels *labels, const char *path) {
    void *memory = NULL;
    size_t size = 0;
    const void *data = hublab_acquire_(path, &memory, &size);
    int status = data ? hublab_open_buffer(labels, data, size) : (int)HUBLAB_CANNOT_READ;
    if (status == HUBLAB_OK) {
        labels->owned = memory;
        labels->owned_size = size;
    } else {
        hublab_release_(memory, size);
        memset(labels, 0, sizeof *labels);
    }
    return status;
}

static inline void hublab_close(hublab_labels *labels) {
    hublab_release_(labels->owned, labels->owned_size);
    memset(labels, 0, sizeof *labels);
}

static inline const char *hublab_message(int status) {
    switch (status) {
    case HUBLAB_OK: return "no error";
    case HUBLAB_CANNOT_READ: return "the file cannot be read";
    case HUBLAB_NOT_LABELS: return "this is not a hublab label file";
    case HUBLAB_LATER_VERSION: return "the file has a later format version; upgrade hublab";
    case HUBLAB_CUT_SHORT: return "the file is cut short";
    case HUBLAB_DAMAGED: return "the file is damaged";
    case HUBLAB_UNSUPPORTED: return "labels need a little-endian machine and a buffer aligned to 8 bytes";
    case HUBLAB_UNKNOWN_NODE: return "a node number is out of range";
    default: return "unknown status";
    }
}

#endif
