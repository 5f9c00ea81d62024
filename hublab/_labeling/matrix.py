"""Distances from every source to every target."""

from typing import Any

import numpy as np

from hublab._errors import OptionError
from hublab._graph.network import UNREACHED
from hublab._labeling.batches import in_pieces
from hublab._labeling.buckets import bucket_labels
from hublab._labeling.contents import Contents
from hublab._runtime.memory import require_memory

# A piece of this many cells is a millisecond or two of work.
_CELLS_IN_PIECE = 1 << 20
# Cells that pass through float64 on their way to another type come in pieces that stay in the cache.
_CELLS_IN_CONVERTED_PIECE = 1 << 15
# Walking a source's label costs about as much as this many cells.
_CELLS_FOR_ROW = 100
# With more targets, a matrix that cannot fit is refused before they are indexed, not only after.
_QUICKLY_INDEXED_TARGETS = 10_000
_LARGEST_FLOAT32 = float(np.finfo(np.float32).max)


def distance_matrix(
    contents: Contents, sources: np.ndarray, targets: np.ndarray, dtype: Any, workers: int | None
) -> np.ndarray:
    if len(targets) > _QUICKLY_INDEXED_TARGETS:
        _require_matrix_memory(len(sources), len(targets), matrix_dtype(dtype))
    return MatrixColumns(contents, targets, dtype).rows(sources, workers)


class MatrixColumns:
    """The targets of a matrix, indexed once for any number of rows."""

    def __init__(self, contents: Contents, targets: np.ndarray, dtype: Any) -> None:
        graph = contents.graph
        self._dtype = matrix_dtype(dtype)
        self._num_targets = len(targets)
        self._zones = graph.network.zones
        self._buckets = None
        if len(targets):
            self._buckets = bucket_labels(contents, targets, backward=True, by_distance=False)
        cannot_overflow_float32 = UNREACHED / graph.scale < _LARGEST_FLOAT32
        self._kernel_writes_dtype = self._dtype == np.float64 or (self._dtype == np.float32 and cannot_overflow_float32)

    def rows(self, sources: np.ndarray, workers: int | None) -> np.ndarray:
        _require_matrix_memory(len(sources), self._num_targets, self._dtype)
        matrix = np.empty((len(sources), self._num_targets), self._dtype)
        is_zone = np.isin(sources, self._zones).view(np.uint8)

        def fill(piece: slice) -> None:
            self._fill(sources[piece], is_zone[piece], matrix[piece])

        cells_in_piece = _CELLS_IN_PIECE if self._kernel_writes_dtype else _CELLS_IN_CONVERTED_PIECE
        rows_in_piece = max(1, cells_in_piece // (self._num_targets + _CELLS_FOR_ROW))
        in_pieces(len(sources), rows_in_piece, fill, workers)
        return matrix

    def _fill(self, sources: np.ndarray, is_zone: np.ndarray, out: np.ndarray) -> None:
        if self._buckets is None:
            return
        if self._kernel_writes_dtype:
            self._buckets.fill_rows(sources, is_zone, out)
        else:
            distances = np.empty(out.shape)
            self._buckets.fill_rows(sources, is_zone, distances)
            _convert(distances, out)


def matrix_dtype(dtype: Any) -> np.dtype:
    try:
        if np.dtype(dtype).kind in "fiu":
            return np.dtype(dtype)
    except TypeError:
        pass
    raise OptionError(f"dtype must be a float or an integer type, not {dtype!r}")


def _require_matrix_memory(num_sources: int, num_targets: int, dtype: np.dtype) -> None:
    advice = "ask for it in parts, or only for the nearest targets with labels.nearest"
    require_memory(
        num_sources * num_targets * dtype.itemsize, f"a matrix of {num_sources:,} by {num_targets:,}", advice
    )


def _convert(distances: np.ndarray, out: np.ndarray) -> None:
    """A float type may round a distance but not overflow. An integer type must hold it exactly."""
    with np.errstate(invalid="ignore", over="ignore"):
        out[...] = distances
    lost = np.isinf(out) != np.isinf(distances) if out.dtype.kind == "f" else out != distances
    if lost.any():
        raise OptionError(f"dtype {out.dtype} cannot hold the distance {distances[lost][0]:g}; use float64")
