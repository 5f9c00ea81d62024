"""The nearest of a fixed set of targets."""

import math
from operator import methodcaller
from typing import Any

import numpy as np

from hublab._core.labeling.nearest import NearestSearch, TargetList
from hublab._errors import UnknownNode
from hublab._labeling.batches import refuse_collections
from hublab._labeling.contents import Contents
from hublab._labeling.indexing import bucket_labels
from hublab._labeling.nearest import check_radius
from hublab._runtime.options import whole_number
from hublab._runtime.warn import warn


class Targets:
    """A set of nodes, indexed by `Labeling.targets` for searches from one source at a time.

    Its length is the number of distinct nodes. It is immutable, threads can share it, and it pickles together with
    its labels. For many sources, `Labeling.nearest` is far quicker.

    Examples
    --------
    >>> import hublab
    >>> labels = hublab.build(hublab.Graph.from_edges([1, 2, 3], [2, 3, 4], [5, 1, 2]))
    >>> labels.targets([2, 4])
    <Targets: 2 nodes>
    """

    def __init__(self, contents: Contents, numbers: np.ndarray, labeling: object) -> None:
        """The `labeling` that holds the contents is kept for pickling."""
        self._labeling = labeling
        self._index = contents.graph.index
        self._numbers, times_listed = np.unique(numbers, return_counts=True)
        if len(self._numbers) < len(numbers):
            (node,) = self._index.ids[self._numbers[[times_listed.argmax()]]].tolist()
            warn(
                f"targets counts a repeated node once, and {node!r} is given {times_listed.max()} times; "
                "use labels.nearest to count each, or give distinct nodes"
            )
        buckets = bucket_labels(contents, self._numbers, backward=True)
        each_once = np.arange(len(self._numbers) + 1, dtype=np.int32)
        self._list = TargetList(buckets, first_place=each_once, places=each_once[:-1])

    def __reduce__(self) -> tuple[Any, ...]:
        return methodcaller("targets", self._index.ids[self._numbers]), (self._labeling,)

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
        return self._search(s, len(self), check_radius(radius))

    def _search(self, s: Any, limit: int, radius: float) -> tuple[np.ndarray, np.ndarray]:
        try:
            source = self._index.number(s)
        except UnknownNode:
            refuse_collections(self._index, (s,), "a search of Targets", "for many sources, use labels.nearest")
            raise
        places, distances = NearestSearch(self._list, limit, radius).find_one(source, self._position_of(source))
        return self._index.ids[self._numbers[places]], distances

    def _position_of(self, node: int) -> int:
        """Its place among the targets, or -1."""
        place = int(self._numbers.searchsorted(np.int32(node)))
        return place if place < len(self) and self._numbers[place] == node else -1
