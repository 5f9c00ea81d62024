"""Read ids and weights as people and spreadsheets spell them, without ever guessing between two meanings."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from decimal import Decimal

import numpy as np

from hublab._core.tables import text_scan
from hublab._errors import FormatError
from hublab._runtime.warn import warn
from hublab._runtime.wording import option
from hublab._tables.input_file import InputFile
from hublab._tables.rows import BadWeight, Cells, is_infinity
from hublab._tables.values import WRITTEN_INTEGER, as_vector, means_missing, objects, written_integer

# Whole numbers in a spelling that is too odd, or too rounded, to be taken for an id: +7, 1E+05 or 7,0.
_ODD_INTEGER = re.compile(r"\+[0-9]+|-?[0-9](?:\.[0-9]+)?[eE]\+?[0-9]{1,2}|-?[0-9]+(?:\.|,0{1,2})")
# How pandas writes a timedelta.
_DURATION = re.compile(r"([0-9]{1,9}) days? ([0-9]{2}):([0-9]{2}):([0-9]{2}(?:\.[0-9]+)?)")
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_SPREADSHEET_DAMAGE = re.compile(r"#(?:N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)|\d[.,]\d+[Ee]\+\d\d")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:([, '’\xa0\u2009\u202f])(?:[0-9]{2,3}\1)*[0-9]{3})(?:\.[0-9]*)?")
_GROUPED_ID = re.compile(r"[1-9][0-9]{0,2}(?:[., '’\xa0\u2009\u202f][0-9]{3})+")
_TO_ASCII = str.maketrans("０１２３４５６７８９．－−", "0123456789.--")
_SWAP_MARKS = bytes.maketrans(b".,", b",.")


def typed_ids(texts: list[str], place: str) -> np.ndarray:
    """Integers if every text is like 7, like 7.0 from a float column, or like R's 1e+05; else the texts."""
    matches = list(map(WRITTEN_INTEGER.fullmatch, texts))
    if texts and not any(matches):
        return objects(texts)
    integers = list(map(written_integer, matches))
    if None not in integers:
        return as_vector(integers, "ids")
    if doubt := _doubt_about_texts(texts, integers):
        warn(f"{place}: {doubt}")
    return objects(texts)


def _doubt_about_texts(texts: list[str], integers: list[int | None]) -> str | None:
    """`integers` holds the value of each text that is one."""
    if integers.count(None) == len(texts):
        return None
    others = [text for text, integer in zip(texts, integers, strict=True) if integer is None]
    if all(means_missing(text) or _ODD_INTEGER.fullmatch(text) for text in others):
        return f"all ids are read as strings, because {others[0]!r:.60} is no plain integer like the rest"
    spelling_of: dict[int, str] = {}
    for text, integer in zip(texts, integers, strict=True):
        if integer is not None and spelling_of.setdefault(integer, text) != text:
            return f"{spelling_of[integer]!r} and {text!r} are read as two nodes; give all ids one spelling"
    return None


def encoding_problem(text: str, noun: str) -> str | None:
    if text.isascii() or not _NOT_UTF8.search(text):
        return None
    shown = _NOT_UTF8.sub("?", text)
    return f"the {noun} {shown!r:.60} is not UTF-8; name the file's code page, such as {option('encoding', 'cp1252')}"


def id_problem(text: str) -> str | None:
    if not text:
        return "a node id is missing"
    if problem := encoding_problem(text, "id"):
        return problem
    if _SPREADSHEET_DAMAGE.fullmatch(text) and written_integer(WRITTEN_INTEGER.fullmatch(text)) is None:
        return f"the id {text!r} is what a spreadsheet left of a value; export the ids as text"
    return None


class IdColumns:
    """Turns the cells of ids into int64 codes, and at the end the codes into ids.

    A plain integer from 0 up is its own code, so numbered graphs make no strings. Any other text gets a
    negative code.
    """

    def __init__(self, file: InputFile) -> None:
        self._name = file.name
        self._codes: dict[str, int] = {}

    def codes(self, cells: Cells) -> np.ndarray:
        values, bad = text_scan.read_integers(cells.text, cells.starts, cells.ends, True)
        if bad < 0 and values.min(initial=0) >= 0:
            return values
        texts = cells.texts()
        codes = self._codes
        for text in dict.fromkeys(texts):
            if text not in codes:
                if problem := id_problem(text):
                    raise cells.file.error(int(cells.lines[texts.index(text)]), problem)
                codes[text] = ~len(codes)
        return np.fromiter(map(codes.__getitem__, texts), np.int64, len(texts))

    def ids(self, tails: np.ndarray, heads: np.ndarray, decimal: str = ".") -> tuple[np.ndarray, np.ndarray]:
        if not self._codes:
            return tails, heads
        codes, positions = np.unique(np.r_[tails, heads], return_inverse=True)
        texts = list(self._codes)
        texts = [str(code) if code >= 0 else texts[~code] for code in codes.tolist()]
        for text in texts:
            composed = unicodedata.normalize("NFC", text)
            if composed != text and composed in self._codes:
                warn(f"{self._name}: {text!a} and {composed!a} look alike, but are read as two nodes")
                break
        ids = typed_ids(self._ungrouped(texts, decimal), self._name)[positions]
        return ids[: len(tails)], ids[len(tails) :]

    def _ungrouped(self, texts: list[str], decimal: str) -> list[str]:
        """A spreadsheet that groups digits does it to ids as well: 999 is followed by 1,000."""
        if not any(map(_GROUPED_ID.fullmatch, texts)):
            return texts
        grouped = [text for text in texts if not WRITTEN_INTEGER.fullmatch(text) or text.endswith(".000")]
        if len(grouped) == len(texts) or not all(map(_GROUPED_ID.fullmatch, grouped)):
            return texts
        doubtful = [text for text in grouped if decimal in text]
        if doubtful:
            other = "," if decimal == "." else "."
            warn(
                f"{self._name}: ids such as {doubtful[0]!r} are not read as thousands; "
                f"give {option('decimal', other)} if they are"
            )
            return texts
        ungrouped = {text: re.sub(r"\D", "", text) for text in grouped}
        return [ungrouped.get(text, text) for text in texts]


