"""Tables with a row for each arc: CSV, TSV, plain edge lists, and the lists of SNAP and KONECT."""

import re
from dataclasses import replace

from hublab._errors import FormatError, GraphError
from hublab._formats.graphs.arc_blocks import declared_size
from hublab._formats.graphs.networkx_list import is_networkx_list, read_networkx_list
from hublab._formats.graphs.text_columns import TextColumns
from hublab._formats.interface import Reading, ReadOptions
from hublab._graph.arc_list import ArcList
from hublab._graph.table_arcs import table_arcs
from hublab._runtime.warn import warn
from hublab._runtime.wording import option
from hublab._tables.column_plan import ROLES, ColumnPlan, Heading, plan_columns
from hublab._tables.column_sample import ColumnSample
from hublab._tables.columns import given_column
from hublab._tables.input_file import InputFile, errors_at
from hublab._tables.layout import Layout, data_rows, find_layout
from hublab._tables.values import objects

KONECT_HEADER = re.compile(rb"\s*%\s*(sym|asym|bip)[ \t]+(\w+)(?:\s*%[ \t]*(\d+)[ \t]+(\d+)[ \t]+\d+)?", re.I)
SNAP_COUNTS = re.compile(rb"^#\s*Nodes:\s*(\d+)\s+Edges:\s*(\d+)", re.I | re.M)
_DIRECTION = re.compile(r"^\s*[#%]+\s*(un)?directed\b|^\s*[#%].*?\b(un)?directed (?:graph|network)", re.I | re.M)
_FORMAT_NAMES = {None: "edge list", "\t": "TSV"}


def read_table(file: InputFile, options: ReadOptions) -> Reading:
    layout = find_layout(file, options)
    comment = _DIRECTION.search("\n".join(layout.preamble))
    said_undirected = comment is not None and any(comment.groups())
    directed = options.is_directed(not said_undirected)
    if is_networkx_list(layout):
        return read_networkx_list(file, options, directed)
    reading = _read_columns(file, layout, options, directed)
    if layout.names is None and options.header is None and options.oneway is None and options.reverse_weight is None:
        _warn_of_counts(file, layout, reading.arcs)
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
    structure = header[1].lower()
    kind = header[2].lower()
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
        raise file.error(line, f"{cause} ({option('format', 'edgelist')} reads it as it is)")


def _read_columns(file: InputFile, layout: Layout, options: ReadOptions, directed: bool) -> Reading:
    with errors_at(file.place(layout.header_line or layout.first_line)):
        plan = _plan(layout, options)
    columns = TextColumns(file, layout, plan, options.decimal)
    for rows in data_rows(file, layout, max(plan.used) + 1):
        columns.add(rows)
    fetched = columns.finish(directed)
    with errors_at(file.name):
        arcs = table_arcs(plan, fetched, file.name)

    reading = Reading(arcs, _FORMAT_NAMES.get(layout.separator, "CSV"))
    if plan.weight is not None:
        reading.weight_origin = f"column {layout.names[plan.weight]!r}" if layout.names else f"column {plan.weight}"
    if layout.names:
        reading.notes += plan.notes()
    if columns.decimal_mark == ",":
        reading.notes.append("decimal commas")
    title = [line for line in layout.preamble if not line.lstrip().startswith(("#", "%"))]
    if title:
        reading.notes.append(f"skipped the title {title[0]!r:.60}")
    return reading


def _plan(layout: Layout, options: ReadOptions) -> ColumnPlan:
    if layout.names is None:
        positions = [str(position) for position in range(layout.width)]
        return plan_columns(Heading(positions, numeric=()), _with_usual_positions(positions, options))
    numeric = [ColumnSample(layout.first_cells(column)).holds_numbers for column in range(layout.width)]
    return plan_columns(Heading(layout.names, numeric), options)


def _with_usual_positions(positions: list[str], options: ReadOptions) -> ReadOptions:
    """Without a header the columns are the source, the target and, if just one is left, the weight."""
    if len(positions) < 2:
        raise FormatError("expected a source and a target, but found one cell")
    if options.source is None:
        options = replace(options, source=0)
    if options.target is None:
        options = replace(options, target=1)
    taken = set()
    given = [(role, getattr(options, role)) for role in ROLES]
    for role, wanted in [*given, *(("keep", wanted) for wanted in options.keep)]:
        if isinstance(wanted, str) and not wanted.isdigit():
            raise GraphError(f"{option(role, wanted)} names no column: there is no header, so give a position from 0")
        if wanted is not None:
            taken.add(given_column(positions, wanted, role))
    if options.weight is not None or options.hops:
        return options
    left = [position for position in range(len(positions)) if position not in taken]
    if len(left) > 1:
        raise FormatError(
            f"there are {len(positions)} columns and no header; give {option('weight')} a position from 0, such as "
            f"{left[0]}, or {option('weight', False)} to count hops"
        )
    return replace(options, weight=left[0]) if left else replace(options, hops=True)


def _warn_of_counts(file: InputFile, layout: Layout, arcs: ArcList) -> None:
    """Contest files start with "NODES ARCS", and matrices that lost their banner with "ROWS COLUMNS ENTRIES"."""
    ids = arcs.index.ids
    arcs_below = len(arcs.tails) - 1
    if ids.dtype == object or arcs_below < 2:
        return
    first_row = [ids[arcs.tails[0]], ids[arcs.heads[0]]]
    if layout.width == 2:
        counts_arcs = first_row[1] == arcs_below
    else:
        is_square = layout.width == 3 and first_row[0] == first_row[1]
        counts_arcs = is_square and layout.sample[0][2:] == [str(arcs_below)]
    if counts_arcs and first_row[0] >= ids[max(arcs.tails[1:].max(), arcs.heads[1:].max())]:
        warn(
            f"{file.place(layout.first_line)} was read as an arc, but may count the nodes and arcs; "
            f"give {option('header', False)} if it is an arc, "
            f"or {option('header', True)} with {option('source', 0)} and {option('target', 1)}"
        )
