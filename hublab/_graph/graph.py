"""The public graph."""

from typing import Any

import numpy as np

from hublab._graph.network import Csr, Network
from hublab._graph.nodes import NodeIndex
from hublab._graph.ticks import to_ticks


class Graph:
    """An immutable weighted graph under the user's own node ids."""

    def __init__(self, index: NodeIndex, network: Network, scale: float) -> None:
        self._index = index
        self._network = network
        self._scale = scale

    @classmethod
    def from_edges(
        cls,
        sources: Any,
        targets: Any,
        weights: Any = None,
        *,
        directed: bool = True,
        nodes: Any = None,
        no_through: Any = None,
    ) -> "Graph":
        index = NodeIndex(np.unique(np.concatenate([sources, targets])) if nodes is None else np.array(nodes))
        tails, heads = index.numbers(sources), index.numbers(targets)
        lengths = np.ones(len(tails), np.int64) if weights is None else np.asarray(weights)
        kept = (tails != heads) & np.isfinite(lengths)
        tails, heads = tails[kept], heads[kept]
        zones = np.unique(index.numbers([] if no_through is None else no_through))
        size = len(index) + len(zones)
        ticks, scale = to_ticks(lengths[kept], size)
        if not directed:
            tails, heads, ticks = np.r_[tails, heads], np.r_[heads, tails], np.r_[ticks, ticks]
        arrival = np.arange(len(index), dtype=np.int32)
        arrival[zones] = np.arange(len(index), size)
        forward = Csr.from_arcs(size, tails, arrival[heads], ticks)
        symmetric = not len(zones) and all(map(np.array_equal, forward, forward.reversed()))
        return cls(index, Network(forward, not symmetric, zones), scale)

    @property
    def nodes(self) -> np.ndarray:
        return self._index.ids

    @property
    def num_nodes(self) -> int:
        return len(self._index)

    @property
    def num_arcs(self) -> int:
        return len(self._network.forward.head)

    @property
    def directed(self) -> bool:
        return self._network.directed

    @property
    def resolution(self) -> float:
        return 1 / self._scale
