"""Distances from every source to every target, by whichever of four methods suits the shape."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hublab._core.labeling.strips import StripIndex
from hublab._errors import OptionError
from hublab._graph.network import UNREACHED
from hublab._labeling.answerer import Answerer
from hublab._labeling.batches import in_pieces, thread_count
from hublab._labeling.contents import Contents
from hublab._labeling.indexing import strip_labels
from hublab._labeling.searches import search_distances
from hublab._places.ends import Ends
from hublab._runtime.memory import require_memory

# A piece of this many cells is a millisecond or two of work.
_CELLS_IN_PIECE = 1 << 20
# Cells that pass through float64 on their way to another type come in pieces that stay in the cache.
_CELLS_IN_CONVERTED_PIECE = 1 << 15
# A piece of columns fills whole cache lines of each row.
_LEAST_COLUMNS_IN_PIECE = 32
# Walking a source's label costs about as much as this many cells.
_CELLS_FOR_ROW = 100
# With more targets, a matrix that cannot fit is refused before they are indexed, not only after.
_QUICKLY_INDEXED_TARGETS = 10_000
_LARGEST_FLOAT32 = float(np.finfo(np.float32).max)

# What the steps cost, in queries of a pair. All but the cells grow with the labels, as a query does.
_COST_OF_TRIP = 6  # a pair with a place
_COST_OF_INDEXING_LABEL = 25
_COST_OF_WALKING_LABEL = 9
_COST_OF_CELL = 0.05
_COST_OF_TRANSPOSING_CELL = 0.03
# An index also has a fixed cost, and a table of all hubs.
_COST_OF_INDEX = 4000
_COST_OF_INDEX_FOR_HUB = 0.04
# A search of the graph does not grow with the labels. Its costs are in entries of a label that is queried.
_SEARCH_ENTRIES_FOR_VERTEX = 60
_SEARCH_ENTRIES_FOR_ARC = 2
_SEARCH_BYTES_FOR_VERTEX = 56
_SAMPLED_LABELS = 64


def distance_matrix(
    contents: Contents, sources: Ends, targets: Ends, dtype: Any, workers: int | None, along: Any = None
) -> np.ndarray:
    if len(targets) > _QUICKLY_INDEXED_TARGETS:
        _require_matrix_memory(len(sources), len(targets), matrix_dtype(dtype))
    return MatrixColumns(contents, sources, targets, dtype, len(sources), along).rows(sources, workers)


class MatrixColumns:
    """The targets of a matrix whose rows are asked for in parts of `rows_at_once`.

    If the sources are many, the targets are indexed once. Otherwise each part indexes its sources, queries its pairs,
    or searches the graph.
    """

    def __init__(
        self, contents: Contents, sources: Ends, targets: Ends, dtype: Any, rows_at_once: int, along: Any
    ) -> None:
        self._contents = contents
        self._targets = targets
        self._dtype = matrix_dtype(dtype)
        has_places = sources.are_places or targets.are_places
        self._answerer = Answerer.of(contents, has_places, along)
        self._cost_of_pair = _COST_OF_TRIP if has_places else 1
        cannot_overflow_float32 = along is None and UNREACHED / contents.store.scale < _LARGEST_FLOAT32
        self._kernel_writes_dtype = self._dtype == np.float64 or (self._dtype == np.float32 and cannot_overflow_float32)

        num_sources = len(sources)
        rows_in_part = max(1, min(rows_at_once, num_sources))
        cost_of_part = min(rows_in_part * len(targets) * self._cost_of_pair, self._cost_by_columns(rows_in_part))
        self._target_strips = None
        if self._cost_with_index(len(targets), num_sources) < cost_of_part * num_sources / rows_in_part:
            self._target_strips = strip_labels(self._answerer, targets, backward=True)

    def rows(self, sources: Ends, workers: int | None) -> np.ndarray:
        _require_matrix_memory(len(sources), len(self._targets), self._dtype)
        matrix = np.empty((len(sources), len(self._targets)), self._dtype)
        cost_by_columns = self._cost_by_columns(len(sources))
        cost_by_pairs = matrix.size * self._cost_of_pair
        if self._target_strips is not None:
            self._fill_by_rows(self._target_strips, sources, matrix, workers)
        elif self._cost_by_searches(sources) < min(cost_by_columns, cost_by_pairs):
            self._fill_by_searches(sources, matrix, workers)
        elif cost_by_columns < cost_by_pairs:
            self._fill_by_columns(sources, matrix, workers)
        else:
            self._fill_by_pairs(sources, matrix, workers)
        return matrix

    def _cost_with_index(self, num_indexed: int, num_walked: int) -> float:
        fixed = _COST_OF_INDEX + self._contents.store.num_hubs * _COST_OF_INDEX_FOR_HUB
        labels = num_indexed * _COST_OF_INDEXING_LABEL + num_walked * _COST_OF_WALKING_LABEL
        return fixed + labels + num_indexed * num_walked * _COST_OF_CELL

    def _cost_by_columns(self, num_sources: int) -> float:
        num_targets = len(self._targets)
        return self._cost_with_index(num_sources, num_targets) + num_sources * num_targets * _COST_OF_TRANSPOSING_CELL

    def _cost_by_searches(self, sources: Ends) -> float:
        """They pay for a few rows or columns over most nodes, if the labels are as large as a social graph's."""
        contents = self._contents
        few, many = sorted((sources, self._targets), key=len)
        are_plain = self._answerer.sums is None and self._answerer.anchoring is None
        if not are_plain or contents.origin.paths == "custom" or 2 * len(many) <= len(contents.index):
            return math.inf
        first_entry, _, _ = contents.store.unpack(many.keys[:: len(many) // _SAMPLED_LABELS + 1].copy())
        label_size = max(first_entry[-1] / (len(first_entry) - 1), 1)
        entries_for_vertices = contents.store.num_hubs * _SEARCH_ENTRIES_FOR_VERTEX
        if entries_for_vertices > len(many) * label_size:  # decided without reading a file's graph
            return math.inf
        entries_for_arcs = len(contents.graph.network.forward.head) * _SEARCH_ENTRIES_FOR_ARC
        return len(few) * (entries_for_vertices + entries_for_arcs) / label_size

    def _fill_by_rows(self, strips: StripIndex, sources: Ends, matrix: np.ndarray, workers: int | None) -> None:
        """Walk each source's label through the strips of the targets."""

        def fill(piece: slice) -> None:
            walk = partial(self._walk_labels, strips, self._targets, sources[piece], backward=False)
            if self._kernel_writes_dtype:
                walk(matrix[piece])
            else:
                _fill_through_float64(walk, matrix[piece])

        cells_in_piece = _CELLS_IN_PIECE if self._kernel_writes_dtype else _CELLS_IN_CONVERTED_PIECE
        in_pieces(len(sources), max(1, cells_in_piece // (len(self._targets) + _CELLS_FOR_ROW)), fill, workers)

    def _fill_by_columns(self, sources: Ends, matrix: np.ndarray, workers: int | None) -> None:
        """Walk each target's label through the strips of the sources."""
        strips = strip_labels(self._answerer, sources, backward=False)

        def fill(piece: slice) -> None:
            walk = partial(self._walk_labels, strips, sources, self._targets[piece], backward=True)
            _fill_through_float64(walk, matrix[:, piece].T)

        columns_in_piece = max(_LEAST_COLUMNS_IN_PIECE, _CELLS_IN_CONVERTED_PIECE // len(sources))
        in_pieces(len(self._targets), columns_in_piece, fill, workers)

    def _walk_labels(self, strips: StripIndex, indexed: Ends, walked: Ends, out: np.ndarray, *, backward: bool) -> None:
        """Write a row for each walked end, with a cell for each end that the strips index."""
        strips.fill_rows(self._answerer.reader(backward=backward), walked, out)
        if self._answerer.sums is not None and self._answerer.sums.hides_sums:
            cells = np.flatnonzero(np.isnan(out))
            of_walked, of_indexed = walked[cells // len(indexed)], indexed[cells % len(indexed)]
            starts, ends = (of_indexed, of_walked) if backward else (of_walked, of_indexed)
            found = np.empty(len(cells))
            self._answerer.distances(starts, ends, found)
            out.put(cells, found)

    def _fill_by_pairs(self, sources: Ends, matrix: np.ndarray, workers: int | None) -> None:
        """Query each cell. Those of one end of the longer side come together, so its label is fetched once."""
        few_sources = len(self._targets) > len(sources)
        few, many, cells = (sources, self._targets, matrix.T) if few_sources else (self._targets, sources, matrix)

        def fill(piece: slice) -> None:
            of_few = few.changed(lambda array: np.broadcast_to(array, (piece.stop - piece.start, len(few))).ravel())
            of_many = many[piece].repeated(len(few))
            starts, ends = (of_few, of_many) if few_sources else (of_many, of_few)
            _fill_through_float64(lambda out: self._answerer.distances(starts, ends, out.ravel()), cells[piece])

        in_pieces(len(many), max(1, _CELLS_IN_CONVERTED_PIECE // max(len(few), 1)), fill, workers)

    def _fill_by_searches(self, sources: Ends, matrix: np.ndarray, workers: int | None) -> None:
        """Run Dijkstra's algorithm from each node of the shorter side."""
        graph = self._contents.graph
        backward = len(sources) > len(self._targets)
        few, many, cells = (self._targets, sources, matrix.T) if backward else (sources, self._targets, matrix)
        needed = thread_count(workers, len(few)) * graph.network.size * _SEARCH_BYTES_FOR_VERTEX
        require_memory(needed, f"searching {graph.network.size:,} vertices")

        def fill(piece: slice) -> None:
            distances = search_distances(graph, few.keys[piece.start], backward=backward)
            _fill_through_float64(lambda out: np.copyto(out, distances[many.keys]), cells[piece])

        in_pieces(len(few), 1, fill, workers)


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


def _fill_through_float64(write: Callable[[np.ndarray], None], out: np.ndarray) -> None:
    """A float type may round a distance but not overflow. An integer type must hold it exactly."""
    distances = np.empty(out.shape)
    write(distances)
    if out.dtype == np.float64:
        out[...] = distances
        return
    with np.errstate(invalid="ignore", over="ignore"):
        out[...] = distances
    lost = np.isinf(out) != np.isinf(distances) if out.dtype.kind == "f" else out != distances
    if lost.any():
        raise OptionError(f"dtype {out.dtype} cannot hold the distance {distances[lost][0]:g}; use float64")
