"""Distances on a Dask cluster, from a `.hub` file that every worker can open under the same path.

Tasks carry the path, never the labels. Each worker process maps the file once, and its threads share it.
"""

import os
import re
from collections.abc import Hashable
from functools import lru_cache
from typing import Any

import numpy as np

from hublab._errors import FormatError, OptionError, UnknownNode
from hublab._graph.nodes import NodeIndex
from hublab._labeling import hub_file
from hublab._labeling.batches import pair_distances
from hublab._labeling.contents import Contents
from hublab._labeling.given_ends import ends_of
from hublab._labeling.matrix import distance_matrix, matrix_dtype
from hublab._places.ends import Ends
from hublab._places.places import is_printed_place, printed_ends
from hublab._runtime.extras import import_extra, imported
from hublab._runtime.files import StrPath, expanded
from hublab._runtime.once import computed_once

__all__ = ["distances", "matrix"]

# A file's absolute path and its header, which holds the checksums of all the rest and so tells one labeling from
# another. It is a plain tuple, because Dask looks into other records for tasks.
_FileIdentity = tuple[str, bytes]

# How NumPy 2 prints its numbers and strings inside a tuple: np.int64(3), np.str_('a').
_NUMPY_SCALAR = re.compile(r"""np\.\w+\(('[^']*'|"[^"]*"|[^()]*)\)""")
_FILES_KEPT_MAPPED = 8


def matrix(
    path: StrPath, sources: Any = None, targets: Any = None, *, chunks: Any = 2048, dtype: Any = np.float64
) -> Any:
    """Set up a distance matrix that Dask computes block by block.

    Parameters
    ----------
    path : str or os.PathLike
        A saved `.hub` file.
    sources : array_like of ids, or Places, optional
        Those of the rows; by default all nodes.
    targets : array_like of ids, or Places, optional
        Those of the columns; by default the sources.
    chunks : int or tuple, default 2048
        The side of a block, or anything else that `dask.array` takes.
    dtype : data-type, default float64
        As for `Labeling.matrix`.

    Returns
    -------
    dask.array.Array
        The lazy matrix; `inf` where there is no route.

    Raises
    ------
    UnknownNode
        If an id is not in the graph.
    FormatError
        If the file is no label file or, while computing, if it has been replaced.
    MissingExtra
        If Dask is not installed.

    Examples
    --------
    >>> import hublab
    >>> hublab.build(hublab.Graph.from_edges([1, 2], [2, 3], [5, 1])).save("town.hub")
    >>> hublab.dask.matrix("town.hub", [1, 2], [2, 3]).compute()
    array([[5., 6.],
           [0., 1.]])
    """
    dask_array = import_extra("dask.array", "dask")
    file = _identify(path)
    dtype = matrix_dtype(dtype)
    contents = _contents(file)
    rows = Ends(np.arange(len(contents.index), dtype=np.int32)) if sources is None else ends_of(contents, sources)
    columns = rows if targets is None else ends_of(contents, targets)
    row_chunks, column_chunks = dask_array.core.normalize_chunks(chunks, (len(rows), len(columns)), dtype=dtype)
    return dask_array.blockwise(
        _matrix_block,
        "ij",
        dask_array.from_array(_as_records(rows), (row_chunks,)),
        "i",
        dask_array.from_array(_as_records(columns), (column_chunks,)),
        "j",
        align_arrays=False,
        meta=np.empty((0, 0), dtype),
        file=file,
        dtype_code=dtype.str,
    )


