"""Bring whatever holds a user's ids into one of two forms: an int64 array or a 1-D array of objects."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from hublab._errors import GraphError, OptionError

INT64 = range(-(1 << 63), 1 << 63)
# Integer ids are numbered through a table, not by sorting, if it has at most this many slots for each arc.
_SLOTS_PER_ARC = 8
# What R, pandas, databases and spreadsheets write in an empty cell.
_MISSING_MARKS = frozenset(["", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null", "None", "\\N"])
# 7 or 7.0; or else 1e+05, as R and `np.savetxt` write whole numbers.
WRITTEN_INTEGER = re.compile(
    r"(?P<plain>0|-?[1-9][0-9]{0,99})(?:\.0+)?|-?[0-9](?:\.(?P<fraction>[0-9]{1,30}))?e\+(?P<exponent>[0-9]{2})"
)
# C and awk round to this many decimals before an exponent.
_ROUNDED_DECIMALS = 5
_FLOAT_EXACT_LIMIT = 2.0**53


def objects(items: Iterable[Any]) -> np.ndarray:
    """A 1-D object array, also of tuples, which `np.array` would unpack."""
    return np.fromiter(items, object)


def plain(node: Any) -> Any:
    """A NumPy scalar as the Python one, also inside a tuple."""
    if type(node) is tuple:
        return tuple(map(plain, node))
    if isinstance(node, np.ndarray) and node.ndim == 0:
        node = node[()]
    if isinstance(node, np.datetime64 | np.timedelta64) and type(node.item()) is int:
        # Python's times end at microseconds, and NumPy would hand out a bare count for finer units.
        coarse = node.astype(f"{node.dtype.kind}8[us]")
        return coarse.item() if coarse == node else node
    return node.item() if isinstance(node, np.generic) else node


def as_vector(values: Any, name: str) -> np.ndarray:
    """Any collection as a 1-D array of numbers or of objects, with no value changed. It may be a view."""
    if isinstance(values, range) and values.start in INT64 and values.stop in INT64:
        # The step of a range of one item need not fit in 64 bits.
        step = values.step if len(values) > 1 else 0
        return values.start + step * np.arange(len(values), dtype=np.int64)
    if isinstance(values, str | bytes) or not (isinstance(values, Iterable) or hasattr(values, "__array__")):
        raise OptionError(f"{name} must be a list or an array, not {values!r}")
    if not hasattr(values, "__array__"):
        return _from_items(list(values))
    array = np.asarray(values)
    if array.ndim != 1:
        raise OptionError(f"{name} must be one-dimensional, but has the shape {array.shape}")
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        return _from_items(values.tolist())
    if array.dtype.kind in "iuf":
        return array
    return _from_items(list(array) if array.dtype.kind in "mM" else array.tolist())


def _from_items(items: list[Any]) -> np.ndarray:
    kinds = set(map(type, items))
    if any(issubclass(kind, np.generic | np.ndarray | tuple) for kind in kinds):
        # As a Python float, a coarse float32 would pass for exact.
        has_float32 = np.float32 in kinds
        items = [item if has_float32 and is_coarse(item) else plain(item) for item in items]
        kinds = set(map(type, items))
    if kinds <= {int}:
        try:
            return np.array(items, np.int64)
        except OverflowError:
            pass
    return objects(items)


def as_ids(*vectors: np.ndarray) -> list[np.ndarray]:
    """The vectors as int64 if all hold integers that fit, else all as objects.

    Whole numbers in a float array are integers: `np.loadtxt` and pandas turn them into floats unasked.
    """
    if all(map(_holds_integers, vectors)):
        return [vector.astype(np.int64, copy=False) for vector in vectors]
    return [vector.astype(object, copy=False) for vector in vectors]


def _holds_integers(vector: np.ndarray) -> bool:
    if vector.dtype.kind == "f":
        return bool(np.all((np.abs(vector) < exact_limit(vector.dtype)) & (vector == np.floor(vector))))
    if vector.dtype.kind == "u":
        return int(vector.max(initial=0)) in INT64
    return vector.dtype.kind == "i" or not len(vector)


def exact_limit(float_type: Any) -> float:
    """From here on, several integers round to the same float of this type."""
    return 2.0 ** (np.finfo(float_type).nmant + 1)


def is_coarse(node: Any) -> bool:
    """Whether this is a float too large to stand for one integer."""
    if isinstance(node, np.ndarray) and node.ndim == 0:
        node = node[()]
    if isinstance(node, float):
        return _FLOAT_EXACT_LIMIT <= abs(node) < math.inf
    return isinstance(node, np.floating) and bool(exact_limit(node.dtype) <= abs(node) < math.inf)


def written_integer(match: re.Match[str] | None) -> int | None:
    """The integer that a match of `WRITTEN_INTEGER` spells, unless it has a fraction or may have been rounded."""
    if match is None:
        return None
    if match["plain"]:
        return int(match["plain"])
    decimals = len(match["fraction"] or "")
    exponent = int(match["exponent"])
    shows_all_digits = decimals >= exponent
    # R writes an exponent only where that is exact, and no longer than the digits would be.
    as_r_writes = decimals == 0 or (decimals < _ROUNDED_DECIMALS and len(match[0].lstrip("-")) <= exponent + 1)
    value = float(match[0])
    return int(value) if (shows_all_digits or as_r_writes) and value.is_integer() and not is_coarse(value) else None


def means_missing(cell: Any) -> bool:
    """Whether this is a missing value, or the text that programs write for one."""
    if isinstance(cell, str):
        return cell.strip() in _MISSING_MARKS
    return not isinstance(cell, np.ndarray) and is_missing(cell)


def is_missing(node: Any) -> bool:
    """Whether this is None, NaN, NaT or pandas' NA, none of which can name a node."""
    try:
        return node is None or bool(node != node)
    except TypeError:
        return True


