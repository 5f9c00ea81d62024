"""Work out from its first lines how a table is laid out: separator, title, header and comments."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hublab._errors import FormatError
from hublab._formats.reading import Options
from hublab._formats.rows import Rows, read_rows, split_block
from hublab._formats.source import Source
from hublab._formats.usual_names import usual_ends
from hublab._graph.columns import listing, matching

# None stands for runs of spaces and tabs. Commas come late, because they also occur inside numbers.
_SEPARATORS = ("\t", ";", "|", ",", None)
_MARKS = ("#", "%")
_SAMPLE_ROWS = 200
MAX_COLUMNS = 2_000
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
    ragged: bool = False  # whether rows may lack their last cells even where spaces part them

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
        # Unless there is nothing but comments, this finds the quote that hid the rows.
        next(read_rows(source, separator=candidates[0], comments=b"#%", spreadsheet=True), None)
        raise source.error(None, "the file has no rows")
    separator = _best_separator(samples)
    for candidate, rows in samples.items() if options.header is not False else ():
        # Spaces would also cut a title into words such as "from" and "to".
        if candidate is None and candidate != separator:
            continue
        if (at := _named_header(source, rows, candidate, options, is_node)) is not None:
            return _layout(lines, candidate, rows[at], rows[at + 1 :])
    rows = _without_title(samples[separator])
    if not rows:
        cause = "expected rows of at least two columns" + "; give separator=" * (is_node is None)
        raise source.error(samples[separator][0].line, cause)
    headless = _layout(lines, separator, None, rows)
    if options.header is None and (names := _names_in_comment(headless, options)):
        return replace(headless, names=names)
    header = _is_header(source, rows, separator, is_node) if options.header is None else options.header
    return _layout(lines, separator, rows[0], rows[1:]) if header else headless


def data_rows(source: Source, layout: Layout, needed: int) -> Iterator[Rows]:
    """The rows below the header, all at least `needed` cells wide and none wider than the table."""
    least = needed if layout.separator or layout.ragged else max(needed, layout.width)
    for block in read_rows(
        source, separator=layout.separator, comments=b"#%", spreadsheet=True, from_line=layout.first_line
    ):
        rows = block if layout.names is None else _without_repeats(block, layout.names)
        rows = _without_comments(rows, layout, least)
        misfits = rows.widths < least
        if np.any(rows.widths > layout.width):
            misfits |= rows.filled_widths() > layout.width
        for row in np.flatnonzero(misfits)[:1]:
            found = len(_trimmed(rows.words(row)))
            hint = "; quote cells that hold the separator" if found > layout.width else ""
            raise rows.error(row, f"expected {layout.width} cells, but found {found}{hint}")
        yield rows


def _without_comments(rows: Rows, layout: Layout, least: int) -> Rows:
    """Settle the rows that start like #4, which is a comment in a list of numbers and a name among names."""
    text, starts = np.frombuffer(rows.text, np.uint8), rows.starts[rows.first]
    marked = np.isin(text[starts], list(b"#%")) & (text[starts - 1] != ord('"'))
    if not marked.any():
        return rows
    numbered = all(is_number(row[0]) for row in layout.sample)
    comments = marked & ((numbered and layout.header_line is None) | (rows.widths < least))
    if numbered or layout.separator is None:
        cause = "the row starts with {}; put a space after the mark if it is a comment, or else quote the cell"
        rows.column(0).require(comments | ~marked, cause)
    return rows[~comments]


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
    rows = replace(rows, widths=np.minimum(rows.widths, MAX_COLUMNS))
    sample = (Row(int(rows.lines[row]), _trimmed(rows.words(row))) for row in range(min(len(rows), _SAMPLE_ROWS)))
    return [row for row in sample if row.cells]


