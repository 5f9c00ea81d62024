"""Stream the nodes that a query asks about from a file, as int32 node numbers."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from hublab._errors import UnknownNode
from hublab._graph.node_cells import find_cells, find_typed
from hublab._graph.nodes import NodeIndex
from hublab._runtime.warn import warn
from hublab._tables.columns import fold, listing
from hublab._tables.dimacs_rows import auxiliary_rows
from hublab._tables.input_file import InputFile, Readable, open_input
from hublab._tables.layout import TableOptions, data_rows, find_layout
from hublab._tables.rows import Cells, Rows, read_rows
from hublab._tables.spelling import id_problem
from hublab._tables.usual_names import usual_ends

_P2P = re.compile(rb"(?:[ \t]*(?:c.*)?\n)*+[ \t]*(?:p[ \t]+aux[ \t]|q[ \t]+\d+[ \t]+\d+)", re.IGNORECASE)
_NODE_HEADER = re.compile(r"(?:node|vertex|zone|stop|source|target|origin|destination|osm|name|)(?:id)?s?")
_HAS_NUMBER = re.compile(r"^\W*\d|[,;|\t]\W*\d|\s-?\d+\.\d")
# No text holds this character, so each line is one cell, commas and all.
_NO_SEPARATOR = "\0"
_TITLE_ROWS = 10


def pairs_in(file: InputFile, index: NodeIndex, hint: str = "") -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Chunks of (sources, targets) from a DIMACS .p2p file, or from a table with or without a header.

    The `hint` ends the error about a file that holds no such pairs.
    """
    if file.is_short and not file.head.strip():
        return
    if _P2P.match(file.head):
        yield from _read_p2p(file, index)
        return
    layout = find_layout(file, TableOptions(), lambda text: _is_node(index, text))
    ends = usual_ends(layout.names or [])
    if len(ends) != 1 and layout.width != 2:
        found = listing(layout.names or layout.sample[0])
        cause = f"expected two columns, or a header that names the source and the target, but found {found}{hint}"
        raise file.error(layout.header_line or layout.first_line, cause)
    if layout.names and not ends and not layout.sample:
        raise UnknownNode(f"{file.place(layout.header_line)}: {index.why_unknown(layout.names[0])}{hint}")
    if layout.names and not ends:
        _warn_of_header(file, layout.header_line, layout.names, index)
    tail, head = ends[0] if len(ends) == 1 else (0, 1)
    for rows in data_rows(file, layout, max(tail, head) + 1):
        if len(rows):
            yield _numbers(rows.column(tail), index, hint), _numbers(rows.column(head), index, hint)


def read_nodes(path: Readable, index: NodeIndex, encoding: str | None = None) -> Iterator[np.ndarray]:
    with open_input(path, encoding) as file:
        yield from nodes_in(file, index)


def nodes_in(file: InputFile, index: NodeIndex, hint: str = "") -> Iterator[np.ndarray]:
    """Chunks of the nodes of a list with one on each line, with or without a header. `hint` is as for pairs."""
    blocks = read_rows(file, separator=_NO_SEPARATOR, comments=b"#", spreadsheet=True)
    for position, block in enumerate(blocks):
        rows = block[_rows_above_nodes(block, index) :] if position == 0 else block
        if len(rows):
            yield _numbers(rows.column(0), index, hint)


def _rows_above_nodes(rows: Rows, index: NodeIndex) -> int:
    """A usual header and the title above it, or else one row above others that can be neither an id nor data."""
    texts = rows[:_TITLE_ROWS].column(0).texts()
    above = list(itertools.takewhile(lambda text: not _is_node(index, text), texts))
    for row, text in enumerate(above):
        if fold(text) and _NODE_HEADER.fullmatch(fold(text)):
            return row + 1
    if not above or len(rows) == 1 or _HAS_NUMBER.search(above[0]) or id_problem(above[0]):
        return 0
    _warn_of_header(rows.file, int(rows.lines[0]), above[:1], index)
    return 1


def _read_p2p(file: InputFile, index: NodeIndex) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for rows in auxiliary_rows(file, "p2p", "queries", "a query 'q SOURCE TARGET'"):
        yield _numbers(rows.column(1), index), _numbers(rows.column(2), index)


def _warn_of_header(file: InputFile, line: int | None, names: list[str], index: NodeIndex) -> None:
    # Among names, a misspelt first row looks just like a header.
    if index.ids.dtype == object:
        warn(f"{file.place(line)} ({listing(names)}) names no node, and was skipped as a header")


def _is_node(index: NodeIndex, text: str) -> bool:
    return bool(find_typed(index, [text])[0] >= 0)


def _numbers(cells: Cells, index: NodeIndex, hint: str = "") -> np.ndarray:
    numbers = find_cells(cells, index)
    if numbers.min(initial=0) >= 0:
        return numbers
    cell = int(np.argmax(numbers < 0))
    line = int(cells.lines[cell])
    (text,) = cells[cell : cell + 1].texts()
    if problem := id_problem(text):
        raise cells.file.error(line, problem)
    raise UnknownNode(f"{cells.file.place(line)}: {index.why_unknown(text)}{hint}")
