"""List the objects in a piece of OpenStreetMap's XML, and tell whether it has only what osmium usually writes.

Invariant: the text ends in a zero byte, as every `bytes` does, and each loop stops there at the latest.
"""

import numpy as np

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memchr, strncmp

cdef enum:
    NO_OBJECT = -1
    SHORTEST_OBJECT = 5  # <way and a space


def scan_xml(bytes text):
    """Each object is 4 times its id, plus 0 for a node, 1 for a way or 2 for a relation."""
    cdef const char* tag = text
    cdef const char* end = tag + len(text)
    keys = np.empty(len(text) // SHORTEST_OBJECT + 1, np.int64)
    cdef int64_t[::1] key_view = keys
    cdef int64_t count = 0
    cdef uint64_t object_id
    cdef int kind
    cdef bint is_plain = True
    with nogil:
        while True:
            tag = <const char*>memchr(tag, ord("<"), end - tag)
            if tag == NULL:
                break
            tag += 1
            kind = kind_of(tag)
            if kind == NO_OBJECT:
                is_plain &= is_plain_part(tag)
                continue
            object_id = 0
            is_plain &= read_attributes(tag, end, &object_id)
            key_view[count] = <int64_t>(4 * object_id + kind)
            count += 1
    return keys[:count].copy(), is_plain


cdef inline bint is_named(const char* tag, const char* name, size_t size) noexcept nogil:
    return tag[0] == name[0] and strncmp(tag, name, size) == 0 and ord("\t") <= tag[size] <= ord(" ")


cdef inline int kind_of(const char* tag) noexcept nogil:
    if is_named(tag, b"node", 4):
        return 0
    if is_named(tag, b"way", 3):
        return 1
    return 2 if is_named(tag, b"relation", 8) else NO_OBJECT


cdef inline bint is_plain_part(const char* tag) noexcept nogil:
    """An end tag, a tag, a member, or a reference to a node without its point."""
    if strncmp(tag, b"nd ref=", 7) != 0:
        return tag[0] == ord("/") or is_named(tag, b"tag", 3) or is_named(tag, b"member", 6)
    tag += 7
    while tag[0] and tag[0] < ord("<") and tag[0] != ord("/"):  # quotes, digits and spaces
        tag += 1
    return tag[0] == ord("/") or tag[0] == ord(">")


cdef inline bint read_attributes(const char* letter, const char* end, uint64_t* object_id) noexcept nogil:
    """Find the id. Returns whether no value starts like "delete" or "false"."""
    cdef const char* name = letter
    cdef const char* value
    cdef bint is_plain = True
    while letter[0] and letter[0] != ord(">") and letter[0] != ord("<"):
        if letter[0] == ord('"') or letter[0] == ord("'"):
            value = letter + 1
            letter = <const char*>memchr(value, letter[0], end - value)
            if letter == NULL:
                return False
            if name[0] == ord("i") and name[1] == ord("d") and name[2] <= ord("="):
                object_id[0] = read_id(value)
            is_plain &= value[0] != ord("d") or strncmp(value, b"delete", 6) != 0
            is_plain &= value[0] != ord("f") or strncmp(value, b"false", 5) != 0
        elif letter[0] <= ord(" ") and letter[1] > ord("="):
            name = letter + 1
        letter += 1
    return is_plain


cdef inline uint64_t read_id(const char* letter) noexcept nogil:
    cdef bint is_negative = letter[0] == ord("-")
    cdef uint64_t value = 0
    letter += is_negative
    while ord("0") <= letter[0] <= ord("9"):
        value = 10 * value + (letter[0] - ord("0"))
        letter += 1
    return 0 - value if is_negative else value
