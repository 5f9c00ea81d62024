"""Many distances at once, in pieces that threads share and Ctrl-C can come between."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hublab._core.common.control import Control
from hublab._errors import OptionError
from hublab._labeling.answerer import Answerer
from hublab._labeling.contents import Contents
from hublab._labeling.given_ends import ends_of
from hublab._places.ends import Ends
from hublab._places.places import Places
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner, worker_count

# A piece is a millisecond or two of work: long beside taking the GIL, short beside a batch worth threading.
_PAIRS_IN_PIECE = 1 << 15
_TRIPS_IN_PIECE = 1 << 12
_BYTES_FOR_DISTANCE = 8


class _Side(NamedTuple):
    """The sources or the targets of a batch."""

    length: int | None  # None for a single one, which goes with all on the other side
    ends_in: Callable[[slice], Ends]
    are_places: bool = False


def pair_distances(
    contents: Contents, sources: Any, targets: Any, workers: int | None, along: Any = None
) -> np.ndarray:
    """Each side is what the user gave, or `Ends`."""
    distances = _small_batch(contents, sources, targets, workers) if along is None else None
    if distances is not None:
        return distances
    starts, ends = _side(contents, sources), _side(contents, targets)
    num_pairs = _count_pairs(starts.length, ends.length)
    answerer = Answerer.of(contents, starts.are_places or ends.are_places, along)
    require_memory(num_pairs * _BYTES_FOR_DISTANCE, f"a batch of {num_pairs:,} distances", "ask for them in parts")
    distances = np.empty(num_pairs)

    def fill(piece: slice) -> None:
        answerer.distances(starts.ends_in(piece), ends.ends_in(piece), distances[piece])

    in_pieces(num_pairs, _PAIRS_IN_PIECE if answerer.anchoring is None else _TRIPS_IN_PIECE, fill, workers)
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


def _side(contents: Contents, given: Any) -> _Side:
    if isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind in "iu":
        # Looked up piece by piece, so that the workers share that work and find the numbers in their cache.
        return _Side(len(given), lambda piece: Ends(contents.index.numbers(given[piece])))
    if isinstance(given, Ends):
        return _Side(len(given), given.__getitem__, given.are_places)
    ends = ends_of(contents, given)
    if len(given) == 1 if isinstance(given, Places) else contents.index.is_single(given):
        return _Side(None, lambda piece: ends.repeated(piece.stop - piece.start), ends.are_places)
    return _Side(len(ends), ends.__getitem__, ends.are_places)


def _count_pairs(num_sources: int | None, num_targets: int | None) -> int:
    if num_sources is None:
        return 1 if num_targets is None else num_targets
    if num_targets not in (None, num_sources):
        raise OptionError(
            f"distances takes as many sources as targets, not {num_sources} and {num_targets}; "
            "for every source to every target, use matrix"
        )
    return num_sources
