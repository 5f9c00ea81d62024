"""Find the nodes that the cells of a text table name."""

import numpy as np

from hublab._core.tables import text_scan
from hublab._graph.nodes import NodeIndex
from hublab._tables.rows import Cells


def find_typed(index: NodeIndex, texts: list[str]) -> np.ndarray:
    """The numbers of ids as they stand in a table; negative for a text that names no node."""
    numbers = index.find_texts(texts)
    # Our own output puts an apostrophe before an id that a spreadsheet would take for a formula, and
    # spreadsheets leave separators after a lone column.
    absent = np.flatnonzero(numbers < 0)
    if len(absent):
        numbers[absent] = index.find_texts([texts[cell].removeprefix("'").rstrip(",;") for cell in absent])
    return numbers


def find_cells(cells: Cells, index: NodeIndex) -> np.ndarray:
    """The numbers of the nodes that these cells name; negative for a cell that names none."""
    values, bad = text_scan.read_integers(cells.text, cells.starts, cells.ends, True)
    all_integers = bad < 0 and index.ids.dtype != object
    return index.find_all(values) if all_integers else find_typed(index, cells.texts())
