/* The distance to one hub in a label of version 2, read from as few cache lines as can be. */
#ifndef HL_HUB_LOOKUP_H
#define HL_HUB_LOOKUP_H

#include "hublab.h"

static inline uint64_t hl_ticks_in_list(const hublab_label_ *label, hublab_list_ list, uint32_t rank,
                                        size_t rank_size) {
    uint32_t place;
    if (!list.count) return HUBLAB_NO_ROUTE_;
    place = hublab_search_(list, 0, list.count, rank, rank_size);
    if (hublab_rank_at_(list, place, rank_size) != rank) return HUBLAB_NO_ROUTE_;
    return hublab_entry_ticks_(label, list.first_entry + place);
}

/* HUBLAB_NO_ROUTE_ if the label lacks the hub. */
static inline uint64_t hl_ticks_to_hub(const hublab_labels *labels, uint32_t row, uint32_t rank) {
    hublab_label_ label;
    if (rank < labels->top_hubs) {
        const hublab_head_ head = hublab_head_at_(labels, row);
        uint32_t word_rank = rank / 64 * 64, entry;
        uint64_t word = hublab_top_word_(&head, word_rank), bit = (uint64_t)1 << rank % 64;
        if (!(word & bit)) return HUBLAB_NO_ROUTE_;
        entry = hublab_count_top_(&head, word_rank) + hublab_count_bits_(word & (bit - 1));
        if (entry < head.count) return hublab_unpack_(head.ticks, entry);
        label = hublab_label_at_(labels, row);
        return hublab_entry_ticks_(&label, entry);
    }
    hublab_fetch_tail_(labels, row);
    label = hublab_label_at_(labels, row);
    if (rank < HUBLAB_SHORT_RANKS_) return hl_ticks_in_list(&label, label.short_list, rank, HUBLAB_SHORT_);
    return hl_ticks_in_list(&label, label.long_list, rank, HUBLAB_LONG_);
}

#endif
