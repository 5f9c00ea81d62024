"""Which vertices and nodes can all reach each other."""

import numpy as np

from hublab._core.graph.components import strong_components
from hublab._graph.network import Network


def vertices_of_largest_part(network: Network) -> np.ndarray:
    """For each vertex, whether it is in the largest strongly connected part; of equal ones, the first node's."""
    if not network.size:
        return np.zeros(0, bool)
    part_of = strong_components(network.forward)
    size_of_part = np.bincount(part_of).take(part_of)
    of_split_nodes = np.flatnonzero(network.arrival.take(network.node_of) != network.node_of)
    size_of_part[of_split_nodes[size_of_part[of_split_nodes] == 1]] = 0  # no route returns to such a vertex
    return part_of == part_of[np.argmax(size_of_part)]


def largest_part(network: Network) -> np.ndarray:
    """The same for each node. A split node belongs to the part if arcs lead from it to the part, and back."""
    inside = vertices_of_largest_part(network)
    split_nodes = network.split_nodes
    if len(split_nodes):
        tails, heads = network.forward.tails(), network.forward.head
        leads_inside, is_reached = np.zeros((2, network.size), bool)
        leads_inside[tails[inside[heads]]] = True
        is_reached[heads[inside[tails]]] = True
        inside[split_nodes] |= leads_inside[split_nodes] & is_reached[network.arrival[split_nodes]]
    return inside[: network.num_nodes]
