"""Labels that are handed on a piece at a time, so that a large labeling exists only once: packed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hublab._core.common.control import Control
from hublab._entries import Entries, narrowed, places_of
from hublab._runtime.memory import require_memory, return_freed_memory
from hublab._runtime.runner import Runner

# A piece is a few milliseconds of work.
_ENTRIES_IN_PIECE = 1 << 18
_SAMPLE_SIZE = 1024
_PIECES_RETURNED_AT_ONCE = 64
# Gathering holds each entry in its piece and in the result, with a hub and a distance of up to 8 bytes.
_GATHERED_BYTES_FOR_ENTRY = 24


class Piece(NamedTuple):
    rows: np.ndarray  # int32
    entries: Entries  # of those rows, in their order

    def select(self, places: np.ndarray) -> "Piece":
        """The labels at these places of the piece."""
        return Piece(self.rows[places], self.entries.of_rows(places))


@dataclass(frozen=True)
class Pieces:
    """Each row of a network is in one piece. A piece is made anew whenever it is read."""

    count: int
    new_reader: Callable[[], Callable[[int], Piece]]  # a reader serves one thread, and takes a piece's number
    sample: Callable[[], Piece]  # some rows from all over the network
    release: Callable[[int], None] = lambda _: None  # frees what a piece is made from, after its last reading

    @classmethod
    def by_rows(
        cls,
        num_rows: int,
        labels_in: Callable[[np.ndarray], Entries],
        free: Callable[[np.ndarray], None] = lambda _: None,
    ) -> "Pieces":
        """Stretches of consecutive rows, from a function that gives the labels of any rows, and one that frees them."""
        sample_rows = evenly_spaced(num_rows)
        sample = Piece(sample_rows, labels_in(sample_rows))
        rows_in_piece = max(1, _ENTRIES_IN_PIECE * len(sample_rows) // max(len(sample.entries.hub), 1))

        def rows_of(number: int) -> np.ndarray:
            return np.arange(number * rows_in_piece, min((number + 1) * rows_in_piece, num_rows), dtype=np.int32)

        def read(number: int) -> Piece:
            rows = rows_of(number)
            return Piece(rows, labels_in(rows))

        def release(number: int) -> None:
            free(rows_of(number))
            if (number + 1) % _PIECES_RETURNED_AT_ONCE == 0:
                return_freed_memory()

        return cls(-(-num_rows // rows_in_piece), lambda: read, lambda: sample, release)

    @classmethod
    def of(cls, entries: Entries) -> "Pieces":
        return cls.by_rows(len(entries.first) - 1, entries.of_rows)

    def changed(self, change: Callable[[Piece], Piece]) -> "Pieces":
        def new_reader() -> Callable[[int], Piece]:
            read = self.new_reader()
            return lambda number: change(read(number))

        return Pieces(self.count, new_reader, lambda: change(self.sample()), self.release)

    def for_each(self, stage: str, runner: Runner, take: Callable[[int, Piece], None]) -> None:
        """Make all pieces on all workers, which call `take` with each one's number and the piece."""

        def work(control: Control) -> None:
            read = self.new_reader()
            while not control.stopped:
                number = control.claim(1)
                if number >= self.count:
                    break
                take(number, read(number))
                control.advance(1)

        runner.run_all(stage, self.count, work, min(runner.workers, max(self.count, 1)))

    def sizes(self, num_rows: int, runner: Runner) -> np.ndarray:
        sizes = np.empty(num_rows, np.int64)
        self.for_each("counting entries", runner, lambda _, piece: sizes.put(piece.rows, piece.entries.sizes))
        return sizes

    def gather(self, num_rows: int, runner: Runner) -> Entries:
        sizes = self.sizes(num_rows, runner)
        first = np.concatenate([[0], np.cumsum(sizes)])
        require_memory(_GATHERED_BYTES_FOR_ENTRY * first[-1], "collecting the labels")
        hub = np.empty(first[-1], np.int32)
        distance = np.empty(first[-1], np.int64)

        def place(_: int, piece: Piece) -> None:
            places = places_of(first, piece.rows)
            hub[places] = piece.entries.hub
            distance[places] = piece.entries.distance

        self.for_each("collecting labels", runner, place)
        return Entries(first, hub, narrowed(distance))


def evenly_spaced(count: int) -> np.ndarray:
    """A sample of the numbers below `count`."""
    return np.linspace(0, count - 1, min(count, _SAMPLE_SIZE)).astype(np.int32)
