"""List the objects of a binary OpenStreetMap file, and skip all else. Each is 4 times its id, plus its kind.

Invariant: nothing is read at or beyond a cursor's end. A cursor that would pass it is marked as damaged.
"""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint64_t

cdef enum Kind:
    NODE
    WAY
    RELATION

# The wire types of Protocol Buffers, and the fields of osmformat.proto.
cdef enum:
    VARINT = 0
    FIXED_64 = 1
    BYTES = 2
    FIXED_32 = 5
    GROUP_FIELD = 2
    NODE_FIELD = 1
    DENSE_NODES_FIELD = 2
    WAY_FIELD = 3
    RELATION_FIELD = 4
    ID_FIELD = 1

# The types of o5m's datasets. The way's and the relation's follow the node's.
cdef enum:
    O5M_NODE = 0x10
    O5M_FIRST_WITHOUT_LENGTH = 0xF0
    O5M_RESET = 0xFF


cdef struct Cursor:
    const uint8_t* next
    const uint8_t* end
    bint* is_damaged


cdef struct Field:
    uint64_t number
    uint64_t value
    Cursor content  # of a field of bytes


cdef struct Objects:
    int64_t* items  # NULL while they are only counted
    int64_t count


def ids_in_pbf_block(const uint8_t[::1] block):
    """For an unpacked block of data. None if it is damaged."""
    return list_objects(block, read_pbf_block)


def ids_in_o5m(const uint8_t[::1] data):
    """For a whole file. None if it is damaged."""
    return list_objects(data, read_o5m)


cdef object list_objects(const uint8_t[::1] data, void (*read)(Cursor, Objects*) noexcept nogil):
    if not data.shape[0]:
        return np.empty(0, np.int64)
    cdef bint is_damaged = False
    cdef Cursor whole = Cursor(&data[0], &data[0] + data.shape[0], &is_damaged)
    cdef Objects objects = Objects(NULL, 0)
    with nogil:
        read(whole, &objects)
    if is_damaged:
        return None
    result = np.empty(objects.count + 1, np.int64)
    cdef int64_t[::1] items = result
    objects = Objects(&items[0], 0)
    with nogil:
        read(whole, &objects)
    return result[:objects.count]


cdef void read_pbf_block(Cursor block, Objects* objects) noexcept nogil:
    cdef Field group, member
    while next_field(&block, &group):
        while group.number == GROUP_FIELD and next_field(&group.content, &member):
            read_pbf_member(member, objects)


cdef void read_pbf_member(Field member, Objects* objects) noexcept nogil:
    cdef Field field
    cdef uint64_t node = 0
    while NODE_FIELD <= member.number <= RELATION_FIELD and next_field(&member.content, &field):
        if field.number != ID_FIELD:
            continue
        if member.number == DENSE_NODES_FIELD:
            while field.content.next < field.content.end:
                node += unzigzag(read_varint(&field.content))
                add(objects, node, NODE)
        elif member.number == NODE_FIELD:
            add(objects, unzigzag(field.value), NODE)
        else:
            add(objects, field.value, WAY if member.number == WAY_FIELD else RELATION)
        return


cdef void read_o5m(Cursor data, Objects* objects) noexcept nogil:
    cdef uint64_t last_id = 0
    cdef uint8_t dataset
    cdef Cursor content
    while data.next < data.end:
        dataset = data.next[0]
        data.next += 1
        if dataset == O5M_RESET:
            last_id = 0
        if dataset >= O5M_FIRST_WITHOUT_LENGTH:
            continue
        content = take(&data, read_varint(&data))
        if O5M_NODE <= dataset <= O5M_NODE + <int>RELATION:
            last_id += unzigzag(read_varint(&content))
            add(objects, last_id, dataset - O5M_NODE)


cdef inline void add(Objects* objects, uint64_t object_id, int kind) noexcept nogil:
    if objects.items != NULL:
        objects.items[objects.count] = <int64_t>(4 * object_id + kind)
    objects.count += 1


cdef inline bint next_field(Cursor* cursor, Field* field) noexcept nogil:
    if cursor.next == cursor.end:
        return False
    cdef uint64_t key = read_varint(cursor), wire_type = key & 7, size = 0
    field.number = key >> 3
    field.value = read_varint(cursor) if wire_type == VARINT else 0
    if wire_type == BYTES:
        size = read_varint(cursor)
    elif wire_type != VARINT:
        size = 8 if wire_type == FIXED_64 else 4
        cursor.is_damaged[0] |= wire_type != FIXED_64 and wire_type != FIXED_32
    field.content = take(cursor, size)
    return True


cdef inline Cursor take(Cursor* cursor, uint64_t size) noexcept nogil:
    cdef uint64_t left = cursor.end - cursor.next
    cdef Cursor part = Cursor(cursor.next, cursor.next + min(size, left), cursor.is_damaged)
    cursor.is_damaged[0] |= size > left
    cursor.next = part.end
    return part


cdef inline uint64_t read_varint(Cursor* cursor) noexcept nogil:
    cdef uint64_t value = 0, byte
    cdef int shift = 0
    while cursor.next < cursor.end and shift < 64:
        byte = cursor.next[0]
        cursor.next += 1
        value |= (byte & 0x7F) << shift
        if byte < 0x80:
            return value
        shift += 7
    cursor.is_damaged[0] = True
    return 0


cdef inline uint64_t unzigzag(uint64_t value) noexcept nogil:
    return (value >> 1) ^ (0 - (value & 1))
