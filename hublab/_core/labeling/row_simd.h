/* The inner loops of a distance matrix, compiled once for the baseline and once for AVX2. */
#ifndef HL_ROW_SIMD_H
#define HL_ROW_SIMD_H

#include "hublab.h"

enum { HL_LANES = 8 };

/* GCC vectorises a short loop only if it has not unrolled it first. */
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 8
#define HL_FOR_LANES _Pragma("GCC unroll 1") for (lane = 0; lane < HL_LANES; lane++)
#else
#define HL_FOR_LANES for (lane = 0; lane < HL_LANES; lane++)
#endif

typedef struct hl_strips {
    const void *ticks;          /* by strip and lane */
    const int32_t *first_place; /* by strip: the place of the target in its first lane */
} hl_strips;

/* best = min(best, to_hub + ticks), for the strips from `start` up to `end`. */
#define HL_RELAX(target, name, type)                                                                             \
    target static void name(hl_strips strips, size_t start, size_t end, int64_t to_hub, void *__restrict row) {  \
        size_t strip, lane;                                                                                      \
        for (strip = start; strip < end; strip++) {                                                              \
            const type *ticks = (const type *)strips.ticks + strip * HL_LANES;                                   \
            type *best = (type *)row + strips.first_place[strip];                                                \
            HL_FOR_LANES {                                                                                       \
                type through = ticks[lane] + (type)to_hub;                                                       \
                best[lane] = through < best[lane] ? through : best[lane];                                        \
            }                                                                                                    \
        }                                                                                                        \
    }

/* The same, noting for each target the first strip that gives its best. The winners have the type of the ticks. */
#define HL_RELAX_NOTING(target, name, type)                                                                      \
    target static void name(hl_strips strips, size_t start, size_t end, int64_t to_hub, void *__restrict row,    \
                            void *__restrict winners) {                                                          \
        size_t strip, lane;                                                                                      \
        for (strip = start; strip < end; strip++) {                                                              \
            const type *ticks = (const type *)strips.ticks + strip * HL_LANES;                                   \
            type *best = (type *)row + strips.first_place[strip];                                                \
            type *winner = (type *)winners + strips.first_place[strip];                                          \
            HL_FOR_LANES {                                                                                       \
                type through = ticks[lane] + (type)to_hub, wins = (type)0 - (through < best[lane]);              \
                winner[lane] = (winner[lane] & ~wins) | ((type)strip & wins);                                    \
                best[lane] = through < best[lane] ? through : best[lane];                                        \
            }                                                                                                    \
        }                                                                                                        \
    }

/* Rounds as a cast does, but AVX2 has no cast from 64 bits. Each half goes into the mantissa of a power of two. */
HUBLAB_INLINE_ double hl_from_int64_t(int64_t ticks) {
    const uint64_t high_bits = (uint64_t)ticks >> 32 | UINT64_C(0x4530000000000000);
    const uint64_t low_bits = ((uint64_t)ticks & UINT32_MAX) | UINT64_C(0x4330000000000000);
    double high, low;
    memcpy(&high, &high_bits, sizeof high);
    memcpy(&low, &low_bits, sizeof low);
    return high - (0x1p84 + 0x1p52) + low;
}

HUBLAB_INLINE_ double hl_from_int32_t(int32_t ticks) { return ticks; }

/* Ticks by place to lengths by target. Narrow ticks pass through int32_t, which converts in vectors. */
#define HL_CONVERT(target, name, type, result, wide)                                                             \
    target static void name(const void *row, const int32_t *place, double scale, size_t count,                   \
                            void *__restrict out) {                                                              \
        const type *best = (const type *)row, absent = (type)hublab_absent_(wide);                               \
        result *lengths = (result *)out;                                                                         \
        size_t i;                                                                                                \
        if (scale == 1 && !wide)                                                                                 \
            for (i = 0; i < count; i++)                                                                          \
                lengths[i] = best[place[i]] == absent ? (result)INFINITY : (result)best[place[i]];               \
        else                                                                                                     \
            for (i = 0; i < count; i++)                                                                          \
                lengths[i] = (result)(best[place[i]] == absent ? INFINITY : hl_from_##type(best[place[i]]) / scale); \
    }

typedef struct hl_row_loops {
    void (*relax)(hl_strips, size_t, size_t, int64_t, void *);
    void (*relax_noting)(hl_strips, size_t, size_t, int64_t, void *, void *);
    void (*to_double)(const void *, const int32_t *, double, size_t, void *);
    void (*to_float)(const void *, const int32_t *, double, size_t, void *);
} hl_row_loops;

#define HL_ROW_LOOPS(target, name)                                                                               \
    HL_RELAX(target, name##_relax32, uint32_t)                                                                   \
    HL_RELAX(target, name##_relax64, int64_t)                                                                    \
    HL_RELAX_NOTING(target, name##_noting32, uint32_t)                                                           \
    HL_RELAX_NOTING(target, name##_noting64, int64_t)                                                            \
    HL_CONVERT(target, name##_double32, int32_t, double, 0)                                                      \
    HL_CONVERT(target, name##_double64, int64_t, double, 1)                                                      \
    HL_CONVERT(target, name##_float32, int32_t, float, 0)                                                        \
    HL_CONVERT(target, name##_float64, int64_t, float, 1)                                                        \
    static const hl_row_loops name[2] = {{name##_relax32, name##_noting32, name##_double32, name##_float32},     \
                                         {name##_relax64, name##_noting64, name##_double64, name##_float64}};

HL_ROW_LOOPS(HUBLAB_BASELINE_, hl_rows_plain)
#ifdef HUBLAB_AVX2_
HL_ROW_LOOPS(HUBLAB_AVX2_, hl_rows_avx2)
#else
#define hl_rows_avx2 hl_rows_plain
#endif

static inline hl_row_loops hl_choose_row_loops(int avx2, int wide) {
    return avx2 ? hl_rows_avx2[wide] : hl_rows_plain[wide];
}

#endif
