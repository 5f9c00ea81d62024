"""Section 2 in full: the caller's own path for each pair, which need not be a shortest one."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from hublab._core.graph.shortest_paths import shortest_path_tree
from hublab._core.greedy.distance_table import DistanceTable
from hublab._errors import OptionError
from hublab._graph.locality import inverse
from hublab._graph.network import tree_path
from hublab._graph.record import GraphRecord

PathOf = Callable[[Any, Any], Sequence[Any] | None]
CustomPaths = PathOf | Mapping[Any, Any]


def give_paths(table: DistanceTable, graph: GraphRecord, old_number: np.ndarray, paths: CustomPaths) -> None:
    """Ask for the path of each pair that has a route, check it, and put it in the table.

    `old_number` is the graph's number for each vertex of the table.
    """
    new_number = inverse(old_number)
    reader = _PathReader(graph, _as_function(graph, paths) if isinstance(paths, Mapping) else paths)
    for source in range(graph.network.num_nodes):
        first, vertices = reader.paths_from(source)
        table.give_paths(new_number[source], first, new_number[vertices])


class _PathReader:
    """Turns the caller's paths of ids into checked paths of vertices."""

    def __init__(self, graph: GraphRecord, path_of: PathOf) -> None:
        self._network = graph.network
        self._index = graph.index
        self._ids = graph.index.ids.tolist()
        self._path_of = path_of
        self._arc_keys = self._keys(graph.network.forward.tails(), graph.network.forward.head)

    def paths_from(self, source: int) -> tuple[np.ndarray, np.ndarray]:
        """CSR arrays (first, vertices). An undirected pair is asked for once, from its lower node."""
        network = self._network
        _, parent = shortest_path_tree(network.forward, source)
        targets = np.flatnonzero(parent[network.arrival] >= 0)
        targets = targets[targets != source] if network.directed else targets[targets > source]
        paths = [self._path(source, target, parent) for target in targets.tolist()]
        first = np.cumsum([0, *map(len, paths)], dtype=np.int64)
        vertices = np.array([node for path in paths for node in path], np.int32)
        last = first[1:] - 1
        vertices[last] = network.arrival[vertices[last]]
        self._check_arcs(source, first, vertices)
        return first, vertices

    def _path(self, source: int, target: int, parent: np.ndarray) -> list[int]:
        """The nodes of the caller's path or, if there is none, of the one in the shortest-path tree."""
        path = self._path_of(self._ids[source], self._ids[target])
        if path is None:
            return self._network.node_of[tree_path(parent, self._network.arrival[target])].tolist()
        nodes = [self._index.number(node) for node in path]
        if not nodes or nodes[0] != source or nodes[-1] != target:
            raise OptionError(f"the path from {self._ids[source]!r} to {self._ids[target]!r} has other ends: {path!r}")
        return nodes

    def _check_arcs(self, source: int, first: np.ndarray, vertices: np.ndarray) -> None:
        is_arc = np.isin(self._keys(vertices[:-1], vertices[1:]), self._arc_keys)
        is_arc[first[1:-1] - 1] = True  # from the end of one path to the start of the next
        if is_arc.all():
            return
        step = int(is_arc.argmin())
        last = first[np.searchsorted(first, step, "right")] - 1
        tail, head, target = (self._ids[node] for node in self._network.node_of[vertices[[step, step + 1, last]]])
        raise OptionError(
            f"the path from {self._ids[source]!r} to {target!r} goes from {tail!r} to {head!r}, "
            "where there is no arc, or crosses a no_through node"
        )

    def _keys(self, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """One number for each pair of vertices."""
        return tails.astype(np.int64) * self._network.size + heads


def _as_function(graph: GraphRecord, paths: Mapping[Any, Any]) -> PathOf:
    by_pair = {}
    for pair, path in _pairs_and_paths(paths):
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise OptionError(f"paths must be keyed by (source, target), not by {pair!r}")
        graph.index.numbers(list(pair))  # refuses an unknown node
        by_pair[pair] = list(path)

    def path_of(source: Any, target: Any) -> Sequence[Any] | None:
        if (source, target) in by_pair:
            return by_pair[source, target]
        if not graph.network.directed and (target, source) in by_pair:
            return by_pair[target, source][::-1]
        return None

    return path_of


def _pairs_and_paths(paths: Mapping[Any, Any]) -> Iterator[tuple[Any, Any]]:
    """Paths may be keyed by (source, target), or by source and then target as NetworkX gives them."""
    for key, value in paths.items():
        if isinstance(value, Mapping):
            for target, path in value.items():
                yield (key, target), path
        else:
            yield key, value
