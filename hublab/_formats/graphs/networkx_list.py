"""Lines like `1 2 {'weight': 3}`, which `networkx.write_edgelist` writes by default."""

import re

import numpy as np

from hublab._errors import OptionError
from hublab._formats.graphs.arc_blocks import ArcBlocks
from hublab._formats.interface import Reading, ReadOptions
from hublab._graph.arc_list import ArcList
from hublab._runtime.wording import option
from hublab._tables.input_file import InputFile
from hublab._tables.layout import Layout, has_networkx_attributes
from hublab._tables.rows import Cells, Rows, read_rows
from hublab._tables.spelling import IdColumns

# A string as Python prints it, or a bracket.
_TOKEN = re.compile(rb"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|(?P<opening>[{\[(])|(?P<closing>[}\])])""")


def is_networkx_list(layout: Layout) -> bool:
    return layout.separator is None and layout.names is None and has_networkx_attributes(layout.sample[0])


def read_networkx_list(file: InputFile, options: ReadOptions, directed: bool) -> Reading:
    for role in ("oneway", "reverse_weight", "keep"):
        if options.gives(role):
            raise OptionError(f"{option(role)} does not apply to a NetworkX edge list, which has no columns")
    name = "weight" if options.weight is None else str(options.weight)
    starts_without_attributes = options.weight is None and b"{'" not in file.head
    hops = options.hops or starts_without_attributes
    value = re.compile(rb"[{ ]%s: (?:np\.\w+\()?'?([^,')}]*)" % re.escape(repr(name).encode()))

    arcs = ArcBlocks(file)
    ids = IdColumns(file)
    for rows in read_rows(file, comments=b"#"):
        rows.expect(rows.widths > 2, "two nodes and their attributes")
        opening = rows.column(2)
        opens_attributes = np.frombuffer(rows.text, np.uint8)[opening.starts] == ord("{")
        rows.expect(opens_attributes, "two ids without spaces and then their attributes (GraphML allows any id)")
        if starts_without_attributes and not options.hops:
            cause = f"the edge has attributes, unlike those above; give {option('weight', False)} to count hops"
            opening.require(opening.ends - opening.starts == len("{}"), cause)
        weights = None if hops else _attribute(rows, value, name).weights()
        arcs.add(ids.codes(rows.column(0)), ids.codes(rows.column(1)), weights)
    tails, heads, weights = arcs.take()
    listed = ArcList.of_ids(*ids.ids(tails, heads), weights, directed)
    return Reading(listed, "edge list", None if hops else f"attribute {name!r}")


def _attribute(rows: Rows, value: re.Pattern[bytes], name: str) -> Cells:
    spans = np.empty((len(rows), 2), np.int32)
    starts = rows.starts[rows.first + 2]
    ends = rows.ends[rows.first + rows.widths - 1]
    for row, (start, end) in enumerate(zip(starts.tolist(), ends.tolist(), strict=True)):
        is_flat = rows.text.count(b"{", start, end) == 1 and rows.text.find(b'"', start, end) < 0
        match = value.search(rows.text, start, end) if is_flat else _outermost(value, rows.text, start, end)
        if match is None:
            present = " ".join(rows.words(row)[2:])
            raise rows.error(
                row,
                f"{present:.200} lacks {name!r}; give {option('weight')}, or {option('weight', False)} to count hops",
            )
        spans[row] = match.span(1)
    return Cells(rows.file, rows.text, spans[:, 0], spans[:, 1], rows.lines)


def _outermost(value: re.Pattern[bytes], text: bytes, start: int, end: int) -> re.Match[bytes] | None:
    """The edge's own attribute, and none within another's dict or string."""
    depth = 0
    for token in _TOKEN.finditer(text, start, end):
        depth += (token.lastgroup == "opening") - (token.lastgroup == "closing")
        if depth == 1 and token.lastgroup is None and (match := value.match(text, token.start() - 1, end)):
            return match
    return None
