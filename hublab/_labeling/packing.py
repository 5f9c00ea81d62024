"""Between `Entries` and the packed form that hublab.h queries."""

from collections.abc import Callable

import numpy as np

from hublab._core.common.control import Control
from hublab._core.labeling.packing import count_holders, pack_rows
from hublab._core.labeling.store import Store
from hublab._entries import Entries, narrowed
from hublab._errors import TooLarge
from hublab._graph.locality import inverse
from hublab._graph.network import Network
from hublab._labeling.row_format import choose_format
from hublab._runtime.arrays import aligned_empty, in_temporary_file
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner
from hublab._runtime.warn import warn

# For each row, where its tail starts and what it holds: a `hublab_tail_`.
TAIL_INDEX_BYTES = 16
# The zeros after the last tail, into which a query's loads may overhang.
_TAIL_PADDING = 32
_SAMPLED_ROWS = 1024
# A piece is a few milliseconds of work.
_ENTRIES_IN_PIECE = 1 << 18
# An unpacked entry has its hub twice, as rank and as vertex, and its distance in 64 bits and perhaps in 32.
_UNPACKING_BYTES_FOR_ENTRY = 20
_UNPACKING_BYTES_FOR_ROW = 48

# Given some rows of the store, returns entries that include their labels, and their rows among those.
_LabelSource = Callable[[np.ndarray], tuple[Entries, np.ndarray]]


def pack(network: Network, entries: Entries, scale: float, runner: Runner) -> tuple[Store, np.ndarray]:
    """Return the store, and the vertex that each hub rank stands for. The most used hub has rank 0."""
    node_rows = network.node_rows
    holder_counts = count_holders(entries.first, entries.hub, node_rows, network.size)
    hub_vertex = np.argsort(-holder_counts, kind="stable").astype(np.int32)
    packer = _Packer(network, hub_vertex, lambda rows: (entries, node_rows[rows]))
    return packer.store(entries.distance.itemsize == 8, scale, runner), hub_vertex


def repack(network: Network, store: Store, hub_vertex: np.ndarray, runner: Runner) -> Store:
    """The labels of a store of version 1, in the present layout. They are never all unpacked at once."""

    def labels_in(rows: np.ndarray) -> tuple[Entries, np.ndarray]:
        first, rank, ticks = store.unpack(rows)
        return Entries(first, hub_vertex[rank], ticks), np.arange(len(rows), dtype=np.int32)

    return _Packer(network, hub_vertex, labels_in).store(store.wide, store.scale, runner)


