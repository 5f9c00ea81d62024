"""Bring whatever holds a user's ids into one of two forms: an int64 array or a 1-D array of objects."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from hublab._errors import GraphError, OptionError

INT64 = range(-(1 << 63), 1 << 63)
# Integer ids are numbered through a table, not by sorting, if it has at most this many slots for each end.
_SLOTS_PER_END = 4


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
        items = list(map(plain, items))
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
        exact = 2.0 ** (np.finfo(vector.dtype).nmant + 1)
        return bool(np.all((np.abs(vector) <= exact) & (vector == np.floor(vector))))
    if vector.dtype.kind == "u":
        return int(vector.max(initial=0)) in INT64
    return vector.dtype.kind == "i" or not len(vector)


def is_missing(node: Any) -> bool:
    """Whether this is None, NaN, NaT or pandas' NA, none of which can name a node."""
    try:
        return node is None or bool(node != node)
    except TypeError:
        return True


def distinct_objects(ids: np.ndarray, name: str) -> np.ndarray:
    """The distinct ids of an object array in the order in which they first occur."""
    try:
        distinct = dict.fromkeys(ids.tolist())
    except TypeError as error:
        raise GraphError(f"{name} holds a value that cannot be a node id ({error})") from None
    for node in distinct:
        if is_missing(node):
            raise GraphError(f"{name} holds a missing value ({node!r}) in place of a node id")
    return objects(distinct)


def number_ends(sources: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return (ids, tails, heads) for results of `as_ids`: integers rising, others as they first occur."""
    ends = np.stack([sources, targets], axis=1).ravel()
    ids, numbers = _number_objects(ends) if ends.dtype == object else _number_integers(ends)
    return ids, numbers[0::2].astype(np.int32), numbers[1::2].astype(np.int32)


def _number_objects(ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    ids = distinct_objects(ends, "an arc")
    number_of = {node: number for number, node in enumerate(ids.tolist())}
    return ids, np.fromiter(map(number_of.__getitem__, ends.tolist()), np.int32, len(ends))


def _number_integers(ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """This overwrites `ends`."""
    if not len(ends):
        return ends, ends
    lowest = int(ends.min())
    slots = int(ends.max()) - lowest + 1
    if slots > _SLOTS_PER_END * len(ends):
        return np.unique(ends, return_inverse=True)
    ends -= lowest
    present = np.zeros(slots, bool)
    present[ends] = True
    number_in_slot = np.cumsum(present, dtype=np.int32) - 1
    return np.flatnonzero(present) + lowest, number_in_slot[ends]
