"""Write routes as GeoJSON, which map viewers open."""

import math
from collections.abc import Iterable
from typing import Any, BinaryIO

import numpy as np

from hublab._cli.common import json_line
from hublab._cli.stops import Pairs, Stops
from hublab._errors import GraphError
from hublab._labeling.contents import Contents
from hublab._labeling.route_line import route_line
from hublab._labeling.routes import find_route
from hublab._places.coordinates import HALF_CIRCLE

# About a centimetre, and all that OpenStreetMap has.
_DECIMALS = 7
_FULL_CIRCLE = 360


def require_degrees(contents: Contents) -> None:
    coordinates = contents.graph.coordinates
    if coordinates is None or not coordinates.geographic:
        has = "none" if coordinates is None else "coordinates in a plane"
        raise GraphError(f"--geojson needs longitudes and latitudes, and these labels have {has}")


def route_feature(contents: Contents, pairs: Pairs, row: int, properties: dict[str, Any]) -> dict[str, Any]:
    """A route is a line, or a point if it ends where it starts. Where there is none, the geometry is null."""
    route = find_route(contents, pairs.sources.ends[row : row + 1], pairs.targets.ends[row : row + 1])
    geometry = None
    if route is not None:
        start, end = (_spot(stops, row) for stops in (pairs.sources, pairs.targets))
        geometry = _geometry(route_line(contents, route, start, end))
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def write_features(stream: BinaryIO, features: Iterable[dict[str, Any]]) -> None:
    stream.write(b'{"type": "FeatureCollection", "features": [\n')
    for number, feature in enumerate(features):
        stream.write(b"," * (number > 0) + json_line(feature).encode())
    stream.write(b"]}\n")


def _spot(stops: Stops, row: int) -> np.ndarray | None:
    return None if stops.spots is None else np.array([stops.spots.x[row], stops.spots.y[row]])


def _geometry(line: np.ndarray) -> dict[str, Any]:
    if len(line) == 1:
        return {"type": "Point", "coordinates": _sides(line)[0][0]}
    sides = _sides(line)
    if len(sides) == 1:
        return {"type": "LineString", "coordinates": sides[0]}
    return {"type": "MultiLineString", "coordinates": sides}


def _sides(line: np.ndarray) -> list[list[list[float]]]:
    """Cut a line wherever it crosses the 180th meridian, as RFC 7946 asks, with longitudes from -180 to 180."""
    x, y = np.unwrap(line[:, 0], period=_FULL_CIRCLE), line[:, 1]
    circles = np.floor(x / _FULL_CIRCLE + 0.5)
    on_meridian = x % _FULL_CIRCLE == HALF_CIRCLE
    if not on_meridian.all():  # such a point stays on the side of the one before it
        off_meridian = np.where(on_meridian, np.argmin(on_meridian), np.arange(len(x)))
        circles = circles[np.maximum.accumulate(off_meridian)]
    points = np.column_stack([x - circles * _FULL_CIRCLE, y])
    crossings = np.flatnonzero(np.diff(circles)).tolist()
    sides = np.split(points, [before + 1 for before in crossings])
    for side, before in enumerate(crossings):
        edge = math.copysign(HALF_CIRCLE, x[before + 1] - x[before])
        share = (edge - points[before, 0]) / (x[before + 1] - x[before])
        latitude = y[before] + share * (y[before + 1] - y[before])
        sides[side] = np.vstack([sides[side], [edge, latitude]])
        sides[side + 1] = np.vstack([[-edge, latitude], sides[side + 1]])
    return [side.round(_DECIMALS).tolist() for side in sides]
