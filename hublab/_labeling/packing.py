"""Between `Entries` and the packed form that hublab.h queries."""

import numpy as np

from hublab._core.common.control import Control
from hublab._core.labeling.packing import count_blocks, count_holders, pack_rows
from hublab._core.labeling.store import Store
from hublab._entries import Entries, narrowed
from hublab._errors import TooLarge
from hublab._graph.network import Network
from hublab._runtime.arrays import aligned_empty, in_temporary_file
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner
from hublab._runtime.warn import warn

_HUBS_IN_BLOCK = 8
_RANK_BYTES = 4
# The dense row grows by a cache line of narrow distances at a time.
_DENSE_STEP = 16
# Hubs join the dense row while this share of the labels hold them. At a half it costs no memory; a little
# below, it still saves time, because a dense row is intersected several times as fast as blocks are.
_DENSE_SHARE = 0.3
# A row's first block is stored in 32 bits, and so is the end of the last.
_MOST_BLOCKS = 2**32 - 1
# An unpacked entry has its hub twice, as rank and as vertex, and its distance in 64 bits and perhaps in 32.
_UNPACKING_BYTES_FOR_ENTRY = 20
_UNPACKING_BYTES_FOR_ROW = 48


def block_bytes(distance_bytes: int) -> int:
    return _HUBS_IN_BLOCK * (_RANK_BYTES + distance_bytes)


def pack(network: Network, entries: Entries, scale: float, runner: Runner) -> tuple[Store, np.ndarray]:
    """Return the store, and the vertex that each hub rank stands for. The most used hub has rank 0."""
    first, hub, distance = entries
    rows = network.node_rows
    holder_counts = count_holders(first, hub, rows, network.size)
    hub_vertex = np.argsort(-holder_counts, kind="stable").astype(np.int32)
    rank = np.empty_like(hub_vertex)
    rank[hub_vertex] = np.arange(network.size)
    num_dense_hubs = _count_dense_hubs(holder_counts[hub_vertex], len(rows))

    block_counts = count_blocks(first, hub, rows, rank, num_dense_hubs)
    num_blocks = int(block_counts.sum())
    if num_blocks > _MOST_BLOCKS:
        raise TooLarge(f"these labels take {num_blocks:,} blocks of 8 hubs, and the limit is {_MOST_BLOCKS:,}")
    offset = np.concatenate([[0], np.cumsum(block_counts)]).astype(np.uint32)
    del block_counts, holder_counts
    largest_label = int(entries.sizes.max(initial=0))
    # A dense row is a whole number of cache lines, so the blocks start on one too.
    dense_bytes = len(rows) * num_dense_hubs * distance.itemsize
    block_size = block_bytes(distance.itemsize)
    memory = _memory_for_labels(dense_bytes + num_blocks * block_size)
    dense = memory[:dense_bytes].view(distance.dtype).reshape(len(rows), num_dense_hubs)
    blocks = memory[dense_bytes:].reshape(num_blocks, block_size)

    def fill(control: Control) -> None:
        pack_rows(first, hub, distance, rows, rank, offset, dense, blocks, largest_label, control)

    runner.run_all("packing", len(rows), fill)
    return Store(offset, dense, blocks, network.num_nodes, network.size, scale), hub_vertex


def _memory_for_labels(size: int) -> np.ndarray:
    """The labels are finished by now. Rather than lose them for lack of memory, let the disk hold them."""
    try:
        require_memory(size, "packing the labels")
    except TooLarge as shortage:
        try:
            memory = in_temporary_file(size)
        except OSError:
            raise shortage from None
        warn(f"{shortage}; they are kept in a temporary file instead")
        return memory
    return aligned_empty((size,), np.uint8)


def _count_dense_hubs(holder_counts_by_rank: np.ndarray, num_labels: int) -> int:
    whole_steps = len(holder_counts_by_rank) // _DENSE_STEP
    steps = holder_counts_by_rank[: whole_steps * _DENSE_STEP].reshape(whole_steps, _DENSE_STEP)
    return _DENSE_STEP * int(np.count_nonzero(steps.mean(axis=1) >= _DENSE_SHARE * num_labels))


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
