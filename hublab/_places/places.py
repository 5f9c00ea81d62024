"""The public result of locating points on roads."""

import re
from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from hublab._errors import OptionError
from hublab._places.ends import NOWHERE, Ends
from hublab._places.roads import RoadLayout
from hublab._tables.values import objects

# Dask turns a column of objects into their texts. So the text of one place has all that a query needs.
_PRINTED = re.compile(r"<Places: (?:not found|(?P<fraction>[-.e\d]+) along arc (?P<arc>\d+)), roads (?P<roads>\w{16})>")


class Spots(NamedTuple):
    """Contiguous arrays, with an item for each point. Pickles name this class."""

    x: np.ndarray
    y: np.ndarray
    gap: np.ndarray
    arc: np.ndarray
    fraction: np.ndarray
    # As in `Ends`
    key: np.ndarray
    road_fraction: np.ndarray

    def replace(self, rows: np.ndarray, others: "Spots") -> None:
        for own, other in zip(self, others, strict=True):
            own[rows] = other


NO_SPOT = Spots(*map(np.array, (np.nan, np.nan, np.nan, -1, np.nan, NOWHERE, 0)))


class Places:
    """Spots on the roads of a graph, from `Graph.locate`. Queries take them wherever they take ids.

    They serve for every graph with the same arcs and coordinates, whatever its weights. They have a length, are
    indexed and sliced like an array, and pickle. An integer index gives a `Places` of length 1.

    Examples
    --------
    >>> import hublab
    >>> corners = {"id": [1, 2], "easting": [0, 400], "northing": [0, 0]}
    >>> graph = hublab.Graph.from_edges([1], [2], [60], coordinates=corners)
    >>> places = graph.locate([100, 300], [5, -8])
    >>> places.fraction, places.gap
    (array([0.25, 0.75]), array([5., 8.]))
    >>> hublab.build(graph).distance(places[0], places[1])
    30.0
    """

    __slots__ = ("_fingerprint", "_is_single", "_spots")

    def __init__(self, spots: Spots, fingerprint: int, is_single: bool = False) -> None:
        if not isinstance(spots, Spots):
            raise TypeError("make Places with Graph.locate")
        self._spots = spots
        self._fingerprint = fingerprint  # of the graph's `RoadLayout`
        self._is_single = is_single  # whether NumPy and pandas are to see one object, and no collection

    @property
    def x(self) -> np.ndarray:
        """The x of each spot, in the graph's coordinates; `nan` where none was found."""
        return _read_only(self._spots.x)

    @property
    def y(self) -> np.ndarray:
        """The y of each spot; `nan` where none was found."""
        return _read_only(self._spots.y)

    @property
    def gap(self) -> np.ndarray:
        """How far each point is from its spot: in metres for degrees, and else in the unit of the coordinates."""
        return _read_only(self._spots.gap)

    @property
    def arc(self) -> np.ndarray:
        """The row of `Graph.arcs` on which each spot lies; -1 where none was found. The arc back serves it too."""
        return _read_only(self._spots.arc)

    @property
    def fraction(self) -> np.ndarray:
        """The share of that arc's length that lies before the spot, from 0 to 1."""
        return _read_only(self._spots.fraction)

    @property
    def found(self) -> np.ndarray:
        """Whether each point has a spot. Only `errors="missing"` leaves any without."""
        return self._spots.arc >= 0

    def __len__(self) -> int:
        return len(self._spots.arc)

    def __getitem__(self, chosen: Any) -> "Places":
        if isinstance(chosen, int | Integral) and not isinstance(chosen, bool):
            count = len(self._spots.arc)
            if not -count <= int(chosen) < count:
                raise IndexError(f"index {chosen} is out of range for {count:,} places")
            one = slice(int(chosen), int(chosen) + 1 or None)
            return Places(Spots._make([array[one] for array in self._spots]), self._fingerprint, is_single=True)
        arrays = [array[chosen] for array in self._spots]
        if arrays[0].ndim != 1:
            raise IndexError("places take an integer, a slice, a mask or a list of integers as their index")
        return Places(Spots._make(map(np.ascontiguousarray, arrays)), self._fingerprint)

    def __iter__(self) -> Iterator["Places"]:
        return map(self.__getitem__, range(len(self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        """An object for each place, so that they can be a column of a frame."""
        return objects([self]).reshape(()) if self._is_single else objects(self)

    def __repr__(self) -> str:
        if len(self) == 1:
            arc, fraction = self._spots.arc.item(), self._spots.fraction.item()
            spot = "not found" if arc < 0 else f"{fraction!r} along arc {arc}"
            return f"<Places: {spot}, roads {self._fingerprint:016x}>"
        num_missing = np.count_nonzero(self._spots.arc < 0)
        return f"<Places: {len(self):,}" + (f", of which {num_missing:,} not found>" if num_missing else ">")

    def __reduce__(self) -> tuple[Any, ...]:
        return Places, (self._spots, self._fingerprint, self._is_single)


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


def as_places(given: Any) -> Places | None:
    """`Places`, or a collection of them as one. None for anything else."""
    if isinstance(given, Places):
        return given
    holds_objects = isinstance(given, list | tuple) or getattr(given, "dtype", None) == np.dtype(object)
    if not holds_objects or getattr(given, "ndim", 1) != 1 or not isinstance(next(iter(given), None), Places):
        return None
    parts = list(given)
    if not all(isinstance(part, Places) for part in parts):
        raise OptionError("a collection must hold either places or ids, but this one has both")
    fingerprints = {part._fingerprint for part in parts}  # noqa: SLF001
    if len(fingerprints) > 1:
        raise OptionError("the places of one collection were located on different road networks")
    columns = zip(*map(spots_of, parts), strict=True)
    return Places(Spots._make(map(np.concatenate, columns)), fingerprints.pop())


def spots_of(places: Places) -> Spots:
    return places._spots  # noqa: SLF001


def ends_on(layout: RoadLayout | None, places: Places) -> Ends:
    """For a query on a graph with this layout."""
    _check_roads(layout, places._fingerprint)  # noqa: SLF001
    spots = spots_of(places)
    return Ends(spots.key, spots.road_fraction)


def is_printed_place(text: object) -> bool:
    return isinstance(text, str) and _PRINTED.fullmatch(text) is not None


def printed_ends(layout: RoadLayout | None, texts: Sequence[str]) -> Ends:
    """The same from the texts of single places."""
    ends = Ends(np.full(len(texts), NOWHERE, np.int32), fractions := np.zeros(len(texts)))
    for position, text in enumerate(texts):
        match = _PRINTED.fullmatch(str(text))
        if match is None:
            raise OptionError(f"a column of places also holds {text!r:.60}")
        _check_roads(layout, int(match["roads"], 16))
        if layout is not None and match["arc"]:
            ends.keys[position], fractions[position] = _end_at(layout, int(match["arc"]), float(match["fraction"]))
    return ends


def _end_at(layout: RoadLayout, arc: int, fraction: float) -> tuple[int, float]:
    if not 0 < fraction < 1:
        return (layout.heads if fraction >= 1 else layout.tails)[arc], 0
    road_of, _, is_reversed = layout.roads
    return NOWHERE - 1 - road_of[arc], 1 - fraction if is_reversed[arc] else fraction


def _check_roads(layout: RoadLayout | None, fingerprint: int) -> None:
    if layout is None or layout.fingerprint != fingerprint:
        raise OptionError(
            "the places were located on another road network than that of these labels; "
            "locate the points with labels.graph.locate"
        )
