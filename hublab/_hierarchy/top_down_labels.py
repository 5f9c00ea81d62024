"""Derive the labels of the contracted vertices from those of the core."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hublab._core.hierarchy.arena import Arena
from hublab._core.hierarchy.label_list import LabelList
from hublab._core.hierarchy.top_down_labels import LabelMerger, TopDownLabels
from hublab._graph.locality import inverse
from hublab._graph.network import Csr
from hublab._hierarchy.label_list import entries_of, load_pieces, new_block
from hublab._pieces import Piece, Pieces, evenly_spaced
from hublab._runtime.memory import return_freed_memory
from hublab._runtime.once import once
from hublab._runtime.runner import Runner

# A piece has at least so many vertices. In a large network it has more, so that few labels are needed across pieces.
_LEAST_PIECE_SIZE = 2048
_MOST_PIECES = 512
# The labels of a core with more than this share of the vertices are too large to exist twice.
_LARGE_CORE_SHARE = 0.1


class Derivation:
    """The labels of a whole network, which are worked out when they are asked for."""

    def __init__(
        self,
        order: np.ndarray,
        upward: list[Csr],
        members: np.ndarray,
        core_labels: Pieces,
        runner: Runner,
        *,
        hierarchical: bool,
    ) -> None:
        """The core's vertex i is members[i]. `hierarchical` says whether its labels come from an order."""
        self._size = len(order)
        self._order = order
        self._num_sides = len(upward)
        self._runner = runner
        self._upward = upward
        self._members = members
        self._core_labels = core_labels
        self._hierarchical = hierarchical
        self._moves_core = len(members) > _LARGE_CORE_SHARE * self._size

    @once
    def _kernel(self) -> TopDownLabels:
        rank = inverse(self._order)
        member_rows = self._rows_of(self._members)
        member_ranks = rank[self._members]

        def in_whole_network(piece: Piece) -> Piece:
            return Piece(member_rows[piece.rows], piece.entries._replace(hub=member_ranks.take(piece.entries.hub)))

        core_labels = self._core_labels.changed(in_whole_network)
        labels = load_pieces(core_labels, self._num_sides * self._size, self._runner, move=self._moves_core)
        kernel = TopDownLabels(self._upward, self._order, rank, labels)
        kernel.start_from(self._members, self._hierarchical)
        return kernel

    @property
    def _labels(self) -> LabelList:
        return self._kernel.label_list

    def forget(self) -> None:
        """Free the labels that were worked out so far, if they can be worked out again."""
        if not self._moves_core:
            del self._kernel
            return_freed_memory()

    def sample_total(self) -> int:
        """The entries in the labels of a sample that is the same for every core."""
        vertices = evenly_spaced(self._size)
        self._keep(vertices)
        first, _ = self._labels.measure(self._rows_of(vertices))
        return int(first[-1])

    def sizes(self) -> np.ndarray:
        return self.pieces().sizes(self._labels.num_rows, self._runner)

    def whole(self) -> LabelList:
        """Hubs are given by their ranks in the order."""
        self._keep(np.arange(self._size, dtype=np.int32))
        return self._labels

    def pieces(self, new_number: np.ndarray | None = None) -> Pieces:
        """In them, vertex v is called new_number[v]. A hierarchical label's hubs come most important first."""
        if new_number is None:
            new_number = np.arange(self._size, dtype=np.int32)
        piece_size = max(_LEAST_PIECE_SIZE, self._size // _MOST_PIECES)
        new_hubs = new_number.take(self._order)
        sampled = evenly_spaced(self._size)
        is_kept = self._kernel.needed_across(piece_size)
        is_kept[sampled] = True
        self._keep(np.flatnonzero(is_kept).astype(np.int32))

        def piece_of(vertices: np.ndarray) -> Piece:
            entries = entries_of(self._labels, self._rows_of(vertices), new_hubs)
            return Piece(self._rows_of(new_number[vertices]), entries)

        def new_reader() -> Callable[[int], Piece]:
            merger = LabelMerger(self._kernel, Arena(new_block))

            def read(number: int) -> Piece:
                start = number * piece_size
                end = min(start + piece_size, self._size)
                merger.label_piece(start, end)
                return piece_of(np.arange(start, end, dtype=np.int32))

            return read

        return Pieces(-(-self._size // piece_size), new_reader, partial(piece_of, sampled))

    def _keep(self, vertices: np.ndarray) -> None:
        self._runner.run_all("deriving labels", len(vertices), partial(self._kernel.keep, vertices))

    def _rows_of(self, vertices: np.ndarray) -> np.ndarray:
        return np.concatenate([vertices + side * self._size for side in range(self._num_sides)])
