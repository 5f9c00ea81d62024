"""METIS graphs: a header, then a line of neighbours for each vertex."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hublab._formats.graphs.arc_blocks import ArcBlocks, declared_size
from hublab._formats.interface import Reading, ReadOptions
from hublab._graph.arc_list import ArcList
from hublab._runtime.wording import option
from hublab._tables.input_file import InputFile
from hublab._tables.rows import Rows, read_counts, read_rows

# More weights for each vertex than this are a damaged header.
_MOST_VERTEX_WEIGHTS = 1 << 20


class MetisHeader(NamedTuple):
    line: int
    size: int
    edges: int
    vertex_values: int  # the numbers that describe a vertex, before its neighbours
    weighted: bool


def read_metis(file: InputFile, options: ReadOptions) -> Reading:
    header, blocks = _read_header(file)
    arcs = ArcBlocks(file)
    vertex_lines = []
    vertices_read = 0
    for block in blocks:
        remaining = header.size - vertices_read
        rows, surplus = block[:remaining], block[remaining:]
        surplus.expect(surplus.widths == 0, f"no more than the {header.size:,} declared vertices")
        row_of_arc, heads, weights = _neighbours(rows, header, options)
        arcs.add(vertices_read + row_of_arc, heads, weights)
        vertex_lines.append(rows.lines)
        vertices_read += len(rows)
    # An editor may have dropped the empty line of an isolated last vertex; the count of edges tells.
    if vertices_read < header.size - 1:
        cause = f"{header.size:,} vertices are declared, but the file has lines for {vertices_read:,}; it is cut off"
        raise file.error(header.line, cause)

    listed = arcs.numbered(header.size, options.is_directed(True))
    loops = int(np.count_nonzero(listed.tails == listed.heads))
    each_edge_twice = 2 * header.edges in (arcs.count, arcs.count + loops)
    each_arc_once = options.directed and header.edges == arcs.count
    if not (each_edge_twice or each_arc_once):
        cause = f"{header.edges:,} edges need twice as many neighbours, but there are {arcs.count:,}"
        raise file.error(header.line, cause)
    one_way_arc = _one_way_arc(listed) if options.directed is None else None
    if one_way_arc is not None:
        line = int(np.concatenate(vertex_lines)[listed.tails[one_way_arc]])
        cure = f"give {option('directed', True)} or {option('directed', False)} if that is meant"
        raise file.error(line, f"{listed.name(one_way_arc)} has no equal reverse; {cure}")
    return Reading(listed, "METIS")


def _neighbours(
    rows: Rows, header: MetisHeader, options: ReadOptions
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """For each neighbour that these rows list: its row, its number, and the weight of the edge."""
    cells_per_neighbour = 2 if header.weighted else 1
    neighbour_cells = rows.widths - header.vertex_values
    form = "neighbours, each with a weight" if header.weighted else "neighbours"
    complete = (neighbour_cells >= 0) & (neighbour_cells % cells_per_neighbour == 0)
    rows.expect(complete, f"{header.vertex_values} vertex values and then {form}")

    degrees = neighbour_cells // cells_per_neighbour
    row_of_arc = np.repeat(np.arange(len(rows), dtype=np.int32), degrees)
    arcs_before_row = np.cumsum(degrees) - degrees
    # Where the cell of arc 0 would be, if all arcs were in this row.
    row_offset = rows.first + header.vertex_values - cells_per_neighbour * arcs_before_row
    positions = row_offset[row_of_arc] + cells_per_neighbour * np.arange(len(row_of_arc))
    lines = rows.lines[row_of_arc]
    heads = rows.cells(positions, lines).vertices(header.size)
    weights = rows.cells(positions + 1, lines).weights() if header.weighted and not options.hops else None
    return row_of_arc, heads, weights


def _read_header(file: InputFile) -> tuple[MetisHeader, Iterator[Rows]]:
    blocks = read_rows(file, comments=b"%", keep_empty=True)
    rows = next((rows for rows in blocks if rows.widths.any()), None)
    if rows is None:
        raise file.error(None, "there is no METIS header")
    rows = rows[int(np.argmax(rows.widths > 0)) :]
    words = rows.words(0)
    line = int(rows.lines[0])
    rows[:1].expect(np.array([2 <= len(words) <= 4]), "the METIS header 'VERTICES EDGES [FMT [NCON]]'")
    count, edges = declared_size(file, line, words[0], words[1])
    flags = words[2] if len(words) > 2 else "0"
    if not re.fullmatch("[01]{1,3}", flags):
        raise file.error(line, f"the METIS fmt must be up to three digits 0 or 1, not {flags!r:.60}")
    sized, vertex_weighted, weighted = (flag == "1" for flag in flags.zfill(3))
    constraints = read_counts(file, line, words[3:] or ["0"])[0]
    if constraints > _MOST_VERTEX_WEIGHTS or (constraints and not vertex_weighted):
        raise file.error(line, f"{constraints} weights for each vertex do not go with the fmt {flags}")
    vertex_values = sized + (max(constraints, 1) if vertex_weighted else 0)
    return MetisHeader(line, count, edges, vertex_values, weighted), itertools.chain([rows[1:]], blocks)


def _one_way_arc(arcs: ArcList) -> int | None:
    """An arc that the line of its other end does not repeat."""
    size = len(arcs.index)
    keys = arcs.tails.astype(np.int64) * size + arcs.heads
    reverse = arcs.heads.astype(np.int64) * size + arcs.tails
    if arcs.weights is not None:
        # A complex number serves as the pair (ends, weight), since NumPy sorts by the real part first.
        # That part is a float, so the keys give way to their ranks, which it holds exactly.
        _, ranks = np.unique(np.r_[keys, reverse], return_inverse=True)
        keys, reverse = ranks.reshape(2, -1) + 1j * np.minimum(arcs.weights, np.finfo(float).max)
    if np.array_equal(np.sort(keys), np.sort(reverse)):
        return None
    lone = np.flatnonzero(~np.isin(keys, reverse))
    return int(lone[0]) if len(lone) else None
