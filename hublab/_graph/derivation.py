"""Derive the network that the kernels see from a graph's arcs and their weights."""

import numpy as np

from hublab._core.graph.arcs import is_symmetric, rows_in_order, shortest_arcs
from hublab._errors import GraphError
from hublab._graph.network import Csr, Network, arrival_vertices
from hublab._graph.nodes import NodeIndex
from hublab._graph.ticks import to_ticks
from hublab._graph.topology import WeightedArcs, arc_name


def derive_network(index: NodeIndex, arcs: WeightedArcs, known_symmetric: bool) -> tuple[Network, float]:
    """The network and its scale. Loops and closed arcs are left out, and of parallel arcs the shortest stays."""
    _check_weights(index, arcs)
    zones = arcs.topology.zones
    num_vertices = len(index) + len(zones)
    _, tails, heads, weights = _open_arcs(len(index), arcs)
    ticks, scale = to_ticks(weights, num_vertices)

    # Many files and matrices list their arcs in order, and then the arrays serve as they are.
    first = rows_in_order(num_vertices, tails, heads)
    forward = Csr.from_arcs(num_vertices, tails, heads, ticks) if first is None else Csr(first, heads, ticks)
    directed = len(zones) > 0 or not (known_symmetric or is_symmetric(forward))
    return Network(forward, directed, zones), scale


def arcs_behind(network: Network, arcs: WeightedArcs) -> np.ndarray:
    """For each arc of the network, the number of the first of the shortest arcs between its ends."""
    chosen, tails, heads, weights = _open_arcs(network.num_nodes, arcs)
    numbers = np.arange(len(arcs.weights), dtype=np.int32)[chosen]
    return numbers.take(shortest_arcs(network.forward, tails, heads, weights))


def _check_weights(index: NodeIndex, arcs: WeightedArcs) -> None:
    topology, weights = arcs
    is_sound = weights >= 0
    if not is_sound.all():
        arc = int(np.argmin(is_sound))
        kind = "negative" if weights[arc] < 0 else "missing or NaN"
        name = arc_name(index, topology.tails[arc], topology.heads[arc])
        raise GraphError(f"{name} has a {kind} weight ({weights[arc]})")


def _open_arcs(num_nodes: int, arcs: WeightedArcs) -> tuple[np.ndarray | slice, np.ndarray, np.ndarray, np.ndarray]:
    """Which arcs are neither loops nor closed; and their tails and heads as vertices, and their weights."""
    topology, weights = arcs
    is_open = (topology.tails != topology.heads) & np.isfinite(weights)
    chosen = slice(None) if is_open.all() else is_open
    heads = topology.heads[chosen]
    if len(topology.zones):
        heads = arrival_vertices(num_nodes, topology.zones)[heads]
    return chosen, topology.tails[chosen], heads, weights[chosen]
