"""Coordinate reference systems, which are pyproj's to interpret."""

import re
from typing import Any, NamedTuple

import numpy as np

from hublab._errors import MissingExtra, OptionError
from hublab._places.coordinates import Coordinates
from hublab._runtime.extras import import_extra
from hublab._runtime.warn import warn

WGS_84 = "EPSG:4326"
# Its usual names, which need no pyproj.
_NAMES_OF_WGS_84 = re.compile(r"(?:(?:\+init=)?epsg:)?4326|(?:.*:)?CRS84|wgs ?84", re.IGNORECASE)


class System(NamedTuple):
    geographic: bool | None  # None if that is not known
    crs: str | None = None  # as in `Coordinates`


def read_system(points: np.ndarray, crs: Any) -> tuple[np.ndarray, System]:
    """What a system is, and its points. Those of a geographic one are turned into degrees from Greenwich."""
    if crs is None:
        return points, System(None)
    if _NAMES_OF_WGS_84.fullmatch(str(crs).strip()):
        return points, System(True)
    try:
        pyproj = import_extra("pyproj", "geo")
    except MissingExtra:
        warn(f"the values alone tell whether the system {str(crs)!r:.60} has degrees; to be sure, pip install pyproj")
        return points, System(None, str(crs))
    try:
        known = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        warn(f"pyproj does not know the system {str(crs)!r:.60}, so the values alone tell whether it has degrees")
        return points, System(None)
    if not known.is_geographic:
        return points, System(False, known.to_string())
    if known.axis_info[0].unit_name.lower().startswith("degree") and not known.prime_meridian.longitude:
        return points, System(True, known.to_string())
    return _transformed(points, known, WGS_84), System(True)


def in_system_of(coordinates: Coordinates, points: np.ndarray, system: System, subject: str) -> np.ndarray:
    """The points in the system of a graph's coordinates. `subject` says what they are, as in "the frame has x"."""
    if system.geographic is None and system.crs is None:
        return points
    source = system.crs or (WGS_84 if system.geographic else None)
    target = coordinates.crs or (WGS_84 if coordinates.geographic else None)
    if source is not None and target is not None:
        return points if source == target else _transformed(points, source, target)
    if system.geographic in (None, coordinates.geographic):
        return points
    graphs = "longitudes and latitudes" if coordinates.geographic else "in a plane whose system is not known"
    raise OptionError(f"{subject}, but the graph's coordinates are {graphs}")


def _transformed(points: np.ndarray, source: Any, target: Any) -> np.ndarray:
    pyproj = import_extra("pyproj", "geo")
    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise OptionError(f"points cannot be taken from {source!s:.60} to {target!s:.60}: {error}") from None
    # A lone point goes as a list, since pyproj would try to read its array as a number.
    x, y = points.T.tolist() if len(points) == 1 else points.T
    return np.column_stack(transformer.transform(x, y))
