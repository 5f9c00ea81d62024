/* The inner loops of a distance matrix, compiled once for the baseline and once for AVX2. */
#ifndef HL_ROW_SIMD_H
#define HL_ROW_SIMD_H

#include "hublab.h"

/* best = min(best, distances + offset), for four hubs in one pass over `best`. */
#define HL_RELAX(target, name, type)                                                                    \
    target static void name(void *row, const void **columns, const int64_t *offsets, size_t count) { \
        type *best = (type *)row;                                                                       \
        const type *a = (const type *)columns[0], *b = (const type *)columns[1];                        \
        const type *c = (const type *)columns[2], *d = (const type *)columns[3];                        \
        type p = (type)offsets[0], q = (type)offsets[1], r = (type)offsets[2], s = (type)offsets[3];    \
        size_t i;                                                                                       \
        for (i = 0; i < count; i++) {                                                                   \
            type x = a[i] + p < b[i] + q ? a[i] + p : b[i] + q;                                         \
            type y = c[i] + r < d[i] + s ? c[i] + r : d[i] + s;                                         \
            x = x < y ? x : y;                                                                          \
            best[i] = x < best[i] ? x : best[i];                                                        \
        }                                                                                               \
    }

/* Ticks to lengths. Narrow ticks pass through int32_t, which converts in vectors; "absent" is its largest. */
#define HL_CONVERT(target, name, type, result, wide)                                               \
    target static void name(const void *row, void *out, double scale, size_t count) {              \
        const type *best = (const type *)row;                                                      \
        result *lengths = (result *)out;                                                           \
        int unreached = 0;                                                                         \
        size_t i;                                                                                  \
        if (scale == 1)                                                                            \
            for (i = 0; i < count; i++) lengths[i] = (result)best[i];                              \
        else                                                                                       \
            for (i = 0; i < count; i++) lengths[i] = (result)((double)best[i] / scale);            \
        for (i = 0; i < count; i++) unreached |= best[i] == (type)hublab_absent_(wide);            \
        for (i = 0; unreached && i < count; i++)                                                   \
            lengths[i] = best[i] == (type)hublab_absent_(wide) ? (result)INFINITY : lengths[i];    \
    }

typedef struct hl_row_loops {
    void (*relax)(void *, const void **, const int64_t *, size_t);
    void (*to_double)(const void *, void *, double, size_t);
    void (*to_float)(const void *, void *, double, size_t);
} hl_row_loops;

#define HL_ROW_LOOPS(target, name)                              \
    HL_RELAX(target, name##_relax32, uint32_t)                  \
    HL_RELAX(target, name##_relax64, int64_t)                   \
    HL_CONVERT(target, name##_double32, int32_t, double, 0)     \
    HL_CONVERT(target, name##_double64, int64_t, double, 1)     \
    HL_CONVERT(target, name##_float32, int32_t, float, 0)       \
    HL_CONVERT(target, name##_float64, int64_t, float, 1)       \
    static const hl_row_loops name[2] = {{name##_relax32, name##_double32, name##_float32}, \
                                         {name##_relax64, name##_double64, name##_float64}};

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
