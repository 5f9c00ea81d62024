"""Give the nodes their coordinates, from a table that is matched to them by id."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hublab._errors import GraphError, OptionError
from hublab._graph.node_cells import find_cells
from hublab._graph.nodes import NodeIndex
from hublab._places.coordinates import Coordinates, are_degrees
from hublab._places.crs import System, read_system
from hublab._places.points import (
    as_points,
    geometry_of,
    look_like_degrees,
    points_of_shapes,
)
from hublab._places.shape_tables import read_shape_table
from hublab._places.shapes import Bends  # noqa: F401 (released pickles look here for it, and for Coordinates)
from hublab._runtime.warn import warn
from hublab._runtime.wording import option
from hublab._tables.columns import listing
from hublab._tables.frame_columns import FrameColumns
from hublab._tables.input_file import Readable, errors_at, open_input
from hublab._tables.point_columns import PointColumns, find_points, node_id_column, only_point
from hublab._tables.point_file import PointBlock, dimacs_points, is_dimacs_points, table_points
from hublab._tables.values import as_vector, objects, plain

_DIMACS_STEPS_PER_DEGREE = 1_000_000


def read_coordinates(given: Any, index: NodeIndex, encoding: str | None = None) -> Coordinates:
    """What `coordinates=` was given: a file, a frame, an array of three columns, or a dict from id to point."""
    if isinstance(given, str | os.PathLike) or hasattr(given, "read"):
        return _file_coordinates(given, index, encoding)
    is_frame = hasattr(type(given), "columns") or geometry_of(given) is not None
    if is_frame or (isinstance(given, Mapping) and _is_dict_of_columns(given, index)):
        return frame_coordinates(given, index)
    ids, x, y = _three_columns(given)
    return matched(index, index.find_all(ids), as_points(x, y), System(None))


def _file_coordinates(path: Readable, index: NodeIndex, encoding: str | None) -> Coordinates:
    """From a DIMACS .co file, a Parquet or GeoJSON file, or a text table of id, x and y."""
    with open_input(path, encoding) as file:
        if table := read_shape_table(file):
            with errors_at(file.name):
                if table.points is None:
                    return frame_coordinates(table.columns, index)
                numbers = _numbers_of_rows(table.columns, None, index)
                return matched(index, numbers, table.points, table.system)
        if file.is_short and not file.head.strip():
            raise file.error(None, "the file is empty")
        geographic: bool | None
        if is_dimacs_points(file):
            numbers, points = _joined(dimacs_points(file), index)
            # The generators of that challenge write small planar grids in the same format.
            degrees = points / _DIMACS_STEPS_PER_DEGREE
            geographic = bool(are_degrees(degrees).all() and np.abs(degrees).max(initial=0) > 1)
            points = degrees if geographic else points
        else:
            blocks, geographic = table_points(file)
            numbers, points = _joined(blocks, index)
        with errors_at(file.name):
            return matched(index, numbers, points, System(geographic))


def _joined(blocks: Iterator[PointBlock], index: NodeIndex) -> tuple[np.ndarray, np.ndarray]:
    """The number of each row's node, and its point."""
    numbers, points = [np.empty(0, np.int32)], [np.empty((0, 2))]
    for ids, block in blocks:
        numbers.append(find_cells(ids, index))
        points.append(block)
    return np.concatenate(numbers), np.concatenate(points)


def _is_dict_of_columns(given: Mapping, index: NodeIndex) -> bool:
    """Nodes may be called "x" and "y" too."""
    keys = objects(given)
    return not np.any(index.find_all(keys) >= 0) and bool(find_points([key for key in keys if isinstance(key, str)]))


def frame_coordinates(frame: Any, index: NodeIndex) -> Coordinates:
    """A geometry goes before columns of x and y, which keep their old values when it is projected."""
    geometry = geometry_of(frame)
    if geometry is not None:
        points, system = read_system(points_of_shapes(geometry), geometry.crs)
        return matched(index, _numbers_of_shapes(frame, geometry.name, index), points, system)
    columns = FrameColumns(frame)
    names = columns.names
    point = PointColumns(1, 2, None, "") if names == [0, 1, 2] else only_point(names, find_points(names))
    x, y = (columns.in_rows_of(column, point.x) for column in (point.x, point.y))
    return matched(index, _numbers_of_rows(frame, point, index), as_points(x, y), System(point.geographic))


