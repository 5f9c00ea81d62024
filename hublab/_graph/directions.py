"""Rows that run both ways or backward: read a column that says so, and give each row its arcs."""

from typing import Any, NamedTuple

import numpy as np

from hublab._errors import GraphError
from hublab._graph.arc_list import ArcList
from hublab._graph.attributes import arc_keys
from hublab._graph.ids import as_vector, means_missing
from hublab._graph.usual_names import DirectionName, direction_name

FORWARD = 1
BOTH_WAYS = 0
BACKWARD = -1
_BLANK = 2
_UNKNOWN = 3
# A column with more distinct values than this does not hold directions.
MOST_WORDS = 64
# 2^64 over the golden ratio, which spreads neighbouring numbers over all 64 bits.
_SCRAMBLER = np.uint64(0x9E3779B97F4A7C15)
# The arrays for so many rows stay in the processor's cache.
_CACHED_ROWS = 1 << 13

_MEANINGS = {
    **dict.fromkeys(["1", "true", "t", "yes", "y", "directed", "forward", "ft"], FORWARD),
    **dict.fromkeys(["0", "false", "f", "no", "n", "undirected", "mutual", "both", "alternating"], BOTH_WAYS),
    **dict.fromkeys(["-1", "reverse", "reversed", "backward", "tf"], BACKWARD),
    "": _BLANK,
}
# Geofabrik's shapefiles name the end at which travel starts, From or To, or else say Both.
_GEOFABRIK_MEANINGS = {"f": FORWARD, "t": BACKWARD, "b": BOTH_WAYS, "": _BLANK}
_OSM_WORDS = {"yes", "no", "-1", "alternating", ""}
_GEPHI_WORDS = {"directed", "undirected", "mutual"}


class Words(NamedTuple):
    """A column of few distinct values. Row r holds `distinct[codes[r]]`."""

    distinct: list[Any]
    codes: np.ndarray


def words_of(column: Any) -> Words:
    import pandas as pd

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


def read_directions(name: Any, words: Words, rows: ArcList) -> tuple[np.ndarray, str | None]:
    """The direction of each row, by the column that `oneway=` names; and any doubt about its blank cells."""
    spellings = [_spelling(word) for word in words.distinct]
    meanings = _meanings(name, spellings)
    if _UNKNOWN in meanings:
        row = int(np.argmax(meanings[words.codes] == _UNKNOWN))
        raise GraphError(
            f"{rows.name(row)} has {words.distinct[words.codes[row]]!r:.60} in the column {name!r}, which is no "
            "direction; use 1, True or yes for one way, 0, False or no for both ways, and -1 for backward"
        )

    doubt = None
    blank = meanings == _BLANK
    blank_direction = _direction_of_blank(name)
    follows_osm = blank_direction == BOTH_WAYS and set(spellings) <= _OSM_WORDS
    if blank.any() and not blank.all() and not follows_osm:
        row = int(np.argmax(blank[words.codes]))
        reading = "run both ways" if blank_direction == BOTH_WAYS else "be one-way"
        doubt = f"rows that are blank in the column {name!r}, such as {rows.name(row)}, are taken to {reading}"
    meanings[blank] = blank_direction
    return meanings[words.codes], doubt


def contradicts(name: Any, words: Words, rows: ArcList, two_way: np.ndarray | None) -> bool:
    """Whether a column that nobody asked for says that the graph is not the one that was read.

    `two_way` marks the rows that run both ways already, in a file that mixes the two kinds.
    """
    if len(words.distinct) > MOST_WORDS:
        return False
    spellings = [_spelling(word) for word in words.distinct]
    meanings = _meanings(name, spellings)
    kind = direction_name(name)
    if kind is DirectionName.TYPE:
        meanings[[spelling not in _GEPHI_WORDS for spelling in spellings]] = _BLANK
    elif kind is DirectionName.DIRECTION and _UNKNOWN in meanings:  # compass points, for instance
        return False

    if not rows.directed:
        return FORWARD in meanings or BACKWARD in meanings
    if BACKWARD in meanings:
        return True
    meanings[meanings == _BLANK] = _direction_of_blank(name)
    may_run_both_ways = meanings != FORWARD
    if not may_run_both_ways.any():
        return False
    suspects = may_run_both_ways[words.codes]
    # OSMnx marks two-way streets too, but has a row for each direction.
    return _lacks_reverse(rows, suspects if two_way is None else suspects & ~two_way)


def arcs_of_rows(rows: ArcList, directions: np.ndarray | None, reverse_weights: np.ndarray | None) -> ArcList:
    """The arcs that the rows stand for. With reverse weights, a negative weight means no arc that way."""
    if directions is None:
        directions = np.full(len(rows.tails), BOTH_WAYS, np.int8)
    has_forward = directions != BACKWARD
    has_backward = directions != FORWARD
    weights = rows.weights
    if weights is not None:
        if reverse_weights is None:
            reverse_weights = weights
        else:
            # A missing weight is not negative, so its arc stays and is refused below.
            has_forward &= ~(weights < 0)
            has_backward &= ~(reverse_weights < 0)
        weights = np.concatenate([weights[has_forward], reverse_weights[has_backward]])
    tails = np.concatenate([rows.tails[has_forward], rows.heads[has_backward]])
    heads = np.concatenate([rows.heads[has_forward], rows.tails[has_backward]])
    arcs = ArcList(
        rows.index, tails, heads, weights, directed=True, attributes=rows.attributes, coordinates=rows.coordinates
    )
    if rows.attributes:
        arcs.rows = np.concatenate([np.flatnonzero(has_forward), np.flatnonzero(has_backward)])
    if weights is not None and np.isnan(weights).any():
        arc = int(np.argmax(np.isnan(weights)))
        raise GraphError(f"{arcs.name(arc)} has a missing weight; write inf to close an arc")
    return arcs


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


def _direction_of_blank(name: Any) -> int:
    """OpenStreetMap leaves `oneway` out on most two-way streets. In other columns a blank changes nothing."""
    return BOTH_WAYS if direction_name(name) is DirectionName.ONE_WAY else FORWARD


def _lacks_reverse(rows: ArcList, chosen: np.ndarray) -> bool:
    """Whether for some chosen row no row leads back."""
    if _are_mutual(rows, chosen):
        return False
    present = np.sort(arc_keys(rows.tails, rows.heads))
    wanted = np.sort(arc_keys(rows.heads[chosen], rows.tails[chosen]))
    return not np.array_equal(present.take(np.searchsorted(present, wanted), mode="clip"), wanted)


def _are_mutual(rows: ArcList, chosen: np.ndarray) -> bool:
    """Whether the chosen rows are each other's reverses, as is usual. A 64-bit checksum tells without sorting.

    Each row adds a hash of its unordered ends, times their difference. Its reverse takes that away again.
    """
    checksum = 0
    for start in range(0, len(chosen), _CACHED_ROWS):
        piece = slice(start, start + _CACHED_ROWS)
        tails, heads = rows.tails[piece], rows.heads[piece]
        hashes = arc_keys(np.minimum(tails, heads), np.maximum(tails, heads)).view(np.uint64)
        hashes *= _SCRAMBLER
        hashes ^= hashes >> np.uint64(32)
        hashes *= hashes
        differences = (tails - heads) * chosen[piece]
        checksum += int(np.dot(hashes.view(np.int64), differences.astype(np.int64)))
    return checksum % 2**64 == 0
