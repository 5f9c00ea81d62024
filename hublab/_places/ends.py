"""Where trips start or end, as the kernels take it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hublab._runtime.extras import imported

NOWHERE = -1


class Ends:
    """Nodes, and spots within roads. The arrays are contiguous.

    A key is a node's number, NOWHERE for a point that was not found, or below that for a road.
    """

    __slots__ = ("fractions", "keys")

    def __init__(self, keys: np.ndarray, fractions: np.ndarray | None = None) -> None:
        self.keys = keys  # int32
        self.fractions = fractions  # float64: along each road, and else 0. None if these were given as nodes.

    def __reduce__(self) -> tuple[Any, ...]:
        return Ends, (self.keys, self.fractions)

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, chosen: slice | np.ndarray) -> "Ends":
        return self.changed(lambda array: array[chosen])

    @property
    def are_places(self) -> bool:
        return self.fractions is not None

    def changed(self, change: Callable[[np.ndarray], np.ndarray]) -> "Ends":
        """The same selection or repetition of both arrays."""
        keys = np.ascontiguousarray(change(self.keys))
        return Ends(keys, None if self.fractions is None else np.ascontiguousarray(change(self.fractions)))

    def repeated(self, count: int) -> "Ends":
        """Each end so many times in a row. `np.repeat` would take several times as long."""
        return self.changed(lambda array: np.broadcast_to(array[:, None], (len(array), count)).ravel())

    def sorted(self) -> tuple["Ends", np.ndarray]:
        """By key and then by fraction, with the position that each had."""
        columns = [self.keys] if self.fractions is None else [self.fractions, self.keys]
        positions = np.lexsort(columns).astype(np.int64, copy=False)
        return self[positions], positions

    def distinct(self) -> tuple["Ends", np.ndarray]:
        """Each end once, as they first occur; and for each of these ends, its position among those."""
        pd = imported("pandas")
        if self.fractions is None:
            positions, keys = pd.factorize(self.keys)
            return Ends(keys), positions
        positions, pairs = pd.factorize(self.keys + 1j * self.fractions)
        return Ends(pairs.real.astype(np.int32), pairs.imag.copy()), positions
