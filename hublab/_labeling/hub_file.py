"""Write and read the `.hub` file. docs/file-format.md gives its bytes; hublab.h checks its header."""

import errno
import itertools
import json
import math
import mmap
import os
import stat
import struct
from collections.abc import Iterator
from dataclasses import asdict, replace
from enum import IntEnum, IntFlag
from functools import partial
from typing import BinaryIO, NamedTuple

import numpy as np

from hublab._core.labeling.store import Store, checksum, header_fault
from hublab._entries import Origin
from hublab._errors import FormatError, OptionError, TooLarge
from hublab._graph.id_codec import decode_ids, encode_ids
from hublab._graph.network import PATH_LIMIT, Csr, Network
from hublab._graph.nodes import NodeIndex
from hublab._labeling.contents import Contents, Details
from hublab._labeling.optional_sections import copies_in, damage, graph_with_sections, sections_of
from hublab._labeling.packing import TAIL_INDEX_BYTES, repack
from hublab._labeling.version_1 import as_version_1, block_type, tick_type
from hublab._runtime.arrays import CACHE_LINE, aligned_copy, aligned_empty
from hublab._runtime.files import StrPath, expanded, replacing
from hublab._runtime.memory import format_bytes, require_memory
from hublab._runtime.once import on_first_call
from hublab._runtime.options import whole_number
from hublab._runtime.runner import Runner
from hublab._runtime.warn import warn
from hublab._runtime.wording import option

MAGIC = b"\x89HUBLAB\n"
HEADER_BYTES = 384
# Version 3 is only for graphs with turns, so that earlier releases can read all others.
LATEST_VERSION = 3
_LATEST_WITHOUT_TURNS = 2
# A file up to this size is checked whole on opening, which takes a few milliseconds.
_CHECKED_AT_ONCE = 32 << 20
_CHUNK_BYTES = 1 << 20
# An id that is no integer, as a Python object in a list or two and as JSON. Long ones take more.
_BYTES_FOR_ENCODED_ID = 100
# Sorting integer ids takes their order in 64 and in 32 bits.
_BYTES_FOR_SORTED_ID = 12


class _Flag(IntFlag):
    DIRECTED = 1
    WIDE = 2
    INTEGER_IDS = 4
    CONSECUTIVE_IDS = 8


class _Section(IntEnum):
    INDEX = 0  # version 1 has its offsets, dense rows and blocks in these three
    HEADS = 1
    TAILS = 2
    GROUP_SUMS = 3
    HUB_VERTEX = 4
    IDS = 5
    SORTER = 6
    FIRST_ARC = 7
    ARC_HEADS = 8
    WEIGHTS = 9
    SPLIT_NODES = 10
    ORDER = 11
    ORIGIN = 12


class _Fields(NamedTuple):
    """The start of the header. A `_Place` for each section follows, and then the header's own checksum."""

    magic: bytes
    version: int
    flags: int
    file_size: int
    num_nodes: int
    num_hubs: int
    num_top_hubs: int
    head_size: int
    scale: float
    first_id: int
    directory_checksum: int


class _Place(NamedTuple):
    """Where a section lies in the file."""

    start: int
    size: int
    checksum: int


_FIELDS = struct.Struct("<8sIIQIIIIdqQ")
_PLACE = struct.Struct("<3Q")
_LISTING = struct.Struct("<40s3Q")  # of an optional section in the directory: its name and its place
_CHECKSUM = struct.Struct("<Q")


def write(contents: Contents, path: StrPath, version: int | None = None) -> None:
    version = _choose_version(version, contents.graph.network.has_turns)
    contents = replace(contents, store=_store_in_version(contents, version))
    graph = contents.graph
    require_memory(_writing_memory(graph.index), f"saving {len(graph.index):,} ids")
    optional = sections_of(graph) if version > 1 else {}
    if version == 1 and (graph.coordinates is not None or graph.topology.attributes):
        warn("version 1 of the file has no room for kept attributes and coordinates, so they are left out")
    sections = [*_sections(contents), *map(_as_bytes, optional.values())]
    places = _lay_out(sections, HEADER_BYTES + len(optional) * _LISTING.size)
    with replacing(path) as stream:
        written = stream.write(_header_and_directory(contents, version, places, list(optional)))
        for place, section in zip(places, sections, strict=True):
            written += stream.write(bytes(place.start - written))
            written += stream.write(section.data)


