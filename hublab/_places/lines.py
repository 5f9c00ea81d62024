"""The shapes of arcs as OSMnx and GeoPandas have them: lines of Shapely, or their well-known text (WKT)."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from hublab._places.coordinates import HALF_CIRCLE, STEPS_PER_DEGREE, Coordinates, are_degrees
from hublab._places.shapes import Bends
from hublab._runtime.extras import imported

_LINE = re.compile(r"\s*(?:LINESTRING|MULTILINESTRING[ ZM]*\()[ ZM]*\(([^()]*)\)[\s)]*", re.IGNORECASE)
# The values of `tunnel` for a road that is not under ground.
_OPEN_AIR = frozenset(["no", "building_passage", "covered", "false", "0", "na", "nan", "none"])
_WORD = re.compile(r"\w+")


def lines_of(shapes: Sequence[Any]) -> Bends | None:
    """All points of each line, its ends too. Whatever is no single line has none."""
    if any(hasattr(shape, "geom_type") for shape in shapes):
        points, counts = _shapely_points(shapes)
    else:
        points, counts = _written_points(shapes)
    if not len(points):
        return None
    return Bends(points, np.column_stack([np.cumsum(counts) - counts, counts]).astype(np.int32))


def _shapely_points(shapes: Sequence[Any]) -> tuple[np.ndarray, np.ndarray]:
    shapely = imported("shapely")
    lines = np.array([shape if isinstance(shape, shapely.Geometry) else None for shape in shapes], object)
    is_line = (shapely.get_dimensions(lines) == 1) & (shapely.get_num_geometries(lines) == 1)
    lines[~is_line] = None
    return shapely.get_coordinates(lines), shapely.get_num_coordinates(lines)


def _written_points(shapes: Sequence[Any]) -> tuple[np.ndarray, np.ndarray]:
    x: list[float] = []
    y: list[float] = []
    counts = np.zeros(len(shapes), np.int64)
    for arc, shape in enumerate(shapes):
        match = _LINE.fullmatch(shape) if isinstance(shape, str) else None
        if match is None:
            continue
        try:
            numbers = list(map(float, match[1].replace(",", " ").split()))
        except ValueError:
            continue
        count = match[1].count(",") + 1
        num_axes, left_over = divmod(len(numbers), count)
        if num_axes >= 2 and not left_over:
            x += numbers[::num_axes]
            y += numbers[1::num_axes]
            counts[arc] = count
    return np.column_stack([x, y]), counts


def bends_of_lines(lines: Bends, coordinates: Coordinates, tails: np.ndarray, heads: np.ndarray) -> Bends | None:
    """Turn each line to run as its arc does, and take its ends off.

    A line that does not join the arc's nodes, as when it is in another system than they are, leaves the arc straight.
    """
    arcs = np.flatnonzero(np.abs(lines.spans[:, 1]) > 2)
    lowest, counts = lines.spans[arcs].T
    highest = lowest + np.abs(counts) - 1
    starts = lines.points[np.where(counts > 0, lowest, highest)]
    ends = lines.points[np.where(counts > 0, highest, lowest)]
    at_tails, at_heads = coordinates.points[tails[arcs]], coordinates.points[heads[arcs]]

    is_sound = are_degrees(lines.points) if coordinates.geographic else np.isfinite(lines.points).all(axis=1)
    unsound_before = np.concatenate([[0], np.cumsum(~is_sound)])
    with np.errstate(all="ignore"):
        steps = _lengths(np.diff(np.where(is_sound[:, None], lines.points, 0), axis=0))
        length_before = np.concatenate([[0], np.cumsum(steps)])
        gap_forward = _lengths(starts - at_tails) + _lengths(ends - at_heads)
        gap_backward = _lengths(ends - at_tails) + _lengths(starts - at_heads)
        fits = np.minimum(gap_forward, gap_backward) <= (length_before[highest] - length_before[lowest]) / 2
    fits &= unsound_before[highest + 1] == unsound_before[lowest]
    if not fits.any():
        return None

    directions = np.sign(counts) * np.where(gap_backward < gap_forward, -1, 1)
    edges_of_runs = np.zeros(len(lines.points) + 1, np.int8)
    edges_of_runs[lowest[fits] + 1] = 1
    edges_of_runs[highest[fits]] = -1
    is_bend = np.cumsum(edges_of_runs[:-1]) > 0
    spans = np.zeros_like(lines.spans)
    spans[arcs[fits], 0] = np.cumsum(is_bend)[lowest[fits]]
    spans[arcs[fits], 1] = (directions * (np.abs(counts) - 2))[fits]
    points = lines.points[is_bend]
    return Bends(_in_steps(points) if coordinates.geographic else points, spans)


def _lengths(vectors: np.ndarray) -> np.ndarray:
    return np.hypot(*vectors.T)


def _in_steps(degrees: np.ndarray) -> np.ndarray:
    degrees[degrees[:, 0] > HALF_CIRCLE, 0] -= 2 * HALF_CIRCLE
    return np.rint(degrees * STEPS_PER_DEGREE).astype(np.int32)


def forbids_stopping(highway: object, tunnel: object) -> bool:
    """Whether these tags mark a motorway or a tunnel. OSMnx has lists of them, or the texts of lists."""
    if highway is not None and "motorway" in str(highway):
        return True
    return tunnel is not None and not _OPEN_AIR.issuperset(_WORD.findall(str(tunnel).lower()))


def no_stopping_of(highways: Sequence[Any], tunnels: Sequence[Any]) -> np.ndarray | None:
    """For each arc; None if none is a motorway or a tunnel."""
    flags = np.fromiter(map(forbids_stopping, highways, tunnels), bool, len(highways))
    return flags if flags.any() else None
