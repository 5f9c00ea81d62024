"""Parquet tables with a row for each arc."""

from pathlib import Path
from typing import Any

import numpy as np

from hublab._errors import GraphError
from hublab._formats.interface import Reading, ReadOptions
from hublab._graph.arc_list import ArcList, require_room
from hublab._graph.table_arcs import TableRows, table_arcs
from hublab._runtime.extras import import_extra
from hublab._tables.column_plan import Heading, plan_columns
from hublab._tables.column_sample import ColumnSample
from hublab._tables.direction_words import Words, words_of
from hublab._tables.input_file import InputFile, errors_at
from hublab._tables.parquet import ParquetFile, ParquetFolder, arrow_errors


def read_parquet(data: InputFile | Path, options: ReadOptions) -> Reading:
    name = str(data) if isinstance(data, Path) else data.name
    with arrow_errors(name):
        table = ParquetFolder(data) if isinstance(data, Path) else ParquetFile(data)
        require_room(0, table.num_rows)
        with errors_at(name):
            return _read_table(table, options, name)


def _read_table(table: ParquetFile | ParquetFolder, options: ReadOptions, place: str) -> Reading:
    names = table.schema.names
    plan = plan_columns(Heading(names, list(map(_is_numeric, table.schema.types))), options)
    fetched = table.read(
        [names[column] for column in dict.fromkeys([*plan.used, *plan.direction_hints, *plan.kept.values()])]
    )
    fetched.validate(full=True)

    def values(column: int, allow_missing: bool = False) -> np.ndarray:
        cells = fetched[names[column]]
        if cells.null_count and not allow_missing:
            row = int(np.argmax(cells.is_null().to_numpy())) + 1
            raise GraphError(f"row {row:,} has no value in the column {names[column]!r}")
        return cells.to_numpy()

    def words(column: int) -> Words:
        return words_of(fetched[names[column]].to_pandas())

    def sample(column: int) -> ColumnSample:
        batches = table.batches(names[column])
        return ColumnSample(cell for batch in batches for cell in batch[0].drop_null().to_pylist())

    sources, targets = map(values, plan.ends)
    arcs = ArcList.of_ids(sources, targets, None, options.is_directed(True))
    allow_missing = plan.reverse_weight is not None
    reverse_weights = None
    if plan.weight is not None:
        arcs.weights = arcs.read_weights(values(plan.weight, allow_missing), allow_missing)
    if plan.reverse_weight is not None:
        reverse_weights = arcs.read_weights(values(plan.reverse_weight, allow_missing), allow_missing)
    for name, column in plan.kept.items():
        arcs.keep(name, fetched[names[column]])
    arcs = table_arcs(plan, TableRows(arcs, reverse_weights, words, sample), place)
    return Reading(arcs, "Parquet", None if plan.weight is None else f"column {names[plan.weight]!r}", plan.notes())


def _is_numeric(kind: Any) -> bool:
    types = import_extra("pyarrow.types", "parquet")
    return types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind) or types.is_duration(kind)
