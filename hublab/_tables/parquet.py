"""Open Parquet tables: one file, or a folder of parts as pandas, Spark and Dask write them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hublab._errors import FormatError, HublabError
from hublab._runtime.extras import import_extra
from hublab._runtime.memory import require_memory
from hublab._tables.input_file import InputFile

MAGIC = b"PAR1"
# Writers keep checksums, markers and unfinished parts under such names.
_HIDDEN = (".", "_")
_SAMPLED_BATCH = 1 << 12
_BYTES_FOR_CELL = 16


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


def parquet_table(file: InputFile) -> Any:
    """All columns, as an Arrow table."""
    with arrow_errors(file.name):
        parquet = ParquetFile(file)
        require_memory(parquet.num_rows * len(parquet.schema.names) * _BYTES_FOR_CELL, f"reading {file.name}")
        table = parquet.read(parquet.schema.names)
        table.validate(full=True)
        return table


@contextmanager
def arrow_errors(name: str) -> Iterator[None]:
    arrow = import_extra("pyarrow", "parquet")
    try:
        yield
    except HublabError:
        raise
    except (arrow.ArrowException, OSError, LookupError, OverflowError, ValueError) as error:
        raise FormatError(f"{name}: the Parquet data cannot be read ({error})") from None


class ParquetFile:
    def __init__(self, file: InputFile) -> None:
        content = file.plain_file or import_extra("pyarrow", "parquet").BufferReader(b"".join(file.chunks))
        self._file = import_extra("pyarrow.parquet", "parquet").ParquetFile(content)
        self.schema = self._file.schema_arrow
        self.num_rows = self._file.metadata.num_rows

    def read(self, names: list[str]) -> Any:
        return self._file.read(columns=names, use_threads=False)

    def batches(self, name: str) -> Iterator[Any]:
        return self._file.iter_batches(_SAMPLED_BATCH, columns=[name], use_threads=False)


class ParquetFolder:
    """Subfolders such as `region=north` give their rows one more column."""

    def __init__(self, folder: Path) -> None:
        parts = [part.as_posix() for part in parquet_parts(folder.absolute())]
        if not parts:
            raise FormatError(f"{folder}: this folder holds no Parquet file")
        self._dataset = import_extra("pyarrow.dataset", "parquet").dataset(
            parts, format="parquet", partitioning="hive", partition_base_dir=folder.absolute().as_posix()
        )
        self.schema = self._dataset.schema
        self.num_rows = self._dataset.count_rows()

    def read(self, names: list[str]) -> Any:
        return self._dataset.to_table(columns=names, use_threads=False)

    def batches(self, name: str) -> Iterator[Any]:
        return self._dataset.to_batches(columns=[name], batch_size=_SAMPLED_BATCH, use_threads=False)


def _starts_as_parquet(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(len(MAGIC)) == MAGIC


def _raise(error: OSError) -> None:
    """A subfolder that cannot be listed must not pass for an empty one."""
    raise error
