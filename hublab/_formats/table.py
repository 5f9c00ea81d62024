"""Tables with a row for each arc: CSV, TSV, plain edge lists, and the lists of SNAP and KONECT."""

import re
from dataclasses import replace

import numpy as np

from hublab._errors import GraphError, OptionError
from hublab._formats.input_file import InputFile
from hublab._formats.layout import Layout, data_rows, find_layout
from hublab._formats.reading import ArcBlocks, Reading, ReadOptions, declared_size
from hublab._formats.rows import Cells, Rows, read_rows
from hublab._formats.spelling import IdColumns, WeightColumn
from hublab._formats.usual_names import Choice, choose_columns, given_column
from hublab._graph.arc_list import ArcList
from hublab._graph.columns import fold
from hublab._graph.ids import objects
from hublab._runtime.warn import warn

KONECT_HEADER = re.compile(rb"\s*%\s*(sym|asym|bip)[ \t]+(\w+)(?:\s*%[ \t]*(\d+)[ \t]+(\d+)[ \t]+\d+)?", re.I)
SNAP_COUNTS = re.compile(rb"^#\s*Nodes:\s*(\d+)\s+Edges:\s*(\d+)", re.I | re.M)
_DIRECTION = re.compile(r"^\s*[#%]+\s*(un)?directed\b|^\s*[#%].*?\b(un)?directed (?:graph|network)", re.I | re.M)
_NAMES = {None: "edge list", "\t": "TSV"}


def read_table(file: InputFile, options: ReadOptions) -> Reading:
    layout = find_layout(file, options)
    said = _DIRECTION.search("\n".join(layout.preamble))
    directed = options.is_directed(not (said and (said[1] or said[2])))
    if layout.separator is None and layout.names is None and "".join(layout.sample[0][2:]).startswith("{"):
        return _read_networkx_list(file, options, directed)
    reading = _read_columns(file, layout, options, directed)
    if layout.names is None and options.header is None:
        _warn_of_counts(file, layout, reading.arcs)
    elif layout.names is not None and options.directed is None:
        _warn_of_two_way_rows(file, layout.names, layout.sample)
    return reading


def read_snap(file: InputFile, options: ReadOptions) -> Reading:
    reading = replace(read_table(file, options), format="SNAP")
    if counts := SNAP_COUNTS.search(file.head):
        _expect_all(file, counts.start(), counts[1], counts[2], reading.arcs)
    return reading


def read_konect(file: InputFile, options: ReadOptions) -> Reading:
    header = KONECT_HEADER.match(file.head)
    if header is None:
        raise file.error(1, "expected a KONECT header such as '% sym unweighted'")
    structure, kind = header[1].lower(), header[2].lower()
    if kind == b"dynamic":
        raise file.error(1, "a dynamic KONECT network adds and removes edges over time, so it is no single graph")
    layout = find_layout(file, replace(options, header=False, separator=" "))
    # In these kinds the third column counts repeated edges, or only makes room for the time in the fourth.
    if options.weight is None and (kind in (b"unweighted", b"positive") or layout.width < 3):
        options = replace(options, hops=True)
    elif options.weight is None and not options.hops:
        options = replace(options, weight=2)
    layout = replace(layout, width=max(layout.width, 4), ragged=True)
    reading = _read_columns(file, layout, options, options.is_directed(structure == b"asym"))
    arcs = reading.arcs
    if header[3] and kind != b"positive":
        _expect_all(file, header.start(3), header[4], header[3], arcs)
    if structure == b"bip":
        left, right = (objects(f"{side}{node}" for node in arcs.index.ids.tolist()) for side in "LR")
        arcs = ArcList.of_ids(left[arcs.tails], right[arcs.heads], arcs.weights, arcs.directed)
        reading.notes.append("bipartite, with L and R before the ids of the two sides")
    return replace(reading, arcs=arcs, format="KONECT")


def _expect_all(file: InputFile, offset: int, nodes: bytes, edges: bytes, arcs: ArcList) -> None:
    line = file.head.count(b"\n", 0, offset) + 1
    _, declared = declared_size(file, line, nodes.decode(), edges.decode())
    if len(arcs.tails) < declared:
        cause = f"{declared:,} edges are declared, but the file has {len(arcs.tails):,}; it is cut off"
        raise file.error(line, f"{cause} (format='edgelist' reads it as it is)")


