# C arrays that grow as they are filled.

from libc.stdint cimport int64_t
from libc.stdlib cimport realloc

cdef enum:
    FIRST_BYTES = 1024  # as large as malloc's quickest blocks


cdef inline int make_room(void* array, int64_t* room, int64_t needed, size_t item_size) except -1 nogil:
    """`array` is the address of the pointer to the items, which may be NULL."""
    if needed <= room[0]:
        return 0
    cdef int64_t new_room = max(4 * needed, <int64_t>(FIRST_BYTES // item_size))
    cdef void* items = realloc((<void**>array)[0], new_room * item_size)
    if items == NULL:
        with gil:
            raise MemoryError
    (<void**>array)[0] = items
    room[0] = new_room
    return 0
