"""Labels as construction and improvement hand them on, before they are packed for queries."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# Distances below this are stored in 32 bits: a sum of two then stays below 2^31.
NARROW_LIMIT = 1 << 30


class Entries(NamedTuple):
    """The entries of row r (see `Network`) are first[r]:first[r + 1], in any order.

    Every row holds its own vertex, no hub twice, and true shortest distances in ticks.
    """

    first: np.ndarray  # int64
    hub: np.ndarray  # int32
    distance: np.ndarray  # uint32 if all are below NARROW_LIMIT, else int64

    @property
    def sizes(self) -> np.ndarray:
        return np.diff(self.first)

    def of_rows(self, rows: np.ndarray) -> "Entries":
        first = np.concatenate([[0], np.cumsum(self.first[rows + 1] - self.first[rows])])
        is_stretch = len(rows) > 0 and bool(np.all(np.diff(rows) == 1))
        places = slice(self.first[rows[0]], self.first[rows[-1] + 1]) if is_stretch else places_of(self.first, rows)
        return Entries(first, self.hub[places], self.distance[places])

    def without(self, is_dropped: np.ndarray) -> "Entries":
        """The same rows, less the entries of a mask."""
        first = self.first - np.searchsorted(np.flatnonzero(is_dropped), self.first)
        is_kept = ~is_dropped
        return Entries(first, self.hub[is_kept], self.distance[is_kept])


@dataclass(frozen=True)
class Origin:
    """How a labeling was made."""

    method: str  # "greedy", "multiplicative", "hierarchy" or "imported"
    norm: float = 1.0  # the exponent that was optimised
    effort: float = 0.0
    seed: int = 0
    alpha: float | None = None
    paths: str = "any"  # "any", "single" or "custom"; only "custom" labels may answer above the distance
    guarantee: float | None = None  # the paper's worst-case factor for `norm`, where it applies

    @property
    def guarantee_text(self) -> str:
        if self.guarantee is None:
            return "none: the paper's worst-case factor does not apply"
        scope = "" if self.paths == "any" else " for these paths"
        return f"by the paper, at most {self.guarantee:,.0f} times the optimum{scope}"


def places_of(first: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Where the entries of these rows lie, one row after another."""
    sizes = first[rows + 1] - first[rows]
    return np.arange(sizes.sum()) + np.repeat(first[rows + 1] - np.cumsum(sizes), sizes)


def narrowed(ticks: np.ndarray) -> np.ndarray:
    """Distances in the type that `Entries` asks for."""
    return ticks.astype(np.uint32 if ticks.max(initial=0) < NARROW_LIMIT else np.int64, copy=False)
