"""Between labels as they are built and the packed form that hublab.h queries."""

import threading
from collections.abc import Callable

import numpy as np

from hublab._core.labeling.packing import count_holders, pack_rows
from hublab._core.labeling.store import Store
from hublab._entries import NARROW_LIMIT, Entries, narrowed
from hublab._errors import TooLarge
from hublab._graph.locality import inverse, vertices_by_locality
from hublab._graph.network import Network
from hublab._labeling.row_format import choose_format, count_top_hubs
from hublab._pieces import Piece, Pieces
from hublab._runtime.arrays import GrowingBytes, GrowingFile, aligned_empty, in_temporary_file
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner
from hublab._runtime.warn import warn

# For each row, where its tail starts and what it holds: a `hublab_tail_`.
TAIL_INDEX_BYTES = 16
# The zeros after the last tail, into which a query's loads may overhang.
_TAIL_PADDING = 32
# The tails get this much more room than a sample suggests.
_SPARE_ROOM = 1.1
# An unpacked entry has its hub twice, as rank and as vertex, and its distance in 64 bits and perhaps in 32.
_UNPACKING_BYTES_FOR_ENTRY = 20
_UNPACKING_BYTES_FOR_ROW = 48


def pack(network: Network, entries: Entries, scale: float, runner: Runner) -> tuple[Store, np.ndarray]:
    """Return the store, and the vertex that each hub rank stands for. The most used hub has rank 0."""
    holder_counts = count_holders(entries.first, entries.hub, network.stored_rows, network.size)
    hub_vertex = np.argsort(-holder_counts, kind="stable").astype(np.int32)
    labels = Pieces.by_rows(
        len(network.stored_rows), lambda store_rows: entries.of_rows(network.stored_rows[store_rows])
    )
    packer = _Packer(network, labels, hub_vertex, vertices_by_locality(network, runner))
    return packer.store(scale, runner), hub_vertex


def pack_hierarchy(
    network: Network, labels: Pieces, order: np.ndarray, by_locality: np.ndarray, scale: float, runner: Runner
) -> tuple[Store, np.ndarray]:
    """As `pack`, but a sample says which are the top hubs. The others rank as in the order, and so come sorted."""
    if len(network.split_nodes):
        labels = labels.changed(_by_store_row(network))
    sample = labels.sample()
    sampled_hubs, holder_counts = np.unique(sample.entries.hub, return_counts=True)
    most_used_first = np.argsort(-holder_counts, kind="stable")
    num_top_hubs = count_top_hubs(holder_counts[most_used_first] / len(sample.rows))
    top_hubs = sampled_hubs[most_used_first[:num_top_hubs]]
    is_other = np.ones(network.size, bool)
    is_other[top_hubs] = False
    hub_vertex = np.concatenate([top_hubs, order[is_other.take(order)]], dtype=np.int32)
    return _Packer(network, labels, hub_vertex, by_locality).store(scale, runner), hub_vertex


def repack(network: Network, store: Store, hub_vertex: np.ndarray, runner: Runner) -> Store:
    """The labels of a store of version 1, in the present layout."""

    def labels_in(store_rows: np.ndarray) -> Entries:
        first, rank, ticks = store.unpack(store_rows)
        return Entries(first, hub_vertex[rank], ticks)

    labels = Pieces.by_rows(len(network.stored_rows), labels_in)
    return _Packer(network, labels, hub_vertex, vertices_by_locality(network, runner)).store(store.scale, runner)


