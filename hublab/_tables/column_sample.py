"""Tell from its first filled cells whether a column holds numbers."""

import itertools
import re
from collections.abc import Iterable
from datetime import timedelta
from numbers import Number
from typing import Any

from hublab._tables.values import means_missing

# So many filled cells, however far down they are, tell what a column holds.
_TELLING_CELLS = 200
_STARTS_WITH_NUMBER = re.compile(r"\W*\d|(?i:inf(?:inity)?)$")


class ColumnSample:
    """The first filled cells of a column, which tell whether it holds numbers."""

    def __init__(self, cells: Iterable[Any] = ()) -> None:
        self._filled = 0
        self._numbers = 0
        self.add(cells)

    def add(self, cells: Iterable[Any]) -> None:
        filled = itertools.filterfalse(means_missing, cells)
        for cell in itertools.islice(filled, _TELLING_CELLS - self._filled):
            self._filled += 1
            self._numbers += _is_quantity(cell)

    @property
    def is_full(self) -> bool:
        return self._filled == _TELLING_CELLS

    @property
    def holds_numbers(self) -> bool:
        """Half of the cells must, so that one "5th Avenue" does not make a column of names a weight."""
        return self._numbers > 0 and self._numbers >= self._filled / 2


def _is_quantity(cell: Any) -> bool:
    if isinstance(cell, str):
        return _STARTS_WITH_NUMBER.match(cell) is not None
    return isinstance(cell, Number | timedelta) and not isinstance(cell, bool)
