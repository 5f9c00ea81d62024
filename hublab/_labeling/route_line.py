"""The line that a route draws on a map."""

import numpy as np

from hublab._errors import GraphError
from hublab._labeling.contents import Contents
from hublab._labeling.routes import Route
from hublab._places.coordinates import on_unit_sphere


def route_line(contents: Contents, route: Route, start: np.ndarray | None, end: np.ndarray | None) -> np.ndarray:
    """For a graph with longitudes and latitudes. `start` and `end` are the points of those ends that are spots."""
    graph = contents.graph
    layout = graph.layout
    assert layout is not None
    first_part, vertices, last_part = route
    at_nodes = layout.coordinates.points[graph.network.node_of[vertices]]
    if np.isnan(at_nodes).any():
        (node,) = contents.ids_of(vertices[np.isnan(at_nodes[:, 0])][:1]).tolist()
        raise GraphError(f"the route passes the node {node!r}, which has no coordinates")

    pieces = [at_nodes[:1]]
    pieces += [layout.line_of(arc)[1:] for arc in graph.arc_numbers()[contents.route_finder.arcs(vertices)].tolist()]
    if first_part is not None:
        pieces[:0] = [start, _bends_between(layout.line_of(first_part.arc), first_part.start, first_part.share)]
    if last_part is not None:
        pieces.append(_bends_between(layout.line_of(last_part.arc), last_part.start, last_part.share))
    if last_part is not None or not len(vertices):
        pieces.append(end)
    return np.vstack(pieces)


def _bends_between(line: np.ndarray, start: float, share: float) -> np.ndarray:
    lengths = np.linalg.norm(np.diff(on_unit_sphere(line), axis=0), axis=1)
    before_bend = np.cumsum(lengths)[:-1]
    return line[1:-1][(before_bend > start * lengths.sum()) & (before_bend < (start + share) * lengths.sum())]