class _Packer:
    """Packs pieces of the store's rows on all workers, in a format that suits their sample. It reads them last."""

    def __init__(self, network: Network, labels: Pieces, hub_vertex: np.ndarray, by_locality: np.ndarray) -> None:
        self._network = network
        self._num_rows = len(network.stored_rows)
        self._labels = labels
        self._rank = inverse(hub_vertex)
        self._sample = self._labels.sample().entries
        sampled_ranks = self._rank[self._sample.hub]
        self._format = choose_format(by_locality, hub_vertex, self._sample.sizes, sampled_ranks, self._sample.distance)

    def store(self, scale: float, runner: Runner) -> Store:
        tail_bytes = self._estimate_tails()
        tails: GrowingBytes | GrowingFile
        try:
            require_memory(
                self._num_rows * (TAIL_INDEX_BYTES + self._format.head_size) + tail_bytes, "packing the labels"
            )
        except TooLarge as shortage:
            # The hard work is done by now. Rather than lose it for lack of memory, let the disk hold the labels.
            try:
                index, heads = self._empty_rows(self._num_rows, in_temporary_file)
                with GrowingFile() as tails:
                    wide = self._pack_pieces(index, heads, tails.append, runner)
                    arrays = [index, heads, tails.finish()]
            except OSError:
                raise shortage from None
            warn(f"{shortage}; they are kept in a temporary file instead")
        else:
            index, heads = self._empty_rows(self._num_rows, _in_memory)
            tails = GrowingBytes(tail_bytes)
            wide = self._pack_pieces(index, heads, tails.append, runner)
            arrays = [index, heads, tails.finish()]
        return Store(arrays, (2, self._format.num_top_hubs, wide), self._network.num_nodes, self._network.size, scale)

    def _pack_pieces(
        self, index: np.ndarray, heads: np.ndarray, append_tails: Callable[[np.ndarray], int], runner: Runner
    ) -> bool:
        """Fill in all rows, and say whether a distance is wide. The tails go in the order of the pieces."""
        starts = index.view(np.int64)[:, 0]
        waiting: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        longest = [0] * self._labels.count
        next_number = 0
        lock = threading.Lock()

        def take(number: int, piece: Piece) -> None:
            nonlocal next_number
            longest[number] = piece.entries.distance.max(initial=0)
            waiting[number] = (piece.rows, self._pack(piece, index, heads))
            self._labels.release(number)
            with lock:
                while next_number in waiting:
                    rows, piece_tails = waiting.pop(next_number)
                    starts[rows] += append_tails(piece_tails)
                    next_number += 1

        self._labels.for_each("packing labels", runner, take)
        append_tails(np.zeros(_TAIL_PADDING, np.uint8))
        return bool(max(longest, default=0) >= NARROW_LIMIT)

    def _estimate_tails(self) -> int:
        count = len(self._sample.sizes)
        if not count:
            return _TAIL_PADDING
        tails = self._pack(Piece(np.arange(count, dtype=np.int32), self._sample), *self._empty_rows(count, _in_memory))
        return int(_SPARE_ROOM * len(tails) * self._num_rows / count) + _TAIL_PADDING

    def _empty_rows(self, count: int, new_bytes: Callable[[int], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The tail index and the heads."""
        index = new_bytes(count * TAIL_INDEX_BYTES).reshape(count, TAIL_INDEX_BYTES)
        return index, new_bytes(count * self._format.head_size).reshape(count, self._format.head_size)

    def _pack(self, piece: Piece, index: np.ndarray, heads: np.ndarray) -> np.ndarray:
        num_top_hubs, _, signature_bit = self._format
        return pack_rows(*piece.entries, piece.rows, self._rank, signature_bit, num_top_hubs, heads, index.ravel())


def _in_memory(size: int) -> np.ndarray:
    return aligned_empty((size,), np.uint8)


def _by_store_row(network: Network) -> Callable[[Piece], Piece]:
    """Renumbers a piece's rows, and leaves out those that a store does not keep."""
    store_row = np.full(network.num_rows, -1, np.int32)
    store_row[network.stored_rows] = np.arange(len(network.stored_rows))

    def change(piece: Piece) -> Piece:
        rows = store_row[piece.rows]
        return piece._replace(rows=rows).select(np.flatnonzero(rows >= 0))

    return change


def unpack(network: Network, store: Store, hub_vertex: np.ndarray) -> Entries:
    """The labels by the network's rows. Those are more than the store's if it has zones and no turns."""

    def reserve(num_entries: int) -> None:
        needed = num_entries * _UNPACKING_BYTES_FOR_ENTRY + network.num_rows * _UNPACKING_BYTES_FOR_ROW
        require_memory(needed, f"unpacking {num_entries:,} label entries")

    store_rows = np.argsort(network.stored_rows).astype(np.int32)
    kept_rows = network.stored_rows[store_rows]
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
