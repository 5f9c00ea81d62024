"""Many distances at once, in pieces that threads share and Ctrl-C can come between."""

import reprlib
from collections.abc import Callable, Sized
from typing import Any, NamedTuple

import numpy as np

from hublab._core.common.control import Control
from hublab._errors import OptionError, UnknownNode
from hublab._graph.nodes import NodeIndex
from hublab._labeling.along import route_sums
from hublab._labeling.contents import Contents
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner, worker_count

# A piece is a millisecond or two of work: long beside taking the GIL, short beside a batch worth threading.
_PAIRS_IN_PIECE = 1 << 15
_BYTES_FOR_DISTANCE = 8
# An id on its way to a number: a copy of it, and the number in 64 and in 32 bits.
_BYTES_FOR_ID = 20


class _Ends(NamedTuple):
    """The sources or the targets of a batch."""

    length: int | None  # None for a single node, which goes with all on the other side
    numbers_in: Callable[[slice], np.ndarray]


def pair_distances(
    contents: Contents, sources: Any, targets: Any, workers: int | None, along: Any = None
) -> np.ndarray:
    distances = _small_batch(contents, sources, targets, workers) if along is None else None
    if distances is not None:
        return distances
    source_ends = _ends(contents.index, sources)
    target_ends = _ends(contents.index, targets)
    num_pairs = _count_pairs(source_ends.length, target_ends.length)
    answerer = contents.store if along is None else route_sums(contents, along, workers)
    require_memory(num_pairs * _BYTES_FOR_DISTANCE, f"a batch of {num_pairs:,} distances", "ask for them in parts")
    distances = np.empty(num_pairs)

    def fill(piece: slice) -> None:
        answerer.distances(source_ends.numbers_in(piece), target_ends.numbers_in(piece), distances[piece])

    in_pieces(num_pairs, _PAIRS_IN_PIECE, fill, workers)
    return distances


def _small_batch(contents: Contents, sources: Any, targets: Any, workers: int | None) -> np.ndarray | None:
    """The commonest batch in one call, since the general way's preparation takes as long as hundreds of queries.

    None unless it is at most one piece, of integer arrays, whose ids are consecutive and all known.
    """
    first_id = contents.index.start
    if first_id is None or not (_is_signed_vector(sources) and _is_signed_vector(targets)):
        return None
    if len(sources) != len(targets) or len(sources) > _PAIRS_IN_PIECE:
        return None
    if workers is not None:
        worker_count(workers)  # refuses a bad one
    source_ids = sources.astype(np.int64, copy=False)
    target_ids = targets.astype(np.int64, copy=False)
    distances = np.empty(len(sources))
    return distances if contents.store.distances_by_id(source_ids, target_ids, first_id, distances) else None


def _is_signed_vector(nodes: Any) -> bool:
    return type(nodes) is np.ndarray and nodes.ndim == 1 and nodes.dtype.kind == "i" and nodes.flags.aligned


def node_numbers(index: NodeIndex, nodes: Any) -> np.ndarray:
    """The numbers of one id or of a collection."""
    return _all_numbers(index, [nodes] if index.is_single(nodes) else nodes)


def refuse_collections(index: NodeIndex, nodes: tuple[Any, ...], call: str, advice: str = "") -> None:
    """After an `UnknownNode`: say so if the cause is a collection in the place of one id."""
    for node in nodes:
        if not index.is_single(node):
            message = f"node {reprlib.repr(node)} is not in the graph, and {call} takes only single nodes"
            raise UnknownNode(f"{message}; {advice}" if advice else message) from None


def thread_count(workers: int | None, most_useful: int) -> int:
    return max(1, min(worker_count(workers), most_useful))


def in_pieces(total: int, piece_size: int, fill: Callable[[slice], None], workers: int | None) -> None:
    """Call `fill` on slices that make up range(total): on threads, if there is a whole piece for each."""
    threads = thread_count(workers, total // piece_size)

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
    numbers = _all_numbers(index, nodes)
    return _Ends(len(numbers), numbers.__getitem__)


def _all_numbers(index: NodeIndex, nodes: Any) -> np.ndarray:
    if isinstance(nodes, Sized):
        require_memory(len(nodes) * _BYTES_FOR_ID, f"looking up {len(nodes):,} ids", "give them in parts")
    return index.numbers(nodes)


def _count_pairs(num_sources: int | None, num_targets: int | None) -> int:
    if num_sources is None:
        return 1 if num_targets is None else num_targets
    if num_targets not in (None, num_sources):
        raise OptionError(
            f"distances takes as many sources as targets, not {num_sources} and {num_targets}; "
            "for every source to every target, use matrix"
        )
    return num_sources
