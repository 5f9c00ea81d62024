"""Prepare labels for trips that start or end within a road."""

import math

import numpy as np

from hublab._core.labeling.anchors import Anchoring
from hublab._errors import GraphError
from hublab._graph.network import PATH_LIMIT
from hublab._graph.record import GraphRecord

# Fine ticks may be this many bits coarser than ticks. Only floats of a very wide range need any.
_MOST_BITS_LOST = 20


def make_anchoring(graph: GraphRecord, hub_vertex: np.ndarray) -> Anchoring:
    rank = np.zeros(len(hub_vertex), np.int32)
    rank[hub_vertex] = np.arange(len(hub_vertex))
    return Anchoring(graph, graph.float_weights, rank, _fine_bits(graph))


def _fine_bits(graph: GraphRecord) -> int:
    """How often a tick can be halved, so that a path with a part of an arc at each end stays below UNREACHED."""
    ticks = graph.network.forward.weight
    longest_path = min(float(ticks.sum(dtype=np.float64)), float(ticks.max(initial=0)) * graph.network.size)
    longest_path = min(longest_path, PATH_LIMIT)
    # Loops and beaten parallel arcs are not in the network, but spots lie on them.
    longest_part = _largest_finite(graph.float_weights)
    if graph.topology.turns is not None:
        longest_part += _largest_finite(graph.topology.turns.costs)
    longest_trip = max(longest_path + 2 * longest_part * graph.scale, 1)
    spare_bits = math.log2(1.5 * PATH_LIMIT) - math.log2(longest_trip)
    if spare_bits < -_MOST_BITS_LOST:
        raise GraphError(f"beside the other weights, {longest_part:g} is too large for places; use inf to close an arc")
    return math.floor(min(spare_bits, math.log2(np.finfo(float).max) - 1 - math.log2(graph.scale)))


def _largest_finite(values: np.ndarray) -> float:
    return float(values.max(initial=0, where=np.isfinite(values)))
