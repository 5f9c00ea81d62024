"""Between the kernels' lists of labels and `Pieces`."""

import threading

import numpy as np

from hublab._core.common.control import Control
from hublab._core.hierarchy.label_list import LabelList
from hublab._entries import NARROW_LIMIT, Entries
from hublab._pieces import Piece, Pieces
from hublab._runtime.memory import require_memory, return_freed_memory
from hublab._runtime.runner import Runner

_ROWS_FREED_AT_ONCE = 1 << 16


def new_block(num_words: int) -> np.ndarray:
    """Memory for an `Arena`."""
    require_memory(num_words * np.dtype(np.uint64).itemsize, "the next part of the hierarchy")
    return np.empty(num_words, np.uint64)


def entries_of(labels: LabelList, rows: np.ndarray, new_hubs: np.ndarray) -> Entries:
    """The labels of some rows. Hub h becomes the vertex new_hubs[h]."""
    first, all_bits = labels.measure(rows)
    distance_type = np.uint32 if all_bits < NARROW_LIMIT else np.int64
    entries = Entries(first, np.empty(first[-1], np.int32), np.empty(first[-1], distance_type))
    labels.copy_to(entries, rows, new_hubs)
    return entries


def pieces_of(labels: LabelList, new_hubs: np.ndarray) -> Pieces:
    """Hub h becomes the vertex new_hubs[h]."""
    return Pieces.by_rows(labels.num_rows, lambda rows: entries_of(labels, rows, new_hubs), labels.clear)


def load_pieces(
    pieces: Pieces, num_rows: int, runner: Runner, *, growing: bool = False, move: bool = False
) -> LabelList:
    """A list of their labels, with its other rows empty.

    `growing` labels keep the order of their entries. The others take less memory, and are sorted by hub.
    To `move` them is their last reading.
    """
    labels = LabelList(num_rows, None if growing else new_block)
    of_thread = threading.local()

    def load(number: int, piece: Piece) -> None:
        if not hasattr(of_thread, "arena"):
            of_thread.arena = None if growing else labels.new_arena()
        labels.load(piece.rows, piece.entries, of_thread.arena)
        if move:
            pieces.release(number)

    pieces.for_each("listing labels", runner, load)
    return labels


def free_labels(labels: LabelList, runner: Runner) -> None:
    """Empty a list of growing labels. Merely dropping millions of them would keep Ctrl-C waiting for seconds."""

    def free(control: Control) -> None:
        for start in range(0, labels.num_rows, _ROWS_FREED_AT_ONCE):
            if control.stopped:
                return
            rows = np.arange(start, min(start + _ROWS_FREED_AT_ONCE, labels.num_rows), dtype=np.int32)
            labels.clear(rows)
            control.advance(len(rows))

    runner.run("freeing memory", labels.num_rows, free)
    return_freed_memory()
