"""Read the cells of a kept column: as numbers if all that are filled spell one, and otherwise as texts."""

import numpy as np

from hublab._core.tables import text_scan
from hublab._tables.input_file import InputFile
from hublab._tables.rows import BadWeight, Cells
from hublab._tables.spelling import WeightColumn, encoding_problem
from hublab._tables.typed_column import ArcAttribute
from hublab._tables.values import exact_limit

_DIGITS = list(b"0123456789")
# Together these keep the places in a block within 32 bits.
_CELLS_IN_BLOCK = 1 << 16
_LONGEST_NUMBER = 1 << 10


def cells_attribute(blocks: list[Cells], decimal: str | None, separator: str | None = None) -> ArcAttribute:
    numbers = _numbers(blocks, decimal, separator)
    if numbers is not None:
        return ArcAttribute(numbers)
    attribute = ArcAttribute.of_texts(text or None for cells in blocks for text in cells.texts())
    assert attribute.texts is not None
    for place, text in enumerate(attribute.texts.tolist()):
        if problem := text and encoding_problem(text, "text"):
            lines = np.concatenate([cells.lines for cells in blocks])
            raise blocks[0].file.error(int(lines[np.argmax(attribute.values == place)]), problem)
    return attribute


def texts_attribute(file: InputFile, texts: list[str], is_declared_text: bool) -> ArcAttribute:
    """The same for a format that is no table, and whose numbers have a decimal point."""
    blocks = [
        _as_cells(file, texts[start : start + _CELLS_IN_BLOCK]) for start in range(0, len(texts), _CELLS_IN_BLOCK)
    ]
    numbers = None if is_declared_text else _numbers(blocks, ".", None)
    return ArcAttribute.of_texts(text or None for text in texts) if numbers is None else ArcAttribute(numbers)


def _as_cells(file: InputFile, texts: list[str]) -> Cells:
    encoded = [text[:_LONGEST_NUMBER].encode("utf-8", "replace") for text in texts]
    sizes = np.fromiter(map(len, encoded), np.int32, len(encoded))
    ends = np.cumsum(sizes + 1, dtype=np.int32) - 1
    return Cells(file, b"\n".join([*encoded, b""]), ends - sizes, ends, lines=np.zeros(len(texts), np.int64))


def _numbers(blocks: list[Cells], decimal: str | None, separator: str | None) -> np.ndarray | None:
    integers = _integers(blocks)
    if integers is not None or any(map(_has_padded_number, blocks)):
        return integers
    return _floats(blocks, decimal, separator)


def _integers(blocks: list[Cells]) -> np.ndarray | None:
    parts = [np.empty(0, np.int64)]
    for cells in blocks:
        values, bad = text_scan.read_integers(cells.text, cells.starts, cells.ends, True)
        if bad >= 0:
            return None
        parts.append(values)
    return np.concatenate(parts)


def _has_padded_number(cells: Cells) -> bool:
    """007 is a code, whose zeros belong to it."""
    starts = cells.starts[cells.ends - cells.starts > 1]
    text = np.frombuffer(cells.text, np.uint8)
    return bool(np.any((text[starts] == ord("0")) & np.isin(text[starts + 1], _DIGITS)))


def _floats(blocks: list[Cells], decimal: str | None, separator: str | None) -> np.ndarray | None:
    column = WeightColumn(blocks[0].file, decimal, separator, allow_gaps=True, noun="value")
    try:
        for cells in blocks:
            column.add(cells)
    except BadWeight:
        return None
    numbers, _ = column.finish()
    # Long integers are ids, which must keep all their digits.
    is_long = np.abs(numbers) >= exact_limit(np.float64)
    if is_long.any():
        texts = [text for cells in blocks for text in cells.texts()]
        if any(texts[cell].lstrip("-").isdigit() for cell in np.flatnonzero(is_long)):
            return None
    return numbers
