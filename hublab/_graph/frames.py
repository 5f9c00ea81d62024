"""List the arcs of a data frame: a pandas or Arrow table, or a dict of columns."""

from collections.abc import Iterable, Mapping, Sized
from typing import Any

from hublab._errors import GraphError
from hublab._graph.arc_list import ArcList
from hublab._graph.column_plan import ColumnOptions, Heading, plan_columns
from hublab._graph.directions import Words, words_of
from hublab._graph.table_arcs import ColumnSample, TableRows, table_arcs


def frame_arcs(frame: Any, options: ColumnOptions, nodes: Any) -> ArcList:
    columns = FrameColumns(frame)
    plan = plan_columns(Heading(columns.names, numeric=(), is_frame=True), options)

    def column(position: int) -> Any:
        return columns.in_rows_of(position, plan.ends[0])

    sources, targets = map(column, plan.ends)
    arcs = ArcList.of_ids(sources, targets, None, options.is_directed(True), nodes, has_nodes_option=True)
    reverse_weights = None
    if plan.weight is not None:
        arcs.weights = arcs.read_weights(column(plan.weight), allow_missing=plan.reverse_weight is not None)
    if plan.reverse_weight is not None:
        reverse_weights = arcs.read_weights(column(plan.reverse_weight), allow_missing=True)
    for name, position in plan.kept.items():
        arcs.keep(name, column(position))

    def words(position: int) -> Words | None:
        values = column(position)
        if position != plan.oneway and not _has_length(values, len(arcs.tails)):
            return None
        found = words_of(values)
        arcs.check_length(len(found.codes), "directions")
        return found

    def sample(position: int) -> ColumnSample:
        return ColumnSample(_cells(columns.stored(position)))

    return table_arcs(plan, TableRows(arcs, reverse_weights, words, sample))


class FrameColumns:
    """The columns of a frame by position. After them come its index levels, where OSMnx keeps the ends."""

    def __init__(self, frame: Any) -> None:
        if not isinstance(frame, Mapping) and not hasattr(frame, "columns"):
            raise GraphError(f"expected a data frame, not {type(frame).__name__}")
        self._frame = frame
        self._columns = list(frame if isinstance(frame, Mapping) else getattr(frame, "column_names", frame.columns))
        levels = getattr(getattr(frame, "index", None), "names", ())
        self.names = self._columns + [level for level in levels if level is not None and level not in self._columns]

    def stored(self, position: int) -> Any:
        name = self.names[position]
        return self._frame[name] if position < len(self._columns) else self._frame.index.get_level_values(name)

    def in_rows_of(self, position: int, leader: int) -> Any:
        """`DataFrame.to_dict` makes each column a dict by row. Its values are put in the order of the leader's."""
        column = self.stored(position)
        if not isinstance(column, Mapping):
            return column
        rows = self.stored(leader)
        if not isinstance(rows, Mapping) or rows.keys() != column.keys():
            raise GraphError(f"the columns {self.names[leader]!r} and {self.names[position]!r} differ in their rows")
        return [column[row] for row in rows]


def _has_length(values: Any, length: int) -> bool:
    """A dict may hold other things beside its columns."""
    is_column = isinstance(values, Sized) and not isinstance(values, str) and getattr(values, "ndim", 1) == 1
    return is_column and len(values) == length


def _cells(column: Any) -> Iterable[Any]:
    """The values as Python objects, made only as they are asked for. Empty ones may be left out."""
    if hasattr(column, "drop_null"):  # Arrow
        return (cell.as_py() for cell in column.drop_null())
    if isinstance(column, Mapping):
        return column.values()
    if isinstance(column, str) or not isinstance(column, Iterable):
        return ()
    return column.dropna() if hasattr(column, "dropna") else column
