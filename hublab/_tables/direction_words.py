"""Read a column that says in which direction each row runs."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hublab._errors import GraphError
from hublab._runtime.extras import imported
from hublab._tables.usual_names import DirectionName, direction_name
from hublab._tables.values import as_vector, means_missing

FORWARD = 1
BOTH_WAYS = 0
BACKWARD = -1
BLANK = 2
_UNKNOWN = 3
# A column with more distinct values than this does not hold directions.
MOST_WORDS = 64
_MEANINGS = {
    **dict.fromkeys(["1", "true", "t", "yes", "y", "directed", "forward", "ft"], FORWARD),
    **dict.fromkeys(["0", "false", "f", "no", "n", "undirected", "mutual", "both", "alternating"], BOTH_WAYS),
    **dict.fromkeys(["-1", "reverse", "reversed", "backward", "tf"], BACKWARD),
    "": BLANK,
}
# Geofabrik's shapefiles name the end at which travel starts, From or To, or else say Both.
_GEOFABRIK_MEANINGS = {"f": FORWARD, "t": BACKWARD, "b": BOTH_WAYS, "": BLANK}
_OSM_WORDS = {"yes", "no", "-1", "alternating", ""}
_GEPHI_WORDS = {"directed", "undirected", "mutual"}


class Words(NamedTuple):
    """A column of few distinct values. Row r holds `distinct[codes[r]]`."""

    distinct: list[Any]
    codes: np.ndarray


def words_of(column: Any) -> Words:
    pd = imported("pandas")
    if not isinstance(column, pd.Series | pd.Index):
        column = as_vector(column, "a column")
    if column.dtype == bool:
        return _words_of_flags(np.asarray(column))
    try:
        codes, distinct = pd.factorize(column)
    except (TypeError, NotImplementedError):  # lists, as OSMnx leaves on streets that it has merged
        codes, distinct = pd.factorize(np.array([str(value) for value in column], object))
    # The code of a missing value is -1, which picks the last word.
    return Words([*distinct.tolist(), None] if codes.min(initial=0) < 0 else distinct.tolist(), codes)


def _words_of_flags(flags: np.ndarray) -> Words:
    if flags.all() or not flags.any():
        return Words(flags[:1].tolist(), np.zeros(len(flags), np.uint8))
    return Words([False, True], flags.astype(np.uint8))


def read_directions(name: Any, words: Words, name_row: Callable[[int], str]) -> tuple[np.ndarray, str | None]:
    """The direction of each row, by the column that `oneway=` names; and any doubt about its blank cells."""
    spellings = [_spelling(word) for word in words.distinct]
    meanings = _meanings(name, spellings)
    if _UNKNOWN in meanings:
        row = int(np.argmax(meanings[words.codes] == _UNKNOWN))
        raise GraphError(
            f"{name_row(row)} has {words.distinct[words.codes[row]]!r:.60} in the column {name!r}, which is no "
            "direction; use 1, True or yes for one way, 0, False or no for both ways, and -1 for backward"
        )

    doubt = None
    blank = meanings == BLANK
    blank_direction = direction_of_blank(name)
    follows_osm = blank_direction == BOTH_WAYS and set(spellings) <= _OSM_WORDS
    if blank.any() and not blank.all() and not follows_osm:
        row = int(np.argmax(blank[words.codes]))
        reading = "run both ways" if blank_direction == BOTH_WAYS else "be one-way"
        doubt = f"rows that are blank in the column {name!r}, such as {name_row(row)}, are taken to {reading}"
    meanings[blank] = blank_direction
    return meanings[words.codes], doubt


def hinted_directions(name: Any, words: Words) -> np.ndarray | None:
    """The direction that each distinct word gives, in a column that nobody asked for. None if it holds other things."""
    if len(words.distinct) > MOST_WORDS:
        return None
    spellings = [_spelling(word) for word in words.distinct]
    meanings = _meanings(name, spellings)
    kind = direction_name(name)
    if kind is DirectionName.TYPE:
        meanings[[spelling not in _GEPHI_WORDS for spelling in spellings]] = BLANK
    elif kind is DirectionName.DIRECTION and _UNKNOWN in meanings:  # compass points, for instance
        return None
    return meanings


def _spelling(word: Any) -> str:
    """A cell in lower case, with 1.0 as "1" and any mark of a missing value as ""."""
    if means_missing(word):
        return ""
    text = str(word).strip().lower()
    whole, _, fraction = text.replace(",", ".").partition(".")
    return whole if whole in ("0", "1", "-1") and not fraction.strip("0") else text


def _meanings(name: Any, spellings: list[str]) -> np.ndarray:
    known = _GEOFABRIK_MEANINGS if "b" in spellings else _MEANINGS
    meanings = np.array([known.get(spelling, _UNKNOWN) for spelling in spellings], np.int8)
    if direction_name(name) is DirectionName.TWO_WAY:
        is_true, is_false = meanings == FORWARD, meanings == BOTH_WAYS
        meanings[is_true] = BOTH_WAYS
        meanings[is_false] = FORWARD
    return meanings


def direction_of_blank(name: Any) -> int:
    """OpenStreetMap leaves `oneway` out on most two-way streets. In other columns a blank changes nothing."""
    return BOTH_WAYS if direction_name(name) is DirectionName.ONE_WAY else FORWARD
