"""The points that `Graph.locate` is given, in any of their forms."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hublab._errors import GraphError, OptionError
from hublab._places.coordinates import Coordinates
from hublab._places.crs import System, in_system_of, read_system
from hublab._places.points import as_points, geometry_of, points_of_shapes
from hublab._tables.frame_columns import FrameColumns
from hublab._tables.point_columns import PointColumns, find_points, only_point
from hublab._tables.values import means_missing

_FORMS = "give x and y, or x alone as a frame with coordinate columns, a GeoDataFrame or an array of shape (n, 2)"


def given_points(x: Any, y: Any, coordinates: Coordinates) -> tuple[np.ndarray, bool]:
    """Rows of x and y in the system of the coordinates, and whether one point was given rather than a collection."""
    try:
        return _from_one_argument(x, coordinates) if y is None else two_axes(x, y)
    except GraphError as error:
        raise OptionError(str(error)) from None


def two_axes(x: Any, y: Any) -> tuple[np.ndarray, bool]:
    if isinstance(x, float) and isinstance(y, float):
        return np.array([[x, y]]), True
    if np.isscalar(x) and np.isscalar(y):
        return as_points([x], [y]), True
    return as_points(x, y), False


def _from_one_argument(given: Any, coordinates: Coordinates) -> tuple[np.ndarray, bool]:
    if type(given) is np.ndarray and given.dtype.kind in "iuf" and given.shape[1:] == (2,):
        return given.astype(np.float64, copy=False), False
    geometry = geometry_of(given)
    if geometry is not None or hasattr(type(given), "crs"):
        if geometry is None and hasattr(given, "columns"):
            return _from_frame(given, coordinates), False
        shapes = given if geometry is None else geometry
        points, system = read_system(points_of_shapes(shapes), shapes.crs)
        return in_system_of(coordinates, points, system, f"the points are in {shapes.crs!s:.60}"), False
    if isinstance(given, Mapping) or hasattr(type(given), "columns"):
        return _from_frame(given, coordinates), False
    if hasattr(given, "geom_type"):
        return points_of_shapes([given]), True
    if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
        raise OptionError(f"{given!r:.60} holds no points; {_FORMS}")
    return _from_rows(given.tolist() if isinstance(given, np.ndarray) else list(given))


def _from_frame(frame: Any, coordinates: Coordinates) -> np.ndarray:
    columns = FrameColumns(frame)
    names = columns.names
    pairs = find_points(names)
    if not pairs and "geometry" in names:
        return _from_rows(list(columns.stored(names.index("geometry"))))[0]
    point = PointColumns(0, 1, None, "") if names == [0, 1] else only_point(names, pairs)
    points = as_points(*(columns.in_rows_of(column, point.x) for column in (point.x, point.y)))
    subject = f"the frame has {names[point.x]!r} and {names[point.y]!r}"
    return in_system_of(coordinates, points, System(point.geographic), subject)


def _from_rows(rows: Any) -> tuple[np.ndarray, bool]:
    if not isinstance(rows, list):
        raise OptionError(f"{rows!r:.60} holds no points; {_FORMS}")
    if any(hasattr(row, "geom_type") for row in rows):
        return points_of_shapes(rows), False
    if len(rows) == 2 and all(map(np.isscalar, rows)):
        return as_points(rows[:1], rows[1:]), True
    x, y = [], []
    for position, row in enumerate(rows):
        is_pair = isinstance(row, list | tuple | np.ndarray) and len(row) == 2
        if not is_pair and not means_missing(row):
            raise OptionError(f"{row!r:.60}, at position {position}, is no pair of x and y; {_FORMS}")
        x.append(row[0] if is_pair else None)
        y.append(row[1] if is_pair else None)
    return as_points(x, y), False
