"""TNTP networks of transport models: metadata in angle brackets, then a row for each link."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hublab._formats.graphs.arc_blocks import ArcBlocks, declared_size
from hublab._formats.interface import Reading, ReadOptions
from hublab._graph.arc_list import ArcList
from hublab._runtime.warn import warn
from hublab._runtime.wording import option
from hublab._tables.column_plan import kept_name
from hublab._tables.columns import fold, given_column, matching
from hublab._tables.input_file import InputFile, errors_at
from hublab._tables.kept_cells import cells_attribute
from hublab._tables.rows import Cells, Rows, read_counts, read_rows

METADATA = re.compile(rb"^[ \t]*<(?:NUMBER OF (?:ZONES|NODES|LINKS)|END OF METADATA)>", re.I | re.M)
_COLUMNS = (
    "init_node",
    "term_node",
    "capacity",
    "length",
    "free_flow_time",
    "b",
    "power",
    "speed",
    "toll",
    "link_type",
)
_FREE_FLOW_TIME = 4
_FREE_FLOW_NAME = re.compile("freeflow(travel)?time|fftt?|fftime|ftime")
_UNIT = r"\s*(?:\([^)]*\)|\[[^\]]*\])"
# Where only spaces part the names, those of several words must be known, and a unit belongs to the name before it.
_SPACED_NAME = re.compile(
    r"(?:(?:init(?:ial)?|term(?:inal)?|from|to|tail|head)\s+node\b|free[\s-]+flow(?:\s+travel)?\s+time\b"
    rf"|speed\s+limit\b|link\s+(?:type|length|capacity)\b|[^\s(\[]+)(?:{_UNIT})?",
    re.IGNORECASE,
)


class Preamble(NamedTuple):
    metadata: dict[str, tuple[int, str]]  # the line and the value of each tag
    names: list[str]
    names_fit: bool  # false if the names may have been cut in the wrong places
    first_line: int  # of the links


def read_tntp(file: InputFile, options: ReadOptions) -> Reading:
    preamble = _read_preamble(file)
    metadata = preamble.metadata
    if "numberoflinks" not in metadata:
        raise file.error(None, "<NUMBER OF LINKS> is missing: this is no TNTP network (a _net file)")
    links_line, links = metadata["numberoflinks"]
    nodes_line, nodes = metadata.get("numberofnodes", (1, "0"))
    count, _ = declared_size(file, nodes_line, nodes, "0")
    _, declared = declared_size(file, links_line, "0", links)
    with errors_at(file.name):
        column, name = _find_column(preamble.names, options.weight, "weight")
        kept_columns = {}
        for wanted in options.keep:
            kept_column, kept_header = _find_column(preamble.names, wanted, "keep")
            kept_columns[kept_name(kept_header, wanted)] = kept_column
    kept: dict[str, list[Cells]] = {attribute: [] for attribute in kept_columns}
    by_name = not options.hops and (options.weight is None or matching([name, _without_unit(name)], options.weight))
    if by_name and not preamble.names_fit and not _is_standard(name, column):
        warn(
            f"{file.name}: the header has {len(preamble.names)} names, unlike the links, so {name!r} may not be "
            f"column {column}; give {option('weight')} a position from 0"
        )
    arcs = ArcBlocks(file)
    width = 0
    empty_lines: list[int] = []
    for block in read_rows(file, comments=b"~", from_line=preamble.first_line):
        rows = _without_semicolons(block)
        width = width or max(len(preamble.names), int(rows.widths.max()))
        rows.expect(rows.widths > 1, "a link")
        weights = None if options.hops else _weights(rows, column, width, empty_lines)
        arcs.add(rows.column(0).integers("node"), rows.column(1).integers("node"), weights)
        for attribute, kept_column in kept_columns.items():
            kept[attribute].append(_cells(rows, kept_column, width))
    arcs.expect(declared, links_line, "links")
    if empty_lines:
        # Exports leave the time of a link without speed empty, as they write inf for others of its kind.
        others = f", as are {len(empty_lines) - 1:,} more" if len(empty_lines) > 1 else ""
        warn(f"{file.place(empty_lines[0])}: the link has no {name} and is taken as closed{others}")
    tails, heads, weights = arcs.take()
    numbered = all(np.all((end >= 1) & (end <= count)) for end in (tails, heads))
    listed = ArcList.of_ids(tails, heads, weights, options.is_directed(True), range(1, count + 1) if numbered else None)
    listed.attributes = {attribute: cells_attribute(blocks, ".") for attribute, blocks in kept.items()}
    if "firstthrunode" in metadata:
        line, text = metadata["firstthrunode"]
        (first_through,) = read_counts(file, line, [text])
        listed.zones = np.flatnonzero(listed.index.ids < first_through).astype(np.int32)
    return Reading(listed, "TNTP", None if options.hops else f"column {name!r}")


def _read_preamble(file: InputFile) -> Preamble:
    metadata: dict[str, tuple[int, str]] = {}
    header = ""
    lines = file.head.decode("utf-8", "replace").split("\n")
    for line, text in enumerate(map(str.strip, lines), 1):
        if tag := re.match(r"<([^>]*)>\s*([^\s~;]*)", text):
            metadata[fold(tag[1])] = line, tag[2]
        elif text.startswith("~") or fold(text).startswith(("initnode", "fromto")):
            if fold(text).startswith(("init", "from", "tail")):
                header = text.strip("~; \t")
        elif text:
            return Preamble(metadata, *_split_header(header, len(text.rstrip("; \t").split())), line)
    return Preamble(metadata, *_split_header(header, 0), len(lines))


def _split_header(header: str, width: int) -> tuple[list[str], bool]:
    """The names, cut so that there are `width` if that can be done; and whether they can be trusted."""
    by_tabs = [name.strip() for name in header.split("\t") if name.strip()]
    by_words = _SPACED_NAME.findall(header)
    by_gaps = re.split(r"\s{2,}|\t", header)
    if not header or by_tabs == by_words:
        return by_tabs, True
    for names in (by_tabs, by_words, by_gaps):
        if len(names) == width:
            return names, True
    # Tabs are deliberate, and the first link may just have empty cells.
    return (by_tabs, True) if len(by_tabs) > max(width, _FREE_FLOW_TIME) else (by_words, False)


def _without_unit(name: str) -> str:
    return re.sub(r"\s*[(\[].*", "", name)


def _is_standard(name: str, column: int) -> bool:
    bare = fold(_without_unit(name))
    if _FREE_FLOW_NAME.fullmatch(bare):
        return column == _FREE_FLOW_TIME
    return column < len(_COLUMNS) and bare == fold(_COLUMNS[column])


def _find_column(names: list[str], wanted: str | int | None, role: str) -> tuple[int, str]:
    """The file's own names come first, then the standard ones at their standard places."""
    bare_names = [_without_unit(name) for name in names]
    if wanted is None:
        for column, name in enumerate(bare_names):
            if _FREE_FLOW_NAME.fullmatch(fold(name)):
                return column, names[column]
        return _FREE_FLOW_TIME, _COLUMNS[_FREE_FLOW_TIME]
    if isinstance(wanted, str):
        for known in (names, bare_names, _COLUMNS):
            if found := matching(known, wanted):
                return found[0], known[found[0]]
    column = given_column(names or _COLUMNS, wanted, role)
    return column, (names or _COLUMNS)[column]


