"""Look over a map file before libosmium reads it: for the order of its objects, and for any that are listed twice."""

import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from hublab._core.common.control import Control
from hublab._core.formats.map_ids import ids_in_o5m, ids_in_pbf_block
from hublab._runtime.runner import Runner
from hublab._tables.input_file import InputFile
from hublab._tables.unpacking import check_growth

NO_SINGLE_STATE = "this file holds the history or the changes of a map, and no single state of it"
_NODE, _WAY = 0, 1
_KINDS = 4  # an object's key is its id times this, plus its kind
# The limits of the PBF format, and the fields of its fileformat.proto.
_MOST_HEADER_BYTES = 1 << 16
_MOST_BLOCK_BYTES = 1 << 25
_SIZE_FIELD = 3
_RAW_FIELD, _RAW_SIZE_FIELD, _ZLIB_FIELD = 1, 2, 3
_DAMAGE = (LookupError, TypeError, ValueError, zlib.error)
_O5M_CHANGES, _O5M_HEADER_BYTES = b"o5c2", 7


class Survey:
    def __init__(self, *, is_known: bool = True) -> None:
        """A file about which nothing is known gets all the care that any may need."""
        self.has_deleted = not is_known
        self.has_points_on_ways = not is_known
        self.has_nodes_first = is_known
        self._has_begun_ways = False
        self._keys: list[np.ndarray] = []

    def add(self, keys: np.ndarray) -> None:
        """Those of the next objects, in their order."""
        kinds = keys & _KINDS - 1
        is_node, is_way = kinds == _NODE, kinds == _WAY
        first_way = 0 if self._has_begun_ways else int(np.argmax(np.append(is_way, True)))
        self.has_nodes_first &= not is_node[first_way:].any()
        self._has_begun_ways |= bool(is_way.any())
        self._keys.append(keys)

    def is_single_state(self) -> bool:
        """Whether each object is listed once, and none as deleted. This ends the survey."""
        keys = np.concatenate([np.empty(0, np.int64), *self._keys])
        self._keys.clear()
        keys.sort(kind="stable")  # quick for the few sorted runs that a usual file has
        return not self.has_deleted and not np.any(keys[1:] == keys[:-1])


def keys_of(ids: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    return ids * _KINDS + kinds


def survey_o5m(file: InputFile, path: Path) -> Survey:
    if _O5M_CHANGES in file.start[:_O5M_HEADER_BYTES]:
        raise file.error(None, NO_SINGLE_STATE)
    return _survey_of([ids_in_o5m(np.fromfile(path, np.uint8))])


def survey_pbf(file: InputFile, path: Path) -> Survey:
    """Damage is left for libosmium to name."""
    with path.open("rb") as stream:
        blobs = list(_pbf_blobs(file, stream))
        header = _pbf_block(stream, blobs[0]) if blobs else None
    if header is None:
        return Survey(is_known=False)
    if b"HistoricalInformation" in header:
        raise file.error(None, NO_SINGLE_STATE)
    keys: list[np.ndarray | None] = [None] * (len(blobs) - 1)

    def list_objects(control: Control) -> None:
        with path.open("rb") as stream:
            while not control.stopped and (number := control.claim(1)) < len(keys):
                block = _pbf_block(stream, blobs[1 + number])
                keys[number] = None if block is None else ids_in_pbf_block(block)

    Runner().run_all("reading", len(keys), list_objects)
    survey = _survey_of(keys)
    survey.has_points_on_ways |= b"LocationsOnWays" in header
    return survey


def _survey_of(parts: list[np.ndarray | None]) -> Survey:
    survey = Survey()
    while parts:
        if (keys := parts.pop(0)) is None:
            return Survey(is_known=False)
        survey.add(keys)
    return survey


def _pbf_blobs(file: InputFile, stream: BinaryIO) -> Iterator[range]:
    """Where each lies. One that cannot be found is empty, and is the last."""
    unpacked = 0
    while prefix := stream.read(4):
        try:
            size = int(_fields(stream.read(min(int.from_bytes(prefix), _MOST_HEADER_BYTES)))[_SIZE_FIELD])
            blob = range(stream.tell(), stream.tell() + min(size, _MOST_BLOCK_BYTES))
            unpacked += min(int(_fields(stream.read(len(blob))).get(_RAW_SIZE_FIELD, 0)), _MOST_BLOCK_BYTES)
        except _DAMAGE:
            yield range(0)
            return
        check_growth(file.name, blob.stop, unpacked)
        yield blob


def _pbf_block(stream: BinaryIO, blob: range) -> bytes | None:
    """None for one that is damaged, or packed with another method than zlib."""
    stream.seek(blob.start)
    try:
        fields = _fields(stream.read(len(blob)))
        if isinstance(fields.get(_RAW_FIELD), bytes):
            return fields[_RAW_FIELD]
        return zlib.decompressobj().decompress(fields[_ZLIB_FIELD], min(fields[_RAW_SIZE_FIELD] + 1, _MOST_BLOCK_BYTES))
    except _DAMAGE:
        return None


def _fields(message: bytes) -> dict[int, Any]:
    """Of a message of Protocol Buffers that has only a few, which are integers or bytes."""
    fields: dict[int, Any] = {}
    position = 0
    while position < len(message):
        key, position = _varint(message, position)
        value, position = _varint(message, position)
        number, has_bytes = key >> 3, key & 7 == 2
        if number in fields:
            raise ValueError(number)
        fields[number] = message[position : position + value] if has_bytes else value
        position += value * has_bytes
    return fields


def _varint(message: bytes, start: int) -> tuple[int, int]:
    """Its value, and the position after it."""
    size = 1 + [byte < 0x80 for byte in message[start : start + 10]].index(True)
    return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(message[start : start + size])), start + size
