/* hublab.h: answer distance queries from a .hub file. C99 or C++, header only, no dependencies.
 *
 *     hublab_labels labels;
 *     int status = hublab_open(&labels, "city.hub");
 *     if (status != HUBLAB_OK) { puts(hublab_message(status)); return 1; }
 *     double d = hublab_distance(&labels, hublab_find(&labels, 17), hublab_find(&labels, 4711));
 *     hublab_close(&labels);
 *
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
#define HUBLAB_AVX2_ __attribute__((target("avx2,popcnt")))
#include <cpuid.h>
#include <immintrin.h>
#elif defined(_M_X64) && !defined(_M_ARM64EC) && !defined(__clang__)
#define HUBLAB_AVX2_
#include <immintrin.h>
#include <intrin.h>
#endif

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
    uint32_t nodes, hubs, dense, rows;
    uint32_t first_backward_row; /* node v has the rows v and first_backward_row + v; 0 if undirected */
    uint32_t flags;
    int avx2;
    double scale;
    int64_t first_id;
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

/* ---- Label layout ----
 *
 * Hubs are ranked by how many labels hold them. A label is a dense row, with a distance for each of the top
 * hubs, and blocks of 8 further hubs by rising rank followed by their 8 distances. An absent hub and a
 * block's padding have a distance that can be doubled and exceeds every sum of two real ones.
 */

enum { HUBLAB_DIRECTED_ = 1, HUBLAB_WIDE_ = 2, HUBLAB_INTEGER_IDS_ = 4, HUBLAB_CONSECUTIVE_IDS_ = 8 };
enum { HUBLAB_VERSION_ = 1, HUBLAB_SECTIONS_ = 13, HUBLAB_HEADER_ = 384, HUBLAB_GROUP_ = 64 };
#define HUBLAB_PADDING_ 0xFFFFFFFFu
#define HUBLAB_ABSENT_NARROW_ 0x7FFFFFFFu
#define HUBLAB_ABSENT_WIDE_ ((uint64_t)1 << 61)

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
    found.dense = labels->dense_rows + (size_t)row * labels->dense * (wide ? 8 : 4);
    found.block = labels->block_data + labels->offset[row] * hublab_block_size_(wide);
    found.end = labels->block_data + labels->offset[row + 1] * hublab_block_size_(wide);
    return found;
}

HUBLAB_INLINE_ uint32_t hublab_backward_row_(const hublab_labels *labels, int32_t node) {
    return labels->first_backward_row + (uint32_t)node;
}

/* ---- Intersection: the least sum of distances over the hubs of two labels ---- */

