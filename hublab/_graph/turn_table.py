"""Read what `turns=` was given: a table of source, via, target and weight."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from hublab._errors import GraphError, OptionError
from hublab._graph.node_cells import find_cells
from hublab._graph.nodes import NodeIndex
from hublab._graph.passages import require_room_for_turns
from hublab._graph.turns import TurnRules
from hublab._runtime.wording import option
from hublab._tables.columns import listing, matching
from hublab._tables.frame_columns import FrameColumns
from hublab._tables.input_file import InputFile, errors_at, open_input
from hublab._tables.layout import Layout, TableOptions, data_rows, find_layout, find_named_layout
from hublab._tables.numbers import as_weights, in_seconds
from hublab._tables.parquet import is_parquet, parquet_table
from hublab._tables.spelling import WeightColumn
from hublab._tables.values import as_vector, plain

# The names that each of the four columns may have.
_COLUMNS = (("source", "from"), ("via",), ("target", "to"), ("weight", "cost", "penalty"))
_EXPECTED = "the columns source, via, target and weight"


class _TurnRows(NamedTuple):
    nodes: np.ndarray  # int32: source, via and target, a row for each turn
    costs: np.ndarray


def read_turns(given: Any, index: NodeIndex, tails: np.ndarray, heads: np.ndarray, encoding: str | None) -> TurnRules:
    """A row holds for all parallel arcs between its nodes."""
    if not isinstance(given, str | os.PathLike) and not hasattr(given, "read"):
        return _rules(_rows_in_memory(given, index), index, tails, heads)
    with open_input(given, encoding) as file:
        table = parquet_table(file) if is_parquet(file) else None
        rows = _rows_in_text(file, index) if table is None else None
        with errors_at(file.name):
            return _rules(rows or _rows_in_memory(table, index), index, tails, heads)


def _rows_in_memory(given: Any, index: NodeIndex) -> _TurnRows:
    *ids, weights = _four_columns(given)
    ids = [as_vector(column, "a column of turns") for column in ids]
    weights = as_vector(in_seconds(weights), "the weights of turns")
    if len(set(map(len, [*ids, weights]))) > 1:
        raise GraphError(f"the columns of {option('turns')} differ in length")

    def name(row: int) -> str:
        return _turn_name([column[row] for column in ids])

    nodes = np.column_stack([index.find_all(column) for column in ids])
    if nodes.min(initial=0) < 0:
        row, column = np.argwhere(nodes < 0)[0]
        raise GraphError(f"{name(row)} names no pair of arcs: node {plain(ids[column][row])!r} is not in the graph")
    return _TurnRows(nodes, as_weights(weights, name).astype(np.float64))


def _four_columns(given: Any) -> Sequence[Any]:
    if isinstance(given, Mapping) or hasattr(type(given), "columns"):
        columns = FrameColumns(given)
        positions = [0, 1, 2, 3] if columns.names == [0, 1, 2, 3] else _find_columns(columns.names)
        return [columns.in_rows_of(position, positions[0]) for position in positions]
    if isinstance(given, np.ndarray) and given.shape[1:] == (4,):
        return list(given.T)
    try:
        rows = [tuple(row) for row in given if not isinstance(row, str)]
    except TypeError:
        rows = [()]
    if any(len(row) != len(_COLUMNS) for row in rows) or (hasattr(given, "__len__") and len(rows) < len(given)):
        raise OptionError(f"{option('turns')} must be a table with {_EXPECTED}, or the path of one")
    return list(zip(*rows, strict=True)) or [[]] * len(_COLUMNS)


def _find_columns(names: Sequence[Any]) -> list[int]:
    positions = []
    for usual_names in _COLUMNS:
        found = next(filter(None, (matching(names, name) for name in usual_names)), [])
        if len(found) != 1:
            raise GraphError(f"{option('turns')} needs {_EXPECTED} (inf forbids a turn), but has: {listing(names)}")
        positions += found
    return positions


def _rows_in_text(file: InputFile, index: NodeIndex) -> _TurnRows:
    layout, positions = _text_columns(file)
    nodes = [np.empty((0, 3), np.int32)]
    weights = WeightColumn(file, None, layout.separator, allow_gaps=False)
    for rows in data_rows(file, layout, max(positions[:3]) + 1):
        if not len(rows):
            continue
        columns = [rows.column(position) for position in positions[:3]]
        nodes.append(np.column_stack([find_cells(cells, index) for cells in columns]))
        if nodes[-1].min() < 0:
            row, column = np.argwhere(nodes[-1] < 0)[0]
            raise columns[column].error(int(row), "the turn names no pair of arcs: {} is no node of the graph")
        weights.add(rows.column_or_empty(positions[3]))
    return _TurnRows(np.concatenate(nodes), weights.finish()[0])


def _text_columns(file: InputFile) -> tuple[Layout, list[int]]:
    if file.is_short and not file.head.strip():
        raise file.error(None, "the file is empty")
    layout = find_named_layout(file, lambda cells: bool(matching(cells, "via")))
    if layout is not None and layout.names is not None:
        with errors_at(file.place(layout.header_line)):
            return layout, _find_columns(layout.names)
    layout = find_layout(file, TableOptions(header=False))
    if layout.width != len(_COLUMNS):
        raise file.error(layout.first_line, f"expected {_EXPECTED}, but found {listing(layout.sample[0])}")
    return layout, [0, 1, 2, 3]


def _rules(rows: _TurnRows, index: NodeIndex, tails: np.ndarray, heads: np.ndarray) -> TurnRules:
    def refuse(is_wrong: np.ndarray, problem: str) -> None:
        if is_wrong.any():
            row = int(np.argmax(is_wrong))
            source, via, target = (repr(plain(node)) for node in index.ids[rows.nodes[row]])
            cause = problem.format(source=source, via=via, target=target, cost=rows.costs[row])
            raise GraphError(f"{_turn_name(index.ids[rows.nodes[row]])} {cause}")

    refuse(np.isnan(rows.costs), "has no weight; write inf to forbid it")
    refuse(rows.costs < 0, "has a negative weight ({cost:g})")
    refuse(_contradicts_another(rows), "is listed again with another weight")

    arc_keys = tails.astype(np.int64) * len(index) + heads
    by_key = np.argsort(arc_keys, kind="stable").astype(np.int32)
    keys = rows.nodes[:, :2].astype(np.int64) * len(index) + rows.nodes[:, 1:]
    first = arc_keys[by_key].searchsorted(keys)
    num_in, num_out = (arc_keys[by_key].searchsorted(keys, "right") - first).T
    refuse(num_in == 0, "names no pair of arcs: there is none from {source} to {via}")
    refuse(num_out == 0, "names no pair of arcs: there is none from {via} to {target}")

    counts = num_in * num_out
    require_room_for_turns(int(counts.sum()))
    row = np.arange(len(counts)).repeat(counts)
    among_parallel = np.divmod(np.arange(len(row)) - (np.cumsum(counts) - counts)[row], num_out[row])
    return TurnRules(by_key[first[row] + np.column_stack(among_parallel)], rows.costs[row])


def _contradicts_another(rows: _TurnRows) -> np.ndarray:
    order = np.lexsort(rows.nodes.T)
    nodes, costs = rows.nodes[order], rows.costs[order]
    contradicts = np.zeros(len(order), bool)
    contradicts[order[1:]] = (nodes[1:] == nodes[:-1]).all(axis=1) & (costs[1:] != costs[:-1])
    return contradicts


def _turn_name(ids: Any) -> str:
    return "the turn " + " -> ".join(repr(plain(node)) for node in ids)
