"""The arcs of a graph as the user gave them, apart from their weights."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hublab._graph.attributes import Attributes
from hublab._graph.nodes import NodeIndex
from hublab._graph.passages import Junctions, Passages, all_passages, split_junctions
from hublab._graph.turns import Turns
from hublab._places.shapes import Bends
from hublab._runtime.once import once
from hublab._tables.values import plain


@dataclass(frozen=True, eq=False)
class Topology:
    """One arc for each direction of each input row: loops, parallel arcs and closed ones too.

    An arc's number is its row in `Graph.arcs`. Graphs that differ only in their weights share one topology.
    """

    num_nodes: int
    tails: np.ndarray  # int32 node numbers
    heads: np.ndarray
    zones: np.ndarray  # int32, rising
    attributes: Attributes = field(default_factory=dict)
    bends: Bends | None = None
    turns: Turns | None = None
    no_stopping: np.ndarray | None = None  # bool: the motorways, tunnels and ferries

    @once
    def junctions(self) -> Junctions:
        return split_junctions(self.num_nodes, self.tails, self.heads, self.zones, self.turns)

    def passages(self) -> Passages:
        """Of a graph with turns."""
        return all_passages(self.junctions, self.num_nodes, self.tails, self.heads)


class WeightedArcs(NamedTuple):
    topology: Topology
    weights: np.ndarray  # int64 or float64, in the user's unit; inf for a closed arc


def arc_name(index: NodeIndex, tail: int, head: int) -> str:
    return f"the arc {plain(index.ids[tail])!r} -> {plain(index.ids[head])!r}"