class _Packer:
    """Packs rows in pieces that threads share, in a format that it chooses from a sample."""

    def __init__(self, network: Network, hub_vertex: np.ndarray, labels_in: _LabelSource) -> None:
        self._network = network
        self._rank = inverse(hub_vertex)
        self._labels_in = labels_in
        self._num_rows = len(network.node_rows)
        sample_size = min(self._num_rows, _SAMPLED_ROWS)
        self._sample = np.linspace(0, self._num_rows - 1, sample_size).astype(np.int32)

        (first, hub, ticks), rows = labels_in(self._sample)
        sizes = first[rows + 1] - first[rows]
        sampled = np.arange(sizes.sum()) + np.repeat(first[rows + 1] - np.cumsum(sizes), sizes)
        self._format = choose_format(network, hub_vertex, sizes, self._rank[hub[sampled]], ticks[sampled])
        self._rows_in_piece = max(1, _ENTRIES_IN_PIECE * sample_size // max(len(sampled), 1))

    def store(self, wide: bool, scale: float, runner: Runner) -> Store:
        try:
            require_memory(self._estimate_memory(), "packing the labels")
        except TooLarge as shortage:
            # The labels are finished by now. Rather than lose them for lack of memory, let the disk hold them.
            try:
                arrays = self._pack_on_disk(runner)
            except OSError:
                raise shortage from None
            warn(f"{shortage}; they are kept in a temporary file instead")
        else:
            arrays = self._pack_in_memory(runner)
        return Store(arrays, (2, self._format.num_top_hubs, wide), self._network.num_nodes, self._network.size, scale)

    def _pack_in_memory(self, runner: Runner) -> list[np.ndarray]:
        index, heads = self._empty_rows(self._num_rows)
        pieces: dict[int, np.ndarray] = {}
        self._pack_pieces(index, heads, pieces.__setitem__, runner)
        starts, size = _end_to_end({first_row: len(piece) for first_row, piece in pieces.items()})
        tails = np.zeros(size + _TAIL_PADDING, np.uint8)
        for first_row, start in starts.items():
            self._place(pieces.pop(first_row), first_row, start, index, tails)
        return [index, heads, tails]

    def _pack_on_disk(self, runner: Runner) -> list[np.ndarray]:
        """Packs twice, first only to measure the tails, so that no piece has to be kept."""
        index = in_temporary_file(self._num_rows * TAIL_INDEX_BYTES).reshape(self._num_rows, -1)
        heads = in_temporary_file(self._num_rows * self._format.head_size).reshape(self._num_rows, -1)
        sizes: dict[int, int] = {}

        def measure(first_row: int, piece: np.ndarray) -> None:
            sizes[first_row] = len(piece)

        self._pack_pieces(index, heads, measure, runner)
        starts, size = _end_to_end(sizes)
        tails = in_temporary_file(size + _TAIL_PADDING)

        def place(first_row: int, piece: np.ndarray) -> None:
            self._place(piece, first_row, starts[first_row], index, tails)

        self._pack_pieces(index, heads, place, runner)
        return [index, heads, tails]

    def _pack_pieces(
        self, index: np.ndarray, heads: np.ndarray, take_tails: Callable[[int, np.ndarray], None], runner: Runner
    ) -> None:
        """Fill in all rows, and hand over the first row and the tails of each piece."""

        def work(control: Control) -> None:
            while not control.stopped:
                start = control.claim(self._rows_in_piece)
                if start >= self._num_rows:
                    break
                end = min(start + self._rows_in_piece, self._num_rows)
                rows = np.arange(start, end, dtype=np.int32)
                take_tails(start, self._pack(rows, index[start:end], heads[start:end]))
                control.advance(len(rows))

        runner.run_all("packing", self._num_rows, work)

    def _estimate_memory(self) -> float:
        """The tails count twice: in pieces, and joined."""
        if not self._num_rows:
            return 0
        index, heads = self._empty_rows(len(self._sample))
        tails = self._pack(self._sample, index, heads)
        return (index.nbytes + heads.nbytes + 2 * tails.nbytes) * self._num_rows / len(self._sample)

    def _empty_rows(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        index = aligned_empty((count, TAIL_INDEX_BYTES), np.uint8)
        return index, aligned_empty((count, self._format.head_size), np.uint8)

    def _pack(self, rows: np.ndarray, index: np.ndarray, heads: np.ndarray) -> np.ndarray:
        entries, rows_in_entries = self._labels_in(rows)
        num_top_hubs, _, signature_bit = self._format
        return pack_rows(*entries, rows_in_entries, self._rank, signature_bit, num_top_hubs, heads, index.ravel())

    def _place(self, piece: np.ndarray, first_row: int, start: int, index: np.ndarray, tails: np.ndarray) -> None:
        """Copy a piece's tails to `start`, and move their starts in the index to match."""
        tails[start : start + len(piece)] = piece
        index.view(np.int64)[first_row : first_row + self._rows_in_piece, 0] += start


def _end_to_end(sizes: dict[int, int]) -> tuple[dict[int, int], int]:
    """Where the pieces start, by their first rows, and where the last one ends."""
    starts = {}
    end = 0
    for first_row in sorted(sizes):
        starts[first_row] = end
        end += sizes[first_row]
    return starts, end


def unpack(network: Network, store: Store, hub_vertex: np.ndarray) -> Entries:
    """The labels by the network's rows. Those are more than the store's if it has zones."""

    def reserve(num_entries: int) -> None:
        needed = num_entries * _UNPACKING_BYTES_FOR_ENTRY + network.num_rows * _UNPACKING_BYTES_FOR_ROW
        require_memory(needed, f"unpacking {num_entries:,} label entries")

    store_rows = np.argsort(network.node_rows).astype(np.int32)
    kept_rows = network.node_rows[store_rows]
    first, rank, ticks = store.unpack(store_rows, reserve)
    hub = hub_vertex[rank]
    del rank
    sizes = np.ones(network.num_rows, np.int64)
    sizes[kept_rows] = np.diff(first)
    # The rows that were not kept, two for each zone, get back their one entry: their own vertex.
    dropped_rows = np.setdiff1d(np.arange(network.num_rows), kept_rows, assume_unique=True)
    if len(dropped_rows):
        places = first[np.searchsorted(kept_rows, dropped_rows)]
        hub = np.insert(hub, places, dropped_rows % network.size)
        ticks = np.insert(ticks, places, 0)
    return Entries(np.concatenate([[0], np.cumsum(sizes)]), hub, narrowed(ticks))