def _choose_version(given: int | None, has_turns: bool) -> int:
    latest = LATEST_VERSION if has_turns else _LATEST_WITHOUT_TURNS
    version = latest if given is None else whole_number("version", given, least=1)
    if version > latest:
        kind = "with" if has_turns else "without"
        raise OptionError(f"version must be at most {latest}, the latest for a graph {kind} turns, not {version}")
    if has_turns and version < latest:
        raise OptionError(
            f"version {version} of the file has no room for turns; save version {latest}, or make the graph "
            f"with {option('turns', False)}"
        )
    return version


def _store_in_version(contents: Contents, version: int) -> Store:
    store = contents.store
    present_version, _, _ = store.layout
    if min(version, _LATEST_WITHOUT_TURNS) == present_version:
        return store
    if version == 1:
        return as_version_1(store, len(contents.index))
    return repack(contents.graph.network, store, contents.details().hub_vertex, Runner())


def _writing_memory(index: NodeIndex) -> int:
    """The labels and the network are written from where they lie. The ids take more bytes on the way."""
    if index.ids.dtype == object:
        return len(index) * _BYTES_FOR_ENCODED_ID
    return len(index) * _BYTES_FOR_SORTED_ID if index.start is None else 0


def _sections(contents: Contents) -> list[np.ndarray]:
    """The bytes of each section, in order."""
    index, store = contents.index, contents.store
    graph, hub_vertex, order = contents.details()
    row_index, heads, tails = store.arrays
    flags = _flags(contents)
    needs_sorter = _Flag.INTEGER_IDS in flags and _Flag.CONSECUTIVE_IDS not in flags
    origin = asdict(contents.origin) | {"norm": repr(contents.origin.norm)}  # JSON has no infinity
    parts: dict[_Section, np.ndarray | bytes] = {
        _Section.INDEX: row_index,
        _Section.HEADS: heads,
        _Section.TAILS: tails,
        _Section.GROUP_SUMS: store.group_sums(),
        _Section.HUB_VERTEX: hub_vertex,
        _Section.IDS: index.ids if _Flag.INTEGER_IDS in flags else encode_ids(index.ids),
        _Section.SORTER: index.sorter if needs_sorter else b"",
        _Section.FIRST_ARC: graph.network.forward.first,
        _Section.ARC_HEADS: graph.network.forward.head,
        _Section.WEIGHTS: graph.network.forward.weight,
        _Section.SPLIT_NODES: graph.network.split_nodes,
        _Section.ORDER: order,
        _Section.ORIGIN: json.dumps(origin).encode(),
    }
    return [_as_bytes(parts[section]) for section in _Section]


def _as_bytes(part: np.ndarray | bytes) -> np.ndarray:
    return np.frombuffer(part, np.uint8) if isinstance(part, bytes) else part.ravel().view(np.uint8)


def _flags(contents: Contents) -> _Flag:
    holds = {
        _Flag.DIRECTED: contents.graph.network.directed,
        _Flag.WIDE: contents.store.wide,
        _Flag.INTEGER_IDS: contents.index.ids.dtype != object,
        _Flag.CONSECUTIVE_IDS: contents.index.start is not None,
    }
    return _Flag(sum(flag for flag in _Flag if holds[flag]))


def _lay_out(sections: list[np.ndarray], end_of_directory: int) -> list[_Place]:
    """Each section starts on the next cache line."""
    places = []
    end = end_of_directory
    for number, section in enumerate(sections):
        start = end + -end % CACHE_LINE
        covered_by_group_sums = number < _Section.GROUP_SUMS
        places.append(_Place(start, len(section), 0 if covered_by_group_sums else checksum(section)))
        end = start + len(section)
    return places


def _header_and_directory(contents: Contents, version: int, places: list[_Place], optional_names: list[str]) -> bytes:
    _, num_top_hubs, _ = contents.store.layout
    _, heads, _ = contents.store.arrays
    listings = zip(optional_names, places[len(_Section) :], strict=True)
    directory = b"".join(_LISTING.pack(name.encode("ascii"), *place) for name, place in listings)
    fields = _Fields(
        MAGIC,
        version,
        _flags(contents),
        file_size=places[-1].start + places[-1].size,
        num_nodes=len(contents.index),
        num_hubs=contents.store.num_hubs,
        num_top_hubs=num_top_hubs,
        head_size=heads.shape[1] if version > 1 else 0,
        scale=contents.graph.scale,
        first_id=contents.index.start or 0,
        directory_checksum=checksum(directory) if version > 1 else 0,
    )
    header = _FIELDS.pack(*fields) + b"".join(_PLACE.pack(*place) for place in places[: len(_Section)])
    return header + _CHECKSUM.pack(checksum(header)) + directory