def _numbers_of_shapes(frame: Any, geometry_name: Any, index: NodeIndex) -> np.ndarray:
    if not hasattr(frame, "columns"):
        return index.find_all(as_vector(frame.index, f"the ids of {option('coordinates')}"))
    return _numbers_of_rows(frame.drop(columns=geometry_name), None, index)


def _numbers_of_rows(frame: Any, point: PointColumns | None, index: NodeIndex) -> np.ndarray:
    """`point` is None if the points are not taken from these columns."""
    columns = FrameColumns(frame)
    names = columns.names
    axes = [axis for pair in (find_points(names) if point is None else [point]) for axis in (pair.x, pair.y)]
    id_column = node_id_column(names, axes)
    others = [column for column in range(len(names)) if column not in axes]
    if id_column is None and len(others) == 1:
        id_column = others[0]
    if id_column is not None:
        ids = columns.in_rows_of(id_column, id_column if point is None else point.x)
    elif hasattr(frame, "index") and not others:
        ids = frame.index
    else:
        raise GraphError(
            f"cannot tell which column of {option('coordinates')} holds the ids; call it 'id', of: {listing(names)}"
        )
    return index.find_all(as_vector(ids, f"the ids of {option('coordinates')}"))


def _three_columns(given: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if isinstance(given, np.ndarray) and given.shape[1:] == (3,):
        return given[:, 0], given[:, 1], given[:, 2]
    try:
        rows = [(node, *point) for node, point in given.items()] if isinstance(given, Mapping) else list(given)
        ids, x, y = (as_vector(column, "coordinates") for column in zip(*rows, strict=True))
    except (TypeError, ValueError):
        raise OptionError(
            "coordinates must be a table of id, x and y, the path of one, or a dict from each id to its (x, y)"
        ) from None
    return ids, x, y


def matched(index: NodeIndex, numbers: np.ndarray, points: np.ndarray, system: System) -> Coordinates:
    """Row r of `points` is for the node `numbers[r]`, or for none of this graph if that is negative."""
    if len(numbers) != len(points):
        raise GraphError(f"{option('coordinates')} has {len(numbers):,} ids for {len(points):,} points")
    is_used = (numbers >= 0) & ~np.isnan(points).any(axis=1)
    numbers, points = numbers[is_used], points[is_used]
    if len(index) and not len(numbers):
        raise GraphError(
            f"{option('coordinates')} has a point for none of the nodes, whose ids are like {plain(index.ids[0])!r}"
        )

    def refuse(is_wrong: np.ndarray, problem: str) -> None:
        if is_wrong.any():
            row = int(np.argmax(is_wrong))
            node = plain(index.ids[numbers[row]])
            raise GraphError(f"the node {node!r} is at {tuple(points[row].tolist())}, {problem}")

    refuse(np.isinf(points).any(axis=1), "which is not finite")
    of_nodes = np.full((len(index), 2), np.nan)
    of_nodes[numbers] = points
    refuse((of_nodes[numbers] != points).any(axis=1), "and another row puts it elsewhere")
    geographic = system.geographic
    if geographic is None:
        geographic = look_like_degrees(points)
    elif geographic:
        hint = "; the two look swapped" if are_degrees(points[:, ::-1]).all() else ""
        refuse(~are_degrees(points), f"which is no longitude and latitude{hint}")
    lacking = np.flatnonzero(np.isnan(of_nodes[:, 0]))
    if len(lacking):
        warn(
            f"{option('coordinates')} has no point for {len(lacking):,} of the {len(index):,} nodes, such as "
            f"{plain(index.ids[lacking[0]])!r}; no point is moved to those or their arcs"
        )
    return Coordinates(of_nodes, geographic, system.crs)
