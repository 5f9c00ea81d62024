"""Name the format of a file from how it starts."""

import codecs
import io
import itertools
import re

from hublab._formats.graphs.matrix_market import BANNER
from hublab._formats.graphs.table import KONECT_HEADER, SNAP_COUNTS
from hublab._formats.graphs.tntp import METADATA
from hublab._formats.osm.source import FORMATS as MAP_FORMATS
from hublab._tables.input_file import InputFile
from hublab._tables.parquet import is_parquet

_XML = re.compile(r"\ufeff?\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?graphml\b)")
_PROBLEM_LINE = re.compile(
    rb"^[ \t]*p[ \t]+(?:(?:sp|tw|aux|edge)[ \t]+\S+[ \t]+\S|[a-z]+[ \t]+\d+[ \t]+\d)", re.I | re.M
)
_ARC_LINE = re.compile(rb"\s*a\s+-?\d+\s+-?\d+\s+\S", re.I)
_EDGE_LINE = re.compile(rb"\s*e\s+\d+\s+\d+(?:\s+\S+)?\s*", re.I)
_NODE_LINE = re.compile(rb"\s*n\s+\d+\s+\S+\s*", re.I)
_OSM_XML = re.compile(
    r"\ufeff?(?:\s|<\?[^>]*>|<!--.*?-->|<!DOCTYPE[^>\[]*>)*+<(?:!DOCTYPE\s+)?osm(?:Change)?[\s>/\[]", re.DOTALL
)
_OVERPASS_JSON = re.compile(rb'\s*\{.*"(?:osm3s|elements)"', re.DOTALL)
_OSM_SUFFIX = re.compile(r"\.(?:osm|pbf)(?:\.(?:gz|bz2|xz))?$", re.I)
_METIS_HEADER = re.compile(rb"\s*(\d{1,30})\s+(\d{1,30})(?:\s+([01]{1,3})(?:\s+(\d{1,6}))?)?\s*")
_METIS_SUFFIX = re.compile(r"\.(?:graph|metis)(?:\.(?:gz|bz2|xz))?$", re.I)
_UNREAD = {
    rb"\s*[\[{]\s*[\"{\[]": "JSON",
    rb"\s*(?:Creator .*\s*)?graph\s*\[": "GML",
    rb"\s*(?:strict\s+)?(?:di)?graph\b[^\n,;]*\{": "a Graphviz file",
    rb"(?i)\s*\*(?:vertices|network)\b": "a Pajek file",
    rb"(?i)\s*dl[\s,]+n\s*=": "a UCINET DL file",
    rb"(?i)\s*nodedef>": "a GDF file",
    rb"(?:\s*#.*\n)*+\s*LEDA\.GRAPH": "a LEDA file",
    rb"(?i)\s*33D32945\s": "a SteinLib file",
    rb"(?:[A-Z_]+ *:.*\n)++(?:NODE_COORD|EDGE_WEIGHT|EDGE_DATA)_SECTION": "a TSPLIB file",
}
_SAMPLE_LINES = 500
# How far into a file its opening, and the last of its metadata, are looked for.
_OPENING_BYTES = 1 << 12
_OSM_OPENING_BYTES = 64
_METADATA_BYTES = 1 << 16
# A DIMACS problem line may follow a few lines that are no proper comments.
_PROBLEM_LINE_WITHIN = 5
_INT64_DIGITS = 19


