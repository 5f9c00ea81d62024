"""Distances on a Dask cluster, from a `.hub` file that every worker can open under the same path.

Tasks carry the path, never the labels. Each worker process maps the file once, and its threads share it.
"""

import os
import threading
from collections.abc import Hashable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hublab._errors import FormatError, OptionError
from hublab._labeling.batches import MatrixRows, matrix_dtype, node_numbers
from hublab._labeling.hub_file import HEADER_BYTES
from hublab._labeling.labeling import Labeling, contents_of, load
from hublab._runtime.extras import import_extra
from hublab._runtime.files import StrPath

__all__ = ["distances", "matrix"]

_MAPPING = threading.Lock()


class _File(NamedTuple):
    path: str
    header: bytes  # it holds the checksums of all the rest, and so tells one labeling from another


def matrix(
    path: StrPath, sources: Any = None, targets: Any = None, *, chunks: Any = 2048, dtype: Any = np.float64
) -> Any:
    """A lazy Dask array of the distances from `sources` (by default all nodes) to `targets` (the sources).

    `chunks` is the side of a block, or anything else that `dask.array` takes.
    """
    array = import_extra("dask.array", "dask")
    file, dtype = _identify(path), matrix_dtype(dtype)
    index = contents_of(_labels(file)).index
    rows = np.arange(len(index), dtype=np.int32) if sources is None else node_numbers(index, sources)
    columns = rows if targets is None else node_numbers(index, targets)
    row_chunks, column_chunks = array.core.normalize_chunks(chunks, (len(rows), len(columns)), dtype=dtype)
    sides = array.from_array(rows, (row_chunks,)), "i", array.from_array(columns, (column_chunks,)), "j"
    meta = np.empty((0, 0), dtype)
    return array.blockwise(_block, "ij", *sides, align_arrays=False, meta=meta, file=tuple(file), kind=dtype.str)


def distances(path: StrPath, pairs: Any, *, source: Hashable = "source", target: Hashable = "target") -> Any:
    """A lazy Dask series "distance", with the index of the Dask frame `pairs`."""
    if not isinstance(pairs, import_extra("dask.dataframe", "dask").DataFrame):
        raise OptionError(f"pairs must be a Dask frame, not {type(pairs).__name__}; or use Labeling.distances")
    for column in (source, target):
        if column not in pairs.columns:
            raise OptionError(f"the pairs have no column {column!r}, only {list(pairs.columns)}")
    file = _identify(path)
    _labels(file)  # a bad file fails here, not in the workers
    return pairs.map_partitions(_partition, tuple(file), source, target, meta=("distance", np.float64))


def _block(rows: np.ndarray, columns: np.ndarray, file: tuple[str, bytes], kind: str) -> np.ndarray:
    labels = _labels(_File(*file))
    return MatrixRows(contents_of(labels).graph, contents_of(labels).store, np.ascontiguousarray(columns), kind)(
        np.ascontiguousarray(rows), 1
    )


def _partition(pairs: Any, file: tuple[str, bytes], source: Hashable, target: Hashable) -> Any:
    import pandas as pd

    found = _labels(_File(*file)).distances(pairs[source], pairs[target], workers=1)
    return pd.Series(found, index=pairs.index, name="distance")


def _identify(path: StrPath) -> _File:
    if not isinstance(path, str | os.PathLike):
        raise OptionError(f"give the path of a saved .hub file, which the workers map, not a {type(path).__name__}")
    with open(path, "rb") as stream:
        return _File(os.path.abspath(path), stream.read(HEADER_BYTES))


def _labels(file: _File) -> Labeling:
    with _MAPPING:
        return _map(file)


@lru_cache(maxsize=8)
def _map(file: _File) -> Labeling:
    labels = load(file.path)
    if _identify(file.path) != file:
        raise FormatError(f"{file.path} is not the file that this computation was set up with")
    return labels
