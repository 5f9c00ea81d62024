"""Move points to their nearest nodes, among those that can all reach each other."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from hublab._errors import GraphError, OptionError
from hublab._places.coordinates import Coordinates, are_degrees, chords_in_metres, on_unit_sphere
from hublab._runtime.warn import warn
from hublab._runtime.wording import option

_ORDER = "x is the longitude and y the latitude"
# Points look swapped if a typical one is this far from the graph, and so many times nearer when swapped.
FAR_METRES = 5_000
_NEARER = 10
_SAMPLED_POINTS = 100


class Snapper:
    def __init__(self, coordinates: Coordinates, is_connected: np.ndarray) -> None:
        """`is_connected` marks the nodes of the largest strongly connected part."""
        from scipy.spatial import KDTree

        self.geographic = coordinates.geographic
        self._nodes = np.flatnonzero(is_connected & ~np.isnan(coordinates.points[:, 0]))
        if not len(self._nodes):
            raise GraphError("no node of the graph's largest strongly connected part has coordinates")
        self._tree = KDTree(self._in_space(coordinates.points[self._nodes]), balanced_tree=False)

    def snap(
        self, points: np.ndarray, max_distance: Any, name_point: Callable[[int], str]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The number of each point's node, and how far away that is."""
        if isinstance(max_distance, bool) or not (isinstance(max_distance, Real) and float(max_distance) >= 0):
            raise OptionError(f"max_distance must be a number from 0 up, not {max_distance!r}")

        def first_of(is_wrong: np.ndarray) -> str:
            row = int(np.argmax(is_wrong))
            return f"{name_point(row)}, at {tuple(points[row].tolist())},"

        is_finite = np.isfinite(points).all(axis=1)
        if not is_finite.all():
            raise OptionError(f"{first_of(~is_finite)} has a coordinate that is missing or infinite")
        if self.geographic and not are_degrees(points).all():
            hint = f"; the two look swapped: {_ORDER}" if are_degrees(points[:, ::-1]).all() else ""
            raise OptionError(f"{first_of(~are_degrees(points))} is no longitude and latitude{hint}")

        nodes, distances = self._nearest(points)
        doubt = self._doubt(points, distances)
        too_far = distances > max_distance
        if too_far.any():
            limit = int(float(max_distance)) if float(max_distance).is_integer() else float(max_distance)
            unit = " m" if self.geographic else ""
            others = f", as are {too_far.sum() - 1:,} more" if too_far.sum() > 1 else ""
            raise OptionError(
                f"{first_of(too_far)} is {distances[too_far][0]:,.7g}{unit} from the nearest node, which is beyond "
                f"{option('max_distance', limit)}{others}" + (f"; {doubt}" if doubt else "")
            )
        if doubt:
            warn(doubt)
        return nodes, distances

    def _in_space(self, points: np.ndarray) -> np.ndarray:
        return on_unit_sphere(points) if self.geographic else points

    def _nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distances, places = self._tree.query(self._in_space(points))
        if not np.isfinite(distances).all():
            raise OptionError("the coordinates are so large that their distances overflow")
        return self._nodes[places].astype(np.int32), chords_in_metres(distances) if self.geographic else distances

    def _doubt(self, points: np.ndarray, distances: np.ndarray) -> str | None:
        """Whether the points were meant in another way than the graph's."""
        if not len(points):
            return None
        typical = np.median(distances)
        extent = float(np.max(self._tree.maxes - self._tree.mins))
        if typical <= (FAR_METRES if self.geographic else extent):
            return None
        swapped = points[:: math.ceil(len(points) / _SAMPLED_POINTS), ::-1]
        can_be_swapped = not self.geographic or are_degrees(swapped).all()
        if can_be_swapped and np.median(self._nearest(swapped)[1]) * _NEARER < typical:
            order = f": {_ORDER}" if self.geographic else ""
            return f"the coordinates look swapped, since the points lie much nearer to the graph the other way{order}"
        graph_corners = np.array([self._tree.mins, self._tree.maxes])
        if not self.geographic and are_degrees(points).all() and not are_degrees(graph_corners).any():
            return "the points look like longitudes and latitudes, but the graph's coordinates lie in a plane"
        return None
