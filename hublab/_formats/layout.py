"""Work out from its first lines how a table is laid out: separator, title, header and comments."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hublab._formats.reading import Options
from hublab._formats.rows import Rows, read_rows, split_block
from hublab._formats.source import Source
from hublab._formats.usual_names import usual_ends
from hublab._graph.columns import fold, listing, matching

# None stands for runs of spaces and tabs. Commas come late, because they also occur inside numbers.
_SEPARATORS = ("\t", ";", "|", ",", None)
_MARKS = ("#", "%")
_SAMPLE_ROWS = 200
_MOST_COLUMNS = 20_000
_NUMBER = re.compile(r"[-+]?(?:[.,]?\d[\d.,' \xa0\u202f]*(?:e[-+]?\d+)?|inf|infinity)", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]  # without the empty ones at the end


@dataclass
class Layout:
    """`names` is None without a header. The data starts with `sample`, on `first_line`."""

    separator: str | None
    names: list[str] | None
    header_line: int | None
    first_line: int
    width: int
    sample: list[list[str]]
    preamble: list[str]

    def has_digits(self, column: int) -> bool:
        return any(re.match(r"\W*\d", row[column]) for row in self.sample if column < len(row))


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def find_layout(source: Source, options: Options, is_node: Callable[[str], bool] | None = None) -> Layout:
    """`is_node` knows the ids, where the graph is at hand already."""
    lines = source.head.split(b"\n")
    separator = options.separator
    if hint := re.fullmatch(rb'"?sep=([ -~\t])"?[,;\t]*', lines[0], re.IGNORECASE):
        lines[0], separator = b"", separator or hint[1].decode()
    text = b"\n".join(lines)
    candidates = _SEPARATORS if separator is None else (None if separator == " " else separator,)
    samples = {candidate: _sample(source, text, candidate) for candidate in candidates}
    if not any(samples.values()):
        raise source.error(None, "the file has no rows")
    for candidate, rows in samples.items() if options.header is not False else ():
        if (at := _named_header(source, rows, options)) is not None:
            return _layout(lines, candidate, rows[at], rows[at + 1 :])
    separator = _best_separator(samples)
    rows = _without_title(samples[separator])
    if not rows:
        raise source.error(
            samples[separator][0].line, "expected rows of at least two columns; give separator="
        )
    header = _is_header(source, rows, separator, is_node) if options.header is None else options.header
    if header:
        return _layout(lines, separator, rows[0], rows[1:])
    layout = _layout(lines, separator, None, rows)
    if options.header is None and layout.preamble:
        _take_comment_as_header(layout, options)
    return layout


def data_rows(source: Source, layout: Layout, needed: int) -> Iterator[Rows]:
    """The rows below the header, all at least `needed` cells wide and none wider than the table."""
    # Among numbers, as SNAP has them, any line that starts with a mark is a comment; "#4" can be a name.
    numbered = layout.names is None and all(is_number(row[0]) for row in layout.sample)
    blocks = read_rows(
        source, separator=layout.separator, comments=b"#%", spreadsheet=True, from_line=layout.first_line
    )
    for rows in blocks:
        firsts = rows.column(0)
        marked = np.isin(np.frombuffer(rows.text, np.uint8)[firsts.starts], list(b"#%"))
        if np.any(comments := marked & (numbered | (rows.widths < needed))):
            rows = rows[~comments]
        if layout.names is not None:
            rows = _without_repeats(rows, layout.names)
        least = needed if layout.separator else max(needed, layout.width)
        for row in np.flatnonzero((rows.widths < least) | (rows.filled_widths() > layout.width))[:1]:
            found = len(_trimmed(rows.words(row)))
            hint = "; quote cells that hold the separator" if found > layout.width else ""
            raise rows.error(row, f"expected {layout.width} cells, but found {found}{hint}")
        yield rows


def _without_repeats(rows: Rows, names: list[str]) -> Rows:
    """Files that were joined repeat their header."""
    column = max(range(len(names)), key=lambda position: len(names[position]))
    suspects = np.flatnonzero(rows.widths >= len(names))
    cells = rows[suspects].column(column)
    suspects = suspects[cells.equal(names[column])]
    repeats = [row for row in suspects if _trimmed(rows.words(row)) == names]
    return rows[np.delete(np.arange(len(rows)), repeats)] if repeats else rows


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _sample(source: Source, text: bytes, separator: str | None) -> list[Row]:
    rows, _, _ = split_block(source, text, separator=separator, comments=b"#%", spreadsheet=True)
    rows = rows[rows.widths <= _MOST_COLUMNS]
    sample = (
        Row(int(rows.lines[row]), _trimmed(rows.words(row))) for row in range(min(len(rows), _SAMPLE_ROWS))
    )
    return [row for row in sample if row.cells]


def _layout(lines: list[bytes], separator: str | None, header: Row | None, body: list[Row]) -> Layout:
    start = header.line if header else body[0].line
    preamble = [line.decode("utf-8", "replace") for line in lines[: start - 1] if line.strip()]
    sample = [row.cells for row in body if not row.cells[0].startswith(_MARKS)] or [row.cells for row in body]
    if header is None:
        return Layout(separator, None, None, start, len(sample[0]), sample, preamble)
    # A quoted name may run over several lines.
    first_line = body[0].line if body else start + 1 + sum(name.count("\n") for name in header.cells)
    return Layout(separator, header.cells, start, first_line, len(header.cells), sample, preamble)


def _named_ends(cells: list[str], options: Options) -> tuple[int, ...]:
    given = [
        name for name in (options.source, options.target) if isinstance(name, str) and not name.isdigit()
    ]
    found = [matching(cells, name) for name in given]
    if found and all(found) and len(cells) > 1:
        return tuple(positions[0] for positions in found)
    return next(iter(usual_ends(cells)), ())


def _named_header(source: Source, rows: list[Row], options: Options) -> int | None:
    """The first row that names the ends of an arc, unless those words are node ids here."""
    for at, (line, cells) in enumerate(rows):
        if not (ends := _named_ends(cells, options)):
            continue
        names = {cells[end] for end in ends}
        others = [row.cells for row in rows if list(map(fold, row.cells)) != list(map(fold, cells))]
        above = [row.cells for row in rows[:at] if len(row.cells) == len(cells)]
        below = [len(row.cells) for row in rows[at + 1 :]]
        numbers = sum(map(is_number, cells))
        if (
            any(row[end] in names for row in others for end in ends if end < len(row))
            or (numbers and numbers == len(cells) - 2)
            or (all(len(name) == 1 for name in names) and (numbers or above))
            # A title such as "Links from A to B".
            or (below and (max(below) <= max(ends) or _named_ends(rows[at + 1].cells, options)) and not above)
        ):
            continue
        if any(sum(map(is_number, row)) > (len(cells) == 2) for row in above) or (above and not below):
            raise source.error(line, "the header stands below rows that look like arcs; move it to the top")
        return at
    return None


def _best_separator(samples: dict[str | None, list[Row]]) -> str | None:
    def regularity(separator: str | None) -> float:
        widths = Counter(len(row.cells) for row in samples[separator] if not row.cells[0].startswith(_MARKS))
        wide = [count for width, count in widths.items() if width > 1]
        return (max(wide) + sum(wide)) / widths.total() if wide else 0

    # Spaces part "1 2 0,5" and "a b {'weight': 2, 'lanes': 1}", although a comma is in every row too.
    spaced = [row.cells for row in samples.get(None, ()) if not row.cells[0].startswith(_MARKS)]
    if spaced and all(len(row) > 2 and row[2].startswith("{") for row in spaced):
        return None
    if (
        spaced
        and regularity(None) == 2
        and not any(re.search("[,;|]", row[0] + row[1]) for row in spaced)
        and all(is_number(row[2]) if len(row) == 3 else all(map(is_number, row)) for row in spaced)
    ):
        return None
    best = max(samples, key=regularity)
    return best if regularity(best) or samples[best] else next(key for key, rows in samples.items() if rows)


def _without_title(rows: list[Row]) -> list[Row]:
    numbered = all(is_number(row.cells[0]) for row in rows[-1:])
    for at, (_, cells) in enumerate(rows):
        comment = numbered and cells[0].startswith(_MARKS)
        if not comment and (sum(map(bool, cells)) > 1 or (is_number(cells[0]) and len(rows[-1].cells) > 1)):
            return rows[at:]
    return []


def _is_header(
    source: Source, rows: list[Row], separator: str | None, is_node: Callable[[str], bool] | None
) -> bool:
    (line, first), body = rows[0], [row.cells for row in rows[1:]]
    if is_node is not None:
        return not any(is_node(cell) or is_number(cell) for cell in first[:2])
    if not body or any(cell.startswith("{") for cell in first):
        return False
    numeric = [at for at in range(len(first)) if all(is_number(row[at]) for row in body if at < len(row))]
    if any(map(is_number, first[:2])):
        return False
    if any(first[at] and not is_number(first[at]) for at in numeric if at > 1) or numeric[:2] == [0, 1]:
        return True
    if any(map(is_number, first)):
        return False
    recurs = any(cell in first[:2] for row in body for cell in row[:2])
    if (recurs or separator is None) and not any(
        len(first[end]) > 1 for end in _named_ends(first, Options())
    ):
        return False
    raise source.error(
        line,
        f"cannot tell whether {listing(first)} is a header; give header=False if it is an arc, "
        "or header=True with source= and target=",
    )


def _take_comment_as_header(layout: Layout, options: Options) -> None:
    """SNAP and `np.savetxt` write the names of the columns in the last comment."""
    comment = layout.preamble[-1].strip()
    if comment.startswith(_MARKS):
        names = [name.strip() for name in comment.lstrip("#% \t").split(layout.separator)]
        if len(names) == layout.width and _named_ends(names, options):
            layout.names = names
