"""Read points from files, and with them the coordinates of a graph's nodes."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hublab._formats.dimacs import auxiliary_rows
from hublab._formats.input_file import InputFile, Readable, open_input
from hublab._formats.layout import Layout, data_rows, find_layout, find_named_layout, is_number
from hublab._formats.pairs import find_cells
from hublab._formats.parquet import is_parquet, parquet_table
from hublab._formats.reading import ReadOptions, errors_at
from hublab._formats.rows import Cells, Rows
from hublab._formats.spelling import plain_number
from hublab._graph.columns import listing
from hublab._graph.coordinates import Coordinates, are_degrees
from hublab._graph.ids import means_missing
from hublab._graph.node_points import frame_coordinates, matched
from hublab._graph.nodes import NodeIndex
from hublab._graph.point_columns import PointColumns, find_points, node_id_column, only_point

_DIMACS = re.compile(rb"(?:[ \t]*(?:c(?:[ \t].*)?)?\n)*+[ \t]*(?:p[ \t]+aux[ \t]|v[ \t]+\d+[ \t]+\S+[ \t]+\S)", re.I)
_DIMACS_STEPS_PER_DEGREE = 1_000_000
_COMMAS_AS_POINTS = bytes.maketrans(b",", b".")


def read_node_coordinates(path: Readable, index: NodeIndex, encoding: str | None) -> Coordinates:
    """From a DIMACS .co file, a Parquet file or a text table of id, x and y."""
    with open_input(path, encoding) as file:
        if is_parquet(file):
            table = parquet_table(file)
            with errors_at(file.name):
                return frame_coordinates(table, index)
        if file.is_short and not file.head.strip():
            raise file.error(None, "the file is empty")
        if _DIMACS.match(file.head):
            numbers, points = _joined(_dimacs_blocks(file, index))
            # The generators of that challenge write small planar grids in the same format.
            degrees = points / _DIMACS_STEPS_PER_DEGREE
            geographic: bool | None = bool(are_degrees(degrees).all() and np.abs(degrees).max(initial=0) > 1)
            points = degrees if geographic else points
        else:
            layout, id_column, point = _node_columns(file)
            rows_of_table = data_rows(file, layout, id_column + 1)
            blocks = ((find_cells(rows.column(id_column), index), points_in(rows, point)) for rows in rows_of_table)
            numbers, points = _joined(blocks)
            geographic = point.geographic
        with errors_at(file.name):
            return matched(index, numbers, points, geographic)


def _joined(blocks: Iterator[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    numbers, points = zip((np.empty(0, np.int32), np.empty((0, 2))), *blocks, strict=True)
    return np.concatenate(numbers), np.concatenate(points)


def _dimacs_blocks(file: InputFile, index: NodeIndex) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for rows in auxiliary_rows(file, "co", "points", "a point 'v ID X Y'"):
        points = np.column_stack([rows.column(column).integers("coordinate") for column in (2, 3)])
        yield find_cells(rows.column(1), index), points


def _node_columns(file: InputFile) -> tuple[Layout, int, PointColumns]:
    layout = point_layout(file)
    if layout is None:
        layout = find_layout(file, ReadOptions(header=False))
        if layout.width != 3 or not all(map(is_number, layout.sample[0][1:])):
            cause = "expected id, x and y, or a header that names them, such as 'id,lon,lat'"
            raise file.error(layout.first_line, f"{cause}, but found {listing(layout.sample[0])}")
        return layout, 0, PointColumns(1, 2, None, "")
    assert layout.names is not None
    with errors_at(file.place(layout.header_line)):
        point = only_point(layout.names, find_points(layout.names))
    id_column = node_id_column(layout.names, point)
    if id_column is None and 0 in (point.x, point.y):
        raise file.error(layout.header_line, f"no column holds the ids; call one 'id', of: {listing(layout.names)}")
    return layout, id_column or 0, point


def point_layout(file: InputFile) -> Layout | None:
    """The layout of a table whose header names an x and a y; None for any other file."""
    return find_named_layout(file, lambda cells: bool(find_points(cells)))


def points_in(rows: Rows, point: PointColumns) -> np.ndarray:
    return np.column_stack([_coordinates(rows.column_or_empty(column)) for column in (point.x, point.y)])


def _coordinates(cells: Cells) -> np.ndarray:
    """NaN for an empty cell. Coordinates have no thousands marks, so a comma is a decimal one."""
    values = replace(cells, text=cells.text.translate(_COMMAS_AS_POINTS)).decimals()
    unread = np.flatnonzero(np.isnan(values))
    for cell, text in zip(unread.tolist(), cells[unread].texts(), strict=True):
        if not means_missing(text):
            value = plain_number(text.strip().removesuffix("°").replace(",", "."))
            if value is None:
                raise cells.error(cell, "the coordinate {} is not a number such as -8.6110")
            values[cell] = value
    return values
