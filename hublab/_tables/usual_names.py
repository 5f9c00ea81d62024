"""The names that tables usually give to the ends, the weight and the direction of an arc."""

import enum
import itertools
import re
from collections.abc import Sequence
from typing import Any

from hublab._tables.columns import fold

_PARTNERS = {
    "source": ("target", "destination", "dest", "dst", "sink"),
    "src": ("dst", "dest", "tgt", "trg", "target"),
    "from": ("to",),
    "origin": ("destination", "dest"),
    "orig": ("dest",),
    "start": ("end",),
    "tail": ("head",),
    "init": ("term",),
    "u": ("v",),
    "i": ("j",),
    "s": ("t",),
}
# An end may be called "from", "from_node", "FromNodeId" or "node_from".
_END = re.compile(r"(?:node|id)?(.+?)(?:node|vertex|stop|station|zone)?(?:id|no|nr)?")
_WHOLE_PAIRS = (("node1", "node2"), ("id1", "id2"), ("anode", "bnode"), ("nodea", "nodeb"), ("fnode", "tnode"))
_UNITS = "m|km|mi|ft|s|sec|secs|min|mins|h|hours|minutes|seconds|miles|meters|metres|kilometers|kilometres"
_WEIGHT = re.compile(
    r"(?:edge|link|arc)?"
    r"(?:w|weight|cost|length|len|distance|dist|time|traveltime|duration|freeflowtime|fftt)"
    rf"(?:{_UNITS})?|minutes|seconds|miles|km|meters|metres"
)
_REVERSE_WEIGHT = re.compile(
    rf"(?:reverse|rev|r|backward|back|ba)(?:{_WEIGHT.pattern})|(?:{_WEIGHT.pattern})(?:reverse|rev|backward|back|ba)"
)
_LABEL = re.compile(
    r"|(?:edge|link|arc|osm|object|f|g)?id|edge|link|key|index|indexlevel\d+|unnamed\d+|(?:edge)?(?:name|label)"
)


class DirectionName(enum.Enum):
    """The kinds of name under which a column may give directions, each with its pattern."""

    ONE_WAY = "(?:is)?oneway"  # OpenStreetMap
    DIRECTED = "(?:is)?directed"  # GMNS
    TWO_WAY = "(?:is)?(?:twoway|bothways|bidirectional|bidirected|undirected)"  # GTFS; here true means both ways
    DIRECTION = "dir|direction"  # AequilibraE and TransCAD
    TYPE = "(?:edge)?type"  # Gephi


def usual_ends(names: Sequence[Any]) -> list[tuple[int, int]]:
    """Every pair of columns that is named like the two ends of an arc."""
    folded = [fold(name) for name in names]
    stems: dict[str, list[int]] = {}
    for position, name in enumerate(folded):
        if match := _END.fullmatch(name):
            stems.setdefault(match[1], []).append(position)
    pairs = [
        pair
        for stem, partners in _PARTNERS.items()
        for partner in partners
        # Two of a kind are enough to show that the choice is open.
        for pair in itertools.product(stems.get(stem, [])[:2], stems.get(partner, [])[:2])
    ]
    return pairs + [(folded.index(a), folded.index(b)) for a, b in _WHOLE_PAIRS if a in folded and b in folded]


def usual_weights(names: Sequence[Any]) -> list[int]:
    """The columns named like a weight, with or without a unit. One that is called "weight" beats the rest."""
    bare = [_without_unit(name) for name in names]
    exact = [position for position, name in enumerate(bare) if name == "weight"]
    return exact or [position for position, name in enumerate(bare) if _WEIGHT.fullmatch(name)]


def is_reverse_weight(name: Any) -> bool:
    """Whether this is named like pgRouting's `reverse_cost`, or AequilibraE's `travel_time_ba`."""
    return _REVERSE_WEIGHT.fullmatch(_without_unit(name)) is not None


def is_label(name: Any) -> bool:
    """Whether this names or numbers the rows, so that its numbers are no weights."""
    return _LABEL.fullmatch(fold(name)) is not None


def direction_name(name: Any) -> DirectionName | None:
    folded = fold(name)
    return next((kind for kind in DirectionName if re.fullmatch(kind.value, folded)), None)


def _without_unit(name: Any) -> str:
    return fold(re.sub(r"[(\[].*", "", str(name)))
