"""A graph's arcs as files and pickles hold them: beside the network, and with nothing that it has already.

The *stored order* has the network's arcs first, and then the *other* arcs: loops, closed ones, and those that a
parallel arc beats. Release 1.1 stored only the first kind. With turns, an arc can be in the network several times.
"""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from hublab._graph.attributes import Attributes
from hublab._graph.network import Network
from hublab._graph.nodes import NodeIndex
from hublab._graph.record import GraphRecord
from hublab._graph.topology import Topology, WeightedArcs
from hublab._graph.turns import Turns
from hublab._places.coordinates import Coordinates
from hublab._places.shapes import Bends
from hublab._runtime.once import on_first_call


@dataclass(frozen=True, eq=False)
class StoredArcs:
    """The arrays are in the stored order. Pickles name this class."""

    attributes: Attributes = field(default_factory=dict)
    bends: Bends | None = None
    numbers: np.ndarray | None = None  # int32: each arc's number in the topology; None if that is its place here
    other_ends: np.ndarray = field(default_factory=lambda: np.empty((0, 2), np.int32))
    # Of the other arcs; or of all, if the network's ticks do not give its weights back exactly.
    last_weights: np.ndarray = field(default_factory=lambda: np.empty(0))
    no_stopping: np.ndarray | None = None
    # These two are by the numbers of the topology. Without turns, the zones are the network's split nodes.
    turns: Turns | None = None
    zones: np.ndarray | None = None


def stored_arcs(graph: GraphRecord) -> StoredArcs:
    topology, weights = graph.arcs()
    in_network = graph.arc_numbers()
    is_other = np.ones(len(weights), bool)
    is_other[in_network] = False
    others = np.flatnonzero(is_other).astype(np.int32)
    numbers = np.concatenate([in_network, others])
    are_ticks = weights.dtype.kind == "i" and graph.scale == 1
    ticks_are_exact = are_ticks or np.array_equal(graph.network.forward.weight / graph.scale, weights.take(in_network))
    return StoredArcs(
        attributes={name: attribute.taken(numbers) for name, attribute in topology.attributes.items()},
        bends=None if topology.bends is None else topology.bends.taken(numbers),
        numbers=None if np.all(numbers[1:] > numbers[:-1]) else numbers,
        other_ends=np.column_stack([topology.tails[others], topology.heads[others]]),
        last_weights=weights[others if ticks_are_exact else numbers].astype(np.float64),
        no_stopping=None if topology.no_stopping is None else topology.no_stopping.take(numbers),
        turns=topology.turns,
        zones=None if topology.turns is None else topology.zones,
    )


def restored_graph(
    index: NodeIndex, coordinates: Coordinates | None, network: Network, scale: float, stored: StoredArcs
) -> GraphRecord:
    def arc_numbers() -> np.ndarray:
        count = len(network.forward.head)
        return np.arange(count, dtype=np.int32) if stored.numbers is None else stored.numbers[:count]

    arcs = partial(_restored_arcs, network, scale, stored)
    return GraphRecord(index, coordinates, network, scale, on_first_call(arcs), on_first_call(arc_numbers))


def _restored_arcs(network: Network, scale: float, stored: StoredArcs) -> WeightedArcs:
    forward = network.forward
    tails = np.concatenate([network.node_of.take(forward.tails()), stored.other_ends[:, 0]])
    heads = np.concatenate([network.node_of.take(forward.head), stored.other_ends[:, 1]])
    weights = np.concatenate([forward.weight[: len(tails) - len(stored.last_weights)] / scale, stored.last_weights])
    topology = Topology(
        num_nodes=network.num_nodes,
        tails=tails,
        heads=heads,
        zones=network.split_nodes if stored.zones is None else stored.zones,
        attributes=stored.attributes,
        bends=stored.bends,
        turns=stored.turns,
        no_stopping=stored.no_stopping,
    )
    if stored.numbers is None:
        return WeightedArcs(topology, weights)

    place = np.empty(int(stored.numbers.max(initial=-1)) + 1, np.intp)
    place[stored.numbers] = np.arange(len(stored.numbers))
    in_order = replace(
        topology,
        tails=tails.take(place),
        heads=heads.take(place),
        attributes={name: attribute.taken(place) for name, attribute in stored.attributes.items()},
        bends=None if stored.bends is None else stored.bends.taken(place),
        no_stopping=None if stored.no_stopping is None else stored.no_stopping.take(place),
    )
    return WeightedArcs(in_order, weights.take(place))