HUBLAB_INLINE_ uint64_t hublab_meet_plain_(hublab_row_ a, hublab_row_ b, uint32_t dense, int wide) {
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

#ifdef HUBLAB_AVX2_
#define HUBLAB_LOAD_(address) _mm256_loadu_si256((const __m256i *)(const void *)(address))
#define HUBLAB_SWAP_(halves) _mm256_permute2x128_si256(halves, halves, 1)

/* Step past the block that ends on the lower hub, or past both, without a branch. */
HUBLAB_INLINE_ void hublab_step_(hublab_row_ *a, hublab_row_ *b, int wide) {
    uint32_t x = hublab_hub_at_(a->block, 7), y = hublab_hub_at_(b->block, 7);
    a->block += (size_t)(x <= y) * hublab_block_size_(wide);
    b->block += (size_t)(y <= x) * hublab_block_size_(wide);
}

/* For each hub of x, the value that goes with it in y; 0 where y lacks it. The four turns of each half of
 * y, against x and against x with its halves swapped, meet all 64 pairs. */
HUBLAB_AVX2_ HUBLAB_INLINE_ __m256i hublab_match_(__m256i x, __m256i y, __m256i values) {
    __m256i swapped = HUBLAB_SWAP_(x), same = _mm256_setzero_si256(), other = same;
#define HUBLAB_TURN_(hubs, turned)                                                         \
    same = _mm256_or_si256(same, _mm256_and_si256(_mm256_cmpeq_epi32(x, hubs), turned)); \
    other = _mm256_or_si256(other, _mm256_and_si256(_mm256_cmpeq_epi32(swapped, hubs), turned))
    HUBLAB_TURN_(y, values);
    HUBLAB_TURN_(_mm256_shuffle_epi32(y, 0x39), _mm256_shuffle_epi32(values, 0x39));
    HUBLAB_TURN_(_mm256_shuffle_epi32(y, 0x4E), _mm256_shuffle_epi32(values, 0x4E));
    HUBLAB_TURN_(_mm256_shuffle_epi32(y, 0x93), _mm256_shuffle_epi32(values, 0x93));
#undef HUBLAB_TURN_
    return _mm256_or_si256(same, HUBLAB_SWAP_(other));
}

HUBLAB_AVX2_ HUBLAB_INLINE_ uint64_t hublab_meet_narrow_(hublab_row_ a, hublab_row_ b, uint32_t dense, int wide) {
    const __m256i absent = _mm256_set1_epi32((int)HUBLAB_ABSENT_NARROW_);
    __m256i best = absent;
    size_t i;
    for (i = 0; i < 4 * (size_t)dense; i += 64) {
        best = _mm256_min_epu32(best, _mm256_add_epi32(HUBLAB_LOAD_(a.dense + i), HUBLAB_LOAD_(b.dense + i)));
        best = _mm256_min_epu32(best,
                                _mm256_add_epi32(HUBLAB_LOAD_(a.dense + i + 32), HUBLAB_LOAD_(b.dense + i + 32)));
    }
    for (; (a.block < a.end) & (b.block < b.end); hublab_step_(&a, &b, wide)) {
        /* Flipping the bits on the way in and out turns the 0 of a miss into "absent". */
        __m256i flipped = _mm256_xor_si256(HUBLAB_LOAD_(b.block + 32), absent);
        __m256i found = _mm256_xor_si256(hublab_match_(HUBLAB_LOAD_(a.block), HUBLAB_LOAD_(b.block), flipped), absent);
        best = _mm256_min_epu32(best, _mm256_add_epi32(found, HUBLAB_LOAD_(a.block + 32)));
    }
    best = _mm256_min_epu32(best, HUBLAB_SWAP_(best));
    best = _mm256_min_epu32(best, _mm256_shuffle_epi32(best, 0x4E));
    best = _mm256_min_epu32(best, _mm256_shuffle_epi32(best, 0xB1));
    return (uint32_t)_mm_cvtsi128_si32(_mm256_castsi256_si128(best));
}

HUBLAB_AVX2_ HUBLAB_INLINE_ __m256i hublab_min_wide_(__m256i x, __m256i y) {
    return _mm256_blendv_epi8(x, y, _mm256_cmpgt_epi64(x, y));
}

HUBLAB_AVX2_ HUBLAB_INLINE_ uint64_t hublab_meet_wide_(hublab_row_ a, hublab_row_ b, uint32_t dense, int wide) {
    __m256i low = _mm256_set1_epi64x((long long)HUBLAB_ABSENT_WIDE_), high = low;
    uint64_t best;
    size_t i;
    for (i = 0; i < 8 * (size_t)dense; i += 64) {
        low = hublab_min_wide_(low, _mm256_add_epi64(HUBLAB_LOAD_(a.dense + i), HUBLAB_LOAD_(b.dense + i)));
        high = hublab_min_wide_(high, _mm256_add_epi64(HUBLAB_LOAD_(a.dense + i + 32), HUBLAB_LOAD_(b.dense + i + 32)));
    }
    low = hublab_min_wide_(low, high);
    low = hublab_min_wide_(low, HUBLAB_SWAP_(low));
    low = hublab_min_wide_(low, _mm256_shuffle_epi32(low, 0x4E));
    best = (uint64_t)_mm_cvtsi128_si64(_mm256_castsi256_si128(low));
    for (; (a.block < a.end) & (b.block < b.end); hublab_step_(&a, &b, wide)) {
        /* Match positions, counted from 1: beyond the dense row few hubs match, so those are summed singly. */
        __m256i x = HUBLAB_LOAD_(a.block);
        __m256i places = hublab_match_(x, HUBLAB_LOAD_(b.block), _mm256_setr_epi32(1, 2, 3, 4, 5, 6, 7, 8));
        places = _mm256_andnot_si256(_mm256_srai_epi32(x, 31), places);
        if (!_mm256_testz_si256(places, places)) {
            uint32_t place[8];
            _mm256_storeu_si256((__m256i *)(void *)place, places);
            for (i = 0; i < 8; i++) {
                uint64_t sum = hublab_ticks_at_(a.block + 32, i, 1) + hublab_ticks_at_(b.block + 32, (place[i] - 1) & 7, 1);
                best = ((place[i] != 0) & (sum < best)) ? sum : best;
            }
        }
    }
    return best;
}
#endif

/* Whether the CPU and the system run AVX2, and HUBLAB_SIMD=scalar does not forbid it. */
static inline int hublab_use_avx2_(void) {
#ifdef HUBLAB_AVX2_
    const char *choice = getenv("HUBLAB_SIMD");
    if (choice && strcmp(choice, "scalar") == 0) return 0;
#ifdef __GNUC__
    {
        unsigned a, b, c, d;
        if (!__get_cpuid(1, &a, &b, &c, &d) || !(c >> 27 & 1)) return 0;
        __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
        return (a & 6) == 6 && __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b >> 5 & 1);
    }
#else
    {
        int words[4];
        __cpuid(words, 1);
        if (!(words[2] >> 27 & 1) || (_xgetbv(0) & 6) != 6) return 0;
        __cpuidex(words, 7, 0);
        return words[1] >> 5 & 1;
    }
#endif
#else
    return 0;
#endif
}