def detect_format(file: InputFile) -> str:
    if is_parquet(file):
        return "parquet"
    start = file.start[:_METADATA_BYTES].removeprefix(codecs.BOM_UTF8).decode(file.wide_encoding or "utf-8", "replace")
    # By its name only if it is cut off before its content can tell.
    is_stump = len(file.start) < _OSM_OPENING_BYTES and _OSM_SUFFIX.search(file.name)
    if any(form.match(file.start) for form in MAP_FORMATS.values()) or _OSM_XML.match(start) or is_stump:
        return "osm"
    if _XML.match(start):
        return "graphml"
    head = file.head
    if file.is_short and not head.strip():
        raise file.error(None, "the file is empty")
    if BANNER.match(head):
        return "mtx"
    if KONECT_HEADER.match(head):
        return "konect"
    lines = io.BytesIO(head)
    content = list(itertools.islice((line for line in lines if line.lstrip()[:1] not in b"cC#%"), _SAMPLE_LINES))
    if _is_dimacs(content):
        return "dimacs"
    if METADATA.search(head, 0, _METADATA_BYTES):
        return "tntp"
    if SNAP_COUNTS.search(head, 0, _METADATA_BYTES):
        return "snap"
    if _OVERPASS_JSON.match(head, 0, _OPENING_BYTES):
        raise file.error(None, "this is a map in JSON; ask Overpass for XML, with [out:xml]")
    for pattern, kind in _UNREAD.items():
        if re.match(pattern, head[:_OPENING_BYTES]):
            raise file.error(None, f"this is {kind}; load it with NetworkX or pandas, or save it as GraphML or CSV")
    return "metis" if _is_metis(file) else "edgelist"


def _is_dimacs(lines: list[bytes]) -> bool:
    """By its 'p' line or, without one, by the tags of the lines that are no comments."""
    if not lines:
        return False
    if _PROBLEM_LINE.search(b"".join(lines[:_PROBLEM_LINE_WITHIN])) or _ARC_LINE.match(lines[0]):
        return True
    after_nodes = list(itertools.dropwhile(_NODE_LINE.fullmatch, lines))
    if not after_nodes:
        return len(lines) == _SAMPLE_LINES
    return all(map(_EDGE_LINE.fullmatch, after_nodes))


def _is_metis(file: InputFile) -> bool:
    """Both METIS and an edge list are lines of integers, but only in METIS do they fit the first line."""
    uncommented = (line for line in file.head.splitlines() if not line.lstrip().startswith(b"%"))
    lines = list(itertools.dropwhile(lambda line: not line.strip(), uncommented))
    if not lines:
        return False
    header = _METIS_HEADER.fullmatch(lines[0])
    named_metis = bool(_METIS_SUFFIX.search(file.name) and re.fullmatch(rb"[\d\s]+", lines[0]))
    if header is None and not named_metis:
        return False

    rows = [row for row in map(bytes.split, lines[1:_SAMPLE_LINES]) if row and not row[0].startswith(b"#")]
    header_width = len(lines[0].split())
    as_wide_as_header = sum(len(row) == header_width for row in rows)
    ragged = as_wide_as_header < len(rows)
    if header is None:
        return ragged
    vertex_count, edge_count = int(header[1]), int(header[2])
    if not rows:
        return named_metis or (edge_count == 0 and len(lines) > vertex_count)
    if ragged:
        # It cannot be read as a list of edges, so only the wording of an error can be at stake.
        counts_fit = len(rows) <= vertex_count and edge_count >= len(rows) / 2
        return named_metis or counts_fit or as_wide_as_header < len(rows) / 2
    return _is_regular_metis(header, lines[1:], rows, may_have_more_lines=named_metis or not file.is_short)


def _is_regular_metis(
    header: re.Match[bytes], lines: list[bytes], rows: list[list[bytes]], may_have_more_lines: bool
) -> bool:
    """Whether rows that are all equally wide list the neighbours of a graph in which all degrees are equal."""
    vertex_count, edge_count = int(header[1]), int(header[2])
    has_sizes, has_vertex_weights, has_edge_weights = (flag == ord("1") for flag in (header[3] or b"").zfill(3))
    vertex_values = has_sizes + has_vertex_weights * int(header[4] or 1)
    cells_per_neighbour = 2 if has_edge_weights else 1
    neighbours = [row[vertex_values::cells_per_neighbour] for row in rows]
    degree = len(neighbours[0])
    filled_lines = sum(1 for line in lines if line.strip())

    fits_whole = 2 * edge_count == filled_lines * degree and filled_lines <= vertex_count <= len(lines)
    fits_as_start = may_have_more_lines and 2 * edge_count == vertex_count * degree and filled_lines < vertex_count
    if not (fits_whole or fits_as_start):
        return False
    cells = itertools.chain.from_iterable(neighbours)
    return all(cell.isdigit() and len(cell) <= _INT64_DIGITS and 0 < int(cell) <= vertex_count for cell in cells)
