# The private side of hublab.h: the two layouts of packed labels, and the file's header.

from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t, uint64_t


cdef extern from "hublab.h" nogil:
    enum:
        DIRECTED "HUBLAB_DIRECTED_"
        WIDE "HUBLAB_WIDE_"
        ROWS_IN_GROUP "HUBLAB_GROUP_"

    ctypedef struct Tail "hublab_tail_":
        uint64_t start
        uint32_t num_long
        uint16_t num_short
        uint8_t width
        uint8_t unused

    ctypedef struct Packed "hublab_labels":
        uint32_t version
        uint32_t flags
        uint32_t num_nodes "nodes"
        uint32_t num_hubs "hubs"
        uint32_t num_rows "rows"
        uint32_t first_backward_row
        uint32_t num_top_hubs "top_hubs"
        bint avx2
        bint neon
        double scale
        const uint64_t* group_sum
        # Version 2
        uint32_t head_size
        uint64_t tail_bytes
        const Tail* tails
        const uint8_t* heads
        const uint8_t* tail_data
        # Version 1
        uint64_t num_blocks "blocks"
        const uint32_t* offset
        const uint8_t* dense_rows
        const uint8_t* block_data

    uint32_t backward_row "hublab_backward_row_"(const Packed* packed, int32_t node) noexcept
    bint use_avx2 "hublab_use_avx2_"() noexcept
    bint use_neon "hublab_use_neon_"() noexcept
    uint64_t query_ticks "hublab_ticks_"(const Packed* packed, int32_t source, int32_t target) noexcept
    double hublab_distance(const Packed* packed, int32_t source, int32_t target) noexcept
    int hublab_distances(const Packed*, const int32_t*, const int32_t*, size_t count, double* out) noexcept


# Version 2
cdef extern from "hublab.h" nogil:
    enum:
        SHORT_RANKS "HUBLAB_SHORT_RANKS_"
        SHORT_RANK_BYTES "HUBLAB_SHORT_"
        LONG_RANK_BYTES "HUBLAB_LONG_"
        HEAD_FIELD_BYTES "HUBLAB_HEAD_FIELDS_"
        SIGNATURE_BYTES "HUBLAB_SIGNATURE_"
        WIDEST_PACKED "HUBLAB_WIDEST_PACKED_"

    ctypedef struct Head "hublab_head_":
        pass

    ctypedef struct RankList "hublab_list_":
        uint32_t count
        uint32_t first_entry

    ctypedef struct PackedLabel "hublab_label_":
        Head head
        RankList short_list
        RankList long_list

    PackedLabel label_at "hublab_label_at_"(const Packed* packed, uint32_t row) noexcept
    uint64_t top_word "hublab_top_word_"(const Head* head, uint32_t first_rank) noexcept
    uint32_t rank_at "hublab_rank_at_"(RankList ranks, uint32_t place, size_t rank_bytes) noexcept
    uint64_t entry_ticks "hublab_entry_ticks_"(const PackedLabel* label, uint32_t entry) noexcept


# Version 1
cdef extern from "hublab.h" nogil:
    const uint32_t PADDING "HUBLAB_PADDING_"

    ctypedef struct BlockRow "hublab_row_":
        const uint8_t* dense
        const uint8_t* block
        const uint8_t* end

    size_t block_size "hublab_block_size_"(bint wide) noexcept
    uint64_t absent "hublab_absent_"(bint wide) noexcept
    BlockRow row_at "hublab_row_at_"(const Packed* packed, uint32_t row, bint wide) noexcept
    uint32_t hub_at "hublab_hub_at_"(const uint8_t* block, size_t i) noexcept
    uint64_t ticks_at "hublab_ticks_at_"(const uint8_t* distances, size_t i, bint wide) noexcept


# The file
cdef extern from "hublab.h" nogil:
    ctypedef struct Header "hublab_header_":
        pass

    uint64_t sum_bytes "hublab_checksum_"(const void* data, size_t size, uint64_t seed) noexcept
    uint32_t count_groups "hublab_groups_"(const Packed* packed) noexcept
    bint sum_group "hublab_sum_group_"(const Packed* packed, uint32_t group, uint64_t* sum) noexcept
    bint check_group "hublab_check_group_"(const Packed* packed, uint32_t group) noexcept
    int read_header "hublab_read_header_"(Packed*, Header*, const void* data, size_t size) noexcept
    const char* hublab_message(int status) noexcept
