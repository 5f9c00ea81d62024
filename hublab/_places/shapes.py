"""Where the arcs bend between their ends."""

from typing import NamedTuple

import numpy as np

from hublab._places.coordinates import STEPS_PER_DEGREE


class Bends(NamedTuple):
    """The points that arcs pass between their ends. Pickles name this class."""

    points: np.ndarray  # int32 longitudes and latitudes, in steps; or float64 in a plane
    spans: np.ndarray  # int32: for each arc its lowest point and their count, which is negative if they go downward

    @property
    def in_steps(self) -> bool:
        return self.points.dtype == np.int32

    @property
    def unit(self) -> float:
        """Of the points, in that of the nodes' coordinates."""
        return 1 / STEPS_PER_DEGREE if self.in_steps else 1

    def of_arc(self, arc: int) -> np.ndarray:
        """From the tail to the head, in the unit of the nodes' coordinates."""
        lowest, count = self.spans[arc].tolist()
        points = self.points[lowest : lowest + abs(count)] * self.unit
        return points if count > 0 else points[::-1]

    def taken(self, arcs: np.ndarray, is_reversed: np.ndarray | None = None) -> "Bends":
        spans = self.spans.take(arcs, axis=0)
        if is_reversed is not None:
            spans[is_reversed, 1] *= -1
        return Bends(self.points, spans)