def _layout(lines: list[bytes], separator: str | None, header: Row | None, body: list[Row]) -> Layout:
    start = header.line if header else body[0].line
    preamble = [line.decode("utf-8", "replace") for line in lines[: start - 1] if line.strip()]
    sample = [row.cells for row in body if not row.cells[0].startswith(_MARKS)] or [row.cells for row in body]
    if header is None:
        width, _ = max(Counter(map(len, sample)).items(), key=lambda item: item[::-1])
        return Layout(separator, None, None, start, width, sample, preamble)
    # A quoted name may run over several lines.
    first_line = body[0].line if body else start + 1 + sum(name.count("\n") for name in header.cells)
    return Layout(separator, header.cells, start, first_line, len(header.cells), sample, preamble)


def _named_ends(cells: list[str], options: Options) -> tuple[int, ...]:
    given = [name for name in (options.source, options.target) if isinstance(name, str) and not name.isdigit()]
    found = [matching(cells, name) for name in given]
    if found and all(found) and len(cells) > 1:
        return tuple(positions[0] for positions in found)
    return next(iter(usual_ends(cells)), ())


def _named_header(
    source: Source, rows: list[Row], separator: str | None, options: Options, is_node: Callable[[str], bool] | None
) -> int | None:
    """The first row that names the ends of an arc, unless those words are node ids here."""
    for at, (line, cells) in enumerate(rows):
        if not (ends := _named_ends(cells, options)):
            continue
        names = {cells[end] for end in ends}
        above = [row.cells for row in rows[:at] if len(row.cells) == len(cells)]
        below = [row.cells for row in rows[at + 1 :] if row.cells != cells]
        # A title such as "Links from A to B" is wider than the table.
        is_title = below and max(map(len, below)) <= max(ends)
        if is_title or (is_node is not None and all(map(is_node, names))):
            continue
        if not (options.header or options.source in names or _tops_numbers(cells, below)):
            ids = {row[end] for row in above + below for end in ends if end < len(row)}
            letters = all(len(name) == 1 for name in names | ids)
            if any(map(is_number, cells)) or (letters and separator is None):
                continue
            if above or (is_node is None and ids and (letters or ids & names)):
                raise _header_doubt(source, line, cells)
        if any(sum(map(is_number, row)) > (len(cells) == 2) for row in above):
            raise source.error(line, "the header stands below rows that look like arcs; move it to the top")
        return at
    return None


def _tops_numbers(cells: list[str], below: list[list[str]]) -> bool:
    """Whether some word stands above a column of numbers, as only a header's would."""
    columns = ([row[at] for row in below if at < len(row) and row[at]] for at in range(len(cells)))
    return any(
        cell and not is_number(cell) and sum(map(is_number, column)) > len(column) / 2
        for cell, column in zip(cells, columns, strict=True)
    )


def _header_doubt(source: Source, line: int, cells: list[str]) -> FormatError:
    cure = "give header=False if it is an arc, else header=True"
    return source.error(line, f"cannot tell whether {listing(cells)} is a header; {cure}")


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


def _is_header(source: Source, rows: list[Row], separator: str | None, is_node: Callable[[str], bool] | None) -> bool:
    (line, first), body = rows[0], [row.cells for row in rows[1:]]
    if is_node is not None:
        return not any(is_node(cell) or is_number(cell) for cell in first[:2])
    if not body or any(cell.startswith("{") for cell in first) or any(map(is_number, first[:2])):
        return False
    recurs = any(cell in first[:2] for row in body for cell in row[:2])
    if not recurs and _tops_numbers(first, body):
        return True
    if recurs or separator is None or any(map(is_number, first)):
        return False
    raise _header_doubt(source, line, first)


def _names_in_comment(layout: Layout, options: Options) -> list[str] | None:
    """SNAP and `np.savetxt` write the names of the columns in the last comment."""
    if not layout.preamble or not layout.preamble[-1].lstrip().startswith(_MARKS):
        return None
    comment = layout.preamble[-1].lstrip("#% \t").rstrip()
    for separator in (layout.separator, None if "\t" not in comment else "\t"):
        names = [name.strip() for name in comment.split(separator)]
        if len(names) == layout.width and _named_ends(names, options):
            return names
    return None
