"""Rows of cells that remember their line, so that every complaint can name it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from hublab._core.tables import text_scan
from hublab._errors import FormatError, GraphError
from hublab._tables.input_file import MAX_LINE, InputFile

_INFINITIES = ("inf", "+inf", "infinity", "+infinity", "∞")
_LOWER_CASE_BIT = 32


class BadWeight(FormatError, GraphError):
    """A weight in a file is negative, NaN or absent: the fault of a line, and of the graph."""


@dataclass(frozen=True)
class Cells:
    """Some cells of a block, such as one column."""

    file: InputFile
    text: bytes
    starts: np.ndarray
    ends: np.ndarray
    lines: np.ndarray

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: np.ndarray | slice) -> "Cells":
        return replace(self, starts=self.starts[which], ends=self.ends[which], lines=self.lines[which])

    def texts(self) -> list[str]:
        return text_scan.read_texts(self.text, self.starts, self.ends)

    def equal(self, text: str) -> np.ndarray:
        """The positions of the cells that hold exactly this text."""
        wanted = text.encode("utf-8", "surrogateescape")
        data = np.frombuffer(self.text, np.uint8)
        found = np.flatnonzero(self.ends - self.starts == len(wanted))
        for offset, byte in enumerate(wanted):
            if len(found):
                found = found[data[self.starts[found] + offset] == byte]
        return found

    def error(self, cell: int, cause: str) -> FormatError:
        """`{}` in the cause stands for the text of the cell."""
        text = self[cell : cell + 1].texts()[0]
        return self.file.error(int(self.lines[cell]), cause.replace("{}", f"{text!r:.60}"))

    def require(self, sound: np.ndarray, cause: str) -> None:
        if not sound.all():
            raise self.error(int(np.argmin(sound)), cause)

    def integers(self, what: str) -> np.ndarray:
        values, bad = text_scan.read_integers(self.text, self.starts, self.ends, False)
        if bad >= 0:
            raise self.error(bad, f"the {what} {{}} is not a whole number of 64 bits")
        return values

    def vertices(self, count: int) -> np.ndarray:
        """The int32 numbers of ids that run from 1 to `count`."""
        numbers = self.integers("vertex") - 1
        # Seen as unsigned, a negative number is too large as well.
        self.require(numbers.view(np.uint64) < count, f"the vertex {{}} is not between 1 and {count:,}")
        return numbers.astype(np.int32)

    def decimals(self) -> np.ndarray:
        """The finite numbers written with a decimal point, and NaN for other cells."""
        return text_scan.read_decimals(self.text, self.starts, self.ends)

    def weights(self) -> np.ndarray:
        """Numbers in a format whose rules demand a decimal point."""
        values, bad = text_scan.read_integers(self.text, self.starts, self.ends, False)
        if bad < 0:
            return self.not_negative(values)
        values = self.decimals()
        unread = np.flatnonzero(np.isnan(values))
        for cell, text in zip(unread.tolist(), self[unread].texts(), strict=True):
            if not is_infinity(text):
                raise BadWeight(str(self.error(cell, "the weight {} is not a number")))
        values[unread] = np.inf
        return self.not_negative(values)

    def not_negative(self, weights: np.ndarray, cure: str = "") -> np.ndarray:
        """The weights that were read from these cells, unless one is negative."""
        negative = weights < 0
        if negative.any():
            raise BadWeight(f"{self.error(int(np.argmax(negative)), 'the weight {} is negative')}{cure}")
        return weights


@dataclass(frozen=True)
class Rows:
    """The rows of one block. Row r has `widths[r]` cells, from cell `first[r]` on."""

    file: InputFile
    text: bytes
    starts: np.ndarray
    ends: np.ndarray
    first: np.ndarray
    widths: np.ndarray
    lines: np.ndarray

    def __len__(self) -> int:
        return len(self.first)

    def __getitem__(self, which: np.ndarray | slice) -> "Rows":
        return replace(self, first=self.first[which], widths=self.widths[which], lines=self.lines[which])

    def cells(self, positions: np.ndarray, lines: np.ndarray) -> Cells:
        return Cells(self.file, self.text, self.starts.take(positions), self.ends.take(positions), lines)

    def column(self, position: int) -> Cells:
        """The cell at this position of every row; all rows must be that wide."""
        return self.cells(self.first + position, self.lines)

    def column_or_empty(self, position: int) -> Cells:
        """The cell at this position of every row, or an empty one where the row is too short."""
        present = self.widths > position
        if present.all():
            return self.column(position)
        cells = self.cells(np.where(present, self.first + position, self.first), self.lines)
        return replace(cells, ends=np.where(present, cells.ends, cells.starts))

    def words(self, row: int | np.integer) -> list[str]:
        span = slice(self.first[row], self.first[row] + self.widths[row])
        return text_scan.read_texts(self.text, self.starts[span], self.ends[span])

    def filled_widths(self) -> np.ndarray:
        """The widths without the empty cells at the end of each row."""
        filled = np.where(self.ends > self.starts, np.arange(1, len(self.starts) + 1, dtype=np.int32), 0)
        return np.maximum.accumulate(filled)[self.first + self.widths - 1] - self.first

    def tags(self) -> np.ndarray:
        """For each row, the code of its first cell in lower case if that is one letter, else 0."""
        column = self.column(0)
        letters = np.frombuffer(self.text, np.uint8).take(column.starts) | _LOWER_CASE_BIT
        return np.where(column.ends - column.starts == 1, letters, 0)

    def error(self, row: int | np.integer, cause: str) -> FormatError:
        return self.file.error(int(self.lines[row]), cause)

    def expect(self, sound: np.ndarray, form: str) -> None:
        """Raise for the first row that is not `sound`, saying which form it should have."""
        if not sound.all():
            row = int(np.argmin(sound))
            raise self.error(row, f"expected {form}, but found {' '.join(self.words(row)[:20])!r:.80}")


def is_infinity(text: str) -> bool:
    return text.lower() in _INFINITIES


def split_block(
    file: InputFile,
    text: bytes,
    line: int = 1,
    *,
    separator: str | None = None,
    comments: bytes = b"",
    spreadsheet: bool = False,
    keep_empty: bool = False,
) -> tuple[Rows, int, int]:
    """The rows of a block that starts on `line`, and how many bytes and lines they take up."""
    code = -1 if separator is None else ord(separator)
    starts, ends, first, lines, used, used_lines = text_scan.split_rows(text, code, comments, spreadsheet, keep_empty)
    rows = Rows(file, text, starts, ends, first[:-1], np.diff(first), lines + np.int64(line))
    return rows, used, used_lines


def read_rows(
    file: InputFile,
    *,
    separator: str | None = None,
    comments: bytes = b"",
    spreadsheet: bool = False,
    keep_empty: bool = False,
    from_line: int = 1,
    watch: Callable[[bytes], None] | None = None,
) -> Iterator[Rows]:
    """Blocks of at least one row. Without a `separator`, spaces and tabs part the cells. `watch` sees all the text."""
    line = 1
    rest = b""  # a row whose quote is still open
    for block in file.blocks():
        if watch is not None:
            watch(block)
        if line < from_line:
            *skipped, block = block.split(b"\n", from_line - line)
            line += len(skipped)
        if rest and b'"' not in block:
            rest += block
        else:
            text = rest + block
            rows, used, used_lines = split_block(
                file,
                text,
                line,
                separator=separator,
                comments=comments,
                spreadsheet=spreadsheet,
                keep_empty=keep_empty,
            )
            line += used_lines
            rest = text[used:]
            if len(rows):
                yield rows
        if len(rest) > MAX_LINE:
            break
    if rest:
        raise file.error(line, "a quote is opened and never closed")


# Far beyond any count, and far below the length at which `int` refuses a text.
_MOST_DIGITS = 100


def read_counts(file: InputFile, line: int, words: list[str]) -> list[int]:
    for word in words:
        if not (word.isascii() and word.isdigit() and len(word) < _MOST_DIGITS):
            raise file.error(line, f"expected a count, but found {word!r:.60}")
    return [int(word) for word in words]
