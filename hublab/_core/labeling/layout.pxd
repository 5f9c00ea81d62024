# The private side of hublab.h: the layout of packed labels and of the file.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t


cdef extern from "hublab.h" nogil:
    enum:
        DIRECTED "HUBLAB_DIRECTED_"
        WIDE "HUBLAB_WIDE_"
        ROWS_IN_GROUP "HUBLAB_GROUP_"
    const uint32_t PADDING "HUBLAB_PADDING_"

    ctypedef struct Packed "hublab_labels":
        uint32_t num_nodes "nodes"
        uint32_t num_hubs "hubs"
        uint32_t num_dense_hubs "dense"
        uint32_t num_rows "rows"
        uint32_t first_backward_row
        uint32_t flags
        bint avx2
        double scale
        uint64_t num_blocks "blocks"
        const uint32_t* offset
        const uint8_t* dense_rows
        const uint8_t* block_data
        const uint64_t* group_sum

    ctypedef struct PackedRow "hublab_row_":
        const uint8_t* dense
        const uint8_t* block
        const uint8_t* end

    ctypedef struct Header "hublab_header_":
        pass

    size_t block_size "hublab_block_size_"(bint wide) noexcept
    uint64_t absent "hublab_absent_"(bint wide) noexcept
    PackedRow row_at "hublab_row_at_"(const Packed* packed, uint32_t row, bint wide) noexcept
    uint32_t backward_row "hublab_backward_row_"(const Packed* packed, int32_t node) noexcept
    uint32_t hub_at "hublab_hub_at_"(const uint8_t* block, size_t i) noexcept
    uint64_t ticks_at "hublab_ticks_at_"(const uint8_t* distances, size_t i, bint wide) noexcept

    bint use_avx2 "hublab_use_avx2_"() noexcept
    uint64_t query_ticks "hublab_ticks_"(const Packed* packed, int32_t source, int32_t target) noexcept
    double hublab_distance(const Packed* packed, int32_t source, int32_t target) noexcept
    int hublab_distances(const Packed*, const int32_t*, const int32_t*, size_t count, double* out) noexcept

    uint64_t sum_bytes "hublab_checksum_"(const void* data, size_t size, uint64_t seed) noexcept
    uint32_t count_groups "hublab_groups_"(const Packed* packed) noexcept
    bint sum_group "hublab_sum_group_"(const Packed* packed, uint32_t group, uint64_t* sum) noexcept
    bint check_group "hublab_check_group_"(const Packed* packed, uint32_t group) noexcept
    int read_header "hublab_read_header_"(Packed*, Header*, const void* data, size_t size) noexcept
    const char* hublab_message(int status) noexcept


# A block holds the ranks of 8 hubs, in 32 bits each, and then their 8 distances.
cdef enum:
    HUBS_IN_BLOCK = 8
    BLOCK_RANK_BYTES = 32


# Walks over the entries of one packed label, by rising rank.
cdef struct LabelCursor:
    uint32_t rank   # the current entry's hub
    int64_t ticks   # and its distance
    PackedRow row   # its `block` moves on with the cursor
    uint32_t num_dense_hubs
    uint32_t place  # the next one to read, counted through the dense row and then through the blocks
    bint wide


cdef inline LabelCursor open_label(const Packed* packed, uint32_t row) noexcept nogil:
    """A cursor before the first entry."""
    cdef LabelCursor cursor
    cursor.rank = 0
    cursor.ticks = 0
    cursor.wide = (packed.flags & WIDE) != 0
    cursor.row = row_at(packed, row, cursor.wide)
    cursor.num_dense_hubs = packed.num_dense_hubs
    cursor.place = 0
    return cursor


cdef inline bint next_entry(LabelCursor* cursor) noexcept nogil:
    """Set `rank` and `ticks` to the next entry, if there is one."""
    cdef size_t lane
    while cursor.place < cursor.num_dense_hubs:
        cursor.rank = cursor.place
        cursor.ticks = ticks_at(cursor.row.dense, cursor.place, cursor.wide)
        cursor.place += 1
        if <uint64_t>cursor.ticks < absent(cursor.wide):
            return True
    while cursor.row.block < cursor.row.end:
        lane = cursor.place % <uint32_t>HUBS_IN_BLOCK  # the dense hubs are a multiple of 8
        cursor.rank = hub_at(cursor.row.block, lane)
        cursor.ticks = ticks_at(cursor.row.block + <size_t>BLOCK_RANK_BYTES, lane, cursor.wide)
        cursor.place += 1
        if lane == HUBS_IN_BLOCK - 1:
            cursor.row.block += block_size(cursor.wide)
        if cursor.rank != PADDING:
            return True
    return False


cdef inline int64_t most_entries(const Packed* packed, uint32_t row) noexcept nogil:
    """The places of a row, filled or not."""
    cdef int64_t num_blocks = packed.offset[row + 1] - packed.offset[row]
    return packed.num_dense_hubs + HUBS_IN_BLOCK * num_blocks
