/* Single hubs in labels of version 2, read from as few cache lines as can be. */
#ifndef HL_HUB_LOOKUP_H
#define HL_HUB_LOOKUP_H

#include "hublab.h"

typedef struct hl_entry {
    int64_t ticks;   /* HUBLAB_NO_ROUTE_ if the label lacks the hub */
    uint32_t number; /* its place in the label */
} hl_entry;

/* Of the hubs at which two labels give their least sum, the one of lowest rank. */
typedef struct hl_meeting {
    int64_t ticks; /* HUBLAB_NO_ROUTE_ if they share no hub */
    uint32_t rank;
    hl_entry a, b;
} hl_meeting;

HUBLAB_INLINE_ hl_entry hl_make_entry(uint64_t ticks, uint32_t number) {
    hl_entry entry;
    entry.ticks = (int64_t)ticks;
    entry.number = number;
    return entry;
}

HUBLAB_INLINE_ hl_entry hl_entry_at(const hublab_label_ *label, uint32_t number) {
    return hl_make_entry(hublab_entry_ticks_(label, number), number);
}

/* The same from a head. It looks for the tail only if the ticks are there. */
HUBLAB_INLINE_ hl_entry hl_top_entry(const hublab_labels *labels, uint32_t row, const hublab_head_ *head,
                                     uint32_t number) {
    hublab_label_ label;
    if (number < head->count) return hl_make_entry(hublab_unpack_(head->ticks, number), number);
    label = hublab_label_at_(labels, row);
    return hl_entry_at(&label, number);
}

HUBLAB_INLINE_ hl_entry hl_find_in_list(const hublab_label_ *label, hublab_list_ list, uint32_t rank,
                                        size_t rank_size) {
    if (list.count) {
        uint32_t place = hublab_search_(list, 0, list.count, rank, rank_size);
        if (hublab_rank_at_(list, place, rank_size) == rank) return hl_entry_at(label, list.first_entry + place);
    }
    return hl_make_entry(HUBLAB_NO_ROUTE_, 0);
}

HUBLAB_INLINE_ hl_entry hl_find_inline(const hublab_labels *labels, uint32_t row, uint32_t rank) {
    hublab_label_ label;
    if (rank < labels->top_hubs) {
        const hublab_head_ head = hublab_head_at_(labels, row);
        uint32_t word_rank = rank / 64 * 64;
        uint64_t word = hublab_top_word_(&head, word_rank), bit = (uint64_t)1 << rank % 64;
        uint32_t number = hublab_count_top_(&head, word_rank) + hublab_count_bits_(word & (bit - 1));
        return word & bit ? hl_top_entry(labels, row, &head, number) : hl_make_entry(HUBLAB_NO_ROUTE_, 0);
    }
    hublab_fetch_tail_(labels, row);
    label = hublab_label_at_(labels, row);
    if (rank < HUBLAB_SHORT_RANKS_) return hl_find_in_list(&label, label.short_list, rank, HUBLAB_SHORT_);
    return hl_find_in_list(&label, label.long_list, rank, HUBLAB_LONG_);
}

HUBLAB_INLINE_ void hl_keep_shorter(hl_meeting *best, uint32_t rank, hl_entry a, hl_entry b) {
    if (a.ticks + b.ticks >= best->ticks) return;
    best->ticks = a.ticks + b.ticks;
    best->rank = rank;
    best->a = a;
    best->b = b;
}

HUBLAB_INLINE_ void hl_meet_lists(const hublab_label_ *a, hublab_list_ x, const hublab_label_ *b, hublab_list_ y,
                                  size_t rank_size, hl_meeting *best) {
    uint32_t i = 0, j = 0;
    while ((i < x.count) & (j < y.count)) {
        uint32_t rank_x = hublab_rank_at_(x, i, rank_size), rank_y = hublab_rank_at_(y, j, rank_size);
        if (rank_x == rank_y)
            hl_keep_shorter(best, rank_x, hl_entry_at(a, x.first_entry + i), hl_entry_at(b, y.first_entry + j));
        i += rank_x <= rank_y;
        j += rank_y <= rank_x;
    }
}

HUBLAB_INLINE_ hl_meeting hl_meet_inline(const hublab_labels *labels, uint32_t row_a, uint32_t row_b) {
    const hublab_head_ a = hublab_head_at_(labels, row_a), b = hublab_head_at_(labels, row_b);
    hl_meeting best = {HUBLAB_NO_ROUTE_, 0, {0, 0}, {0, 0}};
    uint32_t passed_a = 0, passed_b = 0, rank;
    if (a.signature & b.signature) {
        hublab_fetch_tail_(labels, row_a);
        hublab_fetch_tail_(labels, row_b);
    }
    for (rank = 0; rank < labels->top_hubs; rank += 64) {
        uint64_t word_a = hublab_top_word_(&a, rank), word_b = hublab_top_word_(&b, rank), shared;
        for (shared = word_a & word_b; shared; shared &= shared - 1) {
            uint64_t below = hublab_below_lowest_(shared);
            hl_entry entry_a = hl_top_entry(labels, row_a, &a, passed_a + hublab_count_bits_(word_a & below));
            hl_entry entry_b = hl_top_entry(labels, row_b, &b, passed_b + hublab_count_bits_(word_b & below));
            hl_keep_shorter(&best, rank + hublab_count_bits_(below), entry_a, entry_b);
        }
        passed_a += hublab_count_bits_(word_a);
        passed_b += hublab_count_bits_(word_b);
    }
    if (a.signature & b.signature) {
        const hublab_label_ x = hublab_label_at_(labels, row_a), y = hublab_label_at_(labels, row_b);
        hl_meet_lists(&x, x.short_list, &y, y.short_list, HUBLAB_SHORT_, &best);
        hl_meet_lists(&x, x.long_list, &y, y.long_list, HUBLAB_LONG_, &best);
    }
    return best;
}

/* Compiles both for one kind of CPU. They count bits, for which baseline x86-64 has no instruction. */
#define HL_LOOKUPS(target, name)                                                                          \
    target static inline hl_entry name##_find(const hublab_labels *labels, uint32_t row, uint32_t rank) { \
        return hl_find_inline(labels, row, rank);                                                         \
    }                                                                                                     \
    target static inline hl_meeting name##_meet(const hublab_labels *labels, uint32_t a, uint32_t b) {    \
        return hl_meet_inline(labels, a, b);                                                              \
    }

HL_LOOKUPS(HUBLAB_BASELINE_, hl_plain)
#ifdef HUBLAB_AVX2_
HL_LOOKUPS(HUBLAB_AVX2_, hl_avx2)
#else
#define hl_avx2_find hl_plain_find
#define hl_avx2_meet hl_plain_meet
#endif

static inline hl_entry hl_find_entry(const hublab_labels *labels, uint32_t row, uint32_t rank) {
    return labels->avx2 ? hl_avx2_find(labels, row, rank) : hl_plain_find(labels, row, rank);
}

static inline hl_meeting hl_meet(const hublab_labels *labels, uint32_t row_a, uint32_t row_b) {
    return labels->avx2 ? hl_avx2_meet(labels, row_a, row_b) : hl_plain_meet(labels, row_a, row_b);
}

#endif
