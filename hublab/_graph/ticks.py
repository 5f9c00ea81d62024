"""Turn weights into integers ("ticks"), because ties between paths cannot be trusted in floating point."""

import math

import numpy as np

from hublab._errors import GraphError
from hublab._graph.network import PATH_LIMIT
from hublab._runtime.warn import warn

_EXACT_POWERS_OF_TEN = 22
_EXACT_DECIMAL_TICKS = 1e14
_TOLERANCE = 1e-6


def to_ticks(weights: np.ndarray, size: int) -> tuple[np.ndarray, float]:
    """Return (ticks, scale), with weight = ticks / scale, for finite non-negative weights on `size` vertices.

    Integers and short decimals are exact. Other weights get the finest power of two at which no path
    reaches PATH_LIMIT.
    """
    largest = float(weights.max(initial=0))
    if largest == 0:
        return np.zeros(len(weights), np.int64), 1.0
    if weights.dtype.kind in "iu" and largest * size < PATH_LIMIT / 2:
        return weights.astype(np.int64, copy=False), 1.0
    longest_over_largest = min(size, float((weights / largest).sum()))
    if math.isinf(largest * longest_over_largest):
        raise GraphError(f"with weights as large as {largest:g}, distances overflow; use inf to close an arc")
    room = math.log2(PATH_LIMIT) - math.log2(largest) - math.log2(longest_over_largest) - 1e-6
    if room >= 0 and (weights.dtype.kind in "iu" or _is_exact(weights, 1.0)):
        return weights.astype(np.int64), 1.0
    for digits in range(1, _EXACT_POWERS_OF_TEN + 1):
        scale = float(10**digits)
        if math.log2(scale) > room or largest * scale > _EXACT_DECIMAL_TICKS:
            break
        if _is_exact(weights[:64], scale) and _is_exact(weights, scale):
            return np.rint(weights * scale).astype(np.int64), scale
    scale = 2.0 ** min(math.floor(room), 1023)
    ticks = np.rint(weights * scale)
    moved = np.flatnonzero(np.abs(ticks / scale - weights) > _TOLERANCE * weights)
    if len(moved):
        warn(
            f"the weights span too wide a range for 64-bit distances: {len(moved)} of them were rounded, "
            f"such as {weights[moved[0]]:g} to {ticks[moved[0]] / scale:g}; use inf to close an arc"
        )
    return ticks.astype(np.int64), scale


def _is_exact(weights: np.ndarray, scale: float) -> bool:
    return np.array_equal(np.rint(weights * scale) / scale, weights)
