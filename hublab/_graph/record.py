"""What a public `Graph` consists of. Internal code passes this record, not the `Graph`."""

from dataclasses import dataclass, field

from hublab._graph.attributes import Attributes
from hublab._graph.network import Network
from hublab._graph.nodes import NodeIndex
from hublab._places.coordinates import Coordinates
from hublab._places.shapes import Bends


@dataclass(frozen=True, eq=False)
class GraphRecord:
    index: NodeIndex
    network: Network
    scale: float  # ticks for each unit of weight
    attributes: Attributes = field(default_factory=dict)  # with values in the order of `network.forward`
    coordinates: Coordinates | None = None
    bends: Bends | None = None
