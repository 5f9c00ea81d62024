"""The attributes of a GraphML file's edges, as the columns of a table."""

import math
from array import array
from dataclasses import dataclass, replace

import numpy as np

from hublab._formats.interface import ReadOptions
from hublab._graph.arc_list import ROAD_DETAILS, ArcList
from hublab._graph.table_arcs import TableRows
from hublab._tables.column_plan import Heading, plan_columns
from hublab._tables.column_sample import ColumnSample
from hublab._tables.columns import listing
from hublab._tables.direction_words import Words
from hublab._tables.input_file import InputFile
from hublab._tables.kept_cells import texts_attribute
from hublab._tables.rows import BadWeight, is_infinity
from hublab._tables.values import means_missing

_NUMERIC_TYPES = ("int", "long", "float", "double")


@dataclass
class Key:
    """A <key> element, which declares an attribute."""

    id: str
    name: str
    owner: str  # "node", "edge", "graph" or "all"
    type: str | None
    default: str | None = None


def keys_by_name(keys: list[Key], owner: str) -> dict[str, list[Key]]:
    """NetworkX declares a name twice if it holds both integers and floats."""
    found: dict[str, list[Key]] = {}
    for key in keys:
        if key.owner in (owner, "all"):
            found.setdefault(key.name, []).append(key)
    return found


def default_of(keys: list[Key]) -> str | None:
    return next((key.default for key in keys if key.default is not None), None)


class EdgeAttributes:
    """Collects what the plan asks for, edge by edge. `column_of` holds the ids of the keys that it still needs."""

    def __init__(self, keys: list[Key], options: ReadOptions, has_coordinates: bool) -> None:
        declared = keys_by_name(keys, "edge")
        numeric = [keys[-1].type in _NUMERIC_TYPES for keys in declared.values()]
        heading = Heading(list(declared), numeric, has_ends=False, kind="attribute", fallback_weight="length")
        from_osmnx = "osmid" in declared and "length" in declared
        if from_osmnx and options.weight is None and not options.hops:
            options = replace(options, weight="length")
        self.plan = plan = plan_columns(heading, options)
        if from_osmnx:
            # Its `oneway` describes the street; the edges are complete as they are.
            self.plan = plan = replace(plan, direction_hints=[])

        self._keys = list(declared.values())
        self._defaults = list(map(default_of, self._keys))
        self._weights = array("d")
        self._reverse_weights = array("d")
        direction_columns = plan.direction_hints if plan.oneway is None else [plan.oneway]
        self._word_codes = {column: array("i") for column in direction_columns}
        self._code_of: dict[int, dict[str | None, int]] = {column: {} for column in direction_columns}
        self._samples = {column: ColumnSample() for column in plan.other_weights}
        self._sampled = list(plan.other_weights)
        names = list(declared)
        self._details = {name: names.index(name) for name in ROAD_DETAILS if has_coordinates and name in declared}
        self._kept_texts: dict[int, list[str]] = {
            column: [] for column in (*plan.kept.values(), *self._details.values())
        }
        # OSMnx declares every attribute a string.
        self._text_columns = [
            column for column, keys in enumerate(self._keys) if keys[-1].type == "string" and not from_osmnx
        ]
        self.column_of: dict[str, int] = {}
        self._list_needed_keys()

    def add(self, texts: dict[int, str], source: str, target: str) -> None:
        """Take the texts of one edge, by column."""
        plan = self.plan
        weight = 1.0
        if plan.weight is not None:
            weight = self._weight(texts, plan.weight, source, target)
            self._weights.append(weight)
        if plan.reverse_weight is not None:
            self._reverse_weights.append(self._weight(texts, plan.reverse_weight, source, target))
        for column, codes in self._word_codes.items():
            code_of = self._code_of[column]
            codes.append(code_of.setdefault(texts.get(column, self._defaults[column]), len(code_of)))
        for column, kept in self._kept_texts.items():
            kept.append(texts.get(column, self._defaults[column]) or "")
        if self._sampled:
            self._sample(texts, weight)

    def rows(self, file: InputFile, arcs: ArcList, two_way: np.ndarray | None) -> TableRows:
        if self.plan.weight is not None:
            arcs.weights = np.array(self._weights)
        for name, column in self.plan.kept.items():
            arcs.attributes[name] = texts_attribute(file, self._kept_texts[column], column in self._text_columns)
        if self._details:
            texts = {name: self._kept_texts[column] for name, column in self._details.items()}
            arcs.add_road_details(lambda name: texts.get(name) or [""] * len(arcs.tails))
        reverse_weights = None if self.plan.reverse_weight is None else np.array(self._reverse_weights)
        words = {
            column: Words(list(self._code_of[column]), np.asarray(codes)) for column, codes in self._word_codes.items()
        }
        return TableRows(arcs, reverse_weights, words.get, self._samples.__getitem__, two_way)

    def _list_needed_keys(self) -> None:
        needed = [*self.plan.used, *self._word_codes, *self._kept_texts, *self._sampled]
        self.column_of = {key.id: column for column in needed for key in self._keys[column]}

    def _sample(self, texts: dict[int, str], weight: float) -> None:
        """Other weights matter only while hops are being counted."""
        for column in self._sampled:
            self._samples[column].add([texts.get(column, self._defaults[column])])
        still_sampled = [column for column in self._sampled if weight == 1 and not self._samples[column].is_full]
        if still_sampled != self._sampled:
            self._sampled = still_sampled
            self._list_needed_keys()

    def _weight(self, texts: dict[int, str], column: int, source: str, target: str) -> float:
        text = texts.get(column, self._defaults[column])
        allow_gaps = self.plan.reverse_weight is not None
        if allow_gaps and means_missing(text):
            return math.nan
        if text is None:
            names = self.plan.names
            raise BadWeight(f"the edge lacks {names[column]!r}; the attributes present are: {listing(names)}")
        try:
            weight = float(text)
        except ValueError:
            weight = math.nan
        if weight < 0 and not allow_gaps:
            problem = f"is negative{self.plan.negative_cure}"
        elif math.isnan(weight) or (weight == math.inf and not is_infinity(text)):
            problem = "is not a number"
        else:
            return weight
        raise BadWeight(f"the weight {text!r:.60} of the edge {source} -> {target} {problem}")
