from libc.stdint cimport int64_t, uint64_t


cdef extern from "portable.h" nogil:
    int lowest_bit "hl_lowest_bit"(uint64_t word) noexcept
    int count_bits "hl_count_bits"(uint64_t word) noexcept
    void prefetch "hl_prefetch"(const void* address) noexcept
    void yield_core "hl_yield"() noexcept
    int64_t fetch_add "hl_fetch_add"(int64_t* cell, int64_t amount) noexcept
    int64_t atomic_load "hl_load"(int64_t* cell) noexcept
    void atomic_store "hl_store"(int64_t* cell, int64_t value) noexcept
