"""What answers a query: the labels, with what places and `along=` need beside them."""

from typing import Any, NamedTuple

import numpy as np

from hublab._core.labeling.anchors import Anchoring
from hublab._core.labeling.reader import LabelReader
from hublab._core.labeling.route_sums import RouteSums
from hublab._core.labeling.store import Store
from hublab._core.labeling.trips import trip_lengths
from hublab._labeling.along import route_sums
from hublab._labeling.contents import Contents
from hublab._places.ends import Ends


class Answerer(NamedTuple):
    store: Store
    anchoring: Anchoring | None
    sums: RouteSums | None

    @classmethod
    def of(cls, contents: Contents, has_places: bool, along: Any = None) -> "Answerer":
        sums = None if along is None else route_sums(contents, along)
        return cls(contents.store, contents.anchoring if has_places else None, sums)

    def reader(self, *, backward: bool) -> LabelReader:
        """For one thread."""
        return LabelReader(self.store, self.anchoring, self.sums, backward)

    def distances(self, sources: Ends, targets: Ends, out: np.ndarray) -> None:
        if self.anchoring is not None:
            trip_lengths(self.reader(backward=False), self.reader(backward=True), sources, targets, out)
        else:
            (self.store if self.sums is None else self.sums).distances(sources.keys, targets.keys, out)
