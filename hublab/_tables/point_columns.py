"""Find the columns of x, of y and of the names in a table of points."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from hublab._errors import GraphError
from hublab._tables.columns import fold, listing

# The patterns of x and of y, and whether they are degrees. A table that has several pairs is read by the first.
_AXES = (
    ("lon|lng|long|longitude", "lat|latitude", True),
    ("easting", "northing", False),
    ("x|xcoord|xcoordinate", "y|ycoord|ycoordinate", None),
)
_UNIT = re.compile(r"[(\[].*")
# Also within pickupLon and lon1.
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")
_NODE_IDS = ("nodeid", "node", "osmid", "vertexid", "vertex", "id", "stopid", "zoneid", "name")


class PointColumns(NamedTuple):
    x: int
    y: int
    geographic: bool | None  # None if the names do not tell
    qualifier: str  # what else their names say: "pickup" for pickup_lon and pickup_lat


def find_points(names: Sequence[Any]) -> list[PointColumns]:
    """Each pair of columns that is named like an x and its y."""
    for x_pattern, y_pattern, geographic in _AXES:
        xs, ys = _columns_like(names, x_pattern), _columns_like(names, y_pattern)
        pairs = [
            PointColumns(x, y, geographic, qualifier)
            for x, qualifier in xs.items()
            for y, y_qualifier in ys.items()
            if qualifier == y_qualifier
        ]
        if pairs:
            return pairs
    return []


def only_point(names: Sequence[Any], pairs: list[PointColumns]) -> PointColumns:
    """The one pair, or else the one with bare names."""
    chosen = pairs if len(pairs) == 1 else [pair for pair in pairs if not pair.qualifier]
    if len(chosen) != 1:
        cure = "call one pair lon and lat, or x and y"
        raise GraphError(f"cannot tell which columns hold the coordinates; {cure}, of: {listing(names)}")
    return chosen[0]


def node_id_column(names: Sequence[Any], axes: Sequence[int]) -> int | None:
    """The column that is named like the ids of nodes."""
    folded = [None if column in axes else fold(name) for column, name in enumerate(names)]
    return next((folded.index(name) for name in _NODE_IDS if name in folded), None)


def _columns_like(names: Sequence[Any], pattern: str) -> dict[int, str]:
    """The columns that have such a word in their names, each with the other words."""
    found = {}
    for column, name in enumerate(_UNIT.sub("", str(name)) for name in names):
        if re.fullmatch(pattern, fold(name)):
            found[column] = ""
            continue
        words = [word.casefold() for word in _WORD.findall(name)]
        others = [word for word in words if not re.fullmatch(pattern, word)]
        if len(others) == len(words) - 1:
            found[column] = "".join(others)
    return found
