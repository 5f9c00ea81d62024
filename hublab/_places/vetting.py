"""Judge points by how far they are from a graph: refuse them, leave them out, or warn of a likely mistake."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple, Protocol

import numpy as np

from hublab._errors import OptionError
from hublab._places.coordinates import Coordinates, are_degrees
from hublab._runtime.warn import warn
from hublab._runtime.wording import option

FAR_METRES = 5_000
_ORDER = "x is the longitude and y the latitude"
# Points look swapped if a typical one is far from the graph, and so many times nearer when swapped.
_NEARER = 10
_SAMPLED_POINTS = 100


class Demands(NamedTuple):
    max_distance: float = math.inf
    errors: str | None = None  # "raise" or "missing"; None where the user has no such choice
    name_point: Callable[[int], str] = "the point at position {}".format


class PointSearch(Protocol):
    coordinates: Coordinates
    goal: str  # what it finds: "node" or "road"

    def gaps(self, points: np.ndarray) -> np.ndarray:
        """NaN for a point that is blank or out of range."""


def check_max_distance(max_distance: Any) -> float:
    is_number = isinstance(max_distance, float | Real) and not isinstance(max_distance, bool)
    if not (is_number and float(max_distance) >= 0):
        raise OptionError(f"max_distance must be a number from 0 up, not {max_distance!r}")
    return float(max_distance)


def vet(search: PointSearch, points: np.ndarray, gaps: np.ndarray, demands: Demands) -> np.ndarray:
    """Which points count as found. The others raise an error, unless they may be missing."""
    geographic = search.coordinates.geographic
    is_found = gaps <= demands.max_distance
    doubt = _doubt(search, points, gaps)

    def first_of(is_wrong: np.ndarray) -> str:
        row = int(np.argmax(is_wrong))
        return f"{demands.name_point(row)}, at {tuple(points[row].tolist())},"

    def describe_far(is_far: np.ndarray, limit: str) -> str:
        others = f", as are {is_far.sum() - 1:,} more" if is_far.sum() > 1 else ""
        gap = f"{gaps[is_far][0]:,.7g}{' m' if geographic else ''}"
        return f"{first_of(is_far)} is {gap} from the nearest {search.goal}, which is beyond {limit}{others}"

    if not is_found.all() and demands.errors != "missing":
        is_finite = np.isfinite(points).all(axis=1)
        if not is_finite.all():
            cause = f"{first_of(~is_finite)} has a coordinate that is missing or infinite"
        elif geographic and not are_degrees(points).all():
            hint = f"; the two look swapped: {_ORDER}" if are_degrees(points[:, ::-1]).all() else ""
            cause = f"{first_of(~are_degrees(points))} is no longitude and latitude{hint}"
        elif np.isnan(gaps).any():
            cause = "the coordinates are so large that their distances overflow"
        else:
            limit = int(demands.max_distance) if demands.max_distance.is_integer() else demands.max_distance
            cause = describe_far(~is_found, option("max_distance", limit)) + (f"; {doubt}" if doubt else "")
        cure = "" if demands.errors is None else f"; {option('errors', 'missing')} goes on without such points"
        raise OptionError(cause + cure)

    if doubt:
        warn(doubt)
    elif geographic and demands.max_distance == math.inf and np.any(gaps > FAR_METRES):
        far = describe_far(gaps > FAR_METRES, f"{FAR_METRES:,} m")
        warn(f"{far}; give {option('max_distance')} to allow or to refuse that")
    return is_found


def extent_of(coordinates: Coordinates) -> tuple[np.ndarray, float]:
    """The lowest and the highest corner, and the gap from which a point is far. Some node must have a point."""
    corners = np.array([[np.nanmin(axis), np.nanmax(axis)] for axis in coordinates.points.T]).T
    with np.errstate(over="ignore"):
        return corners, FAR_METRES if coordinates.geographic else float(np.ptp(corners, axis=0).max())


def _doubt(search: PointSearch, points: np.ndarray, gaps: np.ndarray) -> str | None:
    """Whether the points were meant in another way than the graph's."""
    geographic = search.coordinates.geographic
    is_given = np.isfinite(points).all(axis=1)
    if not is_given.any():
        return None
    typical = np.median(np.nan_to_num(gaps[is_given], nan=np.inf, posinf=np.inf))
    corners, far = (None, FAR_METRES) if geographic else extent_of(search.coordinates)
    if typical <= far:
        return None
    sample = points[is_given][:: math.ceil(is_given.sum() / _SAMPLED_POINTS)]
    if np.median(search.gaps(sample[:, ::-1])) * _NEARER < typical:
        order = f": {_ORDER}" if geographic else ""
        return f"the coordinates look swapped, since the points lie much nearer to the graph the other way{order}"
    if geographic and typical == np.inf:
        return "most points are no longitudes and latitudes, as the graph's coordinates are"
    if corners is not None and are_degrees(sample).all() and not are_degrees(corners).any():
        return "the points look like longitudes and latitudes, but the graph's coordinates lie in a plane"
    return None
