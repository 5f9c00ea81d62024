"""Recognise other formats whose lines would pass for an edge list.

Each test looks at the first lines only, and asks for a sign that a true edge list hardly ever shows.
"""

import math
import re

from hublab._runtime.wording import option
from hublab._tables.input_file import InputFile

_SAMPLE_LINES = 200
_INTEGER = re.compile(r"-?\d+")
_FRACTION = re.compile(r"-?\d+\.\d*[1-9]\d*")
_LGL_VERTEX = re.compile(r"# (\S+)")
_ADJACENCY_SUFFIX = re.compile(r"[._](?:adj|adjlist|adjacency)(?:\.txt)?(?:\.(?:gz|bz2|xz))?$", re.IGNORECASE)
_DIMACS_TAGS = frozenset("acenpqtv")
_LINK_WORDS = ("->", "--", "<->", "-", "pp", "pd")
_SAVE_IT = "load it with NetworkX or igraph, and save it as GraphML"


def likely_other_format(file: InputFile) -> str | None:
    """What the file may be instead, and what to do about it."""
    *whole_lines, rest = file.head.split(b"\n", _SAMPLE_LINES)
    lines = list(filter(None, (line.decode("utf-8", "replace").strip() for line in whole_lines)))
    rows = [_cells(line) for line in lines if not line.startswith(("#", "%"))]
    if not rows:
        return None
    if _is_matrix(rows, is_whole=file.is_short and not rest.strip()):
        return "an adjacency matrix; load it with NumPy for Graph.from_scipy"
    if _is_lgl(lines, rows):
        return f"an LGL file, in which '# name' starts a node's neighbours; {_SAVE_IT}"
    if _is_adjacency_list(lines, rows) or (_ADJACENCY_SUFFIX.search(file.name) and max(map(len, rows)) > 2):
        return f"an adjacency list; {_SAVE_IT}"
    if _is_trivial_graph_format(lines):
        return "a TGF file, which lists nodes above its '#'; keep only the edges below it"
    if _are_tagged(rows):
        return "a DIMACS file, whose lines start with a tag; give it a 'p' line, or remove the tags"
    if all(len(row) > 2 and row[1] in _LINK_WORDS for row in rows):
        return (
            f"a SIF file, or a list with arrows between the ends; give {option('source', 0)} and {option('target', 2)}"
        )
    if _are_coordinates(rows):
        return "a list of coordinates; give the file of the arcs"
    return None


def _cells(line: str) -> list[str]:
    if ";" in line:
        return [cell.strip().replace(",", ".") for cell in line.rstrip(";").split(";")]
    return line.replace(",", " ").replace("|", " ").split() or [""]


def _is_matrix(rows: list[list[str]], is_whole: bool) -> bool:
    width = len(rows[0])
    if width < 2 or any(len(row) != width for row in rows):
        return False
    try:
        values = [[float(cell.strip('"')) for cell in row] for row in rows]
    except ValueError:
        return False
    # pandas writes the numbers of the columns above them.
    if len(values) == width + 1 and width > 2 and values[0] == list(range(width)):
        values = values[1:]
    entries = [value for row in values for value in row]
    only_flags = min(width, len(values)) > 2 and set(entries) <= {0, 1}
    is_square = len(values) == width if is_whole else len(values) <= width
    if not is_square:
        return only_flags
    has_no_loops = all(row[node] in (0, math.inf) for node, row in enumerate(values))
    mostly_zeros = width > 2 and entries.count(0) > len(entries) / 2
    return only_flags or has_no_loops or mostly_zeros


def _is_lgl(lines: list[str], rows: list[list[str]]) -> bool:
    """Every comment is one name, of the same kind as the names below it, which may have a weight each."""
    headings = [_LGL_VERTEX.fullmatch(line) for line in lines if line.startswith("#")]
    if not lines[0].startswith("#") or not all(headings):
        return False
    body = [line.split() for line in lines if not line.startswith("#")]
    if not all(len(row) == 1 or (len(row) == 2 and _is_number(row[1])) for row in body):
        return False
    heading_kinds = {_is_number(heading[1]) for heading in headings if heading}
    return not heading_kinds.isdisjoint(_is_number(row[0]) for row in rows)


def _is_adjacency_list(lines: list[str], rows: list[list[str]]) -> bool:
    """NetworkX stamps its lists with the command and the time. People write "1: 2 3"."""
    has_stamp = len(lines) > 1 and lines[0].startswith("#") and lines[1].startswith("# GMT ")
    return has_stamp or all(row[0].endswith(":") for row in rows)


def _is_trivial_graph_format(lines: list[str]) -> bool:
    """Distinct nodes with their labels, a lone '#', and edges between those nodes."""
    if [line for line in lines if line.startswith("#")] != ["#"]:
        return False
    mark = lines.index("#")
    nodes = {line.split()[0] for line in lines[:mark]}
    edges = [line.split()[:2] for line in lines[mark + 1 :]]
    return len(nodes) == mark and bool(edges) and all(nodes.issuperset(edge) for edge in edges)


def _are_tagged(rows: list[list[str]]) -> bool:
    """Each row is a letter and then numbers. As nodes, the letters would hardly be the same in row after row."""
    if not all(len(row) > 2 and row[0].lower() in _DIMACS_TAGS and _INTEGER.fullmatch(row[1]) for row in rows):
        return False
    return 2 * len({row[0] for row in rows}) <= len(rows)


def _are_coordinates(rows: list[list[str]]) -> bool:
    """Each row has an id of its own, and then two numbers of which the first has a fraction."""
    if len(rows) < 2 or not all(len(row) == 3 and _is_number(row[1]) and _is_number(row[2]) for row in rows):
        return False
    if not all(_INTEGER.fullmatch(row[0]) for row in rows) or len({row[0] for row in rows}) < len(rows):
        return False
    return sum(_FRACTION.fullmatch(row[1]) is not None for row in rows) > len(rows) / 2


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False
