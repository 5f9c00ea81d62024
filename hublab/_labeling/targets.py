"""The nearest of a fixed set of targets."""

import math
from numbers import Real
from typing import Any

import numpy as np

from hublab._core.labeling.buckets import Buckets
from hublab._errors import OptionError
from hublab._labeling.contents import Contents
from hublab._runtime.options import whole_number


class Targets:
    """A set of nodes, indexed by `Labeling.targets`. It is immutable, and threads can share it."""

    def __init__(self, contents: Contents, numbers: np.ndarray) -> None:
        self._index = contents.details().graph.index
        self._numbers = np.unique(numbers)
        self._buckets = Buckets(contents.store, self._numbers, True) if len(numbers) else None

    def __len__(self) -> int:
        return len(self._numbers)

    def __repr__(self) -> str:
        return f"<Targets: {len(self):,} nodes>"

    def nearest(self, s: Any, k: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """The k targets nearest from `s`, or all that it reaches, as (nodes, distances), nearest first."""
        return self._closest(s, min(whole_number("k", k), len(self)), math.inf)

    def within(self, s: Any, radius: float) -> tuple[np.ndarray, np.ndarray]:
        """The targets at most `radius` from `s`, as (nodes, distances), nearest first."""
        if not isinstance(radius, Real) or not float(radius) >= 0:
            raise OptionError(f"radius must be a number of at least 0, not {radius!r}")
        return self._closest(s, len(self), float(radius))

    def _closest(self, s: Any, limit: int, radius: float) -> tuple[np.ndarray, np.ndarray]:
        source = self._index.number(s)
        if self._buckets is None:
            return self._index.ids[:0], np.empty(0)
        place = int(self._numbers.searchsorted(np.int32(source)))
        own = place if place < len(self) and self._numbers[place] == source else -1
        positions, distances = self._buckets.closest(source, own, limit, radius)
        return self._index.ids[self._numbers[positions]], distances