def read(path: StrPath, mapped: bool) -> Contents:
    file_name = os.fsdecode(path)
    with open(expanded(path), "rb") as stream:
        status = os.fstat(stream.fileno())
        if not stat.S_ISREG(status.st_mode) or not status.st_size:
            return read_stream(stream, file_name)
        if mapped:
            data = _map(stream, status.st_size, file_name)
        else:
            require_memory(status.st_size, f"reading {file_name}", "load it with mmap=True")
            data = aligned_empty((status.st_size,), np.uint8)
            data = data[: stream.readinto(data.data)]
    return _open(data, file_name, check_whole=not mapped or len(data) <= _CHECKED_AT_ONCE)


def read_stream(stream: BinaryIO, file_name: str) -> Contents:
    """Read from a pipe or a device, whose size only the header tells."""
    header = stream.read(HEADER_BYTES)
    return read_chunks(itertools.chain([header], iter(partial(stream.read, _CHUNK_BYTES), b"")), file_name)


def read_chunks(chunks: Iterator[bytes], file_name: str) -> Contents:
    """The same, from chunks of which the first holds the header."""
    start = next(chunks)
    header = start[:HEADER_BYTES]
    if header[-_CHECKSUM.size :] != _CHECKSUM.pack(checksum(header[: -_CHECKSUM.size])):
        # The input may be endless. Its header is enough to raise the error that says what is wrong.
        return _open(aligned_copy(np.frombuffer(header, np.uint8)), file_name, check_whole=True)
    # One byte more, so that an input that goes on beyond its size is noticed.
    room = _Fields(*_FIELDS.unpack_from(header.ljust(HEADER_BYTES))).file_size + 1
    require_memory(room, f"reading {file_name}", "save it as a file, which can be mapped")
    data = aligned_empty((room,), np.uint8)
    filled = 0
    for chunk in itertools.chain([start], chunks):
        part = np.frombuffer(chunk, np.uint8)[: room - filled]
        data[filled : filled + len(part)] = part
        filled += len(part)
        if filled == room:
            break
    return _open(data[:filled], file_name, check_whole=True)


def _map(stream: BinaryIO, size: int, file_name: str) -> np.ndarray:
    try:
        return np.frombuffer(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ), np.uint8)
    except OSError as error:
        if error.errno == errno.ENOMEM:
            raise TooLarge(
                f"mapping {file_name} needs {format_bytes(size)} of address space, which is not left"
            ) from None
        raise


def _open(data: np.ndarray, file_name: str, *, check_whole: bool) -> Contents:
    contents = _HubReader(data, file_name).contents()
    if check_whole:
        contents.store.check_all()
        contents.details()
    return contents


