"""Give the nodes their coordinates, from a table that is matched to them by id."""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from hublab._errors import GraphError, OptionError
from hublab._graph.columns import listing
from hublab._graph.coordinates import Coordinates, are_degrees
from hublab._graph.frames import FrameColumns
from hublab._graph.ids import as_vector, means_missing, objects, plain
from hublab._graph.nodes import NodeIndex
from hublab._graph.point_columns import PointColumns, find_points, node_id_column, only_point
from hublab._runtime.warn import warn

_NAME_THE_AXES = "name the columns lon and lat if they are degrees, or easting and northing if they are not"
# Longitude and latitude, as OSMnx and PROJ spell them.
_DEGREES_CRS = re.compile(r"(?:\+init=)?epsg:(?:4326|4269|4258)|.*\bproj=(?:longlat|latlong)\b.*|.*CRS84|wgs ?84", re.I)


def read_coordinates(given: Any, index: NodeIndex, encoding: str | None = None) -> Coordinates:
    """What `coordinates=` was given: a file, a frame, an array of three columns, or a dict from id to point."""
    if isinstance(given, str | os.PathLike) or hasattr(given, "read"):
        # The one import from above: the methods of `Graph` take a path, and files are read in `_formats`.
        from hublab._formats.point_file import read_node_coordinates

        return read_node_coordinates(given, index, encoding)
    if hasattr(given, "columns") or (isinstance(given, Mapping) and _is_dict_of_columns(given, index)):
        return frame_coordinates(given, index)
    ids, x, y = _three_columns(given)
    return matched(index, index.find_all(ids), as_points(x, y), geographic=None)


def _is_dict_of_columns(given: Mapping, index: NodeIndex) -> bool:
    """Nodes may be called "x" and "y" too."""
    keys = objects(given)
    return not np.any(index.find_all(keys) >= 0) and bool(find_points([key for key in keys if isinstance(key, str)]))


def frame_coordinates(frame: Any, index: NodeIndex) -> Coordinates:
    columns = FrameColumns(frame)
    names = columns.names
    pairs = find_points(names)
    is_numbered = names == [0, 1, 2]
    point = PointColumns(1, 2, None, "") if is_numbered else only_point(names, pairs)
    x, y = (columns.in_rows_of(column, point.x) for column in (point.x, point.y))
    id_column = node_id_column(names, point)
    others = [column for column in range(len(names)) if column not in (point.x, point.y)]
    if id_column is None and len(others) == 1:
        id_column = others[0]
    if id_column is not None:
        ids = columns.in_rows_of(id_column, point.x)
    elif not others and hasattr(frame, "index"):
        ids = frame.index
    else:
        raise GraphError(f"cannot tell which column of coordinates= holds the ids; call it 'id', of: {listing(names)}")
    numbers = index.find_all(as_vector(ids, "the ids of coordinates="))
    geographic = is_geographic(getattr(frame, "crs", None)) if point.geographic is None else point.geographic
    return matched(index, numbers, as_points(x, y), geographic)


