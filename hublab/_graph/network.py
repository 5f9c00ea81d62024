"""A graph as the kernels see it: vertices 0..size-1, integer weights, no loops and no parallel arcs."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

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


def _no_nodes() -> np.ndarray:
    return np.empty(0, np.int32)


@dataclass(frozen=True, eq=False)
class Network:
    """The arcs, and the nodes that are more than one vertex. Pickles name this class.

    Routes from a node start at its own vertex, which has its number. A *split node* also has an arrival vertex,
    `num_nodes + i` for `split_nodes[i]`, at which routes to it end and which no arc leaves. So no algorithm needs a
    special case, except that a node is at distance 0 from itself. There are two kinds:

    - A zone (a `no_through` node). No arc enters its own vertex, so that no path can cross it.
    - A junction with turns. Arcs after which a turn is forbidden or costs something lead to a *copy*, which has
      only the arcs that may follow, at their cost. The copies are the last vertices.

    Labels are numbered as rows: one for each vertex or, if directed, all forward labels and then all
    backward ones.
    """

    forward: Csr
    directed: bool
    split_nodes: np.ndarray = field(default_factory=_no_nodes)  # int32, rising
    copies: np.ndarray = field(default_factory=_no_nodes)  # int32: the node of each

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "zones" in state:  # up to release 1.1 they were the only split nodes
            state = state | {"split_nodes": state["zones"], "copies": _no_nodes()}
        vars(self).update({member.name: state[member.name] for member in fields(self)})

    @property
    def size(self) -> int:
        return len(self.forward.first) - 1

    @property
    def num_nodes(self) -> int:
        return self.size - len(self.split_nodes) - len(self.copies)

    @property
    def num_rows(self) -> int:
        return 2 * self.size if self.directed else self.size

    @property
    def has_turns(self) -> bool:
        return len(self.copies) > 0

    @once
    def backward(self) -> Csr:
        return self.forward.reversed() if self.directed else self.forward

    @once
    def arrival(self) -> np.ndarray:
        """For each node, the vertex at which routes to it end."""
        return arrival_vertices(self.num_nodes, self.split_nodes)

    @once
    def node_of(self) -> np.ndarray:
        """For each vertex, the node that it stands for."""
        return np.concatenate([np.arange(self.num_nodes, dtype=np.int32), self.split_nodes, self.copies])

    @once
    def node_rows(self) -> np.ndarray:
        """The rows that answer queries between nodes, and make up `Labeling.sizes`."""
        forward = np.arange(self.num_nodes, dtype=np.int32)
        return np.concatenate([forward, self.size + self.arrival]) if self.directed else forward

    @once
    def slots(self) -> tuple[np.ndarray, np.ndarray]:
        """For each vertex, where a store has its label among the forward ones, and among the backward ones.

        A node's labels come first. With turns all others follow, since places and routes need them. Without, they
        hold only their own vertex and are not stored; such a vertex is then given its node's slot.
        """
        if not self.has_turns:
            return self.node_of, self.node_of
        vertices = np.arange(self.size, dtype=np.int32)
        return vertices, np.concatenate([self.arrival, self.split_nodes, vertices[self.size - len(self.copies) :]])

    @once
    def stored_rows(self) -> np.ndarray:
        """For each row of a store, the row here."""
        if not self.has_turns:
            return self.node_rows
        forward, backward = self.slots  # each is its own inverse
        return np.concatenate([forward, self.size + backward])

    @once
    def needless_partner(self) -> np.ndarray:
        """For each row, a vertex to which it need not know the way: a zone's other vertex, or else its own."""
        if self.has_turns:
            return np.tile(np.arange(self.size, dtype=np.int32), 2)
        return np.concatenate([self.arrival[self.node_of], self.node_of])

    def nodes_in(self, order: np.ndarray) -> np.ndarray:
        """The nodes for an order of the vertices. With turns a node ranks as the first of its vertices."""
        if not self.has_turns:
            return order[order < self.num_nodes]
        nodes = self.node_of[order]
        _, first_places = np.unique(nodes, return_index=True)
        return nodes[np.sort(first_places)]


def arrival_vertices(num_nodes: int, split_nodes: np.ndarray) -> np.ndarray:
    vertices = np.arange(num_nodes, dtype=np.int32)
    vertices[split_nodes] = np.arange(num_nodes, num_nodes + len(split_nodes))
    return vertices


def tree_path(parent: np.ndarray, vertex: int) -> list[int]:
    """The vertices from the root of a shortest-path tree to one that it reaches."""
    route = [int(vertex)]
    while parent[route[-1]] >= 0:
        route.append(int(parent[route[-1]]))
    return route[::-1]
