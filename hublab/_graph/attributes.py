"""Find the attributes that `keep=` has kept by their names, and lay them out as columns of a table of arcs."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from hublab._errors import OptionError
from hublab._runtime.wording import option
from hublab._tables.columns import listing, matching
from hublab._tables.typed_column import ArcAttribute  # released pickles look for it here

Attributes = Mapping[str, ArcAttribute]

_OWN_COLUMNS = ("source", "target", "weight")


def numeric_attribute(attributes: Attributes, name: Any, role: str = "along") -> str:
    """The kept name of the attribute that the option `role` names, which must hold numbers."""
    if not attributes:
        raise OptionError(
            f"{option(role, name)} needs a kept attribute, and the graph has none; make it with {option('keep')}"
        )
    names = list(attributes)
    found = matching(names, name) if isinstance(name, str | Integral) else []
    if len(found) != 1:
        raise OptionError(f"{option(role, name)} names no kept attribute; those kept are: {listing(names)}")
    texts = attributes[names[found[0]]].texts
    if texts is not None:
        words = [text for text in texts.tolist() if text is not None]
        example = min(words, key=_spells_number, default="")
        raise OptionError(f"{option(role, name)} cannot be summed: the attribute holds text, such as {example!r:.60}")
    return names[found[0]]


def attribute_columns(attributes: Attributes, arcs: np.ndarray) -> dict[str, np.ndarray]:
    """The values of these arcs. A name that a table of arcs has for a column of its own gets the prefix `kept_`."""
    columns = {}
    for name, attribute in attributes.items():
        column = name
        while column in _OWN_COLUMNS or column in columns or (column != name and column in attributes):
            column = f"kept_{column}"
        columns[column] = attribute.at(arcs)
    return columns


def _spells_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
