"""Move points to their nearest nodes, among those that can all reach each other."""

import numpy as np

from hublab._errors import GraphError
from hublab._places.coordinates import Coordinates, are_degrees, chords_in_metres, on_unit_sphere
from hublab._places.ends import NOWHERE
from hublab._places.vetting import Demands, vet
from hublab._runtime.extras import imported


class Snapper:
    goal = "node"

    def __init__(self, coordinates: Coordinates, is_connected: np.ndarray) -> None:
        """`is_connected` marks the nodes of the largest strongly connected part."""
        self.coordinates = coordinates
        self._nodes = np.flatnonzero(is_connected & ~np.isnan(coordinates.points[:, 0]))
        if not len(self._nodes):
            raise GraphError("no node of the graph's largest strongly connected part has coordinates")
        self._tree = imported("scipy.spatial").KDTree(
            self._in_space(coordinates.points[self._nodes]), balanced_tree=False
        )

    def snap(self, points: np.ndarray, demands: Demands) -> tuple[np.ndarray, np.ndarray]:
        """The number of each point's node, and how far away that is. A missing point has NOWHERE and NaN."""
        nodes, gaps = self._nearest(points)
        is_missing = ~vet(self, points, gaps, demands)
        nodes[is_missing] = NOWHERE
        gaps[is_missing] = np.nan
        return nodes, gaps

    def gaps(self, points: np.ndarray) -> np.ndarray:
        return self._nearest(points)[1]

    def _in_space(self, points: np.ndarray) -> np.ndarray:
        return on_unit_sphere(points) if self.coordinates.geographic else points

    def _nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        geographic = self.coordinates.geographic
        is_usable = are_degrees(points) if geographic else np.isfinite(points).all(axis=1)
        gaps, positions = self._tree.query(self._in_space(np.where(is_usable[:, None], points, 0)))
        gaps[~is_usable | np.isinf(gaps)] = np.nan
        return self._nodes.take(positions, mode="clip").astype(np.int32), chords_in_metres(gaps) if geographic else gaps