def _three_columns(given: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if isinstance(given, np.ndarray) and given.shape[1:] == (3,):
        return given[:, 0], given[:, 1], given[:, 2]
    try:
        rows = [(node, *point) for node, point in given.items()] if isinstance(given, Mapping) else list(given)
        ids, x, y = (as_vector(column, "coordinates") for column in zip(*rows, strict=True))
    except (TypeError, ValueError):
        raise OptionError(
            "coordinates must be a table of id, x and y, the path of one, or a dict from each id to its (x, y)"
        ) from None
    return ids, x, y


def as_points(x: Any, y: Any) -> np.ndarray:
    """Two collections of numbers or of their texts as rows of x and y, with NaN for a missing one."""
    x, y = _as_floats(x, "x"), _as_floats(y, "y")
    if len(x) != len(y):
        raise GraphError(f"every point needs one of each, but there are {len(x):,} x and {len(y):,} y")
    return np.column_stack([x, y])


def _as_floats(values: Any, name: str) -> np.ndarray:
    vector = as_vector(values, name)
    if vector.dtype != object:
        return vector.astype(np.float64)
    floats = np.empty(len(vector))
    for position, value in enumerate(vector.tolist()):
        try:
            floats[position] = np.nan if means_missing(value) else float(value)
        except (TypeError, ValueError, OverflowError):
            raise GraphError(f"{name} holds {value!r:.60} at position {position}, which is no number") from None
    return floats


def is_geographic(crs: Any) -> bool | None:
    """Whether a coordinate system, as an object of pyproj or as text, is in degrees. None if there is none."""
    if crs is None:
        return None
    if hasattr(crs, "is_geographic"):
        return bool(crs.is_geographic)
    return _DEGREES_CRS.fullmatch(str(crs).strip()) is not None


def own_coordinates(x: list[Any], y: list[Any], crs: Any) -> Coordinates | None:
    """Those of an OSMnx graph's nodes. Nobody asked for them, so a graph is also read where they make no sense."""
    try:
        points = as_points(objects(x), objects(y))
    except GraphError:
        return None
    known = np.isfinite(points).all(axis=1)
    geographic = bool(is_geographic(crs))
    if not known.any() or (geographic and not are_degrees(points[known]).all()):
        return None
    points[~known] = np.nan
    return Coordinates(points, geographic)


def matched(index: NodeIndex, numbers: np.ndarray, points: np.ndarray, geographic: bool | None) -> Coordinates:
    """Row r of `points` is for the node `numbers[r]`, or for none of this graph if that is negative."""
    if len(numbers) != len(points):
        raise GraphError(f"coordinates= has {len(numbers):,} ids for {len(points):,} points")
    is_used = (numbers >= 0) & ~np.isnan(points).any(axis=1)
    numbers, points = numbers[is_used], points[is_used]
    if len(index) and not len(numbers):
        raise GraphError(f"coordinates= has a point for none of the nodes, whose ids are like {plain(index.ids[0])!r}")

    def refuse(is_wrong: np.ndarray, problem: str) -> None:
        if is_wrong.any():
            row = int(np.argmax(is_wrong))
            node = plain(index.ids[numbers[row]])
            raise GraphError(f"the node {node!r} is at {tuple(points[row].tolist())}, {problem}")

    refuse(np.isinf(points).any(axis=1), "which is not finite")
    of_nodes = np.full((len(index), 2), np.nan)
    of_nodes[numbers] = points
    refuse((of_nodes[numbers] != points).any(axis=1), "and another row puts it elsewhere")
    if geographic is None:
        geographic = _look_like_degrees(points)
    elif geographic:
        hint = "; the two look swapped" if are_degrees(points[:, ::-1]).all() else ""
        refuse(~are_degrees(points), f"which is no longitude and latitude{hint}")
    lacking = np.flatnonzero(np.isnan(of_nodes[:, 0]))
    if len(lacking):
        warn(
            f"coordinates= has no point for {len(lacking):,} of the {len(index):,} nodes, such as "
            f"{plain(index.ids[lacking[0]])!r}; nothing is snapped to those"
        )
    return Coordinates(of_nodes, geographic)


def _look_like_degrees(points: np.ndarray) -> bool:
    """For x and y, which may be anything. A drawing or a grid can lie within the range of degrees too."""
    if not len(points):
        return False
    are_whole = bool(np.all(points == np.round(points)))
    if not are_degrees(points).all():
        if are_degrees(points[:, ::-1]).all() and not are_whole:
            warn(
                f"x and y are taken to lie in a plane, but may be a latitude and a longitude, swapped; {_NAME_THE_AXES}"
            )
        return False
    if are_whole:
        warn(f"x and y are whole numbers, and so are taken to lie in a plane; {_NAME_THE_AXES}")
    elif np.abs(points).max() <= 1:
        warn(f"x and y are taken as longitude and latitude, although all are near 0; {_NAME_THE_AXES}")
    return not are_whole
