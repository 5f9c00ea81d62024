"""Many distances at once, in pieces that threads share and Ctrl-C can come between."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hublab._core.common.control import Control
from hublab._core.labeling.buckets import Buckets
from hublab._core.labeling.store import Store
from hublab._errors import OptionError
from hublab._graph.network import UNREACHED
from hublab._graph.nodes import NodeIndex
from hublab._graph.record import GraphRecord
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner, worker_count

# A piece is a millisecond or two of work: long beside taking the GIL, short beside a batch worth threading.
_PAIRS_IN_PIECE = 1 << 15
_CELLS_IN_PIECE = 1 << 20


def pair_distances(index: NodeIndex, store: Store, sources: Any, targets: Any, workers: int | None) -> np.ndarray:
    (source_count, source_piece), (target_count, target_piece) = _side(index, sources), _side(index, targets)
    counts = {source_count, target_count} - {None}
    if len(counts) > 1:
        raise OptionError(
            f"distances takes as many sources as targets, not {source_count} and {target_count}; "
            "for every source to every target, use matrix"
        )
    (count,) = counts or {1}
    out = np.empty(count or 0)

    def fill(piece: slice) -> None:
        store.distances(source_piece(piece), target_piece(piece), out[piece])

    _in_pieces(len(out), _PAIRS_IN_PIECE, fill, workers)
    return out


def _side(index: NodeIndex, nodes: Any) -> tuple[int | None, Callable[[slice], np.ndarray]]:
    """How many nodes there are (None for one that broadcasts), and how to get the numbers of a piece."""
    if index.is_single(nodes):
        number = index.number(nodes)
        return None, lambda piece: np.full(piece.stop - piece.start, number, np.int32)
    if isinstance(nodes, np.ndarray) and nodes.ndim == 1 and nodes.dtype.kind in "iu":
        return len(nodes), lambda piece: index.numbers(nodes[piece])  # in the workers, and in cache
    numbers = index.numbers(nodes)
    return len(numbers), numbers.__getitem__


def node_numbers(index: NodeIndex, nodes: Any) -> np.ndarray:
    """The numbers of one id or of a collection."""
    return index.numbers([nodes] if index.is_single(nodes) else nodes)


class MatrixRows:
    """Rows of a distance matrix, for fixed targets."""

    def __init__(self, graph: GraphRecord, store: Store, targets: np.ndarray, dtype: Any) -> None:
        self._dtype = matrix_dtype(dtype)
        self._width = len(targets)
        self._zones = graph.network.zones
        self._buckets = Buckets(store, targets, False) if len(targets) else None
        self._direct = self._dtype == np.float64 or (
            self._dtype == np.float32 and UNREACHED / graph.scale < float(np.finfo(np.float32).max)
        )

    def __call__(self, sources: np.ndarray, workers: int | None) -> np.ndarray:
        task = f"a matrix of {len(sources):,} by {self._width:,}"
        require_memory(len(sources) * self._width * self._dtype.itemsize, task, "ask for it in parts")
        out = np.empty((len(sources), self._width), self._dtype)
        zone = np.isin(sources, self._zones).view(np.uint8)

        def fill(piece: slice) -> None:
            if self._buckets is None:
                return
            rows = out[piece] if self._direct else np.empty(out[piece].shape)
            self._buckets.fill(sources[piece], zone[piece], rows)
            if not self._direct:
                _convert(rows, out[piece])

        cells = _CELLS_IN_PIECE if self._direct else _CELLS_IN_PIECE // 32
        _in_pieces(len(sources), max(1, cells // (self._width + 100)), fill, workers)
        return out


def matrix_dtype(dtype: Any) -> np.dtype:
    try:
        if np.dtype(dtype).kind in "fiu":
            return np.dtype(dtype)
    except TypeError:
        pass
    raise OptionError(f"dtype must be a float or an integer type, not {dtype!r}")


def _convert(rows: np.ndarray, out: np.ndarray) -> None:
    with np.errstate(invalid="ignore", over="ignore"):
        out[...] = rows
    lost = np.isinf(out) != np.isinf(rows) if out.dtype.kind == "f" else out != rows
    if lost.any():
        raise OptionError(f"dtype {out.dtype} cannot hold the distance {rows[lost][0]:g}; use float64")


def _in_pieces(count: int, size: int, fill: Callable[[slice], None], workers: int | None) -> None:
    threads = min(worker_count(workers), count // size)

    def work(control: Control) -> None:
        while not control.stopped and (start := control.claim(size)) < count:
            fill(slice(start, min(start + size, count)))

    if threads > 1:
        Runner(threads).run_all("querying", count, work)
    else:
        work(Control())
