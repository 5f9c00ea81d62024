"""A graph as the kernels see it: vertices 0..size-1, integer weights, no loops and no parallel arcs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hublab._core.graph.arcs import group_arcs, longest_row, tidy_rows
from hublab._runtime.once import once

# No path is this long, in ticks, and UNREACHED (as in _core/common/portable.h) stands for no path at all.
PATH_LIMIT = 1 << 60
UNREACHED = 1 << 61
# `tidy_rows` sorts by insertion, which is quick only for rows up to about this long.
_SHORT_ROW = 32


class Csr(NamedTuple):
    """The arcs of vertex v are first[v]:first[v + 1], by rising head."""

    first: np.ndarray  # int64
    head: np.ndarray  # int32
    weight: np.ndarray  # int64

    @classmethod
    def from_arcs(cls, size: int, tails: np.ndarray, heads: np.ndarray, weights: np.ndarray) -> "Csr":
        """Sort arcs, keeping the shortest of parallel ones."""
        tails = np.ascontiguousarray(tails, np.int32)
        heads = np.ascontiguousarray(heads, np.int32)
        weights = np.ascontiguousarray(weights, np.int64)
        return cls(*group_arcs(size, tails, heads, weights)).tidied()

    def tidied(self) -> "Csr":
        """Sort rows that are in any order, keeping the shortest of parallel arcs. This uses up the arrays."""
        grouped = self
        if longest_row(grouped.first) > _SHORT_ROW:
            # Reversing keeps the order of the tails, so doing it twice sorts rows of any length.
            grouped = grouped.reversed().reversed()
        kept = tidy_rows(*grouped)
        if kept == len(grouped.head):
            return grouped
        return Csr(grouped.first, grouped.head[:kept].copy(), grouped.weight[:kept].copy())

    def tails(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.first) - 1, dtype=np.int32), np.diff(self.first))

    def reversed(self) -> "Csr":
        return Csr(*group_arcs(len(self.first) - 1, self.head, self.tails(), self.weight))


@dataclass(frozen=True, eq=False)
class Network:
    """The arcs, and where the zones are.

    A zone (a `no_through` node) is two vertices: its own, which keeps the arcs that leave it, and its
    arrival vertex, `num_nodes + i` for `zones[i]`, which takes the arcs that enter it. No path can then
    cross it, and no algorithm needs a special case, except that a node is at distance 0 from itself.

    Labels are numbered as rows: one for each vertex or, if directed, all forward labels and then all
    backward ones.
    """

    forward: Csr
    directed: bool
    zones: np.ndarray  # int32, rising

    @property
    def size(self) -> int:
        return len(self.forward.first) - 1

    @property
    def num_nodes(self) -> int:
        return self.size - len(self.zones)

    @property
    def num_rows(self) -> int:
        return 2 * self.size if self.directed else self.size

    @once
    def backward(self) -> Csr:
        return self.forward.reversed() if self.directed else self.forward

    @once
    def arrival(self) -> np.ndarray:
        """For each node, the vertex at which routes to it end."""
        return arrival_vertices(self.num_nodes, self.zones)

    @once
    def node_of(self) -> np.ndarray:
        """For each vertex, the node that it stands for."""
        return np.concatenate([np.arange(self.num_nodes, dtype=np.int32), self.zones])

    @once
    def node_rows(self) -> np.ndarray:
        """The rows that make up `Labeling.sizes`. The others hold only their own vertex, and are not kept."""
        forward = np.arange(self.num_nodes, dtype=np.int32)
        return np.concatenate([forward, self.size + self.arrival]) if self.directed else forward


def arrival_vertices(num_nodes: int, zones: np.ndarray) -> np.ndarray:
    vertices = np.arange(num_nodes, dtype=np.int32)
    vertices[zones] = np.arange(num_nodes, num_nodes + len(zones))
    return vertices


def tree_path(parent: np.ndarray, vertex: int) -> list[int]:
    """The vertices from the root of a shortest-path tree to one that it reaches."""
    route = [int(vertex)]
    while parent[route[-1]] >= 0:
        route.append(int(parent[route[-1]]))
    return route[::-1]
