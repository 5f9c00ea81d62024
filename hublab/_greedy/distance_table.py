"""The table of all distances, on which the paper's algorithms and the local search work."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hublab._core.graph.shortest_paths import shortest_path_tree
from hublab._core.greedy.distance_table import DistanceTable
from hublab._core.greedy.redundancy import list_labels
from hublab._entries import Entries, narrowed
from hublab._graph.locality import both_sides, inverse
from hublab._graph.network import UNREACHED, Network
from hublab._runtime.arrays import aligned_empty
from hublab._runtime.runner import Runner

# The types of a cell, narrowest first, with what stands for "no path" in each. Twice that still fits.
_NO_PATH = {np.uint8: 2**7 - 1, np.uint16: 2**15 - 1, np.uint32: 2**31 - 1, np.int64: UNREACHED}
_WORD = 64  # rows are padded to a multiple of so many vertices


def distance_table(
    network: Network, single_paths: bool, seed: int, runner: Runner, reserve: Callable[[int], None]
) -> DistanceTable:
    """The table with the narrowest cells that hold all distances.

    `reserve` is told the bytes of a cell before a table is allocated, and may refuse.
    """
    longest = _guess_longest(network, start=int(np.diff(network.forward.first).argmax()))
    while True:
        table = _empty_table(network, longest, single_paths, reserve)
        if all(runner.run_all("distances", table.num_words * (1 + network.directed), table.fill)):
            break
        longest = table.no_path
        del table  # before a wider one is allocated
    if single_paths:
        runner.run_all("choosing paths", table.num_rows, partial(table.break_ties, seed))
    return table


def _guess_longest(network: Network, start: int) -> int:
    """The longest distance that two sweeps find. If there is a longer one, the table may have to be made again."""
    longest = 0
    for arcs in (network.forward, network.backward):
        distance, _ = shortest_path_tree(arcs, start)
        start = int(np.where(distance < UNREACHED, distance, -1).argmax())
        longest = max(longest, int(distance[start]))
    return longest


def _empty_table(network: Network, longest: int, single_paths: bool, reserve: Callable[[int], None]) -> DistanceTable:
    cell_type = next(cell_type for cell_type, no_path in _NO_PATH.items() if longest < no_path)
    reserve(np.dtype(cell_type).itemsize)
    padded_size = network.size + -network.size % _WORD
    cells = aligned_empty((network.num_rows, padded_size), cell_type)
    return DistanceTable(network, cells, _NO_PATH[cell_type], single_paths)


def to_entries(table: DistanceTable, holder_bits: np.ndarray, old_number: np.ndarray) -> Entries:
    """Give the hubs their distances, and the table's vertices their old numbers back."""
    table_first, table_hubs = list_labels(table, holder_bits)
    table_row = both_sides(inverse(old_number), table.network.directed)  # by old row
    sizes = np.diff(table_first)[table_row]
    first = np.concatenate([[0], np.cumsum(sizes)])
    # Each label moves as a whole, so all its entries move by the same offset.
    offsets = table_first[table_row] - first[:-1]
    hubs = table_hubs[np.repeat(offsets, sizes) + np.arange(len(table_hubs))]
    distances = table.distances[np.repeat(table_row, sizes), hubs]
    return Entries(first, old_number[hubs], narrowed(distances))
