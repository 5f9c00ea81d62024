"""Where the nodes lie, and where the arcs bend between them."""

from typing import NamedTuple

import numpy as np

EARTH_RADIUS = 6_371_008.8  # the mean one, in metres
HALF_CIRCLE = 180
MAX_LATITUDE = 90
# Some data sets count longitudes from 0 to 360.
MAX_LONGITUDE = 360
# OpenStreetMap stores degrees as integers, in these steps.
STEPS_PER_DEGREE = 10_000_000


class Coordinates(NamedTuple):
    """Pickles name this class."""

    points: np.ndarray  # float64: x and y for each node, both NaN where they are not known
    geographic: bool  # x is the longitude and y the latitude, in degrees; else they lie in a plane
    crs: str | None = None  # their system, as pyproj reads it; None for WGS 84, and where it is not known


def are_degrees(points: np.ndarray) -> np.ndarray:
    """For each point, whether it can be a longitude and a latitude."""
    x, y = points.T
    return (x >= -HALF_CIRCLE) & (x <= MAX_LONGITUDE) & (np.abs(y) <= MAX_LATITUDE)


def on_unit_sphere(degrees: np.ndarray) -> np.ndarray:
    """Points in space. The nearer of two is also the nearer along the surface, and no meridian is special."""
    longitude, latitude = np.radians(degrees).T
    from_axis = np.cos(latitude)
    return np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), np.sin(latitude)])


def chords_in_metres(chords: np.ndarray) -> np.ndarray:
    """The great-circle distances for straight ones through the unit sphere."""
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / 2, 1))
