"""Find the nearest spot on a graph's roads for each point."""

from typing import Any

import numpy as np

from hublab._core.places.road_tree import RoadTree
from hublab._errors import GraphError, OptionError
from hublab._graph.arc_table import coordinates_of
from hublab._graph.components import vertices_of_largest_part
from hublab._graph.record import GraphRecord
from hublab._places.coordinates import EARTH_RADIUS
from hublab._places.places import NO_SPOT, Places, Spots
from hublab._places.vetting import Demands, extent_of, vet
from hublab._runtime.memory import require_memory
from hublab._runtime.once import once
from hublab._runtime.warn import warn
from hublab._runtime.wording import option

# A clipped map is full of scraps that lead nowhere. So a point goes this much further for a *main road*, which is
# one of the largest strongly connected part. In a plane, whose unit is not known, it goes at most a few arcs further.
_DETOUR = 250
_ARCS_IN_DETOUR = 3
_BYTES_FOR_ARC = 120
_BYTES_FOR_POINT = 100
# Ctrl-C can come between two pieces.
_POINTS_IN_PIECE = 1 << 17


class Locator:
    """Threads can share it."""

    goal = "road"

    def __init__(self, graph: GraphRecord, onto: np.ndarray | None) -> None:
        """`onto` comes from `arc_mask`."""
        self.coordinates = coordinates_of(graph)
        layout = graph.layout
        assert layout is not None
        require_memory(len(layout.tails) * _BYTES_FOR_ARC, f"indexing {len(layout.tails):,} arcs")
        self._layout = layout
        self._weights = graph.float_weights
        self._is_allowed = self._allowed_arcs(graph.topology.no_stopping, onto)

        is_allowed_road = self._roads_with(self._is_allowed)
        can_enter, can_leave = _links_with_largest_part(graph)
        is_main = is_allowed_road & self._roads_with(can_enter) & self._roads_with(can_leave)
        if not is_main.any():
            is_main = is_allowed_road
        self._main_tree = self._tree_of(is_main)
        self._is_scrap = is_allowed_road & ~is_main
        self._detour = _DETOUR if self.coordinates.geographic else min(_DETOUR, _ARCS_IN_DETOUR * self._typical_arc())
        self._plain_gap = min(self._detour, extent_of(self.coordinates)[1])  # up to here there is nothing to look into

    def locate(self, points: np.ndarray, demands: Demands, is_single: bool = False) -> Places:
        spots = _search(self._main_tree, points)
        largest_gap = spots.gap[0] if len(points) == 1 else spots.gap.max(initial=0)
        if not largest_gap <= min(self._plain_gap, demands.max_distance):
            on_scraps = self._move_to_scraps(points, spots, demands.max_distance)
            is_found = vet(self, points, spots.gap, demands)
            spots.replace(~is_found, NO_SPOT)
            _warn_of_scraps(on_scraps[is_found[on_scraps]], demands)
        return Places(spots, self._layout.fingerprint, is_single)

    def gaps(self, points: np.ndarray) -> np.ndarray:
        return _search(self._main_tree, points).gap

    def _allowed_arcs(self, no_stopping: np.ndarray | None, onto: np.ndarray | None) -> np.ndarray:
        """Without `onto`, the first of these kinds of which there is any: for stopping, open, all."""
        has_point = ~np.isnan(self.coordinates.points[:, 0])
        has_points = has_point.take(self._layout.tails) & has_point.take(self._layout.heads)
        if not has_points.any():
            raise GraphError("no arc of the graph has coordinates at both ends")
        if onto is not None:
            if not np.any(onto & has_points):
                raise OptionError(f"{option('onto')} allows no arc" + (" that has coordinates" if onto.any() else ""))
            return onto & has_points
        is_open = has_points & np.isfinite(self._weights)
        for_stopping = is_open if no_stopping is None else is_open & ~no_stopping
        return next(arcs for arcs in (for_stopping, is_open, has_points) if arcs.any())

    def _roads_with(self, arcs: np.ndarray) -> np.ndarray:
        """From a mask of arcs to one of roads."""
        roads = np.zeros(len(arcs), bool)
        roads[self._layout.roads.road_of.take(np.flatnonzero(arcs))] = True
        return roads

    def _tree_of(self, roads: np.ndarray) -> RoadTree:
        radius = EARTH_RADIUS if self.coordinates.geographic else 0
        return RoadTree(self._layout, np.flatnonzero(roads).astype(np.int32), self._is_allowed, self._weights, radius)

    @once
    def _scrap_tree(self) -> RoadTree | None:
        return self._tree_of(self._is_scrap) if self._is_scrap.any() else None

    def _typical_arc(self) -> float:
        layout, points = self._layout, self.coordinates.points
        with np.errstate(over="ignore"):
            lengths = np.hypot(*(points[layout.tails[self._is_allowed]] - points[layout.heads[self._is_allowed]]).T)
        return float(np.median(lengths))

    def _move_to_scraps(self, points: np.ndarray, spots: Spots, max_distance: float) -> np.ndarray:
        """Those points for which the main roads are too far. Returns their positions."""
        far = np.flatnonzero(spots.gap > min(self._detour, max_distance))
        if not len(far) or self._scrap_tree is None:
            return far[:0]
        others = _search(self._scrap_tree, points[far])
        main_gaps = spots.gap[far]
        is_much_nearer = others.gap + self._detour < main_gaps
        is_only_choice = (others.gap <= max_distance) & (max_distance < main_gaps)
        moves = is_much_nearer | is_only_choice
        spots.replace(far[moves], Spots._make(array[moves] for array in others))
        return far[moves]


