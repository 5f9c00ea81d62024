"""Build on ticks divided by their greatest common divisor, so that the unit of weight cannot change the hubs.

Multiplying all weights keeps every shortest path. But the methods also look at the numbers themselves: the greedy's
schedule, for one, follows the bytes that a distance takes.
"""

from dataclasses import replace

import numpy as np

from hublab._entries import NARROW_LIMIT, Entries
from hublab._graph.record import GraphRecord
from hublab._pieces import Pieces
from hublab._runtime.memory import require_memory

# In most graphs the first few weights already have no common divisor, which spares a pass over all.
_FIRST_FEW = 1000


def divide_ticks(graph: GraphRecord) -> tuple[GraphRecord, int]:
    """The same graph in the largest ticks that keep its weights whole, and how many of its own ticks make one."""
    arcs = graph.network.forward
    if np.gcd.reduce(arcs.weight[:_FIRST_FEW]) == 1:
        return graph, 1
    divisor = int(np.gcd.reduce(arcs.weight))
    if divisor <= 1:  # 0 if no arc has a weight
        return graph, 1
    require_memory(arcs.weight.nbytes, "dividing the weights by their common divisor")
    network = replace(graph.network, forward=arcs._replace(weight=arcs.weight // divisor))
    return replace(graph, network=network, scale=graph.scale / divisor), divisor


def multiply_ticks(entries: Entries, divisor: int) -> Entries:
    """Labels that were built on divided ticks, in the graph's own."""
    if divisor == 1:
        return entries
    longest = int(entries.distance.max()) * divisor
    dtype = np.dtype(np.uint32 if longest < NARROW_LIMIT else np.int64)
    require_memory(len(entries.distance) * dtype.itemsize, "the labels' distances")
    distance = entries.distance.astype(dtype)
    distance *= divisor
    return entries._replace(distance=distance)


def multiply_pieces(labels: Pieces, divisor: int) -> Pieces:
    return labels.changed(lambda piece: piece._replace(entries=multiply_ticks(piece.entries, divisor)))