class _HubReader:
    """Views of a file's bytes. Beyond the checksums it checks ranges, so that no file can crash a query."""

    def __init__(self, data: np.ndarray, file_name: str) -> None:
        fault = header_fault(data)
        if fault is not None:
            raise FormatError(f"{file_name}: {fault}")
        self._data = data
        self._file_name = file_name
        self._fields = _Fields(*_FIELDS.unpack_from(data.data))
        self._flags = _Flag(self._fields.flags)
        self._has_turns = self._fields.version > _LATEST_WITHOUT_TURNS
        table = data[_FIELDS.size : HEADER_BYTES - _CHECKSUM.size]
        self._places = [_Place(*place) for place in _PLACE.iter_unpack(table.data)]

    def contents(self) -> Contents:
        store = self._store()
        index = self._index()
        return Contents(index, store, self._origin(), on_first_call(lambda: self._details(index)))

    def _optional_sections(self) -> dict[str, np.ndarray]:
        """The checked bytes of each, by its name."""
        sections = {}
        directory = self._data[HEADER_BYTES : self._places[_Section.INDEX].start]
        for padded_name, start, size, expected_checksum in _LISTING.iter_unpack(directory.data):
            name = padded_name.rstrip(b"\0").decode("ascii", "replace")
            sections[name] = self._data[start : start + size]
            if checksum(sections[name]) != expected_checksum:
                raise damage(self._file_name, name)
        return sections

    def _store(self) -> Store:
        fields = self._fields
        rows_on_side = fields.num_hubs if self._has_turns else fields.num_nodes
        num_rows = 2 * rows_on_side if _Flag.DIRECTED in self._flags else rows_on_side
        self._expect(not self._has_turns or _Flag.DIRECTED in self._flags, _Section.HEADS)
        wide = _Flag.WIDE in self._flags
        index, heads, tails = map(self._unchecked, (_Section.INDEX, _Section.HEADS, _Section.TAILS))
        if fields.version == 1:
            dense = heads.view(tick_type(wide)).reshape(num_rows, fields.num_top_hubs)
            arrays = (index.view(np.uint32), dense, tails.reshape(-1, block_type(wide).itemsize))
        else:
            arrays = (index.reshape(num_rows, TAIL_INDEX_BYTES), heads.reshape(num_rows, fields.head_size), tails)
        layout = (min(fields.version, _LATEST_WITHOUT_TURNS), fields.num_top_hubs, wide)
        sums = self._unchecked(_Section.GROUP_SUMS)  # a wrong one fails its group
        return Store(arrays, layout, fields.num_nodes, fields.num_hubs, fields.scale, sums, self._file_name)

    def _index(self) -> NodeIndex:
        num_nodes = self._fields.num_nodes
        if _Flag.CONSECUTIVE_IDS in self._flags:
            # A query needs only the first id, so the others are checked with the details.
            return NodeIndex(self._unchecked(_Section.IDS).view(np.int64), start=self._fields.first_id)
        if _Flag.INTEGER_IDS in self._flags:
            sorter = self._numbers_below(num_nodes, _Section.SORTER)
            return NodeIndex(self._checked(_Section.IDS, np.int64), start=None, sorter=sorter)
        needed = 2 * self._places[_Section.IDS].size + num_nodes * _BYTES_FOR_ENCODED_ID
        require_memory(needed, f"reading the ids of {self._file_name}")
        encoded = self._checked(_Section.IDS, np.uint8).tobytes()
        try:
            return NodeIndex(decode_ids(encoded, num_nodes))
        except FormatError as error:
            raise FormatError(f"{self._file_name}: {error}") from None

    def _origin(self) -> Origin:
        try:
            fields = json.loads(self._checked(_Section.ORIGIN, np.uint8).tobytes())
            return Origin(**fields | {"norm": float(fields["norm"])})
        except (ValueError, TypeError, KeyError):
            raise self._damage(_Section.ORIGIN) from None

    def _details(self, index: NodeIndex) -> Details:
        self._checked(_Section.GROUP_SUMS, np.uint64)
        if _Flag.CONSECUTIVE_IDS in self._flags:
            self._checked(_Section.IDS, np.int64)
        hub_vertex = self._numbers_below(self._fields.num_hubs, _Section.HUB_VERTEX)
        self._expect(len(hub_vertex) == self._fields.num_hubs, _Section.HUB_VERTEX)
        sections = self._optional_sections()
        copies = copies_in(sections, len(index), self._file_name)
        self._expect(self._has_turns == (len(copies) > 0), _Section.SPLIT_NODES)
        graph = graph_with_sections(index, self._network(copies), self._fields.scale, sections, self._file_name)
        return Details(graph, hub_vertex, self._numbers_below(self._fields.num_nodes, _Section.ORDER))

    def _network(self, copies: np.ndarray) -> Network:
        num_nodes = self._fields.num_nodes
        num_vertices = self._fields.num_hubs
        first = self._checked(_Section.FIRST_ARC, np.int64)
        heads = self._numbers_below(num_vertices, _Section.ARC_HEADS)
        self._expect(len(first) == num_vertices + 1, _Section.FIRST_ARC)
        self._expect(first[0] == 0 and first[-1] == len(heads) and np.all(first[1:] >= first[:-1]), _Section.FIRST_ARC)
        weights = self._numbers_below(PATH_LIMIT, _Section.WEIGHTS, np.int64)
        self._expect(len(weights) == len(heads) and math.isfinite(self._fields.scale), _Section.WEIGHTS)
        split_nodes = self._numbers_below(num_nodes, _Section.SPLIT_NODES)
        directed = _Flag.DIRECTED in self._flags
        self._expect(num_nodes + len(split_nodes) + len(copies) == num_vertices, _Section.SPLIT_NODES)
        self._expect((directed or not len(split_nodes)) and np.all(np.diff(split_nodes) > 0), _Section.SPLIT_NODES)
        return Network(Csr(first, heads, weights), directed, split_nodes, copies)

    def _unchecked(self, section: _Section) -> np.ndarray:
        place = self._places[section]
        return self._data[place.start : place.start + place.size]

    def _checked(self, section: _Section, dtype: type) -> np.ndarray:
        data = self._unchecked(section)
        self._expect(checksum(data) == self._places[section].checksum, section)
        self._expect(len(data) % np.dtype(dtype).itemsize == 0, section)
        return data.view(dtype)

    def _numbers_below(self, limit: int, section: _Section, dtype: type = np.int32) -> np.ndarray:
        values = self._checked(section, dtype)
        self._expect(not len(values) or (values.min() >= 0 and values.max() < limit), section)
        return values

    def _expect(self, condition: object, section: _Section) -> None:
        if not condition:
            raise self._damage(section)

    def _damage(self, section: _Section) -> FormatError:
        return FormatError(f"{self._file_name}: the file is damaged in its section {section.name}")
