"""Name the format of a file from how it starts."""

import codecs
import io
import itertools
import re

from hublab._formats.matrix_market import BANNER
from hublab._formats.source import Source
from hublab._formats.table import KONECT_HEADER, SNAP_COUNTS
from hublab._formats.tntp import METADATA

_XML = re.compile(r"\ufeff?\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?graphml\b)")
_PROBLEM_LINE = re.compile(
    rb"^[ \t]*p[ \t]+(?:(?:sp|tw|aux|edge)[ \t]+\S+[ \t]+\S|[a-z]+[ \t]+\d+[ \t]+\d)", re.I | re.M
)
_ARC_LINE = re.compile(rb"\s*a\s+-?\d+\s+-?\d+\s+\S", re.I)
_METIS_HEADER = re.compile(rb"\s*(\d{1,30})\s+(\d{1,30})(?:\s+([01]{1,3})(?:\s+(\d{1,6}))?)?\s*")
_METIS_SUFFIX = re.compile(r"\.(?:graph|metis)(?:\.(?:gz|bz2|xz))?$", re.I)
_UNREAD = {
    rb"\s*[\[{]\s*[\"{\[]": "JSON",
    rb"\s*(?:Creator .*\s*)?graph\s*\[": "GML",
    rb"\s*(?:strict\s+)?(?:di)?graph\b[^\n,;]*\{": "a Graphviz file",
    rb"(?i)\s*\*(?:vertices|network)\b": "a Pajek file",
}
_SAMPLE_LINES = 500


def detect_format(source: Source) -> str:
    if source.start.startswith(b"PAR1") and b"\0" in source.start:
        return "parquet"
    start = source.start[:4096].removeprefix(codecs.BOM_UTF8).decode(source.wide_encoding or "utf-8", "replace")
    if _XML.match(start):
        return "graphml"
    head = source.head
    if source.is_short and not head.strip():
        raise source.error(None, "the file is empty")
    if BANNER.match(head):
        return "mtx"
    if KONECT_HEADER.match(head):
        return "konect"
    lines = io.BytesIO(head)
    content = list(itertools.islice((line for line in lines if line.lstrip()[:1] not in b"cC#%"), _SAMPLE_LINES))
    if _PROBLEM_LINE.search(b"".join(content[:5])) or (content and _ARC_LINE.match(content[0])):
        return "dimacs"
    if METADATA.search(head, 0, 1 << 16):
        return "tntp"
    if SNAP_COUNTS.search(head, 0, 1 << 16):
        return "snap"
    for pattern, kind in _UNREAD.items():
        if re.match(pattern, head[:4096]):
            raise source.error(None, f"this is {kind}; load it with NetworkX or pandas, or save it as GraphML or CSV")
    return (
        "metis"
        if _is_metis(source, [line for line in head.splitlines() if not line.lstrip().startswith(b"%")])
        else "edgelist"
    )


def _is_metis(source: Source, lines: list[bytes]) -> bool:
    """Both METIS and an edge list are lines of integers, but only in METIS do they fit the first line."""
    lines = list(itertools.dropwhile(lambda line: not line.strip(), lines))
    header = _METIS_HEADER.fullmatch(lines[0]) if lines else None
    if _METIS_SUFFIX.search(source.name) and lines and re.fullmatch(rb"[\d\s]+", lines[0]):
        named = True
    elif header is None:
        return False
    else:
        named = False
    width = len(lines[0].split())
    rows = [row for line in lines[1:_SAMPLE_LINES] if (row := line.split()) and not row[0].startswith(b"#")]
    alike = sum(len(row) == width for row in rows)
    if header is None:
        return alike < len(rows)
    count, edges = int(header[1]), int(header[2])
    if not rows:
        return named or (edges == 0 and len(lines) > count)
    if alike < len(rows):
        # As a list of edges it is ragged, so only the wording of an error can be at stake.
        return named or alike < len(rows) / 2 or (len(rows) <= count and edges >= len(rows) / 2)
    # All lines are as wide as the header, so as METIS the graph is regular.
    sized, vertex_weighted, weighted = (flag == ord("1") for flag in (header[3] or b"").zfill(3))
    leading = sized + vertex_weighted * int(header[4] or 1)
    neighbours = [row[leading :: 1 + weighted] for row in rows]
    filled = sum(1 for line in lines[1:] if line.strip())
    return (
        (2 * edges == filled * len(neighbours[0]) and len(lines) > count >= filled)
        or (2 * edges == count * len(neighbours[0]) and filled < count and (named or not source.is_short))
    ) and all(cell.isdigit() and len(cell) < 20 and 0 < int(cell) <= count for row in neighbours for cell in row)
