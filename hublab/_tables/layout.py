"""Work out from its first lines how a table is laid out: separator, title, header and comments."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hublab._errors import FormatError
from hublab._runtime.wording import option
from hublab._tables.column_plan import ColumnOptions
from hublab._tables.columns import listing, matching
from hublab._tables.input_file import InputFile
from hublab._tables.rows import Rows, read_rows, split_block
from hublab._tables.usual_names import usual_ends

# None stands for runs of spaces and tabs. Commas come late, because they also occur inside numbers.
_SEPARATORS = ("\t", ";", "|", ",", None)
_COMMENT_MARKS = ("#", "%")
_EXCEL_HINT = re.compile(rb'"?sep=([ -~\t])"?[,;\t]*', re.IGNORECASE)
_DICT_AT_END = re.compile(r" \{(?:'.*)?\}$")
_SAMPLE_ROWS = 200
_TITLE_ROWS = 20
MAX_COLUMNS = 2_000
_NUMBER = re.compile(r"[-+]?(?:[.,]?\d[\d.,' \xa0\u202f]*(?:e[-+]?\d+)?|inf|infinity)", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class TableOptions(ColumnOptions):
    """What the user said about a text table."""

    separator: str | None = None
    decimal: str | None = None
    header: bool | None = None


class SampleRow(NamedTuple):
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

    def first_cells(self, column: int) -> list[str]:
        return [row[column] for row in self.sample if column < len(row)]


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def has_networkx_attributes(words: list[str]) -> bool:
    """Whether a dict follows the two ends. It starts later than the third word if their ids have spaces."""
    rest = " ".join(words[2:])
    return rest.startswith("{") or _DICT_AT_END.search(rest) is not None


def find_layout(file: InputFile, options: TableOptions, is_node: Callable[[str], bool] | None = None) -> Layout:
    """`is_node` knows the ids, where the graph is at hand already."""
    lines, known_separator = _lines_and_separator(file, options.separator)
    samples = _samples(file, b"\n".join(lines), known_separator)
    separator = _best_separator(samples)

    if options.header is not False:
        for candidate, rows in samples.items():
            # Spaces would also cut a title into words such as "from" and "to".
            if candidate is None and candidate != separator:
                continue
            header_row = _named_header(file, rows, candidate, options, is_node)
            if header_row is not None:
                return _layout(lines, candidate, rows[header_row], rows[header_row + 1 :])

    rows = _without_title(samples[separator])
    if not rows:
        cure = f"; give {option('separator')}" if is_node is None else ""
        raise file.error(samples[separator][0].line, f"expected rows of at least two columns{cure}")
    headless = _layout(lines, separator, None, rows)
    has_header = options.header
    if has_header is None:
        names = _names_in_comment(headless, options)
        if names:
            return replace(headless, names=names)
        has_header = _is_header(file, rows, separator, is_node)
    return _layout(lines, separator, rows[0], rows[1:]) if has_header else headless


def find_named_layout(file: InputFile, is_header: Callable[[list[str]], bool]) -> Layout | None:
    """For a table that is known by the names of its columns. None if no row near the top has such names."""
    lines, known_separator = _lines_and_separator(file, None)
    text = b"\n".join(lines)
    for separator in (known_separator,) if known_separator else _SEPARATORS:
        rows = _sample(file, text, separator)
        for position, row in enumerate(rows[:_TITLE_ROWS]):
            # Spaces would also cut a title or a comment into words such as "x" and "y".
            below = rows[position + 1 : position + 2]
            fits = separator is not None or all(len(other.cells) == len(row.cells) for other in below)
            if fits and is_header(row.cells):
                return _layout(lines, separator, row, rows[position + 1 :])
    return None


def _lines_and_separator(file: InputFile, separator: str | None) -> tuple[list[bytes], str | None]:
    """The first lines, and the separator if it was given or Excel's first line names it."""
    lines = file.head.split(b"\n")
    if excel_hint := _EXCEL_HINT.fullmatch(lines[0]):
        return [b"", *lines[1:]], separator or excel_hint[1].decode()
    return lines, separator