def distances(path: StrPath, pairs: Any, *, source: Hashable = "source", target: Hashable = "target") -> Any:
    """Set up the distances of the pairs in a Dask frame.

    Parameters
    ----------
    path : str or os.PathLike
        A saved `.hub` file.
    pairs : dask.dataframe.DataFrame
        A row for each pair.
    source, target : hashable, default "source" and "target"
        The columns with the ids or the places at which routes start and end. Those that Dask has turned into
        text, as it does with all objects, are recognised by how they print.

    Returns
    -------
    dask.dataframe.Series
        The lazy series "distance", with the index of `pairs`; `inf` where there is no route.

    Raises
    ------
    OptionError
        If `pairs` is no Dask frame, or lacks a column.
    UnknownNode
        While computing, if an id is not in the graph.
    FormatError
        If the file is no label file or, while computing, if it has been replaced.
    MissingExtra
        If Dask is not installed.

    Examples
    --------
    >>> import dask.dataframe, hublab
    >>> hublab.build(hublab.Graph.from_edges([1, 2], [2, 3], [5, 1])).save("town.hub")
    >>> pairs = dask.dataframe.from_dict({"source": [1, 3], "target": [3, 1]}, npartitions=2)
    >>> hublab.dask.distances("town.hub", pairs).compute().tolist()
    [6.0, inf]
    """
    if not isinstance(pairs, import_extra("dask.dataframe", "dask").DataFrame):
        raise OptionError(f"pairs must be a Dask frame, not {type(pairs).__name__}; or use Labeling.distances")
    for column in (source, target):
        if column not in pairs.columns:
            raise OptionError(f"the pairs have no column {column!r}, only {list(pairs.columns)}")
    file = _identify(path)
    _contents(file)  # a bad file fails here, not in the workers
    return pairs.map_partitions(_partition_distances, file, source, target, meta=("distance", np.float64))


def _as_records(ends: Ends) -> np.ndarray:
    """One array, which Dask can cut into blocks."""
    arrays = [ends.keys] if ends.fractions is None else [ends.keys, ends.fractions]
    return np.asarray(np.rec.fromarrays(arrays))


def _from_records(records: np.ndarray) -> Ends:
    return Ends(*(np.array(records[name]) for name in records.dtype.names or ()))


def _matrix_block(rows: np.ndarray, columns: np.ndarray, file: _FileIdentity, dtype_code: str) -> np.ndarray:
    return distance_matrix(_contents(file), _from_records(rows), _from_records(columns), dtype_code, workers=1)


def _partition_distances(pairs: Any, file: _FileIdentity, source: Hashable, target: Hashable) -> Any:
    pd = imported("pandas")
    contents = _contents(file)
    sources, targets = (_ends_in(contents, pairs[column]) for column in (source, target))
    return pd.Series(pair_distances(contents, sources, targets, workers=1), index=pairs.index, name="distance")


def _ends_in(contents: Contents, column: Any) -> Any:
    if len(column) and is_printed_place(column.iloc[0]):
        return printed_ends(contents.graph.layout, column.tolist())
    return _original_ids(contents.index, column)


def _original_ids(index: NodeIndex, column: Any) -> Any:
    """Dask turns every column of objects into text, be they tuples, dates or numbers among strings. Undo that."""
    pd = imported("pandas")
    if not isinstance(column.dtype, pd.StringDtype) or column.hasnans:
        return column
    text_of_row, distinct_texts = pd.factorize(column)
    texts = distinct_texts.tolist()
    numbers = index.find_texts(texts)
    for place in np.flatnonzero(numbers < 0):
        numbers[place] = _number_of_unusual_text(index, texts[place])
    return index.ids[numbers[text_of_row]]


def _number_of_unusual_text(index: NodeIndex, text: str) -> int:
    """For bytes, which Dask decodes, and for tuples of NumPy's scalars. Any other text is an error."""
    try:
        return int(index.parse([_NUMPY_SCALAR.sub(r"\1", text)])[0])
    except UnknownNode:
        pass
    if index.find_all(np.array([text], object))[0] >= 0:
        raise UnknownNode(
            f"several nodes are written {text!r}, and Dask has turned the ids into text; "
            "keep them as objects, with dask.config.set({'dataframe.convert-string': False})"
        )
    (as_bytes,) = index.find_all(np.array([text.encode()], object))
    return int(as_bytes if as_bytes >= 0 else index.parse([text])[0])


def _identify(path: StrPath) -> _FileIdentity:
    if not isinstance(path, str | os.PathLike):
        raise OptionError(f"give the path of a saved .hub file, which the workers map, not a {type(path).__name__}")
    path = expanded(path)
    with open(path, "rb") as stream:
        return os.path.abspath(path), stream.read(hub_file.HEADER_BYTES)


def _contents(file: _FileIdentity) -> Contents:
    return computed_once(_slot_for(file), None, lambda: _map(*file))


@lru_cache(maxsize=_FILES_KEPT_MAPPED)
def _slot_for(file: _FileIdentity) -> dict[None, Contents]:
    return {}


def _map(path: str, header: bytes) -> Contents:
    contents = hub_file.read(path, mapped=True)
    if _identify(path) != (path, header):
        raise FormatError(f"{path} is not the file that this computation was set up with")
    return contents
