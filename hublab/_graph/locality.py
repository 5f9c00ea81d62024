"""Renumber a network so that vertices near each other get numbers near each other."""

import numpy as np

from hublab._core.graph.numbering import locality_order
from hublab._graph.network import Csr, Network


def vertices_by_locality(network: Network) -> np.ndarray:
    """All vertices, in an order that keeps neighbours close."""
    arcs = network.forward
    tails = arcs.tails()
    each_edge_once = np.arange(len(tails)) if network.directed else np.flatnonzero(tails < arcs.head)
    shortest_first = each_edge_once[np.argsort(arcs.weight[each_edge_once], kind="stable")]
    return locality_order(network.size, tails[shortest_first], arcs.head[shortest_first])


def by_locality(network: Network) -> tuple[Network, np.ndarray]:
    """Return the renumbered network, and the old number of each of its vertices."""
    arcs = network.forward
    order = vertices_by_locality(network)

    # Arrival vertices stay at the end, in the order of their zones.
    nodes = order[order < network.num_nodes]
    zones = np.flatnonzero(network.arrival[nodes] != nodes).astype(np.int32)
    old_number = np.concatenate([nodes, network.arrival[nodes[zones]]])
    new_number = inverse(old_number)
    forward = Csr.from_arcs(network.size, new_number[arcs.tails()], new_number[arcs.head], arcs.weight)
    return Network(forward, network.directed, zones), old_number


def inverse(permutation: np.ndarray) -> np.ndarray:
    places = np.empty_like(permutation)
    places[permutation] = np.arange(len(permutation))
    return places


def both_sides(vertices: np.ndarray, directed: bool) -> np.ndarray:
    """A renumbering of all vertices, as one of the label rows."""
    return np.concatenate([vertices, vertices + len(vertices)]) if directed else vertices
