"""Tables of the points that a query asks about: one point in each row, or two, with the user's own names."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hublab._errors import FormatError
from hublab._formats.queries.row_names import best_names, name_candidates, warn_if_repeated
from hublab._graph.nodes import NodeIndex
from hublab._places.crs import System
from hublab._places.points import as_points
from hublab._places.shape_tables import ShapeTable, read_shape_table
from hublab._runtime.warn import warn
from hublab._tables.columns import fold, listing
from hublab._tables.input_file import InputFile, errors_at
from hublab._tables.layout import Layout, is_number
from hublab._tables.point_columns import PointColumns, find_points, only_point
from hublab._tables.point_file import point_layout, point_rows, points_in
from hublab._tables.spelling import encoding_problem
from hublab._tables.usual_names import usual_ends
from hublab._tables.values import objects

_UNUSUAL_ENDS = (("pickup", "dropoff"), ("o", "d"), ("a", "b"), ("1", "2"), ("0", "1"))


class PointColumn(NamedTuple):
    points: np.ndarray
    system: System
    origin: str  # where in the table they are, in words
    names: np.ndarray | None = None  # of the sources or of the targets, in a table of pairs


class PointTable(NamedTuple):
    file_name: str
    columns: list[PointColumn]  # one, or the sources and the targets
    lines: np.ndarray | None  # of the rows, in a text table
    names: np.ndarray | None  # of the rows
    name_heading: str | None

    def place(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"


def read_points(file: InputFile, index: NodeIndex, wanted_names: Sequence[str]) -> PointTable | None:
    """None for a file whose header names no point, such as a list of nodes."""
    if table := read_shape_table(file):
        with errors_at(file.name):
            headings = list(table.columns)
            points = [] if table.points is not None else [only_point(headings, find_points(headings))]
            return _from_shape_table(file.name, table, points, (), wanted_names)
    layout = _layout(file, index)
    if layout is None or layout.names is None:
        return None
    with errors_at(file.place(layout.header_line)):
        point = only_point(layout.names, find_points(layout.names))
    return _from_text(file, layout, [point], (), wanted_names)


def read_point_pairs(
    file: InputFile, index: NodeIndex, wanted_names: Sequence[str], *, has_coordinates: bool
) -> PointTable | None:
    """None for a text table of nodes, even if it has their coordinates too."""
    if table := read_shape_table(file):
        headings = list(table.columns)
        with errors_at(file.name):
            pair, ends = _source_and_target(headings), _named_ends(headings)
            return _from_shape_table(file.name, table._replace(points=None), pair, ends, wanted_names)
    layout = _layout(file, index)
    if layout is None or layout.names is None:
        return None
    ends = _named_ends(layout.names)
    if ends and (len(find_points(layout.names)) != 2 or not has_coordinates):
        return None
    if ends and np.all(index.find_texts([cell for end in ends for cell in layout.first_cells(end)]) >= 0):
        named = " and ".join(repr(layout.names[end]) for end in ends)
        warn(f"{file.name}: {named} hold ids of nodes, so the coordinates are not used; rename them if they should be")
        return None
    with errors_at(file.place(layout.header_line)):
        pair = _source_and_target(layout.names)
    return _from_text(file, layout, pair, ends, wanted_names)


def _named_ends(headings: list[str]) -> tuple[int, ...]:
    """The columns that name the source and the target."""
    all_ends = usual_ends(headings)
    return all_ends[0] if len(all_ends) == 1 else ()


def _source_and_target(headings: list[str]) -> list[PointColumns]:
    points = find_points(headings)
    if len(points) != 2:
        cause = "expected two points in a row, under names such as from_lon, from_lat, to_lon and to_lat"
        raise FormatError(f"{cause}, but found {listing(headings)}")
    qualifiers = [point.qualifier for point in points]
    target_is_first = usual_ends(qualifiers) == [(1, 0)] or tuple(map(fold, qualifiers[::-1])) in _UNUSUAL_ENDS
    return points[::-1] if target_is_first else points


def _from_text(
    file: InputFile, layout: Layout, points: list[PointColumns], ends: tuple[int, ...], wanted_names: Sequence[str]
) -> PointTable:
    def holds_text(column: int) -> bool:
        return not all(map(is_number, filter(None, layout.first_cells(column))))

    headings = layout.names or []
    with errors_at(file.place(layout.header_line)):
        candidates = name_candidates(headings, _free_columns(headings, points, ends), holds_text, wanted_names)
    texts: dict[int, list[str]] = {column: [] for column in (*candidates, *ends)}
    blocks = [[np.empty((0, 2))] for _ in points]
    line_blocks = [np.empty(0, np.int64)]
    for rows in point_rows(file, layout, points[0], 1):
        line_blocks.append(rows.lines)
        for of_point, point in zip(blocks, points, strict=True):
            of_point.append(points_in(rows, point))
        for column, cells in texts.items():
            cells += rows.column_or_empty(column).texts()
    lines = np.concatenate(line_blocks)
    columns = _point_columns(headings, points, list(map(np.concatenate, blocks)), [texts[end] for end in ends])
    table = _named(file.name, columns, headings, {column: texts[column] for column in candidates}, wanted_names)
    for names in (table.names, *(column.names for column in columns)):
        for line, name in () if names is None else zip(lines.tolist(), names, strict=True):
            if problem := encoding_problem(name, "name"):
                raise file.error(line, problem)
    return table._replace(lines=lines)


def _from_shape_table(
    file_name: str, table: ShapeTable, points: list[PointColumns], ends: tuple[int, ...], wanted_names: Sequence[str]
) -> PointTable:
    """Without `points`, the geometry has them."""
    headings = list(table.columns)
    values = [column.to_pylist() if hasattr(column, "to_pylist") else column for column in table.columns.values()]

    def texts(column: int) -> list[str]:
        return ["" if value is None else str(value) for value in values[column]]

    if table.points is None:
        arrays = [as_points(values[point.x], values[point.y]) for point in points]
        columns = _point_columns(headings, points, arrays, list(map(texts, ends)))
    else:
        columns = [PointColumn(table.points, table.system, "its geometry")]
    free = _free_columns(headings, points or find_points(headings), ends)
    candidates = name_candidates(headings, free, lambda column: str in map(type, values[column]), wanted_names)
    return _named(file_name, columns, headings, {column: texts(column) for column in candidates}, wanted_names)


def _free_columns(headings: list[str], points: list[PointColumns], ends: tuple[int, ...]) -> list[int]:
    taken = {*ends, *(column for point in points for column in (point.x, point.y))}
    return [column for column in range(len(headings)) if column not in taken]


def _point_columns(
    headings: list[str], points: list[PointColumns], arrays: list[np.ndarray], end_names: list[list[str]]
) -> list[PointColumn]:
    columns = []
    for end, (point, array) in enumerate(zip(points, arrays, strict=True)):
        origin = f"{headings[point.x]!r} and {headings[point.y]!r}"
        columns.append(
            PointColumn(array, System(point.geographic), origin, objects(end_names[end]) if end_names else None)
        )
    return columns


def _named(
    file_name: str,
    columns: list[PointColumn],
    headings: list[str],
    candidates: dict[int, list[str]],
    wanted_names: Sequence[str],
) -> PointTable:
    chosen = best_names(candidates)
    if chosen is None:
        return PointTable(file_name, columns, None, None, None)
    if not wanted_names and len(columns) == 1:
        warn_if_repeated(file_name, headings[chosen], candidates[chosen])
    return PointTable(file_name, columns, None, objects(candidates[chosen]), headings[chosen])


def _layout(file: InputFile, index: NodeIndex) -> Layout | None:
    """An id such as ('x', 'y') must not pass for a header."""
    layout = point_layout(file)
    if layout is None or layout.names is None or index.ids.dtype != object:
        return layout
    as_ids = [*layout.names, (layout.separator or " ").join(layout.names)]
    are_nodes = index.find_texts(as_ids) >= 0
    return None if are_nodes[-1] or are_nodes[:-1].all() else layout
