"""Where the nodes lie, and where the arcs bend between them."""

from typing import NamedTuple

import numpy as np

EARTH_RADIUS = 6_371_008.8  # the mean one, in metres
MAX_LATITUDE = 90
# Some data sets count longitudes from 0 to 360.
MAX_LONGITUDE = 360
# OpenStreetMap stores degrees as integers, in these steps.
STEPS_PER_DEGREE = 10_000_000


class Coordinates(NamedTuple):
    """Pickles name this class."""

    points: np.ndarray  # float64: x and y for each node, both NaN where they are not known
    geographic: bool  # x is the longitude and y the latitude, in degrees; else they lie in a plane


class Bends(NamedTuple):
    """The points that arcs pass between their ends. Pickles name this class."""

    points: np.ndarray  # int32: longitude and latitude, in steps
    spans: np.ndarray  # int32: for each arc its lowest point and their count, which is negative if they go downward

    def of_arc(self, arc: int) -> np.ndarray:
        """In degrees, from the tail to the head."""
        lowest, count = self.spans[arc].tolist()
        points = self.points[lowest : lowest + abs(count)] / STEPS_PER_DEGREE
        return points if count > 0 else points[::-1]

    def taken(self, arcs: np.ndarray) -> "Bends":
        return Bends(self.points, self.spans[arcs])


def are_degrees(points: np.ndarray) -> np.ndarray:
    """For each point, whether it can be a longitude and a latitude."""
    x, y = points.T
    return (x >= -MAX_LONGITUDE / 2) & (x <= MAX_LONGITUDE) & (np.abs(y) <= MAX_LATITUDE)


def on_unit_sphere(degrees: np.ndarray) -> np.ndarray:
    """Points in space. The nearer of two is also the nearer along the surface, and no meridian is special."""
    longitude, latitude = np.radians(degrees).T
    from_axis = np.cos(latitude)
    return np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), np.sin(latitude)])


def chords_in_metres(chords: np.ndarray) -> np.ndarray:
    """The great-circle distances for straight ones through the unit sphere."""
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / 2, 1))
