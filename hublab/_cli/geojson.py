"""Write routes as GeoJSON, which map viewers open."""

from collections.abc import Iterable
from typing import Any, BinaryIO

import numpy as np

from hublab._cli.common import json_line
from hublab._errors import GraphError
from hublab._labeling.contents import Contents
from hublab._labeling.routes import route_nodes

# About a centimetre, and all that OpenStreetMap has.
_DECIMALS = 7
_FULL_CIRCLE = 360


def require_degrees(contents: Contents) -> None:
    coordinates = contents.graph.coordinates
    if coordinates is None or not coordinates.geographic:
        has = "none" if coordinates is None else "coordinates in a plane"
        raise GraphError(f"--geojson needs longitudes and latitudes, and these labels have {has}")


def route_feature(contents: Contents, source: int, target: int, properties: dict[str, Any]) -> dict[str, Any]:
    """A route is a line, or a point if it ends where it starts. Where there is none, the geometry is null."""
    line = _line(contents, route_nodes(contents, source, target))
    geometry = None
    if line:
        geometry = (
            {"type": "LineString", "coordinates": line} if line[1:] else {"type": "Point", "coordinates": line[0]}
        )
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def write_features(stream: BinaryIO, features: Iterable[dict[str, Any]]) -> None:
    stream.write(b'{"type": "FeatureCollection", "features": [\n')
    for number, feature in enumerate(features):
        stream.write(b"," * (number > 0) + json_line(feature).encode())
    stream.write(b"]}\n")


def _line(contents: Contents, nodes: np.ndarray) -> list[list[float]]:
    graph = contents.graph
    assert graph.coordinates is not None
    points = graph.coordinates.points[nodes]
    if np.isnan(points).any():
        (node,) = graph.index.ids[nodes[np.isnan(points[:, 0])][:1]].tolist()
        raise GraphError(f"the route passes the node {node!r}, which has no coordinates")
    bends = graph.topology.bends
    if bends is not None and len(nodes) > 1:
        parts = [points[:1]]
        for arc, head in zip(graph.arc_numbers()[contents.route_finder.arcs(nodes)].tolist(), points[1:], strict=True):
            parts += [bends.of_arc(arc), head[None]]
        points = np.concatenate(parts)
    # Past the 180th meridian the longitudes run on, or a viewer would draw the line around the Earth.
    points[:, 0] = np.unwrap(points[:, 0], period=_FULL_CIRCLE)
    return points.round(_DECIMALS).tolist()
