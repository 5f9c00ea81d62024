"""Read points from text files."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hublab._runtime.warn import warn
from hublab._tables.columns import listing
from hublab._tables.dimacs_rows import auxiliary_rows
from hublab._tables.input_file import InputFile, errors_at
from hublab._tables.layout import Layout, TableOptions, data_rows, find_layout, find_named_layout, is_number
from hublab._tables.point_columns import PointColumns, find_points, node_id_column, only_point
from hublab._tables.rows import Cells, Rows
from hublab._tables.spelling import plain_number
from hublab._tables.values import means_missing

_DIMACS = re.compile(rb"(?:[ \t]*(?:c(?:[ \t].*)?)?\n)*+[ \t]*(?:p[ \t]+aux[ \t]|v[ \t]+\d+[ \t]+\S+[ \t]+\S)", re.I)
_COMMENT = re.compile(rb"^[ \t]*[#%][ \t].*", re.MULTILINE)
_COMMAS_AS_POINTS = bytes.maketrans(b",", b".")


# The ids of some rows, and their points.
PointBlock = tuple[Cells, np.ndarray]


def is_dimacs_points(file: InputFile) -> bool:
    return _DIMACS.match(file.head) is not None


def dimacs_points(file: InputFile) -> Iterator[PointBlock]:
    """From a DIMACS .co file, in its own unit."""
    for rows in auxiliary_rows(file, "co", "points", "a point 'v ID X Y'"):
        yield rows.column(1), np.column_stack([rows.column(column).integers("coordinate") for column in (2, 3)])


def table_points(file: InputFile) -> tuple[Iterator[PointBlock], bool | None]:
    """From a text table of id, x and y; and whether its names say that they are degrees."""
    layout, id_column, point = _node_columns(file)
    blocks = (
        (rows.column(id_column), points_in(rows, point)) for rows in point_rows(file, layout, point, id_column + 1)
    )
    return blocks, point.geographic


def _node_columns(file: InputFile) -> tuple[Layout, int, PointColumns]:
    layout = point_layout(file)
    if layout is None:
        layout = find_layout(file, TableOptions(header=False))
        if layout.width != 3 or not all(map(is_number, layout.sample[0][1:])):
            cause = "expected id, x and y, or a header that names them, such as 'id,lon,lat'"
            raise file.error(layout.first_line, f"{cause}, but found {listing(layout.sample[0])}")
        return layout, 0, PointColumns(1, 2, None, "")
    assert layout.names is not None
    with errors_at(file.place(layout.header_line)):
        point = only_point(layout.names, find_points(layout.names))
    id_column = node_id_column(layout.names, (point.x, point.y))
    if id_column is None and 0 in (point.x, point.y):
        raise file.error(layout.header_line, f"no column holds the ids; call one 'id', of: {listing(layout.names)}")
    return layout, id_column or 0, point


def point_layout(file: InputFile) -> Layout | None:
    """The layout of a table whose header names an x and a y; None for any other file."""
    return find_named_layout(file, lambda cells: bool(find_points(cells)))


def point_rows(file: InputFile, layout: Layout, point: PointColumns, needed: int) -> Iterator[Rows]:
    """As `data_rows`, with a warning about comments that look like rows: a name may start with "# 4"."""
    lines_before = 0
    doubtful_lines = []

    def watch(block: bytes) -> None:
        nonlocal lines_before
        line, position = lines_before + 1, 0
        for comment in _COMMENT.finditer(block) if b"#" in block or b"%" in block else ():
            line += block.count(b"\n", position, comment.start())
            position = comment.start()
            if line > (layout.header_line or 0) and _fits(comment[0].decode("utf-8", "replace"), layout, point):
                doubtful_lines.append(line)
        lines_before += block.count(b"\n")

    yield from data_rows(file, layout, needed, watch)
    if doubtful_lines:
        others = f", as are {len(doubtful_lines) - 1:,} more" if doubtful_lines[1:] else ""
        warn(
            f"{file.place(doubtful_lines[0])} fits the table, but is skipped as a comment{others}; "
            "put its first cell in quotes if it is a row"
        )


def _fits(comment: str, layout: Layout, point: PointColumns) -> bool:
    cells = comment.split(layout.separator)
    has_room = min(point.x, point.y) > 0 and max(point.x, point.y) < len(cells) <= layout.width
    return has_room and all(is_number(cells[axis].strip(' "')) for axis in (point.x, point.y))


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
