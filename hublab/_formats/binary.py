"""The formats that are not text: Parquet tables and RoutingKit folders."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from hublab._errors import FormatError, GraphError, HublabError
from hublab._formats.input_file import InputFile
from hublab._formats.reading import Reading, ReadOptions
from hublab._formats.usual_names import choose_columns
from hublab._graph.arc_list import ArcList, require_room
from hublab._graph.columns import listing, named_column
from hublab._graph.nodes import NodeIndex
from hublab._runtime.extras import import_extra

_ROUTINGKIT_INFINITY = 2**31 - 1
_NO_WEIGHTS = ("first_out", "head", "tail", "way", "latitude", "longitude")


def read_parquet(file: InputFile | Path, options: ReadOptions) -> Reading:
    """One file, or a folder of parts as Spark and Dask write them."""
    arrow, parquet = import_extra("pyarrow", "parquet"), import_extra("pyarrow.parquet", "parquet")
    name = str(file) if isinstance(file, Path) else file.name
    try:
        if isinstance(file, Path):
            data = parquet.ParquetDataset(sorted(map(str, file.glob("*.parquet"))))
            schema = data.schema
        else:
            data = parquet.ParquetFile(file.plain_file or arrow.BufferReader(b"".join(file.chunks)))
            schema = data.schema_arrow
            require_room(0, data.metadata.num_rows)
        kinds = (arrow.types.is_integer, arrow.types.is_floating, arrow.types.is_decimal, arrow.types.is_duration)
        numeric = [any(is_kind(kind) for is_kind in kinds) for kind in schema.types]
        choice = choose_columns(schema.names, numeric, options, lambda cause: FormatError(f"{name}: {cause}"))
        names = [schema.names[position] for position in choice if position is not None]
        table = data.read(columns=names, use_threads=False)
        table.validate(full=True)
        tails, heads, *weights = (_values(table[column], column) for column in names)
        arcs = ArcList.of_ids(tails, heads, weights[0] if weights else None, options.is_directed(True))
    except GraphError as error:
        raise GraphError(f"{name}: {error}") from None
    except HublabError:
        raise
    except (arrow.ArrowException, OSError, LookupError, OverflowError, ValueError) as error:
        raise FormatError(f"{name}: the Parquet data cannot be read ({error})") from None
    notes = [f"from {names[0]!r} to {names[1]!r}"]
    return Reading(arcs, "Parquet", f"column {names[2]!r}" if weights else None, notes)


def _values(column: Any, name: str) -> np.ndarray:
    if column.null_count:
        row = int(np.argmax(column.is_null().to_numpy())) + 1
        raise GraphError(f"row {row:,} has no value in the column {name!r}")
    return column.to_numpy()


def read_routingkit(folder: Path, options: ReadOptions) -> Reading:
    for name in ("first_out", "head"):
        if not (folder / name).is_file():
            raise FormatError(f"{folder}: a RoutingKit folder holds first_out and head, but {name} is missing")
    require_room(os.path.getsize(folder / "first_out") // 4, os.path.getsize(folder / "head") // 4)
    first, heads = _vector(folder / "first_out").astype(np.int64), _vector(folder / "head")
    count = len(first) - 1
    if count < 0 or first[0] != 0 or first[-1] != len(heads) or np.any(np.diff(first) < 0):
        raise FormatError(f"{folder / 'first_out'}: the offsets must rise from 0 to the {len(heads):,} arcs of head")
    if np.any(strays := heads >= count):
        arc = int(np.argmax(strays))
        raise FormatError(f"{folder / 'head'}: arc {arc:,} ends at {heads[arc]}, but there are {count:,} nodes")
    weights, chosen = None, _weight_file(folder, options, heads.nbytes)
    if chosen is not None:
        values = _vector(folder / chosen)
        if len(values) != len(heads):
            raise FormatError(f"{folder / chosen}: there are {len(values):,} weights for {len(heads):,} arcs")
        weights = np.where(values >= _ROUTINGKIT_INFINITY, np.inf, values)
    tails = np.repeat(np.arange(count, dtype=np.int32), np.diff(first))
    arcs = ArcList(NodeIndex.consecutive(0, count), tails, heads.astype(np.int32), weights, options.is_directed(True))
    return Reading(arcs, "RoutingKit", chosen and f"file {chosen!r}")


def _vector(path: Path) -> np.ndarray:
    if (size := os.path.getsize(path)) % 4:
        raise FormatError(f"{path}: {size:,} bytes are no whole number of 32-bit values; the file is cut off")
    return np.fromfile(path, "<u4")


def _weight_file(folder: Path, options: ReadOptions, size: int) -> str | None:
    if options.hops:
        return None
    files = sorted(path for path in folder.iterdir() if path.is_file() and path.name not in _NO_WEIGHTS)
    names = [path.name for path in files if not path.name.startswith(".")]
    if options.weight is not None:
        return names[named_column(names, options.weight, "weight", "file")]
    usual = ("travel_time", "geo_distance", "weight")
    fitting = [name for name in names if name in usual or os.path.getsize(folder / name) == size]
    if len(fitting) != 1:
        choices = listing(fitting or names)
        raise FormatError(
            f"{folder}: cannot tell the weight; give weight= from: {choices}; or weight=False to count hops"
        )
    return fitting[0]
