"""Matrix Market files: entry (i, j) of a square matrix is the weight of the arc from i to j."""

import itertools
import re
from collections.abc import Iterable

import numpy as np

from hublab._formats.reading import ArcBlocks, Options, Reading, declared_size
from hublab._formats.rows import Rows, read_rows
from hublab._formats.source import Source

BANNER = re.compile(rb"\s*%+\s*MatrixMarket\b(.*)", re.IGNORECASE)


def read_matrix_market(source: Source, options: Options) -> Reading:
    storage, field, symmetry = _read_banner(source)
    blocks = read_rows(source, comments=b"%")
    rows = next(blocks, None)
    if rows is None:
        raise source.error(None, "the line with the size of the matrix is missing")
    dense, symmetric = storage == "array", symmetry != "general"
    rows[:1].expect(rows.widths[:1] == 3 - dense, "'ROWS COLUMNS'" if dense else "'ROWS COLUMNS ENTRIES'")
    words, line = rows.words(0), int(rows.lines[0])
    size, declared = declared_size(source, line, words[0], words[-1])
    if words[0] != words[1]:
        raise source.error(line, f"the matrix must be square, but is {words[0]} by {words[1]:.60}")
    body, arcs = itertools.chain([rows[1:]], blocks), ArcBlocks(source, 0 if dense else declared)
    if dense:
        _read_array(arcs, body, size, symmetric, line)
    else:
        weighted = field != "pattern"
        for block in body:
            block.expect(block.widths == 2 + weighted, "'ROW COLUMN VALUE'" if weighted else "'ROW COLUMN'")
            weights = block.column(2).weights() if weighted and not options.hops else None
            arcs.add(block.column(0).vertices(size), block.column(1).vertices(size), weights)
        arcs.expect(declared, line, "entries")
    listed = arcs.numbered(size, not symmetric and options.direction(True))
    if options.hops:
        listed.weights = None
    return Reading(listed, "Matrix Market")


def _read_banner(source: Source) -> list[str]:
    banner = BANNER.match(source.head)
    words = banner[1].decode("ascii", "replace").lower().split() if banner else []
    if len(words) != 4 or words[0] != "matrix" or words[1] not in ("coordinate", "array"):
        raise source.error(1, "expected a banner such as '%%MatrixMarket matrix coordinate real general'")
    if words[2] not in ("real", "double", "integer", "unsigned-integer", "pattern"):
        raise source.error(1, f"a matrix of the field {words[2]!r:.60} does not hold weights")
    if words[3] not in ("general", "symmetric", "hermitian"):
        reason = "has negative entries" if words[3] == "skew-symmetric" else "is not known"
        raise source.error(1, f"a matrix of the symmetry {words[3]!r:.60} {reason}")
    return words[1:]


def _read_array(arcs: ArcBlocks, body: Iterable[Rows], size: int, symmetric: bool, line: int) -> None:
    """Values come column by column, from the diagonal down if symmetric. A zero is no arc."""
    blocks = [np.empty(0)]
    for rows in body:
        rows.expect(rows.widths == 1, "one value")
        blocks.append(rows.column(0).weights())
    values = np.concatenate(blocks)
    expected = size * (size + 1) // 2 if symmetric else size * size
    if len(values) != expected:
        raise arcs.source.error(line, f"the matrix needs {expected:,} values, but the file has {len(values):,}")
    stored = np.flatnonzero((values != 0) & np.isfinite(values))
    heads, tails = (end[stored] for end in np.triu_indices(size)) if symmetric else np.divmod(stored, size or 1)
    arcs.add(tails.astype(np.int32), heads.astype(np.int32), values[stored])
