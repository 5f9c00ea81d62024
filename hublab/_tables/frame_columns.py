"""The columns of a data frame: a pandas or Arrow table, or a dict of columns."""

from collections.abc import Mapping
from typing import Any

from hublab._errors import GraphError


class FrameColumns:
    """The columns of a frame by position. After them come its index levels, where OSMnx keeps the ends."""

    def __init__(self, frame: Any) -> None:
        if hasattr(type(frame), "collect"):
            raise GraphError(f"a {type(frame).__name__} holds no data yet; give the frame that its collect() returns")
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
