"""Parquet tables: one file, or a folder of parts as pandas, Spark and Dask write them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hublab._errors import FormatError, GraphError, HublabError
from hublab._formats.input_file import InputFile
from hublab._formats.reading import Reading, ReadOptions, errors_at
from hublab._graph.arc_list import ArcList, require_room
from hublab._graph.column_plan import Heading, plan_columns
from hublab._graph.directions import Words, words_of
from hublab._graph.table_arcs import ColumnSample, TableRows, table_arcs
from hublab._runtime.extras import import_extra

MAGIC = b"PAR1"
# Writers keep checksums, markers and unfinished parts under such names.
_HIDDEN = (".", "_")
_SAMPLED_BATCH = 1 << 12


def parquet_parts(folder: Path) -> Iterator[Path]:
    """The parts at any depth. Hive and Impala give theirs no suffix."""
    for parent, subfolders, names in os.walk(folder, onerror=_raise, followlinks=True):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith(_HIDDEN))
        for name in sorted(names):
            path = Path(parent, name)
            if not name.startswith(_HIDDEN) and (name.endswith(".parquet") or _starts_as_parquet(path)):
                yield path


def is_parquet(file: InputFile) -> bool:
    return file.start.startswith(MAGIC) and b"\0" in file.start


def read_parquet(data: InputFile | Path, options: ReadOptions) -> Reading:
    name = str(data) if isinstance(data, Path) else data.name
    with _arrow_errors(name):
        table = _ParquetFolder(data) if isinstance(data, Path) else _ParquetFile(data)
        with errors_at(name):
            return _read_table(table, options, name)


def parquet_table(file: InputFile) -> Any:
    """All columns, as an Arrow table."""
    with _arrow_errors(file.name):
        parquet = _ParquetFile(file)
        table = parquet.read(parquet.schema.names)
        table.validate(full=True)
        return table


@contextmanager
def _arrow_errors(name: str) -> Iterator[None]:
    arrow = import_extra("pyarrow", "parquet")
    try:
        yield
    except HublabError:
        raise
    except (arrow.ArrowException, OSError, LookupError, OverflowError, ValueError) as error:
        raise FormatError(f"{name}: the Parquet data cannot be read ({error})") from None


class _ParquetFile:
    def __init__(self, file: InputFile) -> None:
        content = file.plain_file or import_extra("pyarrow", "parquet").BufferReader(b"".join(file.chunks))
        self._file = import_extra("pyarrow.parquet", "parquet").ParquetFile(content)
        self.schema = self._file.schema_arrow
        require_room(0, self._file.metadata.num_rows)

    def read(self, names: list[str]) -> Any:
        return self._file.read(columns=names, use_threads=False)

    def batches(self, name: str) -> Iterator[Any]:
        return self._file.iter_batches(_SAMPLED_BATCH, columns=[name], use_threads=False)


class _ParquetFolder:
    """Subfolders such as `region=north` give their rows one more column."""

    def __init__(self, folder: Path) -> None:
        parts = [part.as_posix() for part in parquet_parts(folder.absolute())]
        if not parts:
            raise FormatError(f"{folder}: this folder holds no Parquet file")
        self._dataset = import_extra("pyarrow.dataset", "parquet").dataset(
            parts, format="parquet", partitioning="hive", partition_base_dir=folder.absolute().as_posix()
        )
        self.schema = self._dataset.schema
        require_room(0, self._dataset.count_rows())

    def read(self, names: list[str]) -> Any:
        return self._dataset.to_table(columns=names, use_threads=False)

    def batches(self, name: str) -> Iterator[Any]:
        return self._dataset.to_batches(columns=[name], batch_size=_SAMPLED_BATCH, use_threads=False)


def _read_table(table: _ParquetFile | _ParquetFolder, options: ReadOptions, place: str) -> Reading:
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


def _starts_as_parquet(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(len(MAGIC)) == MAGIC


def _raise(error: OSError) -> None:
    """A subfolder that cannot be listed must not pass for an empty one."""
    raise error
