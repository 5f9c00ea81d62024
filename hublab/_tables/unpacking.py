"""Read a stream in full blocks, and unpack it on the way, within a limit."""

import io
import zlib
from collections.abc import Iterator
from typing import Any

from hublab._errors import FormatError
from hublab._runtime.extras import imported

BLOCK = 1 << 18
# Maps and graphs pack to between a fifth and a fiftieth. A small file may grow further, since that does no harm.
MAX_GROWTH = 250
ANY_GROWTH_UP_TO = 1 << 25

_COMPRESSIONS = {
    b"\x1f\x8b": "gzip",
    b"\xfd7zXZ\x00": "lzma",
    **{b"BZh%d%s" % (level, mark): "bz2" for level in range(1, 10) for mark in (b"1AY&SY", b"\x17rE8P\x90")},
}
# A file may have been compressed again on its way, but not without end.
_MAX_COMPRESSIONS = 3


def blocks_of(stream: Any) -> Iterator[bytes]:
    """Full blocks, also from a pipe that hands out a few bytes at a time."""
    waiting = b""
    while part := stream.read(BLOCK - len(waiting)):
        waiting += part.encode("utf-8", "surrogateescape") if isinstance(part, str) else part
        if len(waiting) >= BLOCK:
            yield waiting
            waiting = b""
    if waiting:
        yield waiting


def unpacked(name: str, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Blocks without their compressions. These chunks must start with one."""
    packed = reader = _ChunkReader(chunks)
    for _ in range(_MAX_COMPRESSIONS):
        module = compression_of(reader.upcoming())
        if module is None:
            break
        reader = _ChunkReader(_inflated(name, reader, module, packed))
    return blocks_of(reader)


def compression_of(start: bytes) -> str | None:
    """The module that unpacks it."""
    return next((module for mark, module in _COMPRESSIONS.items() if start.startswith(mark)), None)


def check_growth(name: str, packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > max(ANY_GROWTH_UP_TO, MAX_GROWTH * packed_bytes):
        raise FormatError(
            f"{name}: the compressed data grows beyond the limit of {MAX_GROWTH} times its size; "
            "if that is as meant, give the data without compression"
        )


def _inflated(name: str, reader: "_ChunkReader", module: str, packed: "_ChunkReader") -> Iterator[bytes]:
    library = imported(module)
    size = 0
    try:
        with library.open(reader) as stream:
            for block in blocks_of(stream):
                size += len(block)
                check_growth(name, packed.num_read, size)
                yield block
    except EOFError:
        raise FormatError(f"{name}: the compressed file is cut off") from None
    except (OSError, zlib.error, getattr(library, "LZMAError", OSError)) as error:
        if getattr(error, "errno", None):
            raise
        raise FormatError(f"{name}: the compressed data is damaged ({error})") from None


class _ChunkReader(io.RawIOBase):
    """Chunks as a file, for the decompressors."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._rest = io.BytesIO(next(chunks, b""))
        self.num_read = 0

    def upcoming(self) -> bytes:
        """The first chunk, as long as nothing was read."""
        return self._rest.getvalue()

    def read(self, size: int = -1) -> bytes:
        data = self._rest.read(size)
        if len(data) < size:
            self._rest = io.BytesIO(next(self._chunks, b""))
            data += self._rest.read(size - len(data))
        self.num_read += len(data)
        return data
