"""Packed labels, and the queries on single labels and pairs.

Invariant: no row is read before `require` has passed it. Rows from a file are checked against their group's
checksum on first use, so that opening costs nothing and damage still gives an error, never a wrong number.
"""

import numpy as np

from hublab._errors import FormatError

cimport cython
from cpython.long cimport PyLong_AsLongLongAndOverflow
from libc.stdint cimport int32_t, int64_t, uint64_t

from hublab._core.labeling.layout cimport (
    DIRECTED,
    GROUP,
    WIDE,
    Cursor,
    Header,
    check_group,
    count_groups,
    hublab_distance,
    hublab_distances,
    hublab_message,
    next_entry,
    open_label,
    read_header,
    sum_bytes,
    sum_group,
    use_avx2,
)


cdef const uint8_t* address(array):
    return <const uint8_t*><size_t>array.ctypes.data


cdef inline int32_t counted(node, first_id, uint32_t count) except -2:
    cdef int overflow = 0
    if type(node) is not int or first_id is None:
        return -1
    cdef uint64_t number = <uint64_t>PyLong_AsLongLongAndOverflow(node, &overflow) - <uint64_t><int64_t>first_id
    return <int32_t>number if number < count and not overflow else -1


def checksum(const uint8_t[::1] data):
    cdef uint64_t result
    with nogil:
        result = sum_bytes(&data[0] if data.shape[0] else NULL, data.shape[0], 0)
    return result


def header_fault(data):
    """What is wrong with the header of a file's bytes, or None."""
    cdef Packed packed
    cdef Header header
    cdef int status = read_header(&packed, &header, address(data), len(data))
    return hublab_message(status).decode() if status else None


@cython.final
cdef class Store:
    def __init__(self, offset, dense, blocks, nodes, hubs, scale, sums=None, name=None):
        self.offset, self.dense, self.blocks, self.name = offset, dense, blocks, name
        self.packed.nodes = nodes
        self.packed.hubs = hubs
        self.packed.rows, self.packed.dense = dense.shape
        self.packed.backward = self.packed.rows - self.packed.nodes
        self.packed.flags = (DIRECTED if self.packed.backward else 0) | (WIDE if dense.itemsize == 8 else 0)
        self.packed.avx2 = use_avx2()
        self.packed.scale = scale
        self.packed.blocks = len(blocks)
        self.packed.offset = <const uint32_t*>address(offset)
        self.packed.dense_rows = address(dense)
        self.packed.block_data = address(blocks)
        self.trusted = sums is None
        if not self.trusted:
            self.sums = sums
            self.packed.group_sum = <const uint64_t*>address(sums)
            self.checked = np.zeros(count_groups(&self.packed), np.uint8)

    cdef int require(self, uint32_t row) except -1 nogil:
        # Threads may race to set a flag, but only ever to the same value.
        if not self.trusted and not self.checked[row // GROUP]:
            if not check_group(&self.packed, row // GROUP):
                with gil:
                    raise FormatError(f"{self.name}: the file is damaged: labels fail their checksum")
            self.checked[row // GROUP] = True
        return 0

    @property
    def avx2(self):
        return self.packed.avx2

    def require_all(self):
        cdef uint32_t group
        with nogil:
            for group in range(count_groups(&self.packed)):
                self.require(group * GROUP)
        self.trusted = True

    def group_sums(self):
        self.require_all()
        cdef uint64_t[::1] sums = np.empty(count_groups(&self.packed), np.uint64)
        cdef uint32_t group
        with nogil:
            for group in range(sums.shape[0]):
                sum_group(&self.packed, group, &sums[group])
        return np.asarray(sums)

    cpdef double distance(self, int32_t source, int32_t target) except -1:
        self.require(source)
        self.require(self.packed.backward + target)
        return hublab_distance(&self.packed, source, target)

    def ask(self, source, target, first_id, number):
        """The distance between two ids. Those counted on from `first_id` need no call of `number`."""
        cdef int32_t s = counted(source, first_id, self.packed.nodes), t = counted(target, first_id, self.packed.nodes)
        return self.distance(s if s >= 0 else number(source), t if t >= 0 else number(target))

    def distances(self, const int32_t[::1] sources, const int32_t[::1] targets, double[::1] out):
        cdef Py_ssize_t i, count = out.shape[0]
        if count >= self.packed.rows // 8 and not self.trusted:
            self.require_all()  # so many queries would touch nearly every group anyway
        with nogil:
            for i in range(0 if self.trusted else count):
                self.require(sources[i])
                self.require(self.packed.backward + targets[i])
            if count:
                hublab_distances(&self.packed, &sources[0], &targets[0], count, &out[0])

    def sizes(self):
        self.require_all()
        cdef int64_t[::1] sizes = np.zeros(self.packed.rows, np.int64)
        cdef uint32_t row
        cdef Cursor at
        with nogil:
            for row in range(self.packed.rows):
                at = open_label(&self.packed, row)
                while next_entry(&at):
                    sizes[row] += 1
        return np.asarray(sizes)

    def unpack(self, const int32_t[::1] rows):
        """The given rows as CSR arrays (first, rank, ticks), each by rising rank."""
        cdef int64_t[::1] first = np.zeros(rows.shape[0] + 1, np.int64)
        cdef int64_t i, count = 0
        cdef Cursor at
        with nogil:
            for i in range(rows.shape[0]):
                self.require(rows[i])
                at = open_label(&self.packed, rows[i])
                while next_entry(&at):
                    count += 1
                first[i + 1] = count
        cdef int32_t[::1] rank = np.empty(count, np.int32)
        cdef int64_t[::1] ticks = np.empty(count, np.int64)
        with nogil:
            for i in range(rows.shape[0]):
                at = open_label(&self.packed, rows[i])
                for count in range(first[i], first[i + 1]):
                    next_entry(&at)
                    rank[count] = at.rank
                    ticks[count] = at.ticks
        return np.asarray(first), np.asarray(rank), np.asarray(ticks)
