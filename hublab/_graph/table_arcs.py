"""Turn the rows of any table into arcs, and warn where its other columns contradict the `ColumnPlan`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hublab._errors import GraphError
from hublab._graph.arc_list import ArcList
from hublab._graph.directions import arcs_of_rows, contradicts
from hublab._runtime.warn import warn
from hublab._tables.column_plan import ColumnPlan, ignored_column, weight_choices
from hublab._tables.column_sample import ColumnSample
from hublab._tables.direction_words import BOTH_WAYS, FORWARD, Words, read_directions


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
        directions, doubt = read_directions(plan.names[plan.oneway], words, arcs.name)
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
