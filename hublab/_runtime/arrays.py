"""Memory for packed labels: aligned so that no block of 64 bytes straddles two cache lines, growing, or on disk."""

import math
import mmap
import tempfile
from typing import Any, Self

import numpy as np

CACHE_LINE = 64
_WRITTEN_AT_ONCE = 1 << 20


def aligned_empty(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


def aligned_copy(array: np.ndarray) -> np.ndarray:
    copy = aligned_empty(array.shape, array.dtype)
    copy[...] = array
    return copy


def in_temporary_file(size: int) -> np.ndarray:
    """Bytes that the system can move out of memory. Their file has no name, and goes with the array."""
    with tempfile.TemporaryFile() as file:
        # Written out, since a full disk would otherwise show only later, as a signal that ends the process.
        for start in range(0, size, _WRITTEN_AT_ONCE):
            file.write(bytes(min(_WRITTEN_AT_ONCE, size - start)))
        file.flush()
        return np.frombuffer(mmap.mmap(file.fileno(), size), np.uint8)


class GrowingBytes:
    """Bytes that are written one part after another, when their number is known only roughly."""

    def __init__(self, expected: int) -> None:
        self._memory = np.empty(expected, np.uint8)
        self._size = 0

    def append(self, part: np.ndarray) -> int:
        """Return where it starts."""
        start = self._size
        self._size += len(part)
        if self._size > len(self._memory):
            self._memory.resize(self._size + self._size // 16, refcheck=False)
        self._memory[start : self._size] = part
        return start

    def finish(self) -> np.ndarray:
        self._memory.resize(self._size, refcheck=False)
        return self._memory


class GrowingFile:
    """The same in a temporary file."""

    def __enter__(self) -> Self:
        self._file = tempfile.TemporaryFile()
        return self

    def __exit__(self, *error: object) -> None:
        self._file.close()

    def append(self, part: np.ndarray) -> int:
        start = self._file.tell()
        self._file.write(part.data)
        return start

    def finish(self) -> np.ndarray:
        self._file.flush()
        return np.frombuffer(mmap.mmap(self._file.fileno(), self._file.tell()), np.uint8)
