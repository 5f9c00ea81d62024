"""Choose the column that names the rows of a table of points."""

import re
from collections.abc import Callable, Mapping, Sequence

from hublab._errors import GraphError
from hublab._runtime.warn import warn
from hublab._runtime.wording import option
from hublab._tables.columns import listing, matching

_NAME = re.compile(
    r"(?i:(?:.*[\W_])?(?:(?:geo|object|osm|f|g|u|uu)?id\d*|name|label|code))|.*[a-z](?:I[Dd]|Name)|[A-Z]+ID"
)
_MOST_CANDIDATES = 8


def name_candidates(
    headings: Sequence[str], free: Sequence[int], holds_text: Callable[[int], bool], wanted: Sequence[str]
) -> list[int]:
    """Of the `free` columns: those called like an id or a name, then the table's first, then those that hold text.

    If the user has `wanted` some, it is the first of these that the table has.
    """
    if wanted:
        found = [column for name in wanted for column in matching(headings, name)]
        if not found:
            raise GraphError(f"{option('name', ','.join(wanted))} names no column; there are: {listing(headings)}")
        return found[:1]
    named = [column for column in free if _NAME.fullmatch(headings[column])]
    others = [column for column in free if column == 0 or holds_text(column)]
    return list(dict.fromkeys(named + others))[:_MOST_CANDIDATES]


def best_names(candidates: Mapping[int, list[str]]) -> int | None:
    """The first of those that tell the most rows apart."""
    return max(candidates, key=lambda column: len(set(candidates[column]) - {""}), default=None)


def warn_if_repeated(file_name: str, heading: str, names: list[str]) -> None:
    if len(set(names)) < len(names):
        warn(
            f"{file_name}: the column {heading!r} gives {len(names):,} rows only {len(set(names)):,} different names; "
            f"give {option('name')} to choose it, or another"
        )
