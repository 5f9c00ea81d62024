"""What a labeling consists of, whether it was just built or lies in a file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hublab._core.labeling.store import Store
from hublab._entries import Entries, Origin
from hublab._graph.nodes import NodeIndex
from hublab._graph.record import GraphRecord
from hublab._labeling import packing


class Details(NamedTuple):
    """The parts that a distance query does not need."""

    graph: GraphRecord
    hub_vertex: np.ndarray  # int32: the vertex that each hub rank stands for
    order: np.ndarray  # int32: a hierarchy's nodes, most important first; else empty


@dataclass(frozen=True)
class Contents:
    index: NodeIndex
    store: Store
    origin: Origin
    details: Callable[[], Details]  # a file's are read and checked on the first call

    @property
    def graph(self) -> GraphRecord:
        return self.details().graph

    def entries(self) -> Entries:
        graph, hub_vertex, _ = self.details()
        return packing.unpack(graph.network, self.store, hub_vertex)
