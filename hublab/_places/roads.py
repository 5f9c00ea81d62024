"""Where a graph's arcs lie, apart from their weights, turns and attributes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hublab._core.labeling.store import checksum
from hublab._core.places.roads import group_roads
from hublab._places.coordinates import Coordinates
from hublab._places.shapes import Bends
from hublab._runtime.once import once


class Roads(NamedTuple):
    """A *road* is all arcs with the same two ends and the same shape. It has the number of the first."""

    road_of: np.ndarray  # int32, by arc
    next_on_road: np.ndarray  # int32: the road's next arc, or -1
    is_reversed: np.ndarray  # uint8: whether the arc runs against the first


@dataclass(frozen=True, eq=False)
class RoadLayout:
    """The arrays are contiguous."""

    tails: np.ndarray
    heads: np.ndarray
    coordinates: Coordinates
    bends: Bends | None

    @once
    def roads(self) -> Roads:
        return Roads(*group_roads(self))

    @once
    def fingerprint(self) -> int:
        """Places serve on every graph that has the same."""
        arrays = (self.tails, self.heads, np.nan_to_num(self.coordinates.points), self.roads.road_of)
        sums = np.array([checksum(array.ravel().view(np.uint8)) for array in arrays], np.uint64)
        return checksum(sums.view(np.uint8))

    def line_of(self, arc: int) -> np.ndarray:
        """The points of an arc, from its tail to its head."""
        tail, head = self.coordinates.points[[self.tails[arc], self.heads[arc]]]
        return np.vstack([tail, head] if self.bends is None else [tail, self.bends.of_arc(arc), head])
