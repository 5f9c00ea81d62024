"""What a labeling consists of, whether it was just built or lies in a file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hublab._core.store import Store
from hublab._entries import Origin
from hublab._graph.graph import Graph
from hublab._graph.nodes import NodeIndex


class Details(NamedTuple):
    """The parts that a distance query does not need."""

    graph: Graph
    hub_vertex: np.ndarray  # int32: the vertex that each hub rank stands for
    order: np.ndarray  # int32: a hierarchy's nodes, most important first; else empty


@dataclass(frozen=True)
class Contents:
    index: NodeIndex
    store: Store
    origin: Origin
    details: Callable[[], Details]  # a file's are read and checked on the first call
