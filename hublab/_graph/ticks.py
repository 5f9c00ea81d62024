"""Turn weights into integers ("ticks"), because ties between paths cannot be trusted in floating point."""

import math

import numpy as np

from hublab._errors import GraphError
from hublab._graph.network import PATH_LIMIT
from hublab._runtime.warn import warn

# Powers of ten up to this one are exact in a double.
_EXACT_POWERS_OF_TEN = 22
# With more ticks than this, any float would pass for a decimal.
_EXACT_DECIMAL_TICKS = 1e14
# Rounding may move a weight by this share of itself without a word.
_TOLERANCE = 1e-6
# It may move none by more than this share, unless a tick is as small as the noise in computed weights.
_WORST_MOVE = 0.01
_NOISE = 1e-9
_LARGEST_EXPONENT = 1023
# Covers the rounding of the logarithms.
_SAFETY_BITS = 1e-6
# Most scales that do not fit fail on the first few weights.
_QUICK_TRIAL = 64


def to_ticks(weights: np.ndarray, size: int) -> tuple[np.ndarray, float]:
    """Return (ticks, scale), with weight = ticks / scale, for finite non-negative weights on `size` vertices.

    Integers and short decimals are exact. Other weights get the finest power of two at which no path
    reaches PATH_LIMIT. No positive weight becomes 0.
    """
    largest = float(weights.max(initial=0))
    if largest == 0:
        return np.zeros(len(weights), np.int64), 1.0
    are_integers = weights.dtype.kind in "iu"
    if are_integers and largest * size < PATH_LIMIT / 2:
        return weights.astype(np.int64, copy=False), 1.0

    spare_bits = _spare_bits(weights, largest, size)
    if spare_bits >= 0 and (are_integers or _is_exact(weights, 1.0)):
        return weights.astype(np.int64), 1.0
    for digits in range(1, _EXACT_POWERS_OF_TEN + 1):
        scale = float(10**digits)
        if math.log2(scale) > spare_bits or largest * scale > _EXACT_DECIMAL_TICKS:
            break
        if _is_exact(weights[:_QUICK_TRIAL], scale) and _is_exact(weights, scale):
            return np.rint(weights * scale).astype(np.int64), scale
    scale = 2.0 ** min(math.floor(spare_bits), _LARGEST_EXPONENT)
    return _rounded(weights, scale), scale


def _spare_bits(weights: np.ndarray, largest: float, size: int) -> float:
    """How often the weights can be doubled before a path might reach PATH_LIMIT."""
    # No path is longer than all arcs together, or than `size` times the largest.
    longest_over_largest = min(size, float((weights / largest).sum()))
    if math.isinf(largest * longest_over_largest):
        raise GraphError(f"with weights as large as {largest:g}, distances overflow; use inf to close an arc")
    return math.log2(PATH_LIMIT) - math.log2(largest) - math.log2(longest_over_largest) - _SAFETY_BITS


def _rounded(weights: np.ndarray, scale: float) -> np.ndarray:
    """Round to ticks: with a warning if that moves some weights, and not at all if it ruins them."""
    ticks = np.rint(weights * scale)
    moved = np.flatnonzero(np.abs(ticks / scale - weights) > _TOLERANCE * weights)
    if not len(moved):
        return ticks.astype(np.int64)

    problem = "the weights span too wide a range for 64-bit distances"
    before = weights[moved]
    after = ticks[moved] / scale
    ruined = (np.abs(after - before) > _WORST_MOVE * before) | (before == np.floor(before))
    # The 1e-14 metres between two points that coincide may grow to a tick, if that is nothing to a typical arc.
    tick_is_noise = 1 / scale <= min(_NOISE, _TOLERANCE * np.quantile(weights[weights > 0], 0.5, method="lower"))
    if ruined.any() and not tick_is_noise:
        first = np.argmax(ruined)
        raise GraphError(
            f"{problem}: beside {weights.max():g}, the weight {before[first]:g} would become {after[first]:g}; "
            "use inf to close an arc"
        )
    ticks[moved] = np.maximum(ticks[moved], 1)
    warn(
        f"{problem}: {len(moved)} of them were rounded, such as {before[0]:g} to {ticks[moved[0]] / scale:g}; "
        "use inf to close an arc"
    )
    return ticks.astype(np.int64)


def _is_exact(weights: np.ndarray, scale: float) -> bool:
    return np.array_equal(np.rint(weights * scale) / scale, weights)
