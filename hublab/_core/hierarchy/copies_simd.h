/* Count one vertex's copies for a strip of hubs. Compilers vectorise the loops, and both versions count alike. */
#ifndef HL_COPIES_SIMD_H
#define HL_COPIES_SIMD_H

#include "hublab.h"

#define HL_HUBS_IN_STRIP 64

/* A vertex of the top, by its number there, and the distance to it. */
typedef struct hl_access {
    int32_t vertex;
    float distance;
} hl_access;

/* For each hub, count the entry of the access vertex on the way to it. Both tables are by vertex and hub. */
typedef void (*hl_add_copies)(const hl_access *access, int64_t num_access, const float *distances, float *copies);

#define HL_ADD_COPIES(target, name)                                                                           \
    target static void name(const hl_access *access, int64_t num_access, const float *__restrict distances,   \
                            float *__restrict copies) {                                                       \
        float nearest[HL_HUBS_IN_STRIP];                                                                      \
        int64_t i, hub;                                                                                       \
        for (hub = 0; hub < HL_HUBS_IN_STRIP; hub++) nearest[hub] = 1e30f;                                    \
        for (i = 0; i < num_access; i++) {                                                                    \
            const float *to_hub = distances + (int64_t)access[i].vertex * HL_HUBS_IN_STRIP;                   \
            const float start = access[i].distance;                                                           \
            for (hub = 0; hub < HL_HUBS_IN_STRIP; hub++) {                                                    \
                float length = start + to_hub[hub];                                                           \
                nearest[hub] = nearest[hub] < length ? nearest[hub] : length;                                 \
            }                                                                                                 \
        }                                                                                                     \
        for (i = 0; i < num_access; i++) {                                                                    \
            const float *to_hub = distances + (int64_t)access[i].vertex * HL_HUBS_IN_STRIP;                   \
            float *counts = copies + (int64_t)access[i].vertex * HL_HUBS_IN_STRIP;                            \
            const float start = access[i].distance;                                                           \
            for (hub = 0; hub < HL_HUBS_IN_STRIP; hub++)                                                      \
                counts[hub] += start + to_hub[hub] == nearest[hub] ? 1.f : 0.f;                               \
        }                                                                                                     \
    }
HL_ADD_COPIES(HUBLAB_BASELINE_, hl_plain_add_copies)
#ifdef HUBLAB_AVX2_
HL_ADD_COPIES(HUBLAB_AVX2_, hl_avx2_add_copies)
#else
#define hl_avx2_add_copies hl_plain_add_copies
#endif

static inline hl_add_copies hl_choose_add_copies(void) {
    return hublab_use_avx2_() ? hl_avx2_add_copies : hl_plain_add_copies;
}

#endif
