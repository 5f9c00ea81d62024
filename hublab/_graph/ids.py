"""Bring whatever holds a user's ids into one of two forms: an int64 array or a 1-D array of objects."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np

from hublab._errors import GraphError
from hublab._tables.values import (
    INT64,
    exact_limit,
    is_missing,
    objects,
)

# Integer ids are numbered through a table, not by sorting, if it has at most this many slots for each arc.
_SLOTS_PER_ARC = 8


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
