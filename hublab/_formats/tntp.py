"""TNTP networks of transport models: metadata in angle brackets, then a row for each link."""

import re
from dataclasses import replace

import numpy as np

from hublab._errors import GraphError
from hublab._formats.input_file import InputFile
from hublab._formats.reading import ArcBlocks, Reading, ReadOptions, declared_size, read_counts
from hublab._formats.rows import Rows, read_rows
from hublab._formats.usual_names import given_column
from hublab._graph.arc_list import ArcList
from hublab._graph.columns import fold, matching
from hublab._runtime.warn import warn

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


def read_tntp(file: InputFile, options: ReadOptions) -> Reading:
    metadata, names, first_line = _read_preamble(file)
    if "numberoflinks" not in metadata:
        raise file.error(None, "<NUMBER OF LINKS> is missing: this is no TNTP network (a _net file)")
    links_line, links = metadata["numberoflinks"]
    nodes_line, nodes = metadata.get("numberofnodes", (1, "0"))
    count, _ = declared_size(file, nodes_line, nodes, "0")
    _, declared = declared_size(file, links_line, "0", links)
    column, name = _weight_column(file, names, options.weight)
    arcs, width = ArcBlocks(file), 0
    empty_lines: list[int] = []
    for block in read_rows(file, comments=b"~", from_line=first_line):
        rows = _without_semicolons(block)
        width = width or max(len(names), int(rows.widths.max()))
        rows.expect(rows.widths > 1, "a link")
        weights = None if options.hops else _weights(rows, column, width, empty_lines)
        arcs.add(rows.column(0).integers("node"), rows.column(1).integers("node"), weights)
    arcs.expect(declared, links_line, "links")
    if empty_lines:
        # Exports leave the time of a link without speed empty, as they write inf for others of its kind.
        others = f", as are {len(empty_lines) - 1:,} more" if len(empty_lines) > 1 else ""
        warn(f"{file.place(empty_lines[0])}: the link has no {name} and is taken as closed{others}")
    tails, heads, weights = arcs.take()
    numbered = all(np.all((end >= 1) & (end <= count)) for end in (tails, heads))
    listed = ArcList.of_ids(tails, heads, weights, options.is_directed(True), range(1, count + 1) if numbered else None)
    if "firstthrunode" in metadata:
        line, text = metadata["firstthrunode"]
        (first_through,) = read_counts(file, line, [text])
        listed.zones = np.flatnonzero(listed.index.ids < first_through).astype(np.int32)
    return Reading(listed, "TNTP", None if options.hops else f"column {name!r}")


def _read_preamble(file: InputFile) -> tuple[dict[str, tuple[int, str]], list[str], int]:
    """The line and the value of each tag, the names of the columns, and the line of the first link."""
    metadata: dict[str, tuple[int, str]] = {}
    names: list[str] = []
    lines = file.head.decode("utf-8", "replace").split("\n")
    for line, text in enumerate(map(str.strip, lines), 1):
        if tag := re.match(r"<([^>]*)>\s*([^\s~;]*)", text):
            metadata[fold(tag[1])] = line, tag[2]
        elif text.startswith("~") or fold(text).startswith(("initnode", "fromto")):
            text = text.strip("~; \t")
            words = [word.strip() for word in text.split("\t" if "\t" in text else None) if word.strip()]
            if words and fold(words[0]).startswith(("init", "from", "tail")):
                names = words if "\t" in text or "node" not in map(fold, words) else []
        elif text:
            return metadata, names, line
    return metadata, names, len(lines)


def _weight_column(file: InputFile, names: list[str], wanted: str | int | None) -> tuple[int, str]:
    """The file's own names come first, then the standard ones at their standard places."""
    own = [re.sub(r"\s*\(.*", "", name) for name in names]
    if wanted is None:
        found = [at for at, name in enumerate(own) if re.fullmatch("freeflow(travel)?time|fftt?|ftime", fold(name))]
        return (found[0], names[found[0]]) if found else (_FREE_FLOW_TIME, _COLUMNS[_FREE_FLOW_TIME])
    for known in (names, own, _COLUMNS):
        if isinstance(wanted, str) and (found := matching(known, wanted)):
            return found[0], known[found[0]]
    try:
        column = given_column(names or _COLUMNS, wanted, "weight")
    except GraphError as error:
        raise GraphError(f"{file.name}: {error}") from None
    return column, (names or _COLUMNS)[column]


def _without_semicolons(rows: Rows) -> Rows:
    last = rows.first + rows.widths - 1
    ends = rows.ends.copy()
    ends[last] -= np.frombuffer(rows.text, np.uint8)[ends[last] - 1] == ord(";")
    return replace(rows, ends=ends, widths=rows.widths - (ends[last] == rows.starts[last]))


def _weights(rows: Rows, column: int, width: int, empty_lines: list[int]) -> np.ndarray:
    """In a short row, an empty cell between two tabs must not shift a later value into the column."""
    positions, filled = rows.first + column, np.ones(len(rows), bool)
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
    weights = np.full(len(rows), np.inf)
    weights[filled] = rows.cells(positions[filled], rows.lines[filled]).weights()
    empty_lines += rows.lines[~filled].tolist()
    return weights
