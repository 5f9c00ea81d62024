"""Any collection as a 1-D array with no value changed, and what a single value in it means."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from hublab._errors import OptionError

INT64 = range(-(1 << 63), 1 << 63)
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
