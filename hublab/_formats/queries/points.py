"""Tables of the points that a query asks about: one point in each row, or two, with the user's own names."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hublab._graph.nodes import NodeIndex
from hublab._runtime.warn import warn
from hublab._tables.columns import fold, listing
from hublab._tables.input_file import InputFile, errors_at
from hublab._tables.layout import Layout, data_rows, is_number
from hublab._tables.point_columns import PointColumns, find_points, only_point
from hublab._tables.point_file import point_layout, points_in
from hublab._tables.rows import Cells
from hublab._tables.spelling import encoding_problem
from hublab._tables.usual_names import usual_ends
from hublab._tables.values import objects

_NAME = re.compile(r"(?i:(?:.*[\W_])?(?:id|name|label|code))|.*[a-z](?:I[Dd]|Name)")
_UNUSUAL_ENDS = (("pickup", "dropoff"), ("o", "d"), ("a", "b"), ("1", "2"), ("0", "1"))


class PointRows(NamedTuple):
    lines: np.ndarray
    points: list[np.ndarray]  # for each pair of columns
    names: np.ndarray | None  # of the rows
    end_names: list[np.ndarray | None]  # of the source and the target, in a table of pairs


@dataclass
class PointTable:
    file: InputFile
    layout: Layout
    points: list[PointColumns]
    ends: tuple[int, ...] = ()  # the columns that name the source and the target

    def heading(self, column: int) -> str:
        assert self.layout.names is not None
        return self.layout.names[column]

    def axes(self, point: int) -> str:
        return f"{self.heading(self.points[point].x)!r} and {self.heading(self.points[point].y)!r}"

    @property
    def name_column(self) -> int | None:
        """The first that is called like an id or a name; else the table's first; else the first that holds text."""
        taken = {*self.ends, *(column for point in self.points for column in (point.x, point.y))}
        free = [column for column in range(self.layout.width) if column not in taken]
        named = [column for column in free if _NAME.fullmatch(self.heading(column))]
        texts = [column for column in free if not all(map(is_number, filter(None, self.layout.first_cells(column))))]
        return next(iter(named or ([0] if 0 in free else texts)), None)

    def read(self) -> PointRows:
        name_column = self.name_column
        texts: dict[int, list[str]] = {column: [] for column in (name_column, *self.ends) if column is not None}
        points = [[np.empty((0, 2))] for _ in self.points]
        lines = [np.empty(0, np.int64)]
        for rows in data_rows(self.file, self.layout, 1):
            lines.append(rows.lines)
            for blocks, point in zip(points, self.points, strict=True):
                blocks.append(points_in(rows, point))
            for column, names in texts.items():
                names += _names(rows.column_or_empty(column))
        return PointRows(
            np.concatenate(lines),
            list(map(np.concatenate, points)),
            None if name_column is None else objects(texts[name_column]),
            [objects(texts[column]) for column in self.ends] or [None, None],
        )


def find_point_table(file: InputFile, index: NodeIndex) -> PointTable | None:
    """None for a file whose header names no point, such as a list of nodes."""
    layout = _layout(file, index)
    if layout is None or layout.names is None:
        return None
    with errors_at(file.place(layout.header_line)):
        return PointTable(file, layout, [only_point(layout.names, find_points(layout.names))])


def find_pair_table(file: InputFile, index: NodeIndex, has_coordinates: bool) -> PointTable | None:
    """None for a table of nodes, even if it has their coordinates too."""
    layout = _layout(file, index)
    if layout is None or layout.names is None:
        return None
    points = find_points(layout.names)
    all_ends = usual_ends(layout.names)
    ends = all_ends[0] if len(all_ends) == 1 else ()
    if ends and (len(points) != 2 or not has_coordinates):
        return None
    if ends and np.all(index.find_texts([cell for end in ends for cell in layout.first_cells(end)]) >= 0):
        named = " and ".join(repr(layout.names[end]) for end in ends)
        warn(f"{file.name}: {named} hold ids of nodes, so the coordinates are not used; rename them if they should be")
        return None
    if len(points) != 2:
        cause = "expected two points in a row, under names such as from_lon, from_lat, to_lon and to_lat"
        raise file.error(layout.header_line, f"{cause}, but found {listing(layout.names)}")
    qualifiers = [point.qualifier for point in points]
    target_is_first = usual_ends(qualifiers) == [(1, 0)] or tuple(map(fold, qualifiers[::-1])) in _UNUSUAL_ENDS
    return PointTable(file, layout, points[::-1] if target_is_first else points, ends)


def _layout(file: InputFile, index: NodeIndex) -> Layout | None:
    """An id such as ('x', 'y') must not pass for a header."""
    layout = point_layout(file)
    if layout is None or layout.names is None or index.ids.dtype != object:
        return layout
    as_ids = [*layout.names, (layout.separator or " ").join(layout.names)]
    are_nodes = index.find_texts(as_ids) >= 0
    return None if are_nodes[-1] or are_nodes[:-1].all() else layout


def _names(cells: Cells) -> list[str]:
    names = cells.texts()
    for line, name in zip(cells.lines.tolist(), names, strict=True):
        if problem := encoding_problem(name, "name"):
            raise cells.file.error(line, problem)
    return names