def _read_columns(file: InputFile, layout: Layout, options: ReadOptions, directed: bool) -> Reading:
    try:
        choice = _choose(file, layout, options)
    except (GraphError, OptionError) as error:
        raise type(error)(f"{file.name}: {error}") from None
    arcs, ids = ArcBlocks(file), IdColumns(file)
    column = WeightColumn(file, options.decimal, layout.separator)
    for rows in data_rows(file, layout, max(choice.source, choice.target, choice.weight or 0) + 1):
        arcs.add(ids.codes(rows.column(choice.source)), ids.codes(rows.column(choice.target)), None)
        if choice.weight is not None:
            column.add(rows.column(choice.weight))
    weights, mark = column.finish()
    listed = ArcList.of_ids(*ids.ids(*arcs.take()[:2], mark), None if choice.weight is None else weights, directed)
    reading = Reading(listed, _NAMES.get(layout.separator, "CSV"))
    if choice.weight is not None:
        reading.weight_origin = f"column {layout.names[choice.weight]!r}" if layout.names else f"column {choice.weight}"
    if layout.names:
        reading.notes.append(f"from {layout.names[choice.source]!r} to {layout.names[choice.target]!r}")
    if mark == ",":
        reading.notes.append("decimal commas")
    if title := [line for line in layout.preamble if not line.lstrip().startswith(("#", "%"))]:
        reading.notes.append(f"skipped the title {title[0]!r:.60}")
    return reading


def _choose(file: InputFile, layout: Layout, options: ReadOptions) -> Choice:
    if layout.names is not None:
        numeric = [layout.has_digits(column) for column in range(layout.width)]
        return choose_columns(layout.names, numeric, options, lambda cause: file.error(layout.header_line, cause))
    if layout.width < 2:
        raise file.error(layout.first_line, "expected a source and a target, but found one cell")
    positions = [str(position) for position in range(layout.width)]
    for option in ("source", "target", "weight"):
        if isinstance(wanted := getattr(options, option), str) and not wanted.isdigit():
            raise GraphError(f"{option}={wanted!r} names no column: there is no header, so give a position from 0")
    tail = given_column(positions, 0 if options.source is None else options.source, "source")
    head = given_column(positions, 1 if options.target is None else options.target, "target")
    others = [position for position in range(layout.width) if position not in (tail, head)]
    weight = None
    if options.weight is not None:
        weight = given_column(positions, options.weight, "weight")
    elif len(others) > 1 and not options.hops:
        raise file.error(
            layout.first_line,
            f"there are {layout.width} columns and no header; give weight= a position from 0, such as "
            f"{others[0]}, or weight=False to count hops",
        )
    elif others and not options.hops:
        weight = others[0]
    if len({tail, head, weight}) < 3:
        raise OptionError("source=, target= and weight= must be different columns")
    return Choice(tail, head, weight)


def _read_networkx_list(file: InputFile, options: ReadOptions, directed: bool) -> Reading:
    """Lines like `1 2 {'weight': 3}`, which `networkx.write_edgelist` writes by default."""
    name = "weight" if options.weight is None else str(options.weight)
    hops = options.hops or (options.weight is None and not re.search(rb"\{'", file.head))
    value = re.compile(rb"[{ ]%s: (?:np\.\w+\()?'?([^,')}]*)" % re.escape(repr(name).encode()))
    arcs, ids = ArcBlocks(file), IdColumns(file)
    for rows in read_rows(file, comments=b"#"):
        rows.expect(rows.widths > 2, "two nodes and their attributes")
        weights = None if hops else _attribute(rows, value, name).weights()
        arcs.add(ids.codes(rows.column(0)), ids.codes(rows.column(1)), weights)
    tails, heads, weights = arcs.take()
    listed = ArcList.of_ids(*ids.ids(tails, heads), weights, directed)
    return Reading(listed, "edge list", None if hops else f"attribute {name!r}")


def _attribute(rows: Rows, value: re.Pattern[bytes], name: str) -> Cells:
    spans = np.empty((len(rows), 2), np.int32)
    starts, ends = rows.starts[rows.first + 2], rows.ends[rows.first + rows.widths - 1]
    for row, (start, end) in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
        if (match := value.search(rows.text, start, end)) is None:
            present = " ".join(rows.words(row)[2:])
            raise rows.error(row, f"{present:.200} lacks {name!r}; give weight=, or weight=False to count hops")
        spans[row] = match.span(1)
    return Cells(rows.file, rows.text, spans[:, 0], spans[:, 1], rows.lines)


def _warn_of_counts(file: InputFile, layout: Layout, arcs: ArcList) -> None:
    ids = arcs.index.ids
    if layout.width == 2 and ids.dtype != object and len(arcs.tails) > 3:
        nodes, edges = ids[arcs.tails[0]], ids[arcs.heads[0]]
        if edges == len(arcs.tails) - 1 and nodes >= ids[max(arcs.tails[1:].max(), arcs.heads[1:].max())]:
            warn(
                f"{file.place(layout.first_line)} was read as an arc, but may count the nodes and arcs; "
                "give header=False if it is an arc, or header=True with source=0 and target=1"
            )


def _warn_of_two_way_rows(file: InputFile, names: list[str], sample: list[list[str]]) -> None:
    """pgRouting, GMNS and Gephi tables can stand for two arcs in one row."""
    for position, name in enumerate(names):
        values = {row[position].lower() for row in sample if position < len(row)}
        says_so = {"reversecost": True, "directed": values & {"0", "false"}, "type": "undirected" in values}
        if says_so.get(fold(name)):
            warn(
                f"{file.name}: the column {name!r} is ignored, and each row is read as a one-way arc; "
                "give directed=True to confirm that, or directed=False if every row runs both ways"
            )
