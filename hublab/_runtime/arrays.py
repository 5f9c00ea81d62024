"""Arrays that start on a cache line, so that no block of 64 bytes straddles two."""

import math
import mmap
import tempfile
from typing import Any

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