def data_rows(
    file: InputFile, layout: Layout, needed: int, watch: Callable[[bytes], None] | None = None
) -> Iterator[Rows]:
    """The rows below the header, all at least `needed` cells wide and none wider than the table."""
    least = needed if layout.separator or layout.ragged else max(needed, layout.width)
    for block in read_rows(
        file, separator=layout.separator, comments=b"#%", spreadsheet=True, from_line=layout.first_line, watch=watch
    ):
        rows = block if layout.names is None else _without_repeats(block, layout.names)
        rows = _without_comments(rows, layout, least)
        misfits = rows.widths < least
        if np.any(rows.widths > layout.width):
            misfits |= rows.filled_widths() > layout.width
        if misfits.any():
            row = np.argmax(misfits)
            found = len(_trimmed(rows.words(row)))
            hint = "; quote cells that hold the separator" if found > layout.width else ""
            raise rows.error(row, f"expected {layout.width} cells, but found {found}{hint}")
        yield rows


def _without_comments(rows: Rows, layout: Layout, least: int) -> Rows:
    """Settle the rows that start like #4, which is a comment in a list of numbers and a name among names."""
    text = np.frombuffer(rows.text, np.uint8)
    starts = rows.starts[rows.first]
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


def _samples(file: InputFile, text: bytes, known_separator: str | None) -> dict[str | None, list[SampleRow]]:
    """The first rows, as each possible separator would cut them."""
    candidates: tuple[str | None, ...] = _SEPARATORS
    if known_separator is not None:
        candidates = (None if known_separator == " " else known_separator,)
    samples = {candidate: _sample(file, text, candidate) for candidate in candidates}
    if not any(samples.values()):
        # Unless there is nothing but comments, this finds the quote that hid the rows.
        next(read_rows(file, separator=candidates[0], comments=b"#%", spreadsheet=True), None)
        raise file.error(None, "the file has no rows")
    return samples


def _sample(file: InputFile, text: bytes, separator: str | None) -> list[SampleRow]:
    rows, _, _ = split_block(file, text, separator=separator, comments=b"#%", spreadsheet=True)
    rows = replace(rows, widths=np.minimum(rows.widths, MAX_COLUMNS))
    sample = (SampleRow(int(rows.lines[row]), _trimmed(rows.words(row))) for row in range(min(len(rows), _SAMPLE_ROWS)))
    return [row for row in sample if row.cells]


def _layout(lines: list[bytes], separator: str | None, header: SampleRow | None, body: list[SampleRow]) -> Layout:
    start = header.line if header else body[0].line
    preamble = [line.decode("utf-8", "replace") for line in lines[: start - 1] if line.strip()]
    sample = _uncommented(body) or [row.cells for row in body]
    if header is None:
        # The commonest width, and the largest of those that tie.
        widths = Counter(map(len, sample))
        width = max(widths, key=lambda width: (widths[width], width))
        return Layout(separator, None, None, start, width, sample, preamble)
    # A quoted name may run over several lines.
    first_line = body[0].line if body else start + 1 + sum(name.count("\n") for name in header.cells)
    return Layout(separator, header.cells, start, first_line, len(header.cells), sample, preamble)


def _named_ends(cells: list[str], options: TableOptions) -> tuple[int, ...]:
    given = [name for name in (options.source, options.target) if isinstance(name, str) and not name.isdigit()]
    found = [matching(cells, name) for name in given]
    if found and all(found) and len(cells) > 1:
        return tuple(positions[0] for positions in found)
    return next(iter(usual_ends(cells)), ())


def _named_header(
    file: InputFile,
    rows: list[SampleRow],
    separator: str | None,
    options: TableOptions,
    is_node: Callable[[str], bool] | None,
) -> int | None:
    """The first row that names the ends of an arc, unless those words are node ids here."""
    for position, (line, cells) in enumerate(rows):
        ends = _named_ends(cells, options)
        if not ends:
            continue
        names = {cells[end] for end in ends}
        above = [row.cells for row in rows[:position] if len(row.cells) == len(cells)]
        below = [row.cells for row in rows[position + 1 :] if row.cells != cells]
        # A title such as "Links from A to B" is wider than the table.
        is_title = below and max(map(len, below)) <= max(ends)
        names_nodes = is_node is not None and all(map(is_node, names))
        if is_title or names_nodes:
            continue

        surely_header = options.header or options.source in names or _tops_numbers(cells, below)
        if not surely_header:
            ids = {row[end] for row in above + below for end in ends if end < len(row)}
            only_letters = all(len(name) == 1 for name in names | ids)
            surely_arc = any(map(is_number, cells)) or (only_letters and separator is None)
            if surely_arc:
                continue
            names_pass_for_ids = is_node is None and ids and (only_letters or ids & names)
            if above or names_pass_for_ids:
                raise _header_doubt(file, line, cells)

        # A title of two cells may hold one number, such as a year.
        numbers_in_title = 1 if len(cells) == 2 else 0
        if any(sum(map(is_number, row)) > numbers_in_title for row in above):
            raise file.error(line, "the header stands below rows that look like arcs; move it to the top")
        return position
    return None


