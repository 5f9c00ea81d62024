"""METIS graphs: a header, then a line of neighbours for each vertex."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hublab._formats.reading import ArcBlocks, Options, Reading, declared_size, read_counts
from hublab._formats.rows import Rows, read_rows
from hublab._formats.source import Source
from hublab._graph.arc_list import ArcList


class Header(NamedTuple):
    line: int
    size: int
    edges: int
    leading: int  # the numbers that describe a vertex, before its neighbours
    weighted: bool


def read_metis(source: Source, options: Options) -> Reading:
    header, blocks = _read_header(source)
    step = 2 if header.weighted else 1
    arcs, lines, seen = ArcBlocks(source), [], 0
    for block in blocks:
        rows, beyond = block[: header.size - seen], block[header.size - seen :]
        beyond.expect(beyond.widths == 0, f"no more than the {header.size:,} declared vertices")
        listed = rows.widths - header.leading
        form = "neighbours, each with a weight" if header.weighted else "neighbours"
        rows.expect((listed >= 0) & (listed % step == 0), f"{header.leading} vertex values and then {form}")
        degrees = listed // step
        owners = np.repeat(np.arange(len(rows), dtype=np.int32), degrees)
        before = np.cumsum(degrees) - degrees
        positions = (rows.first + header.leading - step * before)[owners] + step * np.arange(len(owners))
        heads = rows.cells(positions, rows.lines[owners]).vertices(header.size)
        weighted = header.weighted and not options.hops
        weights = rows.cells(positions + 1, rows.lines[owners]).weights() if weighted else None
        arcs.add(owners + seen, heads, weights)
        lines.append(rows.lines)
        seen += len(rows)
    # An editor may have dropped the empty line of an isolated last vertex; the count of edges tells.
    if seen < header.size - 1:
        cause = f"{header.size:,} vertices are declared, but the file has lines for {seen:,}; it is cut off"
        raise source.error(header.line, cause)
    listing = arcs.numbered(header.size, options.direction(True))
    loops = int(np.count_nonzero(listing.tails == listing.heads))
    if 2 * header.edges not in (arcs.count, arcs.count + loops) and not (
        options.directed and header.edges == arcs.count
    ):
        cause = f"{header.edges:,} edges need twice as many neighbours, but there are {arcs.count:,}"
        raise source.error(header.line, cause)
    if options.directed is None and (arc := _one_way_arc(listing)) is not None:
        cause = f"{listing.name(arc)} has no equal reverse; give directed=True or directed=False if that is meant"
        raise source.error(int(np.concatenate(lines)[listing.tails[arc]]), cause)
    return Reading(listing, "METIS")


def _read_header(source: Source) -> tuple[Header, Iterator[Rows]]:
    blocks = read_rows(source, comments=b"%", keep_empty=True)
    rows = next((rows for rows in blocks if rows.widths.any()), None)
    if rows is None:
        raise source.error(None, "there is no METIS header")
    rows = rows[int(np.argmax(rows.widths > 0)) :]
    words, line = rows.words(0), int(rows.lines[0])
    rows[:1].expect(np.array([2 <= len(words) <= 4]), "the METIS header 'VERTICES EDGES [FMT [NCON]]'")
    count, edges = declared_size(source, line, words[0], words[1])
    flags = words[2] if len(words) > 2 else "0"
    if not re.fullmatch("[01]{1,3}", flags):
        raise source.error(line, f"the METIS fmt must be up to three digits 0 or 1, not {flags!r:.60}")
    sized, vertex_weighted, weighted = (flag == "1" for flag in flags.zfill(3))
    constraints = read_counts(source, line, words[3:] or ["0"])[0]
    if constraints > 1 << 20 or (constraints and not vertex_weighted):
        raise source.error(line, f"{constraints} weights for each vertex do not go with the fmt {flags}")
    leading = sized + (max(constraints, 1) if vertex_weighted else 0)
    return Header(line, count, edges, leading, weighted), itertools.chain([rows[1:]], blocks)


def _one_way_arc(arcs: ArcList) -> int | None:
    """An arc that the line of its other end does not repeat."""
    size = len(arcs.index)
    keys = arcs.tails.astype(np.int64) * size + arcs.heads
    reverse = arcs.heads.astype(np.int64) * size + arcs.tails
    if arcs.weights is not None:
        # NumPy sorts complex numbers by their real part first; ranks keep that part exact.
        _, ranks = np.unique(np.r_[keys, reverse], return_inverse=True)
        keys, reverse = ranks.reshape(2, -1) + 1j * np.minimum(arcs.weights, np.finfo(float).max)
    if np.array_equal(np.sort(keys), np.sort(reverse)):
        return None
    lone = np.flatnonzero(~np.isin(keys, reverse))
    return int(lone[0]) if len(lone) else None
