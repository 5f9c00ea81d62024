"""Lay labels out as version 1 of the file has them: a dense row and blocks of 8 hubs for each."""

from collections.abc import Iterator

import numpy as np

from hublab._core.labeling.store import Store
from hublab._errors import TooLarge
from hublab._runtime.arrays import aligned_empty
from hublab._runtime.memory import require_memory

_HUBS_IN_BLOCK = 8
_PADDING_RANK = 2**32 - 1
_ABSENT_NARROW = 2**31 - 1
_ABSENT_WIDE = 2**61
# The dense row grows by a cache line of narrow distances at a time.
_DENSE_STEP = 16
# Hubs join the dense row while this share of the labels hold them. At a half it costs no memory; a little
# below, it still saves time, because a dense row is intersected several times as fast as blocks are.
_DENSE_SHARE = 0.3
# A row's first block is stored in 32 bits, and so is the end of the last.
_MOST_BLOCKS = 2**32 - 1
_ENTRIES_AT_ONCE = 1 << 17


def tick_type(wide: bool) -> np.dtype:
    return np.dtype(np.int64 if wide else np.uint32)


def block_type(wide: bool) -> np.dtype:
    return np.dtype([("rank", np.uint32, _HUBS_IN_BLOCK), ("ticks", tick_type(wide), _HUBS_IN_BLOCK)])


def as_version_1(store: Store, num_nodes: int) -> Store:
    sizes = store.sizes()
    num_dense_hubs = _count_dense_hubs(store, sizes)
    entries_in_blocks = sizes.copy()
    for row_of_entry, rank, _ in _entries_in_parts(store, sizes):
        np.subtract.at(entries_in_blocks, row_of_entry[rank < num_dense_hubs], 1)
    offset = np.concatenate([[0], np.cumsum(-(-entries_in_blocks // _HUBS_IN_BLOCK))])
    dense, blocks = _empty_rows(store, num_dense_hubs, int(offset[-1]))

    for row_of_entry, rank, ticks in _entries_in_parts(store, sizes):
        is_dense = rank < num_dense_hubs
        dense[row_of_entry[is_dense], rank[is_dense]] = ticks[is_dense]
        rows = row_of_entry[~is_dense]
        place_in_row = np.arange(len(rows)) - np.searchsorted(rows, rows)
        block = offset[rows] + place_in_row // _HUBS_IN_BLOCK
        lane = place_in_row % _HUBS_IN_BLOCK
        blocks["rank"][block, lane] = rank[~is_dense]
        blocks["ticks"][block, lane] = ticks[~is_dense]

    block_bytes = blocks.view(np.uint8).reshape(-1, blocks.itemsize)
    arrays = (offset.astype(np.uint32), dense, block_bytes)
    return Store(arrays, (1, num_dense_hubs, store.wide), num_nodes, store.num_hubs, store.scale)


def _entries_in_parts(store: Store, sizes: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The row, the rank and the ticks of each entry, for some whole rows at a time."""
    rows_at_once = max(1, _ENTRIES_AT_ONCE * len(sizes) // max(int(sizes.sum()), 1))
    for start in range(0, len(sizes), rows_at_once):
        rows = np.arange(start, min(start + rows_at_once, len(sizes)), dtype=np.int32)
        _, rank, ticks = store.unpack(rows)
        yield np.repeat(rows, sizes[rows]), rank, ticks


def _count_dense_hubs(store: Store, sizes: np.ndarray) -> int:
    least_holders = _DENSE_SHARE * max(len(sizes), 1)
    most_steps = int(min(store.num_hubs, sizes.sum() / least_holders + 1)) // _DENSE_STEP
    entries_in_step = np.zeros(most_steps, np.int64)
    for _, rank, _ in _entries_in_parts(store, sizes):
        entries_in_step += np.bincount(rank[rank < most_steps * _DENSE_STEP] // _DENSE_STEP, minlength=most_steps)
    return _DENSE_STEP * int(np.count_nonzero(entries_in_step / _DENSE_STEP >= least_holders))


def _empty_rows(store: Store, num_dense_hubs: int, num_blocks: int) -> tuple[np.ndarray, np.ndarray]:
    """The dense rows and the blocks, with every hub absent."""
    if num_blocks > _MOST_BLOCKS:
        raise TooLarge(f"these labels take {num_blocks:,} blocks, and version 1 of the file has {_MOST_BLOCKS:,}")
    dense_bytes = store.num_rows * num_dense_hubs * tick_type(store.wide).itemsize
    require_memory(dense_bytes + num_blocks * block_type(store.wide).itemsize, "laying the labels out as version 1")
    dense = aligned_empty((store.num_rows, num_dense_hubs), tick_type(store.wide))
    blocks = aligned_empty((num_blocks,), block_type(store.wide))
    absent = _ABSENT_WIDE if store.wide else _ABSENT_NARROW
    dense[...] = absent
    blocks["rank"] = _PADDING_RANK
    blocks["ticks"] = absent
    return dense, blocks
