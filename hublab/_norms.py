"""The ℓp norms of a vector of label sizes, and their names."""

import math
from numbers import Real

import numpy as np

from hublab._errors import OptionError

Norm = float | str

_NAMED = {"total": 1.0, "max": math.inf}


def parse_norm(norm: object) -> float:
    """The exponent p, from 1 to infinity, that a number or a name stands for."""
    if isinstance(norm, str) and norm in _NAMED:
        return _NAMED[norm]
    if isinstance(norm, Real) and not isinstance(norm, bool) and float(norm) >= 1:
        return float(norm)
    raise OptionError(f"norm must be 'total', 'max' or a number of at least 1, not {norm!r}")


def norm_name(p: float) -> str:
    """'total', 'max', or the exponent as text."""
    return next((name for name, value in _NAMED.items() if value == p), f"{p:g}")


def norm_value(sizes: np.ndarray, p: float) -> float:
    """The ℓp norm; an int for the total and the maximum."""
    largest = int(sizes.max(initial=0))
    if p == 1:
        return int(sizes.sum())
    if p == math.inf or largest == 0:
        return largest
    # Powers of size / largest cannot overflow, and summing by size makes the order of the labels irrelevant.
    counts = np.bincount(sizes)
    return largest * math.fsum(counts * (np.arange(largest + 1) / largest) ** p) ** (1 / p)