def _without_semicolons(rows: Rows) -> Rows:
    """A link ends in a semicolon, which may be a cell of its own or touch the last one."""
    last = rows.first + rows.widths - 1
    ends = rows.ends.copy()
    ends[last] -= np.frombuffer(rows.text, np.uint8)[ends[last] - 1] == ord(";")
    return replace(rows, ends=ends, widths=rows.widths - (ends[last] == rows.starts[last]))


def _weights(rows: Rows, column: int, width: int, empty_lines: list[int]) -> np.ndarray:
    cells = _cells(rows, column, width)
    filled = cells.ends > cells.starts
    weights = np.full(len(rows), np.inf)
    weights[filled] = cells[filled].weights()
    empty_lines += rows.lines[~filled].tolist()
    return weights


def _cells(rows: Rows, column: int, width: int) -> Cells:
    """In a short row, an empty cell between two tabs must not shift a later value into the column."""
    positions = rows.first + column
    filled = np.ones(len(rows), bool)
    for row in np.flatnonzero(rows.widths < width):
        first = rows.first[row]
        cells = rows.text[rows.starts[first] : rows.ends[first + rows.widths[row] - 1]].split(b"\t")
        empty = [not cell.strip() for cell in cells]
        if len(cells) == width > column and not any(empty[:2]):
            positions[row] -= sum(empty[:column])
            filled[row] = not empty[column]
        elif any(empty[: column + 1]):
            raise rows.error(row, f"expected {width} cells, and cannot tell which of them are empty")
    rows.expect(~filled | (positions < rows.first + rows.widths), f"a link with {column + 1} cells or more")
    found = rows.cells(np.where(filled, positions, rows.first), rows.lines)
    return replace(found, ends=np.where(filled, found.ends, found.starts))
