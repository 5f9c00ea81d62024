"""Write and read the `.hub` file. docs/file-format.md gives its bytes; hublab.h checks its header."""

import json
import math
import mmap
import os
import stat
import struct
from dataclasses import asdict
from enum import IntEnum, IntFlag
from functools import cache

import numpy as np

from hublab._core.labeling.store import Store, checksum, header_fault
from hublab._entries import Origin
from hublab._errors import FormatError
from hublab._graph.id_codec import decode_ids, encode_ids
from hublab._graph.network import PATH_LIMIT, Csr, Network
from hublab._graph.nodes import NodeIndex
from hublab._graph.record import GraphRecord
from hublab._labeling.contents import Contents, Details
from hublab._labeling.packing import block_bytes
from hublab._runtime.arrays import CACHE_LINE, aligned_copy, aligned_empty
from hublab._runtime.files import StrPath, replacing
from hublab._runtime.memory import require_memory

MAGIC = b"\x89HUBLAB\n"
_VERSION = 1
# magic, version, flags, file size, nodes, hubs, dense hubs, scale, first id
_FIELDS = struct.Struct("<8sIIQIII4xdq8x")
HEADER_BYTES = 384
# A file up to this size is checked whole on opening, which takes a few milliseconds.
_CHECKED_AT_ONCE = 32 << 20


class _Flag(IntFlag):
    DIRECTED = 1
    WIDE = 2
    INTEGER_IDS = 4
    CONSECUTIVE_IDS = 8


class _Section(IntEnum):
    OFFSETS = 0
    DENSE = 1
    BLOCKS = 2
    GROUP_SUMS = 3
    HUB_VERTEX = 4
    IDS = 5
    SORTER = 6
    FIRST_ARC = 7
    HEADS = 8
    WEIGHTS = 9
    ZONES = 10
    ORDER = 11
    ORIGIN = 12


def write(contents: Contents, path: StrPath) -> None:
    index, store = contents.index, contents.store
    graph, hub_vertex, order = contents.details()
    integers = index.ids.dtype != object
    flags = (
        _Flag.DIRECTED * graph.network.directed
        | _Flag.WIDE * (store.dense.itemsize == 8)
        | _Flag.INTEGER_IDS * integers
        | _Flag.CONSECUTIVE_IDS * (index.start is not None)
    )
    origin = asdict(contents.origin) | {"norm": repr(contents.origin.norm)}  # JSON has no infinity
    parts = [
        store.offset,
        store.dense,
        store.blocks,
        store.group_sums(),
        hub_vertex,
        index.ids if integers else encode_ids(index.ids),
        index.sorter if integers and index.start is None else b"",
        *graph.network.forward,
        graph.network.zones,
        order,
        json.dumps(origin).encode(),
    ]
    sections = [np.frombuffer(p, np.uint8) if isinstance(p, bytes) else p.ravel().view(np.uint8) for p in parts]
    table, end = [], HEADER_BYTES
    for number, data in enumerate(sections):
        start = end + -end % CACHE_LINE
        table.append((start, len(data), checksum(data) if number >= _Section.GROUP_SUMS else 0))
        end = start + len(data)
    counts = len(index), len(hub_vertex), store.dense.shape[1]
    header = _FIELDS.pack(MAGIC, _VERSION, flags, end, *counts, graph.scale, index.start or 0)
    header += np.array(table, "<u8").tobytes()
    with replacing(path) as stream:
        written = stream.write(header + struct.pack("<Q", checksum(header)))
        for (start, _, _), data in zip(table, sections, strict=True):
            written += stream.write(bytes(start - written)) + stream.write(data.data)


def read(path: StrPath, mapped: bool) -> Contents:
    data = _file_bytes(path, mapped)
    contents = _Reader(data, os.fspath(path)).contents()
    if not mapped or len(data) <= _CHECKED_AT_ONCE:
        contents.store.require_all()
        contents.details()
    return contents


def _file_bytes(path: StrPath, mapped: bool) -> np.ndarray:
    with open(os.fspath(path), "rb") as stream:
        facts = os.fstat(stream.fileno())
        if not stat.S_ISREG(facts.st_mode) or not facts.st_size:
            start = stream.read(len(MAGIC))
            return aligned_copy(np.frombuffer(start + stream.read() if start == MAGIC else start, np.uint8))
        if mapped:
            return np.frombuffer(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ), np.uint8)
        require_memory(facts.st_size, f"reading {path}", "load it with mmap=True")
        data = aligned_empty((facts.st_size,), np.uint8)
        return data[: stream.readinto(data.data)]


