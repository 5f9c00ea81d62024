"""Bring whatever holds a user's weights into an int64 or a float64 array. A duration counts in seconds."""

import math
from collections.abc import Callable
from datetime import timedelta
from typing import Any

import numpy as np

from hublab._errors import GraphError
from hublab._tables.values import is_missing, means_missing


def in_seconds(values: Any) -> Any:
    """An array or a column of durations as seconds, with NaN for NaT. Anything else stays as it is."""
    if getattr(getattr(values, "dtype", None), "kind", None) != "m":
        return values
    array = np.asanyarray(values)
    if array.dtype == object:  # from an Arrow column of an older pandas; `as_weights` takes these one by one
        return array
    try:
        return array / np.timedelta64(1, "s")
    except TypeError:
        raise GraphError(f"weights of the type {values.dtype} are no fixed number of seconds") from None


def as_weights(vector: np.ndarray, name_arc: Callable[[int], str], allow_missing: bool = False) -> np.ndarray:
    """A new array from numbers of any type, their text, or durations. If allowed, a missing weight is NaN."""
    if vector.dtype.kind in "biuf":
        return vector.astype(np.int64 if vector.dtype.kind in "bi" else np.float64)
    values = vector.tolist()
    # `float` would give the ticks of a NumPy time, whatever their unit.
    has_times = any(issubclass(kind, timedelta | np.timedelta64 | np.datetime64) for kind in set(map(type, values)))
    to_number: Callable[[Any], float] = _seconds_or_number if has_times else float
    weights = np.empty(len(values))
    for arc, value in enumerate(values):
        try:
            weights[arc] = to_number(value)
        except (TypeError, ValueError, OverflowError):
            if allow_missing and means_missing(value):
                weights[arc] = math.nan
                continue
            problem = "no weight" if is_missing(value) else f"the weight {value!r:.80}, not a real number"
            raise GraphError(f"{name_arc(arc)} has {problem}") from None
    return weights


def _seconds_or_number(value: Any) -> float:
    if isinstance(value, timedelta):
        return value / timedelta(seconds=1)
    if isinstance(value, np.timedelta64):
        return float(value / np.timedelta64(1, "s"))
    if isinstance(value, np.datetime64):
        raise TypeError("a date is no duration")
    return float(value)
