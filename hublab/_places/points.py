"""Points as users give them, and whether they are degrees or lie in a plane."""

from typing import Any

import numpy as np

from hublab._errors import GraphError
from hublab._places.coordinates import Coordinates, are_degrees
from hublab._places.crs import read_system
from hublab._runtime.extras import imported
from hublab._runtime.warn import warn
from hublab._tables.values import as_vector, means_missing, objects

_NAME_THE_AXES = "name the columns lon and lat if they are degrees, or easting and northing if they are not"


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


def own_coordinates(x: list[Any], y: list[Any], crs: Any) -> Coordinates | None:
    """Those of an OSMnx graph's nodes. Nobody asked for them, so a graph is also read where they make no sense."""
    try:
        points = as_points(objects(x), objects(y))
    except GraphError:
        return None
    if not np.isfinite(points).all(axis=1).any():
        return None
    points, system = read_system(points, crs)
    known = np.isfinite(points).all(axis=1)
    fit_degrees = bool(are_degrees(points[known]).all())
    if system.geographic and not fit_degrees:
        return None
    points[~known] = np.nan
    geographic = (fit_degrees and crs is not None) if system.geographic is None else system.geographic
    return Coordinates(points, geographic, system.crs)


def geometry_of(frame: Any) -> Any:
    """The shapes of a GeoDataFrame or a GeoSeries, or else None."""
    return frame.geometry if hasattr(type(frame), "geometry") and hasattr(frame, "geometry") else None


def points_of_shapes(shapes: Any) -> np.ndarray:
    """For points of Shapely. A missing or empty one is NaN."""
    shapely = imported("shapely")
    shapes = objects(shapes)
    is_shape = shapely.is_geometry(shapes)
    for position in np.flatnonzero(~is_shape).tolist():
        if not means_missing(shapes[position]):
            raise GraphError(f"there is {shapes[position]!r:.60} at position {position}, which is no point")
    shapes[~is_shape] = None
    is_other = (shapely.get_dimensions(shapes) > 0) | (shapely.get_num_coordinates(shapes) > 1)
    is_other &= ~shapely.is_empty(shapes)
    if is_other.any():
        position = int(np.argmax(is_other))
        raise GraphError(
            f"the shape at position {position} is a {shapes[position].geom_type}, and no point; "
            "representative_point() gives one for each shape"
        )
    return shapely.bounds(shapes)[:, :2]


def look_like_degrees(points: np.ndarray) -> bool:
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
