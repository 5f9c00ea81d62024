"""Stream the nodes that a query asks about from a file, as int32 node numbers."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from hublab._core.formats import text_scan
from hublab._errors import UnknownNode
from hublab._formats.dimacs import auxiliary_rows
from hublab._formats.input_file import InputFile, Readable, open_input
from hublab._formats.layout import data_rows, find_layout
from hublab._formats.reading import ReadOptions
from hublab._formats.rows import Cells, Rows, read_rows
from hublab._formats.spelling import id_problem
from hublab._graph.columns import fold, listing
from hublab._graph.nodes import NodeIndex
from hublab._graph.usual_names import usual_ends
from hublab._runtime.warn import warn

_P2P = re.compile(rb"(?:[ \t]*(?:c.*)?\n)*+[ \t]*(?:p[ \t]+aux[ \t]|q[ \t]+\d+[ \t]+\d+)", re.IGNORECASE)
_NODE_HEADER = re.compile(r"(?:node|vertex|zone|stop|source|target|origin|destination|osm|name|)(?:id)?s?")
# No text holds this character, so each line is one cell, commas and all.
_NO_SEPARATOR = "\0"
_TITLE_ROWS = 10


def pairs_in(file: InputFile, index: NodeIndex) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Chunks of (sources, targets) from a DIMACS .p2p file, or from a table with or without a header."""
    if file.is_short and not file.head.strip():
        return
    if _P2P.match(file.head):
        yield from _read_p2p(file, index)
        return
    layout = find_layout(file, ReadOptions(), lambda text: _is_node(index, text))
    ends = usual_ends(layout.names or [])
    if len(ends) != 1 and layout.width != 2:
        found = listing(layout.names or layout.sample[0])
        cause = f"expected two columns, or a header that names the source and the target, but found {found}"
        raise file.error(layout.header_line or layout.first_line, cause)
    if layout.names and not ends:
        _warn_of_header(file, layout.header_line, layout.names, index)
    tail, head = ends[0] if len(ends) == 1 else (0, 1)
    for rows in data_rows(file, layout, max(tail, head) + 1):
        if len(rows):
            yield _numbers(rows.column(tail), index), _numbers(rows.column(head), index)


def read_nodes(path: Readable, index: NodeIndex, encoding: str | None = None) -> Iterator[np.ndarray]:
    with open_input(path, encoding) as file:
        yield from nodes_in(file, index)


def nodes_in(file: InputFile, index: NodeIndex) -> Iterator[np.ndarray]:
    """Chunks of the nodes of a list with one on each line, with or without a header."""
    blocks = read_rows(file, separator=_NO_SEPARATOR, comments=b"#", spreadsheet=True)
    for position, block in enumerate(blocks):
        rows = block[_rows_above_nodes(block, index) :] if position == 0 else block
        if len(rows):
            yield _numbers(rows.column(0), index)


def _rows_above_nodes(rows: Rows, index: NodeIndex) -> int:
    """A usual header and the title above it, or else one row that can be no id."""
    texts = rows[:_TITLE_ROWS].column(0).texts()
    above = list(itertools.takewhile(lambda text: not _is_node(index, text), texts))
    for row, text in enumerate(above):
        if fold(text) and _NODE_HEADER.fullmatch(fold(text)):
            return row + 1
    if not above or re.match(r"\W*\d", above[0]) or id_problem(above[0]):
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


def _find(index: NodeIndex, texts: list[str]) -> np.ndarray:
    numbers = index.find_texts(texts)
    # Our own output puts an apostrophe before an id that a spreadsheet would take for a formula, and
    # spreadsheets leave separators after a lone column.
    absent = np.flatnonzero(numbers < 0)
    if len(absent):
        numbers[absent] = index.find_texts([texts[cell].removeprefix("'").rstrip(",;") for cell in absent])
    return numbers


def _is_node(index: NodeIndex, text: str) -> bool:
    return bool(_find(index, [text])[0] >= 0)


def find_cells(cells: Cells, index: NodeIndex) -> np.ndarray:
    """The numbers of the nodes that these cells name; negative for a cell that names none."""
    values, bad = text_scan.read_integers(cells.text, cells.starts, cells.ends, True)
    all_integers = bad < 0 and index.ids.dtype != object
    return index.find_all(values) if all_integers else _find(index, cells.texts())


def _numbers(cells: Cells, index: NodeIndex) -> np.ndarray:
    numbers = find_cells(cells, index)
    if numbers.min(initial=0) >= 0:
        return numbers
    cell = int(np.argmax(numbers < 0))
    line = int(cells.lines[cell])
    (text,) = cells[cell : cell + 1].texts()
    if problem := id_problem(text):
        raise cells.file.error(line, problem)
    raise UnknownNode(f"{cells.file.place(line)}: {index.why_unknown(text)}")
