"""What a public `Graph` consists of. Internal code passes this record, not the `Graph`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from hublab._graph.derivation import arcs_behind, derive_network
from hublab._graph.network import Network
from hublab._graph.nodes import NodeIndex
from hublab._graph.topology import Topology, WeightedArcs
from hublab._places.coordinates import Coordinates
from hublab._places.roads import RoadLayout
from hublab._places.shapes import Bends
from hublab._runtime.once import on_first_call, once


@dataclass(frozen=True, eq=False)
class GraphRecord:
    """Building and distance queries need only the network, so the last two are worked out on their first call."""

    index: NodeIndex
    coordinates: Coordinates | None
    network: Network
    scale: float  # ticks for each unit of weight
    arcs: Callable[[], WeightedArcs]
    arc_numbers: Callable[[], np.ndarray]  # for each arc of `network.forward`, the topology's arc behind it

    @classmethod
    def of(
        cls, index: NodeIndex, coordinates: Coordinates | None, arcs: WeightedArcs, *, is_symmetric: bool = False
    ) -> "GraphRecord":
        """`is_symmetric` spares the test whether every arc has an equal reverse."""
        network, scale = derive_network(index, arcs, is_symmetric)
        return cls(index, coordinates, network, scale, lambda: arcs, on_first_call(partial(arcs_behind, network, arcs)))

    @property
    def topology(self) -> Topology:
        return self.arcs().topology

    @property
    def zones(self) -> np.ndarray:
        return self.topology.zones if self.network.has_turns else self.network.split_nodes

    @once
    def float_weights(self) -> np.ndarray:
        return np.ascontiguousarray(self.arcs().weights, np.float64)

    @once
    def layout(self) -> RoadLayout | None:
        """None for a graph without coordinates."""
        if self.coordinates is None:
            return None
        topology = self.topology
        coordinates = self.coordinates._replace(points=np.ascontiguousarray(self.coordinates.points))
        bends = None if topology.bends is None else Bends._make(map(np.ascontiguousarray, topology.bends))
        return RoadLayout(topology.tails, topology.heads, coordinates, bends)

    @once
    def num_arcs(self) -> int:
        """The pairs of two nodes that an open arc joins. Each has one from its tail's own vertex to an arrival."""
        network = self.network
        if not network.has_turns:
            return len(network.forward.head)
        heads = network.forward.head[: network.forward.first[network.num_nodes]]
        return int(np.count_nonzero(network.arrival[network.node_of[heads]] == heads))
