# Walk over the entries of one packed label, by rising rank, in either layout.

from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.string cimport memset

from hublab._core.common.bits cimport pop_bit
from hublab._core.labeling.layout cimport (
    LONG_RANK_BYTES,
    PADDING,
    SHORT_RANK_BYTES,
    WIDE,
    BlockRow,
    Packed,
    PackedLabel,
    absent,
    block_size,
    entry_ticks,
    hub_at,
    label_at,
    rank_at,
    row_at,
    ticks_at,
    top_word,
)

# In version 1 a block holds the ranks of 8 hubs, in 32 bits each, and then their 8 distances.
cdef enum:
    HUBS_IN_BLOCK = 8
    BLOCK_RANK_BYTES = 32


cdef struct LabelCursor:
    uint32_t rank   # the current entry's hub
    int64_t ticks   # and its distance
    uint32_t place  # the next one to read: an entry or, in version 1, a place of the dense row or of a block
    const Packed* packed
    # Version 2
    PackedLabel label
    uint64_t unread_bits  # of the bitmap's word that starts at `word_rank`
    uint32_t word_rank
    # Version 1
    BlockRow row  # its `block` moves on with the cursor


cdef inline void open_label(LabelCursor* cursor, const Packed* packed, uint32_t row) noexcept nogil:
    """Put the cursor before the first entry."""
    memset(cursor, 0, sizeof(LabelCursor))
    cursor.packed = packed
    if packed.version == 1:
        cursor.row = row_at(packed, row, (packed.flags & WIDE) != 0)
    else:
        cursor.label = label_at(packed, row)
        cursor.unread_bits = top_word(&cursor.label.head, 0)


cdef inline bint next_entry(LabelCursor* cursor) noexcept nogil:
    """Set `rank` and `ticks` to the next entry, if there is one."""
    if cursor.packed.version == 1:
        return next_entry_of_version_1(cursor)
    cdef const PackedLabel* label = &cursor.label
    cdef uint32_t entry = cursor.place
    if entry < label.short_list.first_entry:
        while not cursor.unread_bits:
            cursor.word_rank += 64
            cursor.unread_bits = top_word(&label.head, cursor.word_rank)
        cursor.rank = cursor.word_rank + pop_bit(&cursor.unread_bits)
    elif entry < label.long_list.first_entry:
        cursor.rank = rank_at(label.short_list, entry - label.short_list.first_entry, SHORT_RANK_BYTES)
    elif entry < label.long_list.first_entry + label.long_list.count:
        cursor.rank = rank_at(label.long_list, entry - label.long_list.first_entry, LONG_RANK_BYTES)
    else:
        return False
    cursor.ticks = entry_ticks(label, entry)
    cursor.place += 1
    return True


cdef inline bint next_entry_of_version_1(LabelCursor* cursor) noexcept nogil:
    cdef bint wide = (cursor.packed.flags & WIDE) != 0
    cdef size_t lane
    while cursor.place < cursor.packed.num_top_hubs:
        cursor.rank = cursor.place
        cursor.ticks = ticks_at(cursor.row.dense, cursor.place, wide)
        cursor.place += 1
        if <uint64_t>cursor.ticks < absent(wide):
            return True
    while cursor.row.block < cursor.row.end:
        lane = cursor.place % <uint32_t>HUBS_IN_BLOCK  # the dense hubs are a multiple of 8
        cursor.rank = hub_at(cursor.row.block, lane)
        cursor.ticks = ticks_at(cursor.row.block + <size_t>BLOCK_RANK_BYTES, lane, wide)
        cursor.place += 1
        if lane == HUBS_IN_BLOCK - 1:
            cursor.row.block += block_size(wide)
        if cursor.rank != PADDING:
            return True
    return False


cdef inline int64_t count_entries(const Packed* packed, uint32_t row) noexcept nogil:
    cdef LabelCursor cursor
    cdef int64_t count = 0
    open_label(&cursor, packed, row)
    if packed.version > 1:
        return cursor.label.long_list.first_entry + cursor.label.long_list.count
    while next_entry_of_version_1(&cursor):
        count += 1
    return count