class _Reader:
    def __init__(self, data: np.ndarray, name: str) -> None:
        if fault := header_fault(data):
            raise FormatError(f"{name}: {fault}")
        self.data, self.name = data, name
        _, _, self.flags, _, self.nodes, self.hubs, self.width, self.scale, self.first_id = _FIELDS.unpack_from(
            data.data
        )
        self.table = data[_FIELDS.size : HEADER_BYTES - 8].view("<u8").reshape(-1, 3).tolist()

    def contents(self) -> Contents:
        rows = self.nodes * (2 if self.flags & _Flag.DIRECTED else 1)
        dtype = np.dtype(np.int64 if self.flags & _Flag.WIDE else np.uint32)
        offset = self.unchecked(_Section.OFFSETS).view(np.uint32)
        dense = self.unchecked(_Section.DENSE).view(dtype).reshape(rows, self.width)
        blocks = self.unchecked(_Section.BLOCKS).reshape(-1, block_bytes(dtype.itemsize))
        self.expect(offset[0] == 0 and offset[-1] == len(blocks), _Section.OFFSETS)
        sums = self.unchecked(_Section.GROUP_SUMS)  # a wrong one fails its group
        store = Store(offset, dense, blocks, self.nodes, self.hubs, self.scale, sums, self.name)
        index = self.index()
        return Contents(index, store, self.origin(), cache(lambda: self.details(index)))

    def index(self) -> NodeIndex:
        if self.flags & _Flag.CONSECUTIVE_IDS:
            return NodeIndex(self.unchecked(_Section.IDS).view(np.int64), start=self.first_id)
        if self.flags & _Flag.INTEGER_IDS:
            sorter = self.numbers(_Section.SORTER, self.nodes)
            return NodeIndex(self.checked(_Section.IDS, np.int64), start=None, sorter=sorter)
        encoded = self.checked(_Section.IDS, np.uint8).tobytes()
        try:
            return NodeIndex(decode_ids(encoded, self.nodes))
        except FormatError as error:
            raise FormatError(f"{self.name}: {error}") from None

    def origin(self) -> Origin:
        try:
            fields = json.loads(self.checked(_Section.ORIGIN, np.uint8).tobytes())
            return Origin(**fields | {"norm": float(fields["norm"])})
        except (ValueError, TypeError, KeyError):
            raise self.damage(_Section.ORIGIN) from None

    def details(self, index: NodeIndex) -> Details:
        self.checked(_Section.GROUP_SUMS, np.uint64)
        if index.start is not None:
            self.checked(_Section.IDS, np.int64)
        hub_vertex = self.numbers(_Section.HUB_VERTEX, self.hubs)
        self.expect(len(hub_vertex) == self.hubs, _Section.HUB_VERTEX)
        first, heads = self.checked(_Section.FIRST_ARC, np.int64), self.numbers(_Section.HEADS, self.hubs)
        rising = len(first) == self.hubs + 1 and first[0] == 0 and np.all(first[1:] >= first[:-1])
        self.expect(rising and first[-1] == len(heads), _Section.FIRST_ARC)
        weights = self.numbers(_Section.WEIGHTS, PATH_LIMIT, np.int64)
        self.expect(len(weights) == len(heads) and math.isfinite(self.scale), _Section.WEIGHTS)
        zones = self.numbers(_Section.ZONES, self.nodes)
        directed = bool(self.flags & _Flag.DIRECTED)
        self.expect(len(zones) == self.hubs - self.nodes and (directed or not len(zones)), _Section.ZONES)
        graph = GraphRecord(index, Network(Csr(first, heads, weights), directed, zones), self.scale)
        return Details(graph, hub_vertex, self.numbers(_Section.ORDER, self.nodes))

    def unchecked(self, section: _Section) -> np.ndarray:
        start, size, _ = self.table[section]
        return self.data[start : start + size]

    def checked(self, section: _Section, dtype: type) -> np.ndarray:
        data = self.unchecked(section)
        self.expect(checksum(data) == self.table[section][2] and len(data) % dtype().itemsize == 0, section)
        return data.view(dtype)

    def numbers(self, section: _Section, limit: int, dtype: type = np.int32) -> np.ndarray:
        values = self.checked(section, dtype)
        self.expect(not len(values) or (values.min() >= 0 and values.max() < limit), section)
        return values

    def expect(self, condition: object, section: _Section) -> None:
        if not condition:
            raise self.damage(section)

    def damage(self, section: _Section) -> FormatError:
        return FormatError(f"{self.name}: the file is damaged in its section {section.name}")