/* ---- Queries ---- */

/* Random queries wait on memory, so a batch asks for offsets, then labels, this many queries ahead. */
enum { HUBLAB_AHEAD_ = 8 };

HUBLAB_INLINE_ void hublab_fetch_(const hublab_labels *labels, uint32_t row, int wide) {
    hublab_row_ label = hublab_row_at_(labels, row, wide);
    size_t i, last = (size_t)(label.end - label.block) - (label.end > label.block);
    for (i = 0; i < (size_t)labels->dense * (wide ? 8 : 4); i += 64) HUBLAB_PREFETCH_(label.dense + i);
    /* A fixed count for short labels, since a loop over their length would be mispredicted. */
    HUBLAB_PREFETCH_(label.block);
    for (i = 64; i < 256; i += 64) HUBLAB_PREFETCH_(label.block + (i < last ? i : last));
    for (; i < last; i += 64) HUBLAB_PREFETCH_(label.block + i);
}

/* Defines the single and the batched query over one intersection. Node numbers must be valid. */
#define HUBLAB_QUERIES_(target, name, meet, wide)                                                               \
    target HUBLAB_INLINE_ uint64_t name##_pair_(const hublab_labels *labels, int32_t s, int32_t t) {            \
        hublab_row_ forward = hublab_row_at_(labels, (uint32_t)s, wide);                                        \
        hublab_row_ backward = hublab_row_at_(labels, hublab_backward_row_(labels, t), wide);                   \
        uint64_t ticks = meet(forward, backward, labels->dense, wide);                                          \
        return s == t ? 0 : ticks; /* a zone's two labels need not meet */                                      \
    }                                                                                                           \
    target static inline uint64_t name##_one_(const hublab_labels *labels, int32_t s, int32_t t) {              \
        return name##_pair_(labels, s, t);                                                                      \
    }                                                                                                           \
    target static inline void name##_many_(const hublab_labels *shared, const int32_t *s, const int32_t *t,     \
                                           size_t count, double *distances) {                                   \
        const hublab_labels copy = *shared, *labels = &copy;                                                    \
        size_t i;                                                                                               \
        for (i = 0; i < count; i++) {                                                                           \
            if (i + 2 * HUBLAB_AHEAD_ < count) {                                                                \
                HUBLAB_PREFETCH_(labels->offset + s[i + 2 * HUBLAB_AHEAD_]);                                    \
                HUBLAB_PREFETCH_(labels->offset + hublab_backward_row_(labels, t[i + 2 * HUBLAB_AHEAD_]));      \
            }                                                                                                   \
            if (i + HUBLAB_AHEAD_ < count) {                                                                    \
                hublab_fetch_(labels, (uint32_t)s[i + HUBLAB_AHEAD_], wide);                                    \
                hublab_fetch_(labels, hublab_backward_row_(labels, t[i + HUBLAB_AHEAD_]), wide);                \
            }                                                                                                   \
            distances[i] = hublab_length_(labels, name##_pair_(labels, s[i], t[i]), wide);                      \
        }                                                                                                       \
    }

HUBLAB_INLINE_ double hublab_length_(const hublab_labels *labels, uint64_t ticks, int wide) {
    return ticks < hublab_absent_(wide) ? (double)(int64_t)ticks / labels->scale : (double)INFINITY;
}

#define HUBLAB_BASELINE_
HUBLAB_QUERIES_(HUBLAB_BASELINE_, hublab_plain_narrow, hublab_meet_plain_, 0)
HUBLAB_QUERIES_(HUBLAB_BASELINE_, hublab_plain_wide, hublab_meet_plain_, 1)
#define HUBLAB_BY_WIDTH_(labels, kind, query) \
    ((labels)->flags & HUBLAB_WIDE_ ? kind##_wide##query : kind##_narrow##query)
#ifdef HUBLAB_AVX2_
HUBLAB_QUERIES_(HUBLAB_AVX2_, hublab_avx2_narrow, hublab_meet_narrow_, 0)
HUBLAB_QUERIES_(HUBLAB_AVX2_, hublab_avx2_wide, hublab_meet_wide_, 1)
#define HUBLAB_CHOOSE_(labels, query) \
    ((labels)->avx2 ? HUBLAB_BY_WIDTH_(labels, hublab_avx2, query) : HUBLAB_BY_WIDTH_(labels, hublab_plain, query))
#else
#define HUBLAB_CHOOSE_(labels, query) HUBLAB_BY_WIDTH_(labels, hublab_plain, query)
#endif

static inline uint64_t hublab_ticks_(const hublab_labels *labels, int32_t source, int32_t target) {
    return HUBLAB_CHOOSE_(labels, _one_)(labels, source, target);
}

static inline double hublab_distance(const hublab_labels *labels, int32_t source, int32_t target) {
    if ((uint32_t)source >= labels->nodes || (uint32_t)target >= labels->nodes) return (double)NAN;
    return hublab_length_(labels, hublab_ticks_(labels, source, target), (labels->flags & HUBLAB_WIDE_) != 0);
}

static inline int hublab_distances(const hublab_labels *labels, const int32_t *sources, const int32_t *targets,
                                   size_t count, double *distances) {
    int unknown = 0;
    size_t i;
    for (i = 0; i < count; i++) unknown |= ((uint32_t)sources[i] >= labels->nodes) | ((uint32_t)targets[i] >= labels->nodes);
    if (!unknown) {
        HUBLAB_CHOOSE_(labels, _many_)(labels, sources, targets, count, distances);
        return HUBLAB_OK;
    }
    for (i = 0; i < count; i++) distances[i] = hublab_distance(labels, sources[i], targets[i]);
    return HUBLAB_UNKNOWN_NODE;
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

/* Rows are checksummed in groups, so that a reader may check only those that it uses.
 * Returns 0 if the group's offsets or hubs are out of range, and otherwise sets *sum. */
static inline int hublab_sum_group_(const hublab_labels *labels, uint32_t group, uint64_t *sum) {
    int wide = (labels->flags & HUBLAB_WIDE_) != 0, bad = 0;
    uint32_t first = group * HUBLAB_GROUP_, row;
    uint32_t count = labels->rows - first < HUBLAB_GROUP_ ? labels->rows - first : (uint32_t)HUBLAB_GROUP_;
    const unsigned char *block, *end;
    hublab_row_ start;
    size_t i;
    for (row = first; row < first + count; row++) bad |= labels->offset[row] > labels->offset[row + 1];
    if (bad || labels->offset[row] > labels->blocks) return 0;
    start = hublab_row_at_(labels, first, wide);
    end = hublab_row_at_(labels, row - 1, wide).end;
    for (block = start.block; block < end; block += hublab_block_size_(wide))
        for (i = 0; i < 8; i++) bad |= (uint32_t)(hublab_hub_at_(block, i) + 1) > labels->hubs;
    *sum = hublab_checksum_(labels->offset + first, 4 * ((size_t)count + 1), group);
    *sum = hublab_checksum_(start.dense, (size_t)count * labels->dense * (wide ? 8 : 4), *sum);
    *sum = hublab_checksum_(start.block, (size_t)(end - start.block), *sum);
    return !bad;
}

static inline int hublab_check_group_(const hublab_labels *labels, uint32_t group) {
    uint64_t sum;
    return hublab_sum_group_(labels, group, &sum) && sum == labels->group_sum[group];
}

typedef struct hublab_header_ {
    unsigned char magic[8];
    uint32_t version, flags;
    uint64_t size;
    uint32_t nodes, hubs, dense, reserved;
    double scale;
    int64_t first_id;
    uint64_t unused;
    struct { uint64_t offset, size, sum; } section[HUBLAB_SECTIONS_];
    uint64_t sum;
} hublab_header_;

/* Check the header, and that the sections are where it says and as long as it implies. Reads nothing else
 * but the padding between sections. */
static inline int hublab_read_header_(hublab_labels *labels, hublab_header_ *header, const void *data, size_t size) {
    const unsigned char *bytes = (const unsigned char *)data;
    const uint16_t one = 1;
    uint64_t end = HUBLAB_HEADER_, rows, width, i;
    uint32_t id_kind;
    memset(labels, 0, sizeof *labels);
    if (size < 8 || memcmp(data, "\211HUBLAB\n", 8) != 0) return HUBLAB_NOT_LABELS;
    if (*(const unsigned char *)&one != 1 || (uintptr_t)data % 8 != 0) return HUBLAB_UNSUPPORTED;
    memset(header, 0, sizeof *header);
    memcpy(header, data, size < sizeof *header ? size : sizeof *header);
    if (header->version > HUBLAB_VERSION_) return HUBLAB_LATER_VERSION;
    if (size < sizeof *header) return HUBLAB_CUT_SHORT;
    if (header->sum != hublab_checksum_(data, sizeof *header - 8, 0)) return HUBLAB_DAMAGED;
    if (size != header->size) return size < header->size ? HUBLAB_CUT_SHORT : HUBLAB_DAMAGED;
    for (i = 0; i < HUBLAB_SECTIONS_; i++) {
        uint64_t start = (end + 63) / 64 * 64;
        if (header->section[i].offset != start || start > size || header->section[i].size > size - start)
            return HUBLAB_DAMAGED;
        for (; end < start; end++)
            if (bytes[end]) return HUBLAB_DAMAGED;
        end += header->section[i].size;
    }
    rows = (uint64_t)header->nodes * (header->flags & HUBLAB_DIRECTED_ ? 2 : 1);
    width = header->flags & HUBLAB_WIDE_ ? 8 : 4;
    id_kind = header->flags & (HUBLAB_INTEGER_IDS_ | HUBLAB_CONSECUTIVE_IDS_);
    if (end != size || header->version == 0 || header->flags > 15 || id_kind == HUBLAB_CONSECUTIVE_IDS_ ||
        header->hubs > (1u << 30) || header->nodes > header->hubs || header->dense > header->hubs ||
        header->dense % 16 != 0 || !(header->scale > 0) || header->section[0].size != 4 * (rows + 1) ||
        header->section[1].size % width != 0 || header->section[1].size / width != rows * header->dense ||
        header->section[2].size % (32 + 8 * width) != 0 ||
        header->section[3].size != 8 * ((rows + HUBLAB_GROUP_ - 1) / HUBLAB_GROUP_) ||
        (id_kind && header->section[5].size != 8 * (uint64_t)header->nodes) ||
        header->section[6].size != (id_kind == HUBLAB_INTEGER_IDS_ ? 4 * (uint64_t)header->nodes : 0))
        return HUBLAB_DAMAGED;
    labels->nodes = header->nodes;
    labels->hubs = header->hubs;
    labels->dense = header->dense;
    labels->rows = (uint32_t)rows;
    labels->first_backward_row = (uint32_t)rows - header->nodes;
    labels->flags = header->flags;
    labels->avx2 = hublab_use_avx2_();
    labels->scale = header->scale;
    labels->first_id = header->first_id;
    labels->blocks = header->section[2].size / (32 + 8 * width);
    labels->offset = (const uint32_t *)(const void *)(bytes + header->section[0].offset);
    labels->dense_rows = bytes + header->section[1].offset;
    labels->block_data = bytes + header->section[2].offset;
    labels->group_sum = (const uint64_t *)(const void *)(bytes + header->section[3].offset);
    labels->ids = (const int64_t *)(const void *)(bytes + header->section[5].offset);
    labels->sorter = (const uint32_t *)(const void *)(bytes + header->section[6].offset);
    return HUBLAB_OK;
}

/* ---- Opening and closing ---- */

static inline int hublab_open_buffer(hublab_labels *labels, const void *data, size_t size) {
    hublab_header_ header;
    int status = hublab_read_header_(labels, &header, data, size), whole;
    uint32_t i;
    if (status != HUBLAB_OK) return status;
    whole = labels->offset[0] == 0 && labels->offset[labels->rows] == labels->blocks;
    /* The group sums stand in for the sums of the first three sections. */
    for (i = 3; whole && i < HUBLAB_SECTIONS_; i++)
        whole = header.section[i].sum == hublab_checksum_((const unsigned char *)data + header.section[i].offset,
                                                          (size_t)header.section[i].size, 0);
    for (i = 0; whole && i < hublab_groups_(labels); i++) whole = hublab_check_group_(labels, i);
    for (i = 0; whole && i < header.section[6].size / 4; i++) whole = labels->sorter[i] < labels->nodes;
    if (!whole) memset(labels, 0, sizeof *labels);
    return whole ? HUBLAB_OK : HUBLAB_DAMAGED;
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
