"""Write ids and distances as lines of CSV or of JSON."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np

from hublab._cli.common import json_line
from hublab._graph.attributes import numeric_attribute
from hublab._labeling.contents import Contents

Columns = dict[str, np.ndarray]

# A spreadsheet runs a cell that starts with one of these, also after spaces and in their full-width forms.
_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@－＝＋＠]")
# Semicolons and tabs part the cells in some locales, so they are quoted like commas.
_NEEDS_QUOTES = re.compile(r'[",;|\t\r\n]|^[\s#%]|\s$|^$')
_EXPONENT_FROM = 1e16  # Python prints floats from here on with an exponent
_ROWS_AT_ONCE = 1 << 16
_MOST_TIDIED_DECIMALS = 6
_LARGEST_TIDIED = 1e9
_DIGITS_FOR_PLACES = 10


def id_cells(ids: np.ndarray) -> list[str]:
    """Ids as cells. Numbers stay numbers; text that could run as a formula gets an apostrophe before it."""
    to_cell = _id_cell if ids.dtype == object else str
    return list(map(to_cell, ids.tolist()))


def _id_cell(node: object) -> str:
    if node is None:  # of a missing point
        return ""
    text = str(node)
    if type(node) is int or (type(node) is float and np.isfinite(node)):
        return text
    if _FORMULA.match(text):
        text = f"'{text}"
    if _NEEDS_QUOTES.search(text):
        text = '"' + text.replace('"', '""') + '"'
    return text


def tidier(contents: Contents, along: str | None, has_places: bool) -> Callable[[np.ndarray], np.ndarray]:
    """A sum of values with two decimals has two, but adding them as floats leaves noise such as 7608.790000000001.

    A part of an arc can have any decimals, and only its last ones are noise.
    """
    if has_places:
        return _with_fewer_digits
    if along is None:
        return lambda distances: distances
    attributes = contents.graph.topology.attributes
    decimals = _decimals_of(attributes[numeric_attribute(attributes, along)].values)
    return lambda sums: sums.round(decimals) if decimals and sums.dtype == np.float64 else sums


def _with_fewer_digits(distances: np.ndarray) -> np.ndarray:
    if distances.dtype != np.float64:
        return distances
    with np.errstate(all="ignore"):
        scale = 10 ** (_DIGITS_FOR_PLACES - np.ceil(np.log10(np.abs(distances))))
        return np.where((scale >= 1) & (scale < np.inf), np.rint(distances * scale) / scale, distances)


def _decimals_of(values: np.ndarray) -> int | None:
    known = values[np.isfinite(values)].astype(np.float64)
    if np.abs(known).max(initial=0) > _LARGEST_TIDIED:
        return None
    candidates = range(_MOST_TIDIED_DECIMALS + 1)
    return next((decimals for decimals in candidates if np.array_equal(known.round(decimals), known)), None)


def distance_cells(distances: np.ndarray) -> list[str]:
    """The shortest texts that read back as these distances: 12, 0.3, inf."""
    no_route = distances == np.inf
    finite = np.where(no_route, 0, distances)
    if np.all((finite == np.floor(finite)) & (np.abs(finite) < _EXPONENT_FROM)):
        cells = list(map(str, finite.astype(np.int64).tolist()))
        for position in np.flatnonzero(no_route).tolist():
            cells[position] = "inf"
        return cells
    # Python would print a float32 with the digits of the float64 that it widens to.
    texts = map(repr, distances.tolist()) if distances.dtype == np.float64 else map(str, distances)
    return [text.removesuffix(".0") for text in texts]


def write_table(stream: BinaryIO, parts: Iterable[Columns], as_json: bool, names_if_empty: Sequence[str] = ()) -> None:
    """As CSV, or as a JSON object on each line. The header waits for the first part, which may fail to be read."""
    needs_header = not as_json
    for columns in parts:
        if needs_header:
            stream.write(_lines([",".join(columns)]).encode())
            needs_header = False
        for start in range(0, len(columns["distance"]), _ROWS_AT_ONCE):
            some = {name: values[start : start + _ROWS_AT_ONCE] for name, values in columns.items()}
            text = "".join(map(json_line, records(some))) if as_json else _csv_lines(some)
            stream.write(text.encode("utf-8", "backslashreplace"))
        stream.flush()
    if needs_header:
        stream.write(_lines([",".join(names_if_empty)]).encode())


def records(columns: Columns) -> list[dict[str, Any]]:
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _csv_lines(columns: Columns) -> str:
    cells = [distance_cells(values) if values.dtype.kind == "f" else id_cells(values) for values in columns.values()]
    return _lines(list(map(",".join, zip(*cells, strict=True))))


def matrix_header(targets: np.ndarray) -> str:
    """The first line of a matrix: the ids of its columns, after the one that holds the sources."""
    return _lines([",".join(["source", *id_cells(targets)])])


def matrix_lines(sources: np.ndarray, distances: np.ndarray) -> str:
    """A line for each source: its id, then its row of distances."""
    rows = zip(id_cells(sources), distances, strict=True)
    return _lines([",".join([source, *distance_cells(row)]) for source, row in rows])


def _lines(lines: Sequence[str]) -> str:
    return "\n".join(lines) + "\n" if lines else ""