def _tops_numbers(cells: list[str], below: list[list[str]]) -> bool:
    """Whether some word stands above a column of numbers, as only a header's would."""
    for position, cell in enumerate(cells):
        if cell and not is_number(cell):
            column = [row[position] for row in below if position < len(row) and row[position]]
            if sum(map(is_number, column)) > len(column) / 2:
                return True
    return False


def _header_doubt(file: InputFile, line: int, cells: list[str]) -> FormatError:
    cure = f"give {option('header', False)} if it is an arc, else {option('header', True)}"
    return file.error(line, f"cannot tell whether {listing(cells)} is a header; {cure}")


def _best_separator(samples: dict[str | None, list[SampleRow]]) -> str | None:
    if _spaces_part_cells(samples.get(None, [])):
        return None
    best = max(samples, key=lambda separator: _regularity(samples[separator]))
    if samples[best]:
        return best
    return next(separator for separator, rows in samples.items() if rows)


def _regularity(rows: list[SampleRow]) -> float:
    """The share of rows that are cut at all, plus the share that are cut to the commonest width."""
    widths = Counter(map(len, _uncommented(rows)))
    counts = [count for width, count in widths.items() if width > 1]
    return (sum(counts) + max(counts)) / widths.total() if counts else 0


def _spaces_part_cells(spaced: list[SampleRow]) -> bool:
    """Spaces part "1 2 0,5" and "a b {'weight': 2, 'lanes': 1}", although a comma is in every row too."""
    rows = _uncommented(spaced)
    if not rows:
        return False
    if all(map(has_networkx_attributes, rows)):
        return True
    equally_wide = len(rows[0]) > 1 and all(len(row) == len(rows[0]) for row in rows)
    if not equally_wide or any(re.search("[,;|]", row[0] + row[1]) for row in rows):
        return False
    return all(is_number(row[2]) if len(row) == 3 else all(map(is_number, row)) for row in rows)


def _uncommented(rows: list[SampleRow]) -> list[list[str]]:
    return [row.cells for row in rows if not row.cells[0].startswith(_COMMENT_MARKS)]


def _without_title(rows: list[SampleRow]) -> list[SampleRow]:
    """The rows from the first that has two cells, or that starts with a number in a table of several columns."""
    if not rows:
        return []
    last = rows[-1].cells
    for position, (_, cells) in enumerate(rows):
        is_comment = is_number(last[0]) and cells[0].startswith(_COMMENT_MARKS)
        has_two_cells = sum(map(bool, cells)) > 1
        starts_like_arc = is_number(cells[0]) and len(last) > 1
        if not is_comment and (has_two_cells or starts_like_arc):
            return rows[position:]
    return []


def _is_header(
    file: InputFile, rows: list[SampleRow], separator: str | None, is_node: Callable[[str], bool] | None
) -> bool:
    """Whether a first row without any usual name is a header all the same."""
    line, first = rows[0]
    body = [row.cells for row in rows[1:]]
    if is_node is not None:
        return not any(is_node(cell) or is_number(cell) for cell in first[:2])
    if not body or any(cell.startswith("{") for cell in first) or any(map(is_number, first[:2])):
        return False
    recurs = any(cell in first[:2] for row in body for cell in row[:2])
    if not recurs and _tops_numbers(first, body):
        return True
    if recurs or separator is None or any(map(is_number, first)):
        return False
    raise _header_doubt(file, line, first)


def _names_in_comment(layout: Layout, options: TableOptions) -> list[str] | None:
    """SNAP and `np.savetxt` write the names of the columns in the last comment."""
    if not layout.preamble or not layout.preamble[-1].lstrip().startswith(_COMMENT_MARKS):
        return None
    comment = layout.preamble[-1].lstrip("#% \t").rstrip()
    for separator in (layout.separator, None if "\t" not in comment else "\t"):
        names = [name.strip() for name in comment.split(separator)]
        if len(names) == layout.width and _named_ends(names, options):
            return names
    return None
