from libc.stdint cimport int32_t, uint64_t

ctypedef fused key_t:
    int32_t
    uint64_t


cdef inline void sort_short(key_t* keys, Py_ssize_t count) noexcept nogil:
    """Shell sort, which beats qsort's calls on lists as short as labels and paths."""
    cdef Py_ssize_t i, j, gap = 1
    cdef key_t key
    while gap < count // 12:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, count):
            key = keys[i]
            j = i
            while j >= gap and keys[j - gap] > key:
                keys[j] = keys[j - gap]
                j -= gap
            keys[j] = key
        gap //= 3
