/* The inner loops of a distance matrix, compiled once for the baseline and once for AVX2. */
#ifndef HL_ROW_SIMD_H
#define HL_ROW_SIMD_H

#include "hublab.h"

/* A tile has the part of every dense column for so many targets. A row's least ticks for them stay in registers. */
enum { HL_TILE = 64 };

/* GCC would run two hubs' loops as one, and then fail to vectorise that. */
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 8
#define HL_NO_JAM __attribute__((optimize("no-loop-unroll-and-jam")))
#else
#define HL_NO_JAM
#endif

/* An entry of a source's label. */
typedef struct hl_source_hub {
    int64_t ticks;
    double sum;
    uint32_t rank;
    int32_t bucket; /* or the number of its dense column */
} hl_source_hub;

/* The least ticks from one source to the targets of a tile, over its hubs that have columns. */
#define HL_RELAX(target, name, type, wide)                                                          \
    target static void name(const hl_source_hub *hubs, size_t count, const void *tile, void *out) { \
        type best[HL_TILE];                                                                         \
        size_t hub, i;                                                                              \
        for (i = 0; i < HL_TILE; i++) best[i] = (type)hublab_absent_(wide);                         \
        for (hub = 0; hub < count; hub++) {                                                         \
            const type *column = (const type *)tile + (size_t)hubs[hub].bucket * HL_TILE;           \
            const type ticks = (type)hubs[hub].ticks;                                               \
            for (i = 0; i < HL_TILE; i++) {                                                         \
                type through = column[i] + ticks;                                                   \
                best[i] = through < best[i] ? through : best[i];                                    \
            }                                                                                       \
        }                                                                                           \
        for (i = 0; i < HL_TILE; i++) ((type *)out)[i] = best[i];                                   \
    }

/* For each of those targets, the first hub that gives its least ticks: the hub's rank, and the sum through it. */
#define HL_PICK(target, name, type)                                                                       \
    target static void name(const hl_source_hub *hubs, size_t count, const void *tile, const void *least, \
                            const double *tile_sums, uint32_t *ranks, double *sums) {                     \
        const type *best = (const type *)least;                                                           \
        type winner[HL_TILE] = {0};                                                                       \
        size_t hub, i;                                                                                    \
        for (hub = count; hub-- > 0;) {                                                                   \
            const type *column = (const type *)tile + (size_t)hubs[hub].bucket * HL_TILE;                 \
            const type ticks = (type)hubs[hub].ticks;                                                     \
            for (i = 0; i < HL_TILE; i++) {                                                               \
                type keep = (type)0 - (column[i] + ticks != best[i]);                                     \
                winner[i] = (winner[i] & keep) | ((type)hub & ~keep);                                     \
            }                                                                                             \
        }                                                                                                 \
        for (i = 0; count && i < HL_TILE; i++) {                                                          \
            const hl_source_hub *chosen = hubs + winner[i];                                               \
            ranks[i] = chosen->rank;                                                                      \
            sums[i] = chosen->sum + tile_sums[(size_t)chosen->bucket * HL_TILE + i];                      \
        }                                                                                                 \
    }

/* Ticks to lengths. Narrow ticks pass through int32_t, which converts in vectors; "absent" is its largest. */
#define HL_CONVERT(target, name, type, result, wide)                                                      \
    target static void name(const void *row, void *out, double scale, size_t count) {                     \
        const type *best = (const type *)row, absent = (type)hublab_absent_(wide);                        \
        result *lengths = (result *)out;                                                                  \
        size_t i;                                                                                         \
        if (scale == 1)                                                                                   \
            for (i = 0; i < count; i++) lengths[i] = best[i] == absent ? (result)INFINITY : (result)best[i]; \
        else                                                                                              \
            for (i = 0; i < count; i++)                                                                   \
                lengths[i] = best[i] == absent ? (result)INFINITY : (result)((double)best[i] / scale);    \
    }

typedef struct hl_row_loops {
    void (*relax)(const hl_source_hub *, size_t, const void *, void *);
    void (*pick)(const hl_source_hub *, size_t, const void *, const void *, const double *, uint32_t *, double *);
    void (*to_double)(const void *, void *, double, size_t);
    void (*to_float)(const void *, void *, double, size_t);
} hl_row_loops;

#define HL_ROW_LOOPS(target, name)                                                                         \
    HL_RELAX(target HL_NO_JAM, name##_relax32, uint32_t, 0)                                                \
    HL_RELAX(target HL_NO_JAM, name##_relax64, int64_t, 1)                                                 \
    HL_PICK(target HL_NO_JAM, name##_pick32, uint32_t)                                                     \
    HL_PICK(target HL_NO_JAM, name##_pick64, int64_t)                                                      \
    HL_CONVERT(target, name##_double32, int32_t, double, 0)                                                \
    HL_CONVERT(target, name##_double64, int64_t, double, 1)                                                \
    HL_CONVERT(target, name##_float32, int32_t, float, 0)                                                  \
    HL_CONVERT(target, name##_float64, int64_t, float, 1)                                                  \
    static const hl_row_loops name[2] = {{name##_relax32, name##_pick32, name##_double32, name##_float32}, \
                                         {name##_relax64, name##_pick64, name##_double64, name##_float64}};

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
