"""Renumber a network so that vertices near each other get numbers near each other."""

import numpy as np

from hublab._core.graph.numbering import locality_order
from hublab._graph.network import Csr, Network


def by_locality(network: Network) -> tuple[Network, np.ndarray]:
    """Return the renumbered network, and the old number of each of its vertices."""
    arcs, tails = network.forward, network.forward.tails()
    once = np.arange(len(tails)) if network.directed else np.flatnonzero(tails < arcs.head)
    once = once[np.argsort(arcs.weight[once], kind="stable")]
    old = locality_order(network.size, tails[once], arcs.head[once])
    # Arrival vertices stay at the end, in the order of their zones.
    old = old[old < network.num_nodes]
    zones = np.flatnonzero(network.arrival[old] != old).astype(np.int32)
    old = np.concatenate([old, network.arrival[old[zones]]])
    new = inverse(old)
    return Network(Csr.from_arcs(network.size, new[tails], new[arcs.head], arcs.weight), network.directed, zones), old


def inverse(permutation: np.ndarray) -> np.ndarray:
    places = np.empty_like(permutation)
    places[permutation] = np.arange(len(permutation))
    return places


def both_sides(vertices: np.ndarray, directed: bool) -> np.ndarray:
    """A renumbering of all vertices, as one of the label rows."""
    return np.concatenate([vertices, vertices + len(vertices)]) if directed else vertices
