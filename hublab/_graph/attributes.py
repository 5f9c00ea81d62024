"""The attributes that `keep=` names: a number or a text for each arc."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from hublab._errors import OptionError
from hublab._graph.network import Csr
from hublab._runtime.wording import option
from hublab._tables.columns import listing, matching
from hublab._tables.typed_column import ArcAttribute

Attributes = Mapping[str, ArcAttribute]


def winning_rows(forward: Csr, tails: np.ndarray, heads: np.ndarray, ticks: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For each arc of `forward`, the first of the rows that gave an arc with its ends and its weight."""
    places = np.searchsorted(arc_keys(forward.tails(), forward.head), arc_keys(tails, heads))
    is_shortest = ticks == forward.weight[places]
    winners = np.full(len(forward.head), np.iinfo(rows.dtype).max, rows.dtype)
    np.minimum.at(winners, places[is_shortest], rows[is_shortest])
    return winners


def arc_keys(tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """The two 32-bit ends of each arc as one number."""
    return (tails.astype(np.int64) << 32) | heads


def summable(attributes: Attributes, name: Any) -> np.ndarray:
    """The numbers of the attribute that `along=` names."""
    if not attributes:
        raise OptionError(
            f"{option('along', name)} needs a kept attribute, and the graph has none; make it with {option('keep')}"
        )
    names = list(attributes)
    found = matching(names, name) if isinstance(name, str | Integral) else []
    if len(found) != 1:
        raise OptionError(f"{option('along', name)} names no kept attribute; those kept are: {listing(names)}")
    values, texts = attributes[names[found[0]]]
    if texts is not None:
        words = [text for text in texts.tolist() if text is not None]
        example = min(words, key=_spells_number, default="")
        raise OptionError(
            f"{option('along', name)} cannot be summed: the attribute holds text, such as {example!r:.60}"
        )
    return values


def _spells_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