def arc_mask(graph: GraphRecord, onto: Any) -> np.ndarray:
    """What `onto=` was given, as an array of its own."""
    mask = np.array(onto)
    if mask.dtype == object and all(isinstance(item, bool | np.bool_) for item in mask.flat):
        mask = mask.astype(bool)
    num_arcs = len(graph.topology.tails)
    if mask.dtype != bool or mask.shape != (num_arcs,):
        given = f"{len(mask):,} values of type {mask.dtype}" if mask.ndim == 1 else f"{onto!r:.60}"
        raise OptionError(f"onto must be True or False for each of the {num_arcs:,} rows of graph.arcs(), not {given}")
    return mask


def _links_with_largest_part(graph: GraphRecord) -> tuple[np.ndarray, np.ndarray]:
    """For each arc, whether a route from that part can enter it, and whether one can leave it for that part."""
    inside = vertices_of_largest_part(graph.network)
    _, _, entered, from_copies = graph.topology.junctions
    can_enter = inside.take(graph.topology.tails)
    can_enter[from_copies.arcs[inside[from_copies.tails]]] = True
    is_open = np.isfinite(graph.float_weights)
    return can_enter & is_open, inside.take(entered) & is_open


def _search(tree: RoadTree, points: np.ndarray) -> Spots:
    points = np.ascontiguousarray(points)
    if len(points) <= _POINTS_IN_PIECE:
        return Spots._make(tree.locate(points))
    require_memory(len(points) * _BYTES_FOR_POINT, f"locating {len(points):,} points", "give them in parts")
    pieces = [
        tree.locate(points[start : start + _POINTS_IN_PIECE]) for start in range(0, len(points), _POINTS_IN_PIECE)
    ]
    return Spots._make(map(np.concatenate, zip(*pieces, strict=True)))


def _warn_of_scraps(positions: np.ndarray, demands: Demands) -> None:
    if len(positions):
        subject = "1 point lies" if len(positions) == 1 else f"{len(positions):,} points lie"
        warn(
            f"{subject} on roads outside the largest strongly connected part, as on an island, so that most trips "
            f"have no route; see {demands.name_point(int(positions[0]))}"
        )
