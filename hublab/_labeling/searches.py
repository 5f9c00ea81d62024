"""Distances by Dijkstra's algorithm on the labels' graph."""

import numpy as np

from hublab._core.graph.shortest_paths import shortest_path_tree
from hublab._graph.network import UNREACHED
from hublab._graph.record import GraphRecord


def search_distances(graph: GraphRecord, node: int, *, backward: bool = False) -> np.ndarray:
    """From a node to all nodes or, if `backward`, to it from all."""
    network = graph.network
    if backward:
        ticks = shortest_path_tree(network.backward, network.arrival[node])[0][: network.num_nodes]
    else:
        ticks = shortest_path_tree(network.forward, node)[0][network.arrival]
    ticks[node] = 0  # for a zone, the search found a round trip
    return np.where(ticks < UNREACHED, ticks / graph.scale, np.inf)
