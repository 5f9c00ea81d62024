"""The nearest of a fixed set of targets."""

import math
from operator import methodcaller
from typing import Any

import numpy as np

from hublab._core.labeling.nearest import NearestSearch, TargetList
from hublab._labeling.answerer import Answerer
from hublab._labeling.contents import Contents
from hublab._labeling.given_ends import ends_of, single_end
from hublab._labeling.nearest import check_radius, index_targets, names_of
from hublab._places.ends import Ends
from hublab._places.places import as_places
from hublab._runtime.once import computed_once
from hublab._runtime.options import whole_number
from hublab._runtime.warn import warn


class Targets:
    """Nodes or places, indexed by `Labeling.targets` for searches from one source at a time.

    Its length is the number of distinct nodes, or of places. It is immutable, threads can share it, and it pickles
    together with its labels. For many sources, `Labeling.nearest` is far quicker.

    Examples
    --------
    >>> import hublab
    >>> labels = hublab.build(hublab.Graph.from_edges([1, 2, 3], [2, 3, 4], [5, 1, 2]))
    >>> labels.targets([2, 4])
    <Targets: 2 nodes>
    """

    def __init__(self, contents: Contents, given: Any, labeling: object) -> None:
        """The `labeling` that holds the contents is kept for pickling."""
        self._labeling = labeling
        self._contents = contents
        self._places = as_places(given)
        ends = ends_of(contents, given)
        self._ends = ends if ends.are_places else _distinct_nodes(contents, ends.keys)
        self._names = names_of(contents, self._ends)
        self._indexes: dict[bool, tuple[Answerer, TargetList]] = {}
        self._index_for(has_places=ends.are_places)

    def __reduce__(self) -> tuple[Any, ...]:
        return methodcaller("targets", self._names if self._places is None else self._places), (self._labeling,)

    def __len__(self) -> int:
        return len(self._ends)

    def __repr__(self) -> str:
        return f"<Targets: {len(self):,} {'places' if self._ends.are_places else 'nodes'}>"

    def nearest(self, s: Any, k: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Find the targets that are nearest from a node or a place.

        Parameters
        ----------
        s : id or Places
            Where routes start.
        k : int, default 1
            How many targets to find. Fewer come back if `s` reaches fewer.

        Returns
        -------
        nodes : numpy.ndarray
            The targets, nearest first: their ids or, for places, their positions.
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
        """Find all targets up to a distance from a node or a place.

        Parameters
        ----------
        s : id or Places
            Where routes start.
        radius : float
            The greatest distance that counts. With `inf`, every target that `s` reaches does.

        Returns
        -------
        nodes : numpy.ndarray
            The targets, nearest first: their ids or, for places, their positions.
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
        source = single_end(self._contents, s, "a search of Targets", "for many sources, use labels.nearest")
        answerer, target_list = self._index_for(has_places=source.are_places or self._ends.are_places)
        search = NearestSearch(answerer.reader(backward=False), target_list, limit, radius)
        fraction = 0 if source.fractions is None else source.fractions.item()
        positions, distances = search.find_one(source.keys.item(), fraction)
        return self._names[positions], distances

    def _index_for(self, *, has_places: bool) -> tuple[Answerer, TargetList]:
        """Trips with places count in finer ticks, so nodes get a second index when a place first searches them."""

        def index() -> tuple[Answerer, TargetList]:
            answerer = Answerer.of(self._contents, has_places)
            return answerer, index_targets(answerer, self._ends, backward=True)

        return computed_once(self._indexes, has_places, index)


def _distinct_nodes(contents: Contents, numbers: np.ndarray) -> Ends:
    distinct, times_listed = np.unique(numbers, return_counts=True)
    if len(distinct) < len(numbers):
        (node,) = contents.index.ids[distinct[[times_listed.argmax()]]].tolist()
        warn(
            f"targets counts a repeated node once, and {node!r} is given {times_listed.max()} times; "
            "use labels.nearest to count each, or give distinct nodes"
        )
    return Ends(distinct)
