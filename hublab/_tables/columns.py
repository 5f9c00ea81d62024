"""Find a table's columns by name, however the name is spelled."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from hublab._errors import GraphError, OptionError
from hublab._runtime.wording import option

_MOST_LISTED = 30


def fold(name: Any) -> str:
    """A name without its letter case, spaces and punctuation: "From Node" and "from_node" are alike."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


def listing(names: Iterable[Any]) -> str:
    shown = [f"{name!r:.60}" for name in names]
    if len(shown) > _MOST_LISTED:
        shown[_MOST_LISTED:] = ["..."]
    return ", ".join(shown) or "none"


def matching(names: Sequence[Any], wanted: Any) -> list[int]:
    """The positions of the names that equal `wanted` or, failing that, are spelled like it."""
    exact = [position for position, name in enumerate(names) if name == wanted]
    folded = fold(wanted)
    return exact or [position for position, name in enumerate(names) if folded and fold(name) == folded]


def named_column(names: Sequence[Any], wanted: Any, role: str, kind: str = "column") -> int:
    found = matching(names, wanted)
    if len(found) != 1:
        problem = f"more than one {kind}" if found else f"no {kind}"
        raise GraphError(f"{option(role, wanted)} names {problem}; the {kind}s present are: {listing(names)}")
    return found[0]


def given_column(names: Sequence[Any], wanted: str | int, role: str, kind: str = "column") -> int:
    """The column of that name or, for a number that is no name, at that position."""
    if isinstance(wanted, str) and (wanted in names or not re.fullmatch("[0-9]{1,9}", wanted)):
        return named_column(names, wanted, role, kind)
    if not 0 <= int(wanted) < len(names):
        raise OptionError(f"{option(role, int(wanted))} is no position: the {kind}s count from 0 to {len(names) - 1}")
    return int(wanted)