@dataclass
class _Convention:
    """The weights as they read with one decimal mark, up to the first that cannot be read so."""

    mark: str
    allow_gaps: bool
    negative_cure: str
    blocks: list[np.ndarray] = field(default_factory=list)
    failure: tuple[int, str] | None = None

    def add(self, cells: Cells) -> None:
        pointed = cells if self.mark == "." else replace(cells, text=cells.text.translate(_SWAP_MARKS))
        values = pointed.decimals()
        odd = np.flatnonzero(np.isnan(values))
        for cell, text in zip(odd.tolist(), pointed[odd].texts(), strict=True):
            value = np.nan if self.allow_gaps and means_missing(text) else _unusual_number(text.strip())
            if value is None:
                self.failure = int(cells.lines[cell]), cells[cell : cell + 1].texts()[0]
                self.blocks.clear()
                return
            values[cell] = value
        self.blocks.append(values if self.allow_gaps else cells.not_negative(values, self.negative_cure))


def _unusual_number(text: str) -> float | None:
    if is_infinity(text):
        return np.inf
    if match := _DURATION.fullmatch(text):
        days, hours, minutes = map(int, match.group(1, 2, 3))
        return float(60 * (60 * (24 * days + hours) + minutes) + Decimal(match[4]))
    if match := _GROUPED.fullmatch(text):
        text = text.replace(match[1], "")
    return plain_number(text)


def plain_number(text: str) -> float | None:
    """A finite number with a decimal point, also in full-width digits or with a typographic minus."""
    text = text.translate(_TO_ASCII)
    plain = re.fullmatch(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?", text)
    return float(text) if plain and np.isfinite(float(text)) else None


class WeightColumn:
    """Reads a column with a decimal point and with a decimal comma, until its cells rule one out.

    With `allow_gaps` a weight may be negative, or missing (NaN), for a direction that has no arc.
    """

    def __init__(
        self,
        file: InputFile,
        decimal: str | None,
        separator: str | None,
        allow_gaps: bool,
        negative_cure: str = "",
        noun: str = "weight",
    ) -> None:
        self._noun = noun
        self.only_ones = True
        self._file = file
        self._conventions = [_Convention(mark, allow_gaps, negative_cure) for mark in decimal or ".,"]
        # 1.234 is taken at its word except between semicolons, the separator of those who write 1.234,5.
        self._point_is_suspect = separator == ";"
        self._doubt: FormatError | None = None

    def add(self, cells: Cells) -> None:
        for convention in self._viable():
            convention.add(cells)
        viable = self._viable()
        if not viable:
            raise self._refusal()
        self.only_ones = self.only_ones and bool(np.all(viable[0].blocks[-1] == 1))
        if len(viable) == 2 and self._doubt is None:
            point, comma = (convention.blocks[-1] for convention in viable)
            # Only 1,234 is larger with a decimal point, and only 1.234 with a decimal comma.
            doubtful = (point > comma) | (point < comma) if self._point_is_suspect else point > comma
            if doubtful.any():
                cure = f"give {option('decimal', '.')} or {option('decimal', ',')}"
                cause = f"the {self._noun} {{}} may have decimals or thousands; {cure}"
                self._doubt = cells.error(int(np.argmax(doubtful)), cause)

    def finish(self) -> tuple[np.ndarray, str]:
        """The weights and their decimal mark."""
        viable = self._viable()
        if len(viable) == 2 and self._doubt:
            raise self._doubt
        return np.concatenate([np.empty(0), *viable[0].blocks]), viable[0].mark

    def _viable(self) -> list[_Convention]:
        return [convention for convention in self._conventions if convention.failure is None]

    def _refusal(self) -> FormatError:
        failures = sorted(convention.failure for convention in self._conventions if convention.failure)
        earlier_line, earlier = failures[0]
        line, text = failures[-1]
        if not text:
            return BadWeight(f"{self._file.place(line)}: the weight is missing; write inf to close an arc")
        cause = f"the weight {text!r:.60} is not a number"
        if _unusual_number(text) is not None or _unusual_number(text.replace(",", ".")) is not None:
            if len(failures) == 1:
                cause += f" with {option('decimal', self._conventions[0].mark)}"
            else:
                cause += f" with the decimal mark of {earlier!r:.60} on line {earlier_line}"
        return BadWeight(f"{self._file.place(line)}: {cause}")
