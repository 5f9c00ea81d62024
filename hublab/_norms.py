"""The ℓp norms of a vector of label sizes, and their names."""

import math
from collections.abc import Mapping
from numbers import Real

import numpy as np

from hublab._errors import OptionError
from hublab._runtime.options import finite_number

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
    labels_of_size = np.bincount(sizes)
    power_of_size = (np.arange(largest + 1) / largest) ** p
    return largest * math.fsum(labels_of_size * power_of_size) ** (1 / p)


def parse_limits(limits: Mapping[Norm, float]) -> dict[float, float]:
    """Limits by exponent."""
    if not isinstance(limits, Mapping) or not limits:
        raise OptionError(f"limits must map norms to values, as in {{'total': 900, 'max': 4}}, not {limits!r}")
    checked: dict[float, float] = {}
    for norm, limit in limits.items():
        p = parse_norm(norm)
        if p in checked:
            raise OptionError(f"limits names the norm {norm_name(p)} twice")
        checked[p] = finite_number(f"the limit on norm {norm_name(p)}", limit)
    return checked


def worst_factor(sizes: np.ndarray, limits: Mapping[float, float]) -> float:
    """The largest of the norms over their limits, which are positive."""
    return max(norm_value(sizes, p) / limit for p, limit in limits.items())
