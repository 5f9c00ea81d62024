"""Between `Entries` and the packed form that hublab.h queries."""

import math

import numpy as np

from hublab._core.labeling.packing import count_blocks, count_holders, pack_rows
from hublab._core.labeling.store import Store
from hublab._entries import Entries, narrowed
from hublab._graph.network import Network
from hublab._runtime.arrays import aligned_empty
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner

_DENSE_STEP = 16
# Hubs join the dense row while this share of the labels hold them. At a half it costs no memory; a little
# below, it still saves time, because a dense row is intersected several times as fast as blocks are.
_DENSE_SHARE = 0.3


def block_bytes(distance_bytes: int) -> int:
    return 8 * (4 + distance_bytes)


def pack(network: Network, entries: Entries, scale: float, runner: Runner) -> tuple[Store, np.ndarray]:
    """Return the store, and the vertex that each hub rank stands for."""
    first, hub, distance = entries
    rows = network.node_rows
    holders = count_holders(first, hub, rows, network.size)
    hub_vertex = np.argsort(-holders, kind="stable").astype(np.int32)
    rank = np.empty_like(hub_vertex)
    rank[hub_vertex] = np.arange(network.size)
    steps = holders[hub_vertex[: network.size - network.size % _DENSE_STEP]].reshape(-1, _DENSE_STEP)
    width = _DENSE_STEP * int(np.count_nonzero(steps.mean(axis=1) >= _DENSE_SHARE * len(rows)))
    ends = np.cumsum(np.concatenate([[0], count_blocks(first, hub, rows, rank, width)]))
    block_shape = (int(ends[-1]), block_bytes(distance.itemsize))
    require_memory(math.prod(block_shape) + len(rows) * width * distance.itemsize, "packing the labels")
    offset = ends.astype(np.uint32)
    dense = aligned_empty((len(rows), width), distance.dtype)
    blocks = aligned_empty(block_shape, np.uint8)
    longest = int(entries.sizes.max(initial=0))
    runner.run_all(
        "packing",
        len(rows),
        lambda control: pack_rows(first, hub, distance, rows, rank, offset, dense, blocks, longest, control),
    )
    return Store(offset, dense, blocks, network.num_nodes, network.size, scale), hub_vertex


def unpack(network: Network, store: Store, hub_vertex: np.ndarray) -> Entries:
    rows = network.node_rows
    order = np.argsort(rows).astype(np.int32)
    first, rank, ticks = store.unpack(order)
    sizes = np.ones(network.num_rows, np.int64)
    sizes[rows[order]] = np.diff(first)
    # The unused half of each zone gets back its one entry: itself.
    spare = np.setdiff1d(np.arange(network.num_rows), rows, assume_unique=True)
    hub = hub_vertex[rank]
    if len(spare):
        places = first[np.searchsorted(rows[order], spare)]
        hub, ticks = np.insert(hub, places, spare % network.size), np.insert(ticks, places, 0)
    return Entries(np.concatenate([[0], np.cumsum(sizes)]), hub, narrowed(ticks))
