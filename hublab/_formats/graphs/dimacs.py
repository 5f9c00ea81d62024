"""DIMACS graphs (`p sp`, and `p edge` of the earlier challenges) and their PACE relatives (`p tw`)."""

import itertools
from collections.abc import Iterator

import numpy as np

from hublab._core.tables.text_scan import count_byte, read_plain_arcs
from hublab._formats.graphs.arc_blocks import ArcBlocks, declared_size
from hublab._formats.interface import Reading, ReadOptions
from hublab._graph.arc_list import ArcList
from hublab._tables.dimacs_rows import COMMENTS
from hublab._tables.input_file import InputFile
from hublab._tables.rows import Cells, Rows, split_block

_TOP_BYTES = 4096
_PACE_PROBLEMS = ("tw", "tdp", "td", "ds", "vc", "cep", "tww")
_EDGE_PROBLEMS = ("edge", "edges", "col")
# The first challenges also describe nodes (their weights, their places) and the generator, in lines with these tags.
_DESCRIPTIONS = list(b"ndvx")
# Without a 'p' line, gaps in the ids are isolated vertices, unless they are so wide that the ids must be names.
_SPARE_IDS = 1000
_IDS_PER_ARC = 10


def read_dimacs(file: InputFile, options: ReadOptions) -> Reading:
    blocks = _numbered_blocks(file)
    split_blocks = (_rows(file, line, text) for line, text in blocks)
    first_rows = next(filter(len, split_blocks), None)
    if first_rows is None:
        raise file.error(None, "there is neither a 'p' line nor an arc")
    if first_rows.words(0)[0].lower() != "p":
        problem = "edge" if first_rows.words(0)[0].lower() in ("e", "n") else "sp"
        return _read_bare_arcs(itertools.chain([first_rows], split_blocks), problem, file, options)

    problem_line = int(first_rows.lines[0])
    problem, size, declared = _read_problem(file, problem_line, first_rows.words(0))
    arcs = ArcBlocks(file, declared)
    lines = _ArcLines(problem, options.hops)
    arcs.add(*lines.numbered(first_rows[1:], size))
    has_short_cut = problem == "sp" and not options.hops
    for line, text in blocks:
        plain_arcs = read_plain_arcs(text, size) if has_short_cut else None
        arcs.add(*(plain_arcs or lines.numbered(_rows(file, line, text), size)))
    arcs.expect(declared, problem_line, "arcs" if problem == "sp" else "edges")
    listed = arcs.numbered(size, options.is_directed(problem == "sp"))
    return Reading(listed, "PACE" if problem in _PACE_PROBLEMS else "DIMACS")


def _read_problem(file: InputFile, line: int, words: list[str]) -> tuple[str, int, int]:
    """The kind of problem that a 'p' line names, and its counts of nodes and arcs."""
    words = [word.lower() for word in words]
    if words[1:2] == ["aux"]:
        raise file.error(line, "this DIMACS file holds queries or coordinates, not a graph")
    if len(words) != 4 or words[1] not in ("sp", *_EDGE_PROBLEMS, *_PACE_PROBLEMS):
        raise file.error(line, f"expected 'p sp NODES ARCS' or 'p tw NODES EDGES', not {' '.join(words)!r:.80}")
    return words[1], *declared_size(file, line, words[2], words[3])


def _numbered_blocks(file: InputFile) -> Iterator[tuple[int, bytes]]:
    """The top of the file is a block of its own, so that nearly all arcs can take the short cut."""
    blocks = file.blocks()
    head = next(blocks)
    cut = head.find(b"\n", _TOP_BYTES) + 1
    line = 1
    for text in itertools.chain([head[:cut], head[cut:]], blocks):
        yield line, text
        line += count_byte(text, ord("\n"))


def _rows(file: InputFile, line: int, text: bytes) -> Rows:
    return split_block(file, text, line, comments=COMMENTS)[0]


class _ArcLines:
    """Finds the ends and the weights in the lines of one kind of problem."""

    def __init__(self, problem: str, hops: bool) -> None:
        self._problem = problem
        self._hops = hops
        self._edge_width: int | None = None  # that of the first 'e' line, which tells whether edges have weights

    def numbered(self, rows: Rows, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        tails, heads, weights = self.cells(rows)
        return tails.vertices(size), heads.vertices(size), weights

    def cells(self, rows: Rows) -> tuple[Cells, Cells, np.ndarray | None]:
        if self._problem in _PACE_PROBLEMS:
            rows.expect(rows.widths == 2, "an edge 'U V'")
            return rows.column(0), rows.column(1), None
        if self._problem == "sp":
            rows.expect((rows.widths == 4) & (rows.tags() == ord("a")), "an arc 'a TAIL HEAD WEIGHT'")
            weighted = True
        else:
            rows = rows[~np.isin(rows.tags(), _DESCRIPTIONS)]
            if self._edge_width is None and len(rows):
                self._edge_width = int(rows.widths[0])
            weighted = self._edge_width == 4
            width, form = (4, "an edge 'e U V WEIGHT'") if weighted else (3, "an edge 'e U V'")
            rows.expect((rows.widths == width) & (rows.tags() == ord("e")), form)
        weights = rows.column(3).weights() if weighted and not self._hops else None
        return rows.column(1), rows.column(2), weights


def _read_bare_arcs(blocks: Iterator[Rows], problem: str, file: InputFile, options: ReadOptions) -> Reading:
    arcs = ArcBlocks(file)
    lines = _ArcLines(problem, options.hops)
    for rows in blocks:
        tail_cells, head_cells, weights = lines.cells(rows)
        arcs.add(tail_cells.integers("vertex"), head_cells.integers("vertex"), weights)
    if not arcs.count:
        raise file.error(None, "there is neither a 'p' line nor an arc")
    tails, heads, weights = arcs.take()
    lowest = int(min(tails.min(), heads.min()))
    highest = int(max(tails.max(), heads.max()))
    is_numbering = lowest >= 0 and highest <= _SPARE_IDS + _IDS_PER_ARC * arcs.count
    nodes = range(min(lowest, 1), highest + 1) if is_numbering else None
    listed = ArcList.of_ids(tails, heads, weights, options.is_directed(problem == "sp"), nodes)
    return Reading(listed, "DIMACS", notes=["no 'p' line"])
