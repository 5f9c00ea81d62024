"""Write a result as Parquet, in which a name such as 007 is sure to stay text."""

from collections.abc import Iterable
from typing import Any, BinaryIO

import click
import numpy as np

from hublab._cli.tables import Columns
from hublab._runtime.extras import import_extra


def asks_for_parquet(output: str | None, as_json: bool) -> bool:
    """By the output's name. Any obstacle is an error now, before the work."""
    if output is None or not output.lower().endswith(".parquet"):
        return False
    if as_json:
        raise click.UsageError("give either --json or a .parquet file")
    import_extra("pyarrow.parquet", "parquet")
    return True


def write_parquet(stream: BinaryIO, parts: Iterable[Columns]) -> None:
    arrow = import_extra("pyarrow", "parquet")
    tables = (arrow.table({name: _column(arrow, values) for name, values in part.items()}) for part in parts)
    first = next(tables, None)
    if first is None:
        first = arrow.table({"source": [], "target": [], "distance": np.empty(0)})
    with import_extra("pyarrow.parquet", "parquet").ParquetWriter(stream, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _column(arrow: Any, values: np.ndarray) -> Any:
    """Ids that are not all integers are written as they print."""
    if values.dtype != object:
        return arrow.array(values)
    items = values.tolist()
    if set(map(type, items)) == {int, type(None)} and all(item is None or abs(item) < 1 << 63 for item in items):
        return arrow.array(items, arrow.int64())  # the nodes of points, of which some are missing
    texts = [None if item is None else str(item).encode("utf-8", "backslashreplace") for item in items]
    return arrow.array(texts, arrow.string())
