"""What a labeling consists of, whether it was just built or lies in a file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hublab._core.labeling.anchors import Anchoring
from hublab._core.labeling.route import RouteFinder
from hublab._core.labeling.route_sums import RouteSums
from hublab._core.labeling.store import Store
from hublab._entries import Entries, Origin
from hublab._graph.nodes import NodeIndex
from hublab._graph.record import GraphRecord
from hublab._labeling import packing
from hublab._labeling.anchoring import make_anchoring
from hublab._labeling.zero_groups import zero_groups
from hublab._runtime.memory import require_memory
from hublab._runtime.once import once

# Whoever walks through all labels unpacks about this many entries at a time.
_ENTRIES_IN_PART = 1 << 19
# Routes are walked on links of 16 bytes. Those against directed arcs are made from a reversed copy.
_ROUTE_BYTES_FOR_ARC = 16
_ROUTE_BYTES_FOR_DIRECTED_ARC = 48
_ROUTE_BYTES_FOR_VERTEX = 32


class Details(NamedTuple):
    """The parts that a distance query does not need."""

    graph: GraphRecord
    hub_vertex: np.ndarray  # int32: the vertex that each hub rank stands for
    order: np.ndarray  # int32: a hierarchy's nodes, most important first; else empty


@dataclass(frozen=True)
class Contents:
    """Internal code passes this record, not the `Labeling`."""

    index: NodeIndex
    store: Store
    origin: Origin
    details: Callable[[], Details]  # a file's are read and checked on the first call

    @classmethod
    def in_memory(cls, store: Store, origin: Origin, details: Details) -> "Contents":
        return cls(details.graph.index, store, origin, lambda: details)

    @property
    def graph(self) -> GraphRecord:
        return self.details().graph

    @once
    def route_finder(self) -> RouteFinder:
        network = self.graph.network
        num_arcs = len(network.forward.head)
        bytes_for_arc = _ROUTE_BYTES_FOR_DIRECTED_ARC if network.directed else _ROUTE_BYTES_FOR_ARC
        require_memory(num_arcs * bytes_for_arc + network.size * _ROUTE_BYTES_FOR_VERTEX, "preparing for routes")
        goal_of_hub = self.details().hub_vertex
        center = zero_groups(network.forward)
        if len(center):
            goal_of_hub = np.where(center[goal_of_hub] < 0, goal_of_hub, center[goal_of_hub])
        return RouteFinder(self.store, network, self.index.ids, goal_of_hub, center)

    @once
    def anchoring(self) -> Anchoring:
        return make_anchoring(self.graph, self.details().hub_vertex)

    @once
    def sums_by_attribute(self) -> dict[str, RouteSums]:
        """Those that `along.route_sums` has prepared."""
        return {}

    def node_order(self) -> np.ndarray:
        """Most important first. Labels that are no hierarchy rank their hubs by how many labels hold them."""
        graph, hub_vertex, order = self.details()
        return order if len(order) else graph.network.nodes_in(hub_vertex)

    def node_sizes(self) -> np.ndarray:
        """Of the labels that answer queries between nodes."""
        sizes_by_side = self.store.sizes().reshape(2 if self.store.first_backward_row else 1, -1)
        return sizes_by_side[:, : len(self.index)].ravel()

    def rows(self, nodes: np.ndarray, *, backward: bool) -> np.ndarray:
        """The rows of the store that hold these nodes' labels on one side."""
        return nodes + np.int32(self.store.first_backward_row) if backward else nodes

    def labels_in(self, rows: np.ndarray) -> Entries:
        """Some rows of the store, each with its most used hub first and with int64 distances."""
        hub_vertex = self.details().hub_vertex
        first, rank, ticks = self.store.unpack(rows)
        return Entries(first, hub_vertex[rank], ticks)

    def label(self, node: int, *, backward: bool) -> tuple[np.ndarray, np.ndarray]:
        """The hubs of one label, as vertices, and their distances in ticks."""
        _, hubs, ticks = self.labels_in(self.rows(np.array([node], np.int32), backward=backward))
        return hubs, ticks

    def nodes_in_parts(self, bytes_for_entry: int, task: str) -> list[np.ndarray]:
        """All nodes, in runs with few enough entries to unpack at once; or `TooLarge` if even those do not fit."""
        nodes = np.arange(len(self.index), dtype=np.int32)
        if not len(nodes):
            return []
        sizes = self.store.sizes()
        entries_of_node = sizes[nodes] + sizes[self.rows(nodes, backward=True)]
        entries_so_far = np.cumsum(entries_of_node)
        most_in_part = min(int(entries_so_far[-1]), _ENTRIES_IN_PART + int(entries_of_node.max()))
        require_memory(most_in_part * bytes_for_entry, task)
        part_of_node = entries_so_far // _ENTRIES_IN_PART
        return np.split(nodes, np.flatnonzero(np.diff(part_of_node)) + 1)

    def entries(self) -> Entries:
        """All labels, as they were before packing."""
        return packing.unpack(self.graph.network, self.store, self.details().hub_vertex)

    def ids_of(self, vertices: np.ndarray | list[int]) -> np.ndarray:
        """The ids of the nodes that these vertices stand for."""
        return self.index.ids[self.graph.network.node_of[np.asarray(vertices, np.intp)]]
