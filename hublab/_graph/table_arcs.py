"""Turn the rows of any table into arcs, and warn where its other columns contradict the `ColumnPlan`."""

import itertools
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import timedelta
from numbers import Number
from typing import Any

import numpy as np

from hublab._errors import GraphError
from hublab._graph.arc_list import ArcList
from hublab._graph.column_plan import ColumnPlan, ignored_column, weight_choices
from hublab._graph.directions import BOTH_WAYS, FORWARD, Words, arcs_of_rows, contradicts, read_directions
from hublab._graph.ids import means_missing
from hublab._runtime.warn import warn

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


@dataclass
class TableRows:
    """What a reader has fetched for a plan. The callables take the position of a column."""

    arcs: ArcList  # one for each row, as it is written
    reverse_weights: np.ndarray | None
    words: Callable[[int], Words | None]  # for `oneway` and the direction hints; None if a hint has too many
    sample: Callable[[int], ColumnSample]  # for the other weights; only called if no weight differs from 1
    two_way: np.ndarray | None = None  # the rows that run both ways by the rules of the format


def table_arcs(plan: ColumnPlan, rows: TableRows, place: str | None = None) -> ArcList:
    """`place` names the file in warnings."""
    arcs = rows.arcs
    if plan.reverse_hint is not None and arcs.weights is not None and np.any(arcs.weights < 0):
        row = int(np.argmax(arcs.weights < 0))
        raise GraphError(f"{arcs.name(row)} has a negative weight ({arcs.weights[row]}){plan.negative_cure}")
    doubts = [*plan.doubts, _doubt_about_weight(plan, rows)]
    for column in plan.direction_hints:
        words = rows.words(column)
        if words is not None and contradicts(plan.names[column], words, arcs, rows.two_way):
            doubts.append(ignored_column(plan.names[column], "oneway", arcs.directed))

    directions = None
    if plan.oneway is not None:
        words = rows.words(plan.oneway)
        assert words is not None
        directions, doubt = read_directions(plan.names[plan.oneway], words, arcs)
        doubts.append(doubt)
    elif rows.two_way is not None:
        directions = np.where(rows.two_way, BOTH_WAYS, FORWARD)
    for doubt in filter(None, doubts):
        warn(doubt if place is None else f"{place}: {doubt}")
    if directions is None and rows.reverse_weights is None:
        return arcs
    return arcs_of_rows(arcs, directions, rows.reverse_weights)


def _doubt_about_weight(plan: ColumnPlan, rows: TableRows) -> str | None:
    """Hops are not counted unasked while some column holds numbers. Gephi's `Weight` of all 1 counts hops too."""
    weights = rows.arcs.weights
    if not plan.other_weights or (weights is not None and np.any(weights != 1)):
        return None
    numeric = [column for column in plan.other_weights if rows.sample(column).holds_numbers]
    if not numeric:
        return None
    if plan.weight is None:
        return f"hops are counted, although there are numbers; {weight_choices(plan.names, numeric)}"
    choices = weight_choices(plan.names, [plan.weight, *numeric])
    return f"hops are counted, because {plan.names[plan.weight]!r} is 1 in every row; {choices}"


def _is_quantity(cell: Any) -> bool:
    if isinstance(cell, str):
        return _STARTS_WITH_NUMBER.match(cell) is not None
    return isinstance(cell, Number | timedelta) and not isinstance(cell, bool)
