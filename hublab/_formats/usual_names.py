"""The names that tables usually give to the ends and the weight of an arc, and the choice among columns."""

import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from hublab._errors import OptionError
from hublab._formats.reading import ReadOptions
from hublab._graph.columns import fold, listing, named_column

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
_LABEL = re.compile(r"|(?:edge|link|arc|osm|object|f|g)?id|edge|link|key|index|indexlevel\d+|unnamed\d+|name|label")


class Choice(NamedTuple):
    """Positions of columns. Without a weight, hops are counted."""

    source: int
    target: int
    weight: int | None


def usual_ends(names: Sequence[str]) -> list[tuple[int, int]]:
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


def usual_weights(names: Sequence[str]) -> list[int]:
    """The columns named like a weight, with or without a unit. One that is called "weight" beats the rest."""
    bare = [fold(re.sub(r"[(\[].*", "", name)) for name in names]
    exact = [position for position, name in enumerate(bare) if name == "weight"]
    return exact or [position for position, name in enumerate(bare) if _WEIGHT.fullmatch(name)]


def given_column(names: Sequence[str], wanted: str | int, option: str) -> int:
    """The column of that name or, for a number that is no name, at that position."""
    if isinstance(wanted, str) and (wanted in names or not re.fullmatch("[0-9]{1,9}", wanted)):
        return named_column(names, wanted, option)
    if not 0 <= int(wanted) < len(names):
        raise OptionError(f"{option}={wanted} is no position: the columns count from 0 to {len(names) - 1}")
    return int(wanted)


def choose_ends(names: Sequence[str], options: ReadOptions, refuse: Callable[[str], Exception]) -> tuple[int, int]:
    source = None if options.source is None else given_column(names, options.source, "source")
    target = None if options.target is None else given_column(names, options.target, "target")
    if source is not None and target is not None:
        if source == target:
            raise OptionError("source= and target= name the same column")
        return source, target
    pairs = [pair for pair in usual_ends(names) if source in (None, pair[0]) and target in (None, pair[1])]
    if len(pairs) != 1:
        raise refuse(f"cannot tell which columns are the ends; give source= and target= from: {listing(names)}")
    return pairs[0]


def choose_weight(
    names: Sequence[str], numeric: Sequence[bool], options: ReadOptions, refuse: Callable[[str], Exception]
) -> int | None:
    """The one column that is named like a weight. Hops are counted only if no column could be one."""
    if options.hops:
        return None
    if options.weight is not None:
        return given_column(names, options.weight, "weight")
    usual = usual_weights(names)
    if len(usual) == 1:
        return usual[0]
    possible = usual or [at for at, name in enumerate(names) if numeric[at] and not _LABEL.fullmatch(fold(name))]
    if possible:
        choices = listing(names[position] for position in possible)
        raise refuse(f"cannot tell the weight; give weight= from: {choices}; or weight=False to count hops")
    return None


def choose_columns(
    names: Sequence[str], numeric: Sequence[bool], options: ReadOptions, refuse: Callable[[str], Exception]
) -> Choice:
    ends = choose_ends(names, options, refuse)
    weight = choose_weight(names, [is_so and at not in ends for at, is_so in enumerate(numeric)], options, refuse)
    if weight in ends:
        raise OptionError(f"the column {names[weight]!r} cannot be both an end and the weight; give weight=")
    return Choice(*ends, weight)
