# Where trips start or end: at a node, or at a spot within a road. `Ends` in _places/ends.py holds them.

from libc.stdint cimport int32_t, int64_t

cdef enum:
    NOWHERE = -1  # the key of a point that was not found
    NO_ARC = -1


cdef struct End:
    int32_t key      # a node's number, NOWHERE, or below that for a road
    double fraction  # along that road, strictly between 0 and 1; else 0


cdef struct EndList:
    int64_t size
    const int32_t* keys
    const double* fractions  # NULL if all are nodes


cdef inline int32_t key_of_road(int32_t road) noexcept nogil:
    return NOWHERE - 1 - road


cdef inline int32_t road_of_key(int32_t key) noexcept nogil:
    return NOWHERE - 1 - key


cdef inline EndList view_ends(ends) except *:
    """Borrow the arrays of an `Ends`, which the caller keeps alive."""
    cdef const int32_t[::1] keys = ends.keys
    cdef const double[::1] fractions = ends.fractions
    cdef EndList view = EndList(keys.shape[0], NULL, NULL)
    if view.size:
        view.keys = &keys[0]
    if view.size and fractions is not None:
        view.fractions = &fractions[0]
    return view


cdef inline End end_at(const EndList* ends, int64_t position) noexcept nogil:
    return End(ends.keys[position], 0 if ends.fractions == NULL else ends.fractions[position])


cdef inline int64_t count_before(const EndList* sorted_ends, End end) noexcept nogil:
    """In a list that rises by key, and then by fraction."""
    cdef int64_t middle, low = 0, high = sorted_ends.size
    cdef End other
    while low < high:
        middle = (low + high) // 2
        other = end_at(sorted_ends, middle)
        if other.key < end.key or (other.key == end.key and other.fraction < end.fraction):
            low = middle + 1
        else:
            high = middle
    return low
