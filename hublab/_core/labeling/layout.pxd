# The private side of hublab.h: the layout of packed labels and of the file.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t


cdef extern from "hublab.h" nogil:
    enum:
        DIRECTED "HUBLAB_DIRECTED_"
        WIDE "HUBLAB_WIDE_"
        GROUP "HUBLAB_GROUP_"
    const uint32_t PADDING "HUBLAB_PADDING_"

    ctypedef struct Packed "hublab_labels":
        uint32_t nodes, hubs, dense, rows, backward, flags
        bint avx2
        double scale
        uint64_t blocks
        const uint32_t* offset
        const uint8_t* dense_rows
        const uint8_t* block_data
        const uint64_t* group_sum

    ctypedef struct Row "hublab_row_":
        const uint8_t* dense
        const uint8_t* block
        const uint8_t* end

    ctypedef struct Header "hublab_header_":
        pass

    size_t block_size "hublab_block_size_"(bint wide) noexcept
    uint64_t absent "hublab_absent_"(bint wide) noexcept
    Row row_at "hublab_row_at_"(const Packed* packed, uint32_t row, bint wide) noexcept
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


# Walks over the entries of one packed label, by rising rank.
cdef struct Cursor:
    Row row
    uint32_t dense, place, rank
    bint wide
    int64_t ticks


cdef inline Cursor open_label(const Packed* packed, uint32_t row) noexcept nogil:
    cdef Cursor at
    at.wide = (packed.flags & WIDE) != 0
    at.row = row_at(packed, row, at.wide)
    at.dense = packed.dense
    at.place = at.rank = at.ticks = 0
    return at


cdef inline bint next_entry(Cursor* at) noexcept nogil:
    """Set `rank` and `ticks` to the next entry, if there is one."""
    cdef size_t lane
    while at.place < at.dense:
        at.rank = at.place
        at.ticks = ticks_at(at.row.dense, at.place, at.wide)
        at.place += 1
        if <uint64_t>at.ticks < absent(at.wide):
            return True
    while at.row.block < at.row.end:
        lane = at.place & 7
        at.rank = hub_at(at.row.block, lane)
        at.ticks = ticks_at(at.row.block + 32, lane, at.wide)
        at.place += 1
        if lane == 7:
            at.row.block += block_size(at.wide)
        if at.rank != PADDING:
            return True
    return False
