"""The table of all distances, on which the paper's algorithms and the local search work."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hublab._core.graph.numbering import independent_set
from hublab._core.graph.shortest_paths import shortest_path_tree
from hublab._core.greedy.distance_table import DistanceTable
from hublab._core.greedy.redundancy import list_labels
from hublab._entries import Entries, narrowed
from hublab._graph.locality import both_sides, inverse
from hublab._graph.network import UNREACHED, Network
from hublab._runtime.runner import Runner


def distance_table(
    network: Network, single: bool, seed: int, runner: Runner, reserve: Callable[[int], None]
) -> DistanceTable:
    """`reserve` is told the bytes of a cell before a table is allocated, and may refuse."""
    # No two of these are neighbours, so their rows follow from their neighbours' rows without a search.
    by_degree = np.argsort(np.diff(network.forward.first), kind="stable").astype(np.int64)
    derived = independent_set(network.forward, network.backward, by_degree)
    searched_rows, derived_rows = (np.flatnonzero(rows).astype(np.int32) for rows in (~derived, derived))
    longest = _guess_longest(network, int(by_degree[-1]))
    while True:
        width = next(width for width in (1, 2, 4, 8) if longest < (1 << 8 * width - 1) - 1)
        reserve(width)
        table = DistanceTable(network, width, single)
        for fill, rows in ((table.search_rows, searched_rows), (table.derive_rows, derived_rows)):
            if longest < table.no_path:
                longest = max(runner.run_all("distances", len(rows), partial(fill, rows)))
        if longest < table.no_path:
            break
        del table, fill
    if network.directed:
        runner.run_all("distances", table.words, table.mirror_rows)
    if single:
        runner.run_all("choosing paths", table.rows, partial(table.break_ties, seed))
    return table


def _guess_longest(network: Network, start: int) -> int:
    """The longest distance that two sweeps find. If there is a longer one, the table is made again."""
    longest = 0
    for arcs in (network.forward, network.backward):
        distance = shortest_path_tree(arcs, start)[0]
        start = int(np.where(distance < UNREACHED, distance, -1).argmax())
        longest = max(longest, int(distance[start]))
    return longest


def to_entries(table: DistanceTable, holders: np.ndarray, old: np.ndarray) -> Entries:
    """Give the hubs their distances, and the vertices their `old` numbers back."""
    first, hub = list_labels(table, holders)
    rows = both_sides(inverse(old), table.network.directed)
    sizes = np.diff(first)[rows]
    ends = np.cumsum(sizes)
    hub = hub[np.repeat(first[rows + 1] - ends, sizes) + np.arange(len(hub))]
    distance = table.distances[np.repeat(rows, sizes), hub]
    return Entries(np.concatenate([[0], ends]), old[hub], narrowed(distance))
