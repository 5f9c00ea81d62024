"""DIMACS graphs (`p sp`, and `p edge` of the earlier challenges) and their PACE relatives (`p tw`)."""

import itertools

from hublab._formats.reading import ArcBlocks, Options, Reading, declared_size
from hublab._formats.rows import Rows, read_rows
from hublab._formats.source import Source
from hublab._graph.arc_list import ArcList

COMMENTS = b"cC#%"
_PACE_PROBLEMS = ("tw", "tdp", "td", "ds", "vc", "cep", "tww")
_EDGE_PROBLEMS = ("edge", "edges", "col")


def read_dimacs(source: Source, options: Options) -> Reading:
    blocks = read_rows(source, comments=COMMENTS)
    rows = next(blocks, None)
    if rows is None:
        raise source.error(None, "there is neither a 'p' line nor an arc")
    words, line = [word.lower() for word in rows.words(0)], int(rows.lines[0])
    arcs = ArcBlocks(source)
    if words[0] != "p":
        for block in itertools.chain([rows], blocks):
            _expect_arcs(block)
            weights = None if options.hops else block.column(3).weights()
            arcs.add(block.column(1).integers("vertex"), block.column(2).integers("vertex"), weights)
        tails, heads, weights = arcs.take()
        low, high = int(min(tails.min(), heads.min())), int(max(tails.max(), heads.max()))
        # Gaps in the ids are isolated vertices, unless they are so wide that the ids must be names.
        nodes = range(min(low, 1), high + 1) if low >= 0 and high <= 1000 + 10 * arcs.count else None
        listed = ArcList.of_ids(tails, heads, weights, options.direction(True), nodes)
        return Reading(listed, "DIMACS", notes=["no 'p' line"])
    if words[1:2] == ["aux"]:
        raise source.error(line, "this DIMACS file holds queries or coordinates, not a graph")
    if len(words) != 4 or words[1] not in ("sp", *_EDGE_PROBLEMS, *_PACE_PROBLEMS):
        raise source.error(
            line, f"expected 'p sp NODES ARCS' or 'p tw NODES EDGES', not {' '.join(words)!r:.80}"
        )
    count, declared = declared_size(source, line, words[2], words[3])
    weighted, bare = words[1] == "sp", words[1] in _PACE_PROBLEMS
    for block in itertools.chain([rows[1:]], blocks):
        if weighted:
            _expect_arcs(block)
        elif bare:
            block.expect(block.widths == 2, "an edge 'U V'")
        else:
            block.expect((block.widths == 3) & (block.tags() == ord("e")), "an edge 'e U V'")
        tails, heads = (block.column(end + (not bare)).vertices(count) for end in (0, 1))
        arcs.add(tails, heads, block.column(3).weights() if weighted and not options.hops else None)
    arcs.expect(declared, line, "arcs" if weighted else "edges")
    return Reading(arcs.numbered(count, options.direction(weighted)), "PACE" if bare else "DIMACS")


def _expect_arcs(rows: Rows) -> None:
    rows.expect((rows.widths == 4) & (rows.tags() == ord("a")), "an arc 'a TAIL HEAD WEIGHT'")
