"""The nearest of a fixed set of targets."""

import math
from numbers import Real
from typing import Any

import numpy as np

from hublab._core.labeling.buckets import Buckets
from hublab._core.labeling.nearest import nearest_to_one
from hublab._errors import OptionError
from hublab._labeling.contents import Contents
from hublab._runtime.options import whole_number


class Targets:
    """A set of nodes, indexed by `Labeling.targets` for searches from one source at a time.

    It is immutable, and threads can share it. Its length is the number of distinct nodes.

    Examples
    --------
    >>> import hublab
    >>> labels = hublab.build(hublab.Graph.from_edges([1, 2, 3], [2, 3, 4], [5, 1, 2]))
    >>> labels.targets([2, 4])
    <Targets: 2 nodes>
    """

    def __init__(self, contents: Contents, numbers: np.ndarray) -> None:
        self._index = contents.graph.index
        self._numbers = np.unique(numbers)
        self._buckets = None
        if len(numbers):
            labels = contents.store.unpack(contents.rows(self._numbers, backward=True))
            self._buckets = Buckets(contents.store, self._numbers, labels, by_distance=True)

    def __len__(self) -> int:
        return len(self._numbers)

    def __repr__(self) -> str:
        return f"<Targets: {len(self):,} nodes>"

    def nearest(self, s: Any, k: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Find the targets that are nearest from a node.

        Parameters
        ----------
        s : id
            The node at which routes start.
        k : int, default 1
            How many targets to find. Fewer come back if `s` reaches fewer.

        Returns
        -------
        nodes : numpy.ndarray
            The ids of the targets, nearest first.
        distances : numpy.ndarray
            The distance to each.

        Raises
        ------
        UnknownNode
            If `s` is not in the graph.
        OptionError
            If `k` is negative or no whole number.

        Examples
        --------
        >>> import hublab
        >>> labels = hublab.build(hublab.Graph.from_edges([1, 2, 3], [2, 3, 4], [5, 1, 2]))
        >>> labels.targets([4, 3, 2]).nearest(1, k=2)
        (array([2, 3]), array([5., 6.]))
        """
        return self._search(s, min(whole_number("k", k), len(self)), math.inf)

    def within(self, s: Any, radius: float) -> tuple[np.ndarray, np.ndarray]:
        """Find all targets up to a distance from a node.

        Parameters
        ----------
        s : id
            The node at which routes start.
        radius : float
            The greatest distance that counts. With `inf`, every target that `s` reaches does.

        Returns
        -------
        nodes : numpy.ndarray
            The ids of the targets, nearest first.
        distances : numpy.ndarray
            The distance to each.

        Raises
        ------
        UnknownNode
            If `s` is not in the graph.
        OptionError
            If `radius` is negative or no number.

        Examples
        --------
        >>> import hublab
        >>> labels = hublab.build(hublab.Graph.from_edges([1, 2, 3], [2, 3, 4], [5, 1, 2]))
        >>> labels.targets([1, 3, 4]).within(2, radius=3)
        (array([3, 4]), array([1., 3.]))
        """
        if not isinstance(radius, Real) or not float(radius) >= 0:
            raise OptionError(f"radius must be a number of at least 0, not {radius!r}")
        return self._search(s, len(self), float(radius))

    def _search(self, s: Any, limit: int, radius: float) -> tuple[np.ndarray, np.ndarray]:
        source = self._index.number(s)
        if self._buckets is None:
            return self._index.ids[:0], np.empty(0)
        positions, distances = nearest_to_one(self._buckets, source, self._position_of(source), limit, radius)
        return self._index.ids[self._numbers[positions]], distances

    def _position_of(self, node: int) -> int:
        """Its place among the targets, or -1."""
        place = int(self._numbers.searchsorted(np.int32(node)))
        return place if place < len(self) and self._numbers[place] == node else -1
