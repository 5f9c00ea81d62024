"""DIMACS graphs (`p sp`, and `p edge` of the earlier challenges) and their PACE relatives (`p tw`)."""

import itertools
from collections.abc import Iterator

import numpy as np

from hublab._core.formats.text_scan import count_byte, read_plain_arcs
from hublab._formats.reading import ArcBlocks, Options, Reading, declared_size
from hublab._formats.rows import Rows, split_block
from hublab._formats.source import Source
from hublab._graph.arc_list import ArcList

COMMENTS = b"cC#%"
_TOP = 4096
_PACE_PROBLEMS = ("tw", "tdp", "td", "ds", "vc", "cep", "tww")
_EDGE_PROBLEMS = ("edge", "edges", "col")


def read_dimacs(source: Source, options: Options) -> Reading:
    blocks = _numbered_blocks(source)
    rows = next((rows for line, text in blocks if len(rows := _rows(source, line, text))), None)
    if rows is None:
        raise source.error(None, "there is neither a 'p' line nor an arc")
    words, top = [word.lower() for word in rows.words(0)], int(rows.lines[0])
    if words[0] != "p":
        return _read_bare_arcs(itertools.chain([rows], (_rows(source, *block) for block in blocks)), source, options)
    if words[1:2] == ["aux"]:
        raise source.error(top, "this DIMACS file holds queries or coordinates, not a graph")
    if len(words) != 4 or words[1] not in ("sp", *_EDGE_PROBLEMS, *_PACE_PROBLEMS):
        found = f"{' '.join(words)!r:.80}"
        raise source.error(top, f"expected 'p sp NODES ARCS' or 'p tw NODES EDGES', not {found}")
    size, declared = declared_size(source, top, words[2], words[3])
    problem, arcs = words[1], ArcBlocks(source, declared)
    arcs.add(*_arcs(rows[1:], problem, size, options))
    for line, text in blocks:
        plain = read_plain_arcs(text, size) if problem == "sp" and not options.hops else None
        arcs.add(*(plain or _arcs(_rows(source, line, text), problem, size, options)))
    arcs.expect(declared, top, "arcs" if problem == "sp" else "edges")
    listed = arcs.numbered(size, options.direction(problem == "sp"))
    return Reading(listed, "PACE" if problem in _PACE_PROBLEMS else "DIMACS")


def _numbered_blocks(source: Source) -> Iterator[tuple[int, bytes]]:
    """The top of the file is a block of its own, so that nearly all arcs can take the short cut."""
    blocks, line = source.blocks(), 1
    head = next(blocks)
    cut = head.find(b"\n", _TOP) + 1
    for text in itertools.chain([head[:cut], head[cut:]], blocks):
        yield line, text
        line += count_byte(text, ord("\n"))


def _rows(source: Source, line: int, text: bytes) -> Rows:
    return split_block(source, text, line, comments=COMMENTS)[0]


def _arcs(rows: Rows, problem: str, size: int, options: Options) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    if problem in _PACE_PROBLEMS:
        rows.expect(rows.widths == 2, "an edge 'U V'")
        return rows.column(0).vertices(size), rows.column(1).vertices(size), None
    weights = None
    if problem != "sp":
        rows.expect((rows.widths == 3) & (rows.tags() == ord("e")), "an edge 'e U V'")
    else:
        _expect_arcs(rows)
        weights = None if options.hops else rows.column(3).weights()
    return rows.column(1).vertices(size), rows.column(2).vertices(size), weights


def _read_bare_arcs(blocks: Iterator[Rows], source: Source, options: Options) -> Reading:
    arcs = ArcBlocks(source)
    for rows in blocks:
        _expect_arcs(rows)
        weights = None if options.hops else rows.column(3).weights()
        arcs.add(rows.column(1).integers("vertex"), rows.column(2).integers("vertex"), weights)
    tails, heads, weights = arcs.take()
    low, high = int(min(tails.min(), heads.min())), int(max(tails.max(), heads.max()))
    # Gaps in the ids are isolated vertices, unless they are so wide that the ids must be names.
    nodes = range(min(low, 1), high + 1) if low >= 0 and high <= 1000 + 10 * arcs.count else None
    listed = ArcList.of_ids(tails, heads, weights, options.direction(True), nodes)
    return Reading(listed, "DIMACS", notes=["no 'p' line"])


def _expect_arcs(rows: Rows) -> None:
    rows.expect((rows.widths == 4) & (rows.tags() == ord("a")), "an arc 'a TAIL HEAD WEIGHT'")
