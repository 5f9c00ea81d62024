"""A column of numbers or of texts, as `keep=` holds it."""

from collections.abc import Iterable, Mapping
from datetime import timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from hublab._errors import GraphError, OptionError
from hublab._tables.numbers import as_weights, in_seconds
from hublab._tables.values import INT64, as_vector, exact_limit, is_missing, objects

_EXACT_INTEGERS = exact_limit(np.float64)


class ArcAttribute(NamedTuple):
    """Pickles name this class."""

    values: np.ndarray  # bool, int64 or float64; or int32 places in `texts`
    texts: np.ndarray | None = None  # distinct strings, and None for a missing one

    @classmethod
    def of_texts(cls, texts: Iterable[str | None]) -> "ArcAttribute":
        place_of: dict[str | None, int] = {}
        places = np.fromiter((place_of.setdefault(text, len(place_of)) for text in texts), np.int32)
        return cls(places, objects(place_of))

    def at(self, arcs: np.ndarray) -> np.ndarray:
        """The numbers or the texts of these arcs."""
        return self.values[arcs] if self.texts is None else self.texts[self.values[arcs]]

    def taken(self, arcs: np.ndarray) -> "ArcAttribute":
        return ArcAttribute(self.values[arcs], self.texts)


def kept_names(keep: Any) -> tuple[Any, ...]:
    """What `keep=` lists. One name may stand alone."""
    if keep is None:
        return ()
    if isinstance(keep, Mapping):
        raise OptionError("keep must list names, such as ['length']; only from_edges takes a dict of values")
    if isinstance(keep, set | frozenset):
        keep = sorted(keep, key=str)
    names = tuple(keep) if isinstance(keep, Iterable) and not isinstance(keep, str | bytes) else (keep,)
    for name in names:
        if isinstance(name, bool) or not isinstance(name, str | Integral):
            raise OptionError(f"keep must list names, such as ['length'], but holds {name!r:.60}")
    return tuple(dict.fromkeys(names))


def as_attribute(values: Any, name: str) -> ArcAttribute:
    """Any collection as numbers if it holds nothing else, and otherwise as texts. A duration counts in seconds."""
    if isinstance(values, Mapping | set | frozenset):
        raise GraphError(f"the attribute {name!r} must be a list or an array, not a {type(values).__name__}")
    if hasattr(values, "to_pylist") and values.null_count:
        values = values.to_pylist()  # Arrow would round integers with gaps to floats
    if callable(getattr(values, "null_count", None)) and hasattr(values, "to_list") and values.null_count():
        values = values.to_list()  # and so would Polars
    if getattr(getattr(values, "dtype", None), "kind", None) in ("i", "u") and getattr(values, "hasnans", False):
        values = values.astype(object)  # and pandas
    try:
        vector = as_vector(in_seconds(values), f"the attribute {name!r}")
    except OptionError as error:
        raise GraphError(str(error)) from None
    if vector.dtype.kind == "f":
        return ArcAttribute(vector.astype(np.float64))
    if vector.dtype.kind in "iu" and int(vector.max(initial=0)) in INT64:
        return ArcAttribute(vector.astype(np.int64))

    cells = [None if not isinstance(cell, np.ndarray) and is_missing(cell) else cell for cell in vector.tolist()]
    if all(type(cell) is bool for cell in cells):
        return ArcAttribute(np.array(cells, bool))
    if all(cell is None or _fits_float(cell) for cell in cells):
        return ArcAttribute(as_weights(objects(cells), str, allow_missing=True))
    return ArcAttribute.of_texts(None if cell is None else str(cell) for cell in cells)


def _fits_float(cell: Any) -> bool:
    """A long integer is an id, which must keep all its digits."""
    if isinstance(cell, int):
        return abs(cell) <= _EXACT_INTEGERS
    return isinstance(cell, Real | Decimal | timedelta | np.timedelta64)
