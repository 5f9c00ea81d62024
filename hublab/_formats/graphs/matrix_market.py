"""Matrix Market files: entry (i, j) of a square matrix is the weight of the arc from i to j."""

import itertools
import re
from collections.abc import Iterable

import numpy as np

from hublab._formats.graphs.arc_blocks import ArcBlocks, declared_size
from hublab._formats.interface import Reading, ReadOptions
from hublab._tables.input_file import InputFile
from hublab._tables.rows import Rows, read_rows

BANNER = re.compile(rb"\s*%+\s*MatrixMarket\b(.*)", re.IGNORECASE)


def read_matrix_market(file: InputFile, options: ReadOptions) -> Reading:
    storage, field, symmetry = _read_banner(file)
    dense = storage == "array"
    symmetric = symmetry != "general"
    blocks = read_rows(file, comments=b"%")
    first_rows = next(blocks, None)
    if first_rows is None:
        raise file.error(None, "the line with the size of the matrix is missing")

    size_row = first_rows[:1]
    if dense:
        size_row.expect(size_row.widths == 2, "'ROWS COLUMNS'")
    else:
        size_row.expect(size_row.widths == 3, "'ROWS COLUMNS ENTRIES'")
    words = size_row.words(0)
    size_line = int(size_row.lines[0])
    size, declared = declared_size(file, size_line, words[0], words[-1])
    if words[0] != words[1]:
        raise file.error(size_line, f"the matrix must be square, but is {words[0]} by {words[1]:.60}")

    body = itertools.chain([first_rows[1:]], blocks)
    if dense:
        arcs = ArcBlocks(file)
        _read_array(arcs, body, size, symmetric, size_line)
    else:
        arcs = ArcBlocks(file, declared)
        _read_entries(arcs, body, size, field != "pattern", options)
        arcs.expect(declared, size_line, "entries")
    listed = arcs.numbered(size, not symmetric and options.is_directed(True))
    if options.hops:
        listed.weights = None
    return Reading(listed, "Matrix Market")


def _read_banner(file: InputFile) -> list[str]:
    """The storage, the field and the symmetry."""
    banner = BANNER.match(file.head)
    words = banner[1].decode("ascii", "replace").lower().split() if banner else []
    if len(words) != 4 or words[0] != "matrix" or words[1] not in ("coordinate", "array"):
        raise file.error(1, "expected a banner such as '%%MatrixMarket matrix coordinate real general'")
    if words[2] not in ("real", "double", "integer", "unsigned-integer", "pattern"):
        raise file.error(1, f"a matrix of the field {words[2]!r:.60} does not hold weights")
    if words[3] not in ("general", "symmetric", "hermitian"):
        reason = "has negative entries" if words[3] == "skew-symmetric" else "is not known"
        raise file.error(1, f"a matrix of the symmetry {words[3]!r:.60} {reason}")
    return words[1:]


def _read_entries(arcs: ArcBlocks, body: Iterable[Rows], size: int, weighted: bool, options: ReadOptions) -> None:
    for rows in body:
        if weighted:
            rows.expect(rows.widths == 3, "'ROW COLUMN VALUE'")
        else:
            rows.expect(rows.widths == 2, "'ROW COLUMN'")
        weights = rows.column(2).weights() if weighted and not options.hops else None
        arcs.add(rows.column(0).vertices(size), rows.column(1).vertices(size), weights)


def _read_array(arcs: ArcBlocks, body: Iterable[Rows], size: int, symmetric: bool, line: int) -> None:
    """Values come column by column, from the diagonal down if symmetric. A zero is no arc."""
    blocks = [np.empty(0)]
    for rows in body:
        rows.expect(rows.widths == 1, "one value")
        blocks.append(rows.column(0).weights())
    values = np.concatenate(blocks)
    expected = size * (size + 1) // 2 if symmetric else size * size
    if len(values) != expected:
        raise arcs.file.error(line, f"the matrix needs {expected:,} values, but the file has {len(values):,}")
    stored = np.flatnonzero((values != 0) & np.isfinite(values))
    if symmetric:
        heads, tails = (ends[stored] for ends in np.triu_indices(size))
    else:
        heads, tails = np.divmod(stored, max(size, 1))
    arcs.add(tails.astype(np.int32), heads.astype(np.int32), values[stored])
