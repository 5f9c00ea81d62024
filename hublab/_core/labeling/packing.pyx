"""Lay labels out for queries, as the heads and tails that hublab.h describes.

Invariant: a packed row has exactly the entries of its label, by rising rank, and its bytes depend on nothing but
that label and the format.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from hublab._core.common.bits cimport pop_bit, set_bit
from hublab._core.common.portable cimport prefetch
from hublab._core.common.sorting cimport sort_short
from hublab._core.common.types cimport distance_t, offset_t, vertex_t
from hublab._core.labeling.layout cimport LONG_RANK_BYTES, Tail
from hublab._core.labeling.row_writing cimport RowFormat, SortedLabel, write_row

cdef enum:
    ROWS_AHEAD = 4

# Room to sort one label. Its top hubs, about half of all, are sorted by setting their bits.
cdef struct SortingRoom:
    uint32_t num_top_hubs
    uint64_t* top_ticks  # by rank
    uint64_t* keys  # for each other entry: its rank in the high half, its place in the label in the low


def count_holders(const offset_t[::1] first, const vertex_t[::1] hub, const vertex_t[::1] rows, vertex_t num_hubs):
    """How many of the given rows hold each hub."""
    cdef offset_t[::1] holder_counts = np.zeros(num_hubs, np.int64)
    cdef offset_t i, entry
    with nogil:
        for i in range(rows.shape[0]):
            for entry in range(first[rows[i]], first[rows[i] + 1]):
                holder_counts[hub[entry]] += 1
    return np.asarray(holder_counts)


def pack_rows(
    const offset_t[::1] first,
    const vertex_t[::1] hub,
    const distance_t[::1] distance,
    const vertex_t[::1] rows,
    const vertex_t[::1] rank,
    const uint8_t[::1] signature_bit,
    uint32_t num_top_hubs,
    uint8_t[:, ::1] heads,
    uint8_t[::1] tail_index,
):
    """Label i goes to the head and the `Tail` of rows[i]. Return the tails, which start from 0."""
    cdef offset_t i, largest_label = 0, num_entries = hub.shape[0]
    for i in range(rows.shape[0]):
        largest_label = max(largest_label, first[i + 1] - first[i])
    # One entry more than is needed, since writing overhangs.
    cdef uint8_t[::1] tail_data = np.empty((num_entries + 1) * (LONG_RANK_BYTES + sizeof(uint64_t)), np.uint8)
    cdef uint64_t[:, ::1] words = np.zeros((5, max(largest_label, num_top_hubs) + 1), np.uint64)
    cdef SortingRoom room = SortingRoom(num_top_hubs, &words[1, 0], &words[2, 0])
    cdef SortedLabel label = SortedLabel(0, 0, &words[0, 0], <uint32_t*>&words[3, 0], &words[4, 0])
    cdef RowFormat row_format = RowFormat(num_top_hubs, heads.shape[1], &signature_bit[0])
    cdef Tail* tails = <Tail*>&tail_index[0]
    cdef const vertex_t* hubs = &hub[0] if num_entries else NULL
    cdef const distance_t* distances = &distance[0] if num_entries else NULL
    cdef offset_t start, end_of_tails = 0
    with nogil:
        for i in range(rows.shape[0]):
            if i + ROWS_AHEAD < rows.shape[0]:
                prefetch_row(&heads[rows[i + ROWS_AHEAD], 0], row_format.head_size, &tails[rows[i + ROWS_AHEAD]])
            start = first[i]
            label.size = first[i + 1] - start
            sort_label(hubs + start, distances + start, &rank[0], room, &label)
            tails[rows[i]].start = end_of_tails
            end_of_tails += write_row(&row_format, &label, &heads[rows[i], 0], &tails[rows[i]], &tail_data[0])
    return np.array(tail_data[:end_of_tails])


cdef inline void prefetch_row(const uint8_t* head, uint32_t head_size, const Tail* tail) noexcept nogil:
    """Rows come by locality, which is not the order in which they are stored."""
    prefetch(head)
    prefetch(head + head_size // 2)
    prefetch(head + head_size - 1)
    prefetch(tail)


cdef inline void sort_label(
    const vertex_t* hubs, const distance_t* distances, const vertex_t* rank, SortingRoom room, SortedLabel* label
) noexcept nogil:
    """Fill in a label whose size is set."""
    cdef int64_t place, num_keys = 0, num_sorted = 0
    cdef uint32_t hub_rank, word
    cdef uint64_t bits
    cdef uint64_t* top_bits = label.top_bits
    cdef uint32_t* ranks = label.ranks
    cdef uint64_t* ticks = label.ticks
    cdef int64_t size = label.size
    memset(top_bits, 0, room.num_top_hubs // 8)
    for place in range(size):
        hub_rank = rank[hubs[place]]
        if hub_rank < room.num_top_hubs:
            set_bit(top_bits, hub_rank)
            room.top_ticks[hub_rank] = distances[place]
        else:
            room.keys[num_keys] = <uint64_t>hub_rank << 32 | <uint64_t>place
            num_keys += 1
    for word in range(room.num_top_hubs // 64):
        bits = top_bits[word]
        while bits:
            hub_rank = 64 * word + pop_bit(&bits)
            ticks[num_sorted] = room.top_ticks[hub_rank]
            num_sorted += 1
    label.num_top = num_sorted
    sort_short(room.keys, num_keys)
    for place in range(num_keys):
        ranks[num_sorted + place] = room.keys[place] >> 32
        ticks[num_sorted + place] = distances[<uint32_t>room.keys[place]]
