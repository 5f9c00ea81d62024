# Write one label as the head and the tail that hublab.h describes. Rows depend only on their `RowFormat`, so any
# number of threads may write them, in any order.

from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from hublab._core.labeling.layout cimport (
    HEAD_FIELD_BYTES,
    LONG_RANK_BYTES,
    SHORT_RANK_BYTES,
    SHORT_RANKS,
    SIGNATURE_BYTES,
    WIDEST_PACKED,
    Tail,
)

cdef enum:
    MOST_IN_HEAD = 255  # the count is one byte
    # Of a double, whose exponent gives a number's highest bit without a loop.
    FRACTION_BITS = 52
    EXPONENT_BIAS = 1023


cdef struct RowFormat:
    uint32_t num_top_hubs
    uint32_t head_size
    const uint8_t* signature_bit  # by rank, below 64


cdef struct SortedLabel:
    int64_t size
    int64_t num_top  # its entries whose hubs are top hubs
    uint64_t* top_bits  # the bitmap of those
    uint32_t* ranks  # rising; set only from `num_top` on
    uint64_t* ticks


cdef struct BitWriter:
    uint8_t* out
    uint64_t pending  # the bits from `out` on
    uint32_t num_pending  # fewer than 8


cdef inline int64_t write_row(
    const RowFormat* row_format, const SortedLabel* label, uint8_t* head, Tail* tail, uint8_t* tail_data
) noexcept nogil:
    """Write the tail at tail_data + tail.start, and return its bytes. Up to 8 more are overwritten after it."""
    cdef int64_t num_top = label.num_top
    cdef int64_t num_in_head = write_head(row_format, label, head)
    cdef uint8_t* start = tail_data + tail.start
    cdef uint8_t* end = write_ranks(label.ranks + num_top, label.size - num_top, tail, start)
    tail.width = width_of(all_bits_of(label.ticks + num_in_head, label.size - num_in_head))
    tail.unused = 0
    return write_ticks(label.ticks + num_in_head, label.size - num_in_head, tail.width, end) - start


cdef inline int64_t write_head(const RowFormat* row_format, const SortedLabel* label, uint8_t* head) noexcept nogil:
    """Return how many entries have their ticks in it: as many as fit."""
    cdef uint32_t bitmap_bytes = row_format.num_top_hubs // 8
    cdef int64_t room_in_bits = 8 * (row_format.head_size - bitmap_bytes - HEAD_FIELD_BYTES)
    cdef int64_t entry, most = min(label.size, MOST_IN_HEAD)
    # So many fit even at the width of the longest. More may, if that is not among them.
    cdef int64_t count = min(most, room_in_bits // width_of(all_bits_of(label.ticks, most)))
    cdef uint64_t all_bits = all_bits_of(label.ticks, count)
    while count < most and width_of(all_bits | label.ticks[count]) * (count + 1) <= room_in_bits:
        all_bits |= label.ticks[count]
        count += 1
    cdef int width = width_of(all_bits)

    memset(head, 0, row_format.head_size)
    memcpy(head, label.top_bits, bitmap_bytes)
    head[bitmap_bytes] = width
    head[bitmap_bytes + 1] = count
    write_ticks(label.ticks, count, width, head + bitmap_bytes + 2)

    cdef uint64_t signature = 0
    for entry in range(label.num_top, label.size):
        signature |= <uint64_t>1 << row_format.signature_bit[label.ranks[entry]]
    memcpy(head + row_format.head_size - <size_t>SIGNATURE_BYTES, &signature, SIGNATURE_BYTES)
    return count


cdef inline uint8_t* write_ranks(const uint32_t* ranks, int64_t count, Tail* tail, uint8_t* out) noexcept nogil:
    """Return their end."""
    cdef int64_t num_short = 0
    cdef uint16_t short_rank
    while num_short < count and ranks[num_short] < SHORT_RANKS:
        short_rank = ranks[num_short]
        memcpy(out, &short_rank, SHORT_RANK_BYTES)
        out += <size_t>SHORT_RANK_BYTES
        num_short += 1
    tail.num_short = num_short
    tail.num_long = count - num_short
    memcpy(out, ranks + num_short, <size_t>tail.num_long * LONG_RANK_BYTES)
    return out + <size_t>tail.num_long * LONG_RANK_BYTES


cdef inline uint8_t* write_ticks(const uint64_t* ticks, int64_t count, int width, uint8_t* out) noexcept nogil:
    """Return their end. Up to 7 bytes after it become zero."""
    cdef BitWriter writer = BitWriter(out, 0, 0)
    cdef int64_t i = 0
    if width == 64:
        memcpy(out, ticks, count * sizeof(uint64_t))
        return out + count * sizeof(uint64_t)
    # Each write waits for the one before it, so two ticks go at once if they can.
    if 2 * width <= WIDEST_PACKED:
        while i + 1 < count:
            write_bits(&writer, ticks[i] | ticks[i + 1] << width, 2 * width)
            i += 2
    while i < count:
        write_bits(&writer, ticks[i], width)
        i += 1
    return writer.out + (writer.num_pending > 0)


cdef inline void write_bits(BitWriter* writer, uint64_t bits, int count) noexcept nogil:
    """At most WIDEST_PACKED of them."""
    cdef uint64_t pending = writer.pending | bits << writer.num_pending
    cdef uint32_t num_bits = writer.num_pending + count
    memcpy(writer.out, &pending, sizeof(pending))
    writer.out += num_bits // 8
    writer.pending = pending >> 8 * (num_bits // 8) if num_bits < 64 else 0
    writer.num_pending = num_bits % 8


cdef inline uint64_t all_bits_of(const uint64_t* ticks, int64_t count) noexcept nogil:
    cdef uint64_t all_bits = 0
    cdef int64_t i
    for i in range(count):
        all_bits |= ticks[i]
    return all_bits


cdef inline int width_of(uint64_t ticks) noexcept nogil:
    """The least width that holds them. Rounding can only add a bit, and only beyond 53."""
    cdef double value = <int64_t>(ticks | 1)
    cdef uint64_t bits
    memcpy(&bits, &value, sizeof(bits))
    cdef int width = (bits >> FRACTION_BITS) - EXPONENT_BIAS + 1
    return width if width <= WIDEST_PACKED else 64
