"""The route behind a distance, and the hub at which two labels meet. Both take node numbers."""

import numpy as np

from hublab._core.graph.shortest_paths import shortest_path_tree
from hublab._core.labeling.route import shortest_route
from hublab._errors import VerificationError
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


def route_vertices(contents: Contents, source: int, target: int) -> np.ndarray | list[int]:
    """The vertices of a route as long as the labels' distance; none where there is no route."""
    network = contents.graph.network
    if source == target:
        return [source]
    if contents.origin.paths == "custom":
        return _route_through_hub(contents, source, target)
    if contents.store.distance(source, target) == np.inf:
        return []
    vertices = shortest_route(contents.store, network.forward, source, target, int(network.arrival[target]))
    if not len(vertices):
        source_id, target_id = contents.index.ids[[source, target]].tolist()
        raise VerificationError(f"from {source_id!r} to {target_id!r} the labels do not agree with their graph")
    return vertices


def _route_through_hub(contents: Contents, source: int, target: int) -> list[int]:
    """Labels for custom paths may answer above the distance, so no search could follow them arc by arc."""
    network = contents.graph.network
    hub = meeting_vertex(contents, source, target)
    if hub is None:
        return []
    _, parents_from_source = shortest_path_tree(network.forward, source)
    _, parents_from_hub = shortest_path_tree(network.forward, hub)
    return tree_path(parents_from_source, hub) + tree_path(parents_from_hub, int(network.arrival[target]))[1:]