def number_objects(values: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return (the distinct ids of an object array as they first occur, the int32 number of each value)."""
    number_of: dict[Any, int] = defaultdict(itertools.count().__next__)
    try:
        numbers = np.fromiter(map(number_of.__getitem__, values.tolist()), np.int32, len(values))
    except TypeError as error:
        raise GraphError(f"{name} holds a value that cannot be a node id ({error})") from None
    for node in number_of:
        if type(node) is not str and is_missing(node):
            raise GraphError(f"{name} holds a missing value ({node!r}) in place of a node id")
    return objects(number_of), numbers


def number_ends(sources: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return (ids, tails, heads) for results of `as_ids`: integers rising, others as they first occur."""
    if sources.dtype != object and len(sources):
        lowest = int(min(sources.min(), targets.min()))
        highest = int(max(sources.max(), targets.max()))
        most_slots = _SLOTS_PER_ARC * len(sources)
        if lowest >= 0 and highest < most_slots:  # the ids are their own slots, which spares a copy
            return _number_by_slots(sources, targets, 0, highest + 1)
        if highest - lowest < most_slots:
            return _number_by_slots(sources - lowest, targets - lowest, lowest, highest - lowest + 1)
    ends = np.stack([sources, targets], axis=1).ravel()
    ids, numbers = number_objects(ends, "an arc") if ends.dtype == object else np.unique(ends, return_inverse=True)
    return ids, numbers[0::2].astype(np.int32), numbers[1::2].astype(np.int32)


def _number_by_slots(
    source_slots: np.ndarray, target_slots: np.ndarray, lowest: int, slots: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Slot i stands for the id `lowest + i`."""
    present = np.zeros(slots, bool)
    present[source_slots] = True
    present[target_slots] = True
    number_in_slot = np.cumsum(present, dtype=np.int32) - 1
    return np.flatnonzero(present) + lowest, number_in_slot[source_slots], number_in_slot[target_slots]
