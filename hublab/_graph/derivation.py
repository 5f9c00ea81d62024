"""Derive the network that the kernels see from a graph's arcs and their weights."""

from typing import NamedTuple

import numpy as np

from hublab._core.graph.arcs import is_symmetric, rows_in_order, shortest_arcs
from hublab._errors import GraphError
from hublab._graph.network import Csr, Network
from hublab._graph.nodes import NodeIndex
from hublab._graph.ticks import to_ticks
from hublab._graph.topology import WeightedArcs, arc_name


class _OpenArcs(NamedTuple):
    """The arcs of the network, before parallel ones are merged."""

    chosen: np.ndarray | slice  # picks the topology's arc for each
    tails: np.ndarray  # vertices
    heads: np.ndarray
    weights: np.ndarray
    turn_costs: np.ndarray | None


def derive_network(index: NodeIndex, arcs: WeightedArcs, known_symmetric: bool) -> tuple[Network, float]:
    """The network and its scale. Loops and closed arcs are left out, and of parallel arcs the shortest stays."""
    _check_weights(index, arcs)
    split_nodes, copies, _, _ = arcs.topology.junctions
    num_vertices = len(index) + len(split_nodes) + len(copies)
    _, tails, heads, weights, turn_costs = _open_arcs(arcs)
    if turn_costs is None:
        ticks, scale = to_ticks(weights, num_vertices)
    else:  # apart, since a sum of two short decimals is none as a float
        parts, scale = to_ticks(np.concatenate([weights, turn_costs]), 2 * num_vertices)
        ticks = parts.reshape(2, -1).sum(axis=0)

    # Many files and matrices list their arcs in order, and then the arrays serve as they are.
    first = rows_in_order(num_vertices, tails, heads)
    forward = Csr.from_arcs(num_vertices, tails, heads, ticks) if first is None else Csr(first, heads, ticks)
    directed = len(split_nodes) > 0 or not (known_symmetric or is_symmetric(forward))
    return Network(forward, directed, split_nodes, copies), scale


def arcs_behind(network: Network, arcs: WeightedArcs) -> np.ndarray:
    """For each arc of the network, the number of the first of the shortest arcs between its ends."""
    chosen, tails, heads, weights, turn_costs = _open_arcs(arcs)
    numbers = np.arange(len(arcs.weights), dtype=np.int32)[chosen]
    lengths = weights if turn_costs is None else weights + turn_costs
    return numbers.take(shortest_arcs(network.forward, tails, heads, lengths))


def _check_weights(index: NodeIndex, arcs: WeightedArcs) -> None:
    topology, weights = arcs
    is_sound = weights >= 0
    if not is_sound.all():
        arc = int(np.argmin(is_sound))
        kind = "negative" if weights[arc] < 0 else "missing or NaN"
        name = arc_name(index, topology.tails[arc], topology.heads[arc])
        raise GraphError(f"{name} has a {kind} weight ({weights[arc]})")


def _open_arcs(arcs: WeightedArcs) -> _OpenArcs:
    topology, weights = arcs
    if topology.turns is None:
        is_open = (topology.tails != topology.heads) & np.isfinite(weights)
        chosen = slice(None) if is_open.all() else is_open
        return _OpenArcs(chosen, topology.tails[chosen], topology.junctions.entered[chosen], weights[chosen], None)
    passages = topology.passages()
    is_open = np.isfinite(weights).take(passages.arcs)
    tails, heads, numbers, costs = (column[is_open] for column in passages)
    return _OpenArcs(numbers, tails, heads, weights.take(numbers), costs if costs.any() else None)
