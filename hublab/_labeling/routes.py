"""The route behind a distance, and the hub at which two labels meet. Both take node numbers."""

from typing import Any

import numpy as np

from hublab._core.graph.shortest_paths import shortest_path_tree
from hublab._errors import VerificationError
from hublab._graph.attributes import attribute_columns
from hublab._graph.network import tree_path
from hublab._labeling.contents import Contents


def meeting_vertex(contents: Contents, source: int, target: int) -> int | None:
    """The hub that answers the query, or None where there is no route."""
    if source == target:
        return source
    forward_hubs, forward_ticks = contents.label(source, backward=False)
    backward_hubs, backward_ticks = contents.label(target, backward=True)
    shared, forward_places, backward_places = np.intersect1d(forward_hubs, backward_hubs, return_indices=True)
    if not len(shared):
        return None
    return int(shared[np.argmin(forward_ticks[forward_places] + backward_ticks[backward_places])])


def route_ids(contents: Contents, source: int, target: int) -> list[Any]:
    """The ids along a route as long as the labels' distance; none where there is no route."""
    if contents.origin.paths == "custom":
        return contents.index.ids.take(route_nodes(contents, source, target)).tolist()
    ids = contents.route_finder.ids(source, target)
    if ids is None:
        raise _disagreement(contents, source, target)
    return ids


def route_table(contents: Contents, source: int, target: int) -> Any:
    """A DataFrame with a row for each arc of that route."""
    import pandas as pd

    graph = contents.graph
    nodes = route_nodes(contents, source, target)
    arcs = contents.route_finder.arcs(nodes)
    columns = {
        "source": graph.index.ids[nodes[:-1]],
        "target": graph.index.ids[nodes[1:]],
        "weight": graph.network.forward.weight[arcs] / graph.scale,
    }
    return pd.DataFrame(columns | attribute_columns(graph.topology.attributes, graph.arc_numbers()[arcs]), copy=False)


def route_nodes(contents: Contents, source: int, target: int) -> np.ndarray:
    if contents.origin.paths == "custom" and source != target:
        return contents.graph.network.node_of[_route_through_hub(contents, source, target)]
    nodes = contents.route_finder.nodes(source, target)
    if nodes is None:
        raise _disagreement(contents, source, target)
    return nodes


def _disagreement(contents: Contents, source: int, target: int) -> VerificationError:
    source_id, target_id = contents.index.ids[[source, target]].tolist()
    return VerificationError(f"from {source_id!r} to {target_id!r} the labels do not agree with their graph")


def _route_through_hub(contents: Contents, source: int, target: int) -> list[int]:
    """As vertices. Labels for custom paths may answer above the distance, so no search can follow them."""
    network = contents.graph.network
    hub = meeting_vertex(contents, source, target)
    if hub is None:
        return []
    _, parents_from_source = shortest_path_tree(network.forward, source)
    _, parents_from_hub = shortest_path_tree(network.forward, hub)
    return tree_path(parents_from_source, hub) + tree_path(parents_from_hub, int(network.arrival[target]))[1:]
