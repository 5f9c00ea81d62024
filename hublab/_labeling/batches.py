"""Many distances at once, in pieces that threads share and Ctrl-C can come between."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hublab._core.common.control import Control
from hublab._errors import OptionError
from hublab._graph.nodes import NodeIndex
from hublab._labeling.contents import Contents
from hublab._runtime.runner import Runner, worker_count

# A piece is a millisecond or two of work: long beside taking the GIL, short beside a batch worth threading.
_PAIRS_IN_PIECE = 1 << 15


class _Ends(NamedTuple):
    """The sources or the targets of a batch."""

    length: int | None  # None for a single node, which goes with all on the other side
    numbers_in: Callable[[slice], np.ndarray]


def pair_distances(contents: Contents, sources: Any, targets: Any, workers: int | None) -> np.ndarray:
    source_ends = _ends(contents.index, sources)
    target_ends = _ends(contents.index, targets)
    distances = np.empty(_count_pairs(source_ends.length, target_ends.length))

    def fill(piece: slice) -> None:
        contents.store.distances(source_ends.numbers_in(piece), target_ends.numbers_in(piece), distances[piece])

    in_pieces(len(distances), _PAIRS_IN_PIECE, fill, workers)
    return distances


def node_numbers(index: NodeIndex, nodes: Any) -> np.ndarray:
    """The numbers of one id or of a collection."""
    return index.numbers([nodes] if index.is_single(nodes) else nodes)


def in_pieces(total: int, piece_size: int, fill: Callable[[slice], None], workers: int | None) -> None:
    """Call `fill` on slices that make up range(total): on threads, if there is a whole piece for each."""
    threads = min(worker_count(workers), total // piece_size)

    def work(control: Control) -> None:
        while not control.stopped:
            start = control.claim(piece_size)
            if start >= total:
                break
            fill(slice(start, min(start + piece_size, total)))

    if threads > 1:
        Runner(threads).run_all("querying", total, work)
    else:
        work(Control())


def _ends(index: NodeIndex, nodes: Any) -> _Ends:
    if index.is_single(nodes):
        number = index.number(nodes)
        return _Ends(None, lambda piece: np.full(piece.stop - piece.start, number, np.int32))
    if isinstance(nodes, np.ndarray) and nodes.ndim == 1 and nodes.dtype.kind in "iu":
        # Looked up piece by piece, so that the workers share that work and find the numbers in their cache.
        return _Ends(len(nodes), lambda piece: index.numbers(nodes[piece]))
    numbers = index.numbers(nodes)
    return _Ends(len(numbers), numbers.__getitem__)


def _count_pairs(num_sources: int | None, num_targets: int | None) -> int:
    if num_sources is None:
        return 1 if num_targets is None else num_targets
    if num_targets not in (None, num_sources):
        raise OptionError(
            f"distances takes as many sources as targets, not {num_sources} and {num_targets}; "
            "for every source to every target, use matrix"
        )
    return num_sources
