"""Section 2 in full: the caller's own path for each pair, which need not be a shortest one."""

from collections.abc import Callable, Mapping, Sequence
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


def give_paths(table: DistanceTable, graph: GraphRecord, old: np.ndarray, paths: CustomPaths) -> None:
    """Ask for the path of each pair that has a route, once if the graph is undirected, and check it.

    A pair without a path of its own gets a shortest one.
    """
    network, ids, new = graph.network, graph.index.ids.tolist(), inverse(old)
    path_of = _look_up(graph, paths) if isinstance(paths, Mapping) else paths
    arcs = network.forward.tails().astype(np.int64) * network.size + network.forward.head
    for source in range(graph.network.num_nodes):
        parent = shortest_path_tree(network.forward, source)[1]
        routes = []
        for target in np.flatnonzero(parent[network.arrival] >= 0).tolist():
            if target > source or (target < source and graph.network.directed):
                path = path_of(ids[source], ids[target])
                if path is None:
                    routes.append(network.node_of[tree_path(parent, network.arrival[target])].tolist())
                    continue
                routes.append([graph.index.number(node) for node in path])
                if routes[-1][:1] != [source] or routes[-1][-1] != target:
                    raise OptionError(f"the path from {ids[source]!r} to {ids[target]!r} has other ends: {path!r}")
        first = np.cumsum([0, *map(len, routes)], dtype=np.int64)
        nodes = np.array([node for route in routes for node in route], np.int32)
        vertices = nodes.copy()
        vertices[first[1:] - 1] = network.arrival[nodes[first[1:] - 1]]
        joined = np.isin(vertices[:-1].astype(np.int64) * network.size + vertices[1:], arcs)
        joined[first[1:-1] - 1] = True
        if not joined.all():
            step = int(joined.argmin())
            end = nodes[first[np.searchsorted(first, step, "right")] - 1]
            raise OptionError(
                f"the path from {ids[source]!r} to {ids[end]!r} goes from {ids[nodes[step]]!r} to "
                f"{ids[nodes[step + 1]]!r}, where there is no arc, or crosses a no_through node"
            )
        table.give_paths(new[source], first, new[vertices])


def _look_up(graph: GraphRecord, paths: Mapping[Any, Any]) -> PathOf:
    """Paths by (s, t), or by s and then t as NetworkX gives them."""
    flat = {}
    for key, value in paths.items():
        for pair, path in (((key, t), p) for t, p in value.items()) if isinstance(value, Mapping) else [(key, value)]:
            if not isinstance(pair, tuple) or len(pair) != 2:
                raise OptionError(f"paths must be keyed by (source, target), not by {pair!r}")
            graph.index.numbers(list(pair))
            flat[pair] = list(path)

    def path_of(s: Any, t: Any) -> Sequence[Any] | None:
        if (s, t) not in flat and not graph.network.directed and (t, s) in flat:
            return flat[t, s][::-1]
        return flat.get((s, t))

    return path_of
