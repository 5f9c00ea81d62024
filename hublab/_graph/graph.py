"""The public graph."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from hublab._graph.adapters import frame_arcs, matrix_arcs, networkx_arcs
from hublab._graph.arc_list import ArcList
from hublab._graph.nodes import NodeIndex
from hublab._graph.record import GraphRecord


class Graph:
    """An immutable weighted graph under the user's own node ids.

    Make one with `read_graph` or a `from_` method. Of parallel arcs the shortest counts, loops are dropped,
    zero is a weight, and an arc of weight `inf` is closed. Routes may start and end at a `no_through` node,
    but not cross it.
    """

    def __init__(self, record: GraphRecord, *pickled: Any) -> None:
        if isinstance(record, NodeIndex):  # a pickle holds the record's three fields
            record = GraphRecord(record, *pickled)
        if not isinstance(record, GraphRecord):
            raise TypeError("make a Graph with read_graph, or with a method such as Graph.from_edges")
        self._record = record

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
        """The graph with an arc from each source to its target. Without `weights`, each arc has length 1.

        `nodes` lists all nodes, isolated ones too, and fixes their order. Without it integer ids are sorted,
        and other ids come as they first occur.

        >>> Graph.from_edges(["a", "b"], ["b", "c"], [1.5, 2])
        <Graph: 3 nodes, 2 arcs, directed>
        """
        return cls(ArcList.of_ids(sources, targets, weights, directed, nodes).assemble(no_through))

    @classmethod
    def from_scipy(cls, matrix: Any, *, directed: bool = True, no_through: Any = None) -> "Graph":
        """The graph on the nodes 0..n-1 in which `matrix[i, j]` is the weight of the arc from i to j.

        In a sparse matrix every stored entry is an arc, a zero too. In a dense array 0 and `inf` mean no arc.
        """
        return cls(matrix_arcs(matrix, directed).assemble(no_through))

    @classmethod
    def from_networkx(cls, g: Any, *, weight: Hashable | None = "weight", no_through: Any = None) -> "Graph":
        """A copy of a NetworkX graph, all of whose edges have the attribute `weight`. None counts hops."""
        return cls(networkx_arcs(g, weight).assemble(no_through))

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        *,
        source: Hashable,
        target: Hashable,
        weight: Hashable | None = None,
        directed: bool = True,
        nodes: Any = None,
        no_through: Any = None,
    ) -> "Graph":
        """The graph with an arc for each row of a pandas or Arrow table. `weight=None` counts hops.

        `source`, `target` and `weight` name columns or index levels, in any letter case.
        """
        return cls(frame_arcs(frame, source, target, weight, directed, nodes).assemble(no_through))

    @property
    def nodes(self) -> np.ndarray:
        """The ids, as a read-only array: of int64 where all are integers that fit, else of objects."""
        return self._record.index.ids.view()

    @property
    def no_through(self) -> np.ndarray:
        """The ids of the nodes that routes may not cross."""
        return self._record.index.ids[self._record.network.zones]

    @property
    def num_nodes(self) -> int:
        return len(self._record.index)

    @property
    def num_arcs(self) -> int:
        """The arcs that were kept. An undirected edge counts twice."""
        return len(self._record.network.forward.head)

    @property
    def directed(self) -> bool:
        """False if every arc has an equal reverse and no node is `no_through`."""
        return self._record.network.directed

    @property
    def resolution(self) -> float:
        """The step in which weights are held: 1 for integers, 0.01 for two decimals."""
        return 1 / self._record.scale

    def __repr__(self) -> str:
        facts = [counted(self.num_nodes, "node"), counted(self.num_arcs, "arc")]
        facts.append("directed" if self.directed else "undirected")
        if zones := len(self._record.network.zones):
            facts.append(f"{zones:,} no_through")
        return f"<Graph: {', '.join(facts)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # A fresh Network leaves the arrays that it has cached behind.
        return type(self), (self._record.index, replace(self._record.network), self._record.scale)


def record_of(graph: Graph) -> GraphRecord:
    """The one way from the public object to what it holds."""
    return graph._record  # noqa: SLF001


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
