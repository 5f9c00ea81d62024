"""Renumber a network so that vertices near each other get numbers near each other."""

from functools import partial

import numpy as np

from hublab._core.graph.numbering import locality_order, renumber_arcs
from hublab._graph.network import Csr, Network
from hublab._runtime.runner import Runner


def vertices_by_locality(network: Network, runner: Runner) -> np.ndarray:
    """All vertices, in an order that keeps neighbours close."""
    return runner.run("numbering vertices", network.size, partial(locality_order, network.forward, network.directed))


def by_locality(network: Network, runner: Runner) -> tuple[Network, np.ndarray]:
    """Return the renumbered network, and the old number of each of its vertices."""
    old_number = vertices_by_locality(network, runner)
    split_nodes, copies = network.split_nodes, network.copies
    if len(split_nodes):  # the nodes stay first, and the arrival vertices follow in their order
        nodes = old_number[old_number < network.num_nodes]
        old_copies = old_number[old_number >= network.size - len(copies)]
        split_nodes = np.flatnonzero(network.arrival[nodes] != nodes).astype(np.int32)
        copies = inverse(nodes)[network.node_of[old_copies]]
        old_number = np.concatenate([nodes, network.arrival[nodes[split_nodes]], old_copies])
    renumber = partial(renumber_arcs, network.forward, old_number, inverse(old_number))
    forward = Csr(*runner.run("numbering vertices", 1, renumber)).tidied()
    return Network(forward, network.directed, split_nodes, copies), old_number


def inverse(permutation: np.ndarray) -> np.ndarray:
    places = np.empty_like(permutation)
    places.put(permutation, np.arange(len(permutation), dtype=places.dtype))
    return places


def both_sides(vertices: np.ndarray, directed: bool) -> np.ndarray:
    """A renumbering of all vertices, as one of the label rows."""
    return np.concatenate([vertices, vertices + len(vertices)]) if directed else vertices
