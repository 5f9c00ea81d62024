"""What a graph holds beside its arcs, as the optional sections of a `.hub` file. docs/file-format.md lists them."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hublab._errors import FormatError
from hublab._graph.record import GraphRecord
from hublab._places.coordinates import STEPS_PER_DEGREE, Coordinates, are_degrees
from hublab._places.shapes import Bends
from hublab._tables.typed_column import ArcAttribute
from hublab._tables.values import objects

_ATTRIBUTES = "attributes"
_DEGREES = "geographic coordinates"
_PLANE = "planar coordinates"
_BEND_POINTS = "bend points"
_BEND_SPANS = "bend spans"
_VALUE_TYPES = {"flag": np.bool_, "integer": np.int64, "float": np.float64, "text": np.int32}
_TYPE_NAMES = {np.dtype(dtype): name for name, dtype in _VALUE_TYPES.items()}


def sections_of(graph: GraphRecord) -> dict[str, np.ndarray]:
    sections = {}
    if graph.attributes:
        listed = [{"name": name, "type": _TYPE_NAMES[values.dtype]} for name, (values, _) in graph.attributes.items()]
        sections[_ATTRIBUTES] = _as_json(listed)
    for number, (values, texts) in enumerate(graph.attributes.values()):
        sections[f"attribute {number}"] = values
        if texts is not None:
            sections[f"texts {number}"] = _as_json(texts.tolist())
    if graph.coordinates is not None:
        sections[_DEGREES if graph.coordinates.geographic else _PLANE] = graph.coordinates.points
    if graph.bends is not None:
        sections[_BEND_POINTS], sections[_BEND_SPANS] = graph.bends
    return sections


def _as_json(value: Any) -> np.ndarray:
    return np.frombuffer(json.dumps(value, separators=(",", ":")).encode("ascii"), np.uint8)


def with_sections(graph: GraphRecord, sections: Mapping[str, np.ndarray], file_name: str) -> GraphRecord:
    """The graph with all that these sections add. Their checksums are right, but their contents may not be."""
    reader = _SectionReader(sections, file_name)
    num_arcs = len(graph.network.forward.head)
    return replace(
        graph,
        attributes=reader.attributes(num_arcs),
        coordinates=reader.coordinates(len(graph.index)),
        bends=reader.bends(num_arcs),
    )


def damage(file_name: str, section: str) -> FormatError:
    return FormatError(f"{file_name}: the file is damaged in its section {section!r}")


class _SectionReader:
    def __init__(self, sections: Mapping[str, np.ndarray], file_name: str) -> None:
        self._sections = sections
        self._file_name = file_name

    def attributes(self, num_arcs: int) -> dict[str, ArcAttribute]:
        if _ATTRIBUTES not in self._sections:
            return {}
        attributes = {}
        for number, listed in enumerate(self._list(_ATTRIBUTES)):
            self._expect(isinstance(listed, dict), _ATTRIBUTES)
            name, kind = listed.get("name"), listed.get("type")
            self._expect(isinstance(name, str) and name not in attributes and isinstance(kind, str), _ATTRIBUTES)
            if kind in _VALUE_TYPES:  # a later hublab may have more
                attributes[name] = self._attribute(number, kind, num_arcs)
        return attributes

    def _attribute(self, number: int, kind: str, num_arcs: int) -> ArcAttribute:
        section = f"attribute {number}"
        values = self._array(section, _VALUE_TYPES[kind], num_arcs)
        if kind == "flag":
            self._expect(values.view(np.uint8).max(initial=0) <= 1, section)
        if kind != "text":
            return ArcAttribute(values)
        texts = self._list(f"texts {number}")
        self._expect(set(map(type, texts)) <= {str, type(None)}, f"texts {number}")
        self._expect(not num_arcs or (values.min() >= 0 and values.max() < len(texts)), section)
        return ArcAttribute(values, objects(texts))

    def coordinates(self, num_nodes: int) -> Coordinates | None:
        section = _DEGREES if _DEGREES in self._sections else _PLANE
        if section not in self._sections:
            return None
        points = self._array(section, np.float64, 2 * num_nodes).reshape(-1, 2)
        is_sound = are_degrees(points) if section == _DEGREES else np.isfinite(points).all(axis=1)
        self._expect(np.isnan(points[~is_sound]).all(), section)
        return Coordinates(points, geographic=section == _DEGREES)

    def bends(self, num_arcs: int) -> Bends | None:
        if _BEND_POINTS not in self._sections:
            return None
        num_points = len(self._sections[_BEND_POINTS]) // (2 * np.dtype(np.int32).itemsize)
        points = self._array(_BEND_POINTS, np.int32, 2 * num_points).reshape(-1, 2)
        corners = np.array([points.min(axis=0, initial=0), points.max(axis=0, initial=0)])
        self._expect(are_degrees(corners / STEPS_PER_DEGREE).all(), _BEND_POINTS)
        spans = self._array(_BEND_SPANS, np.int32, 2 * num_arcs).reshape(-1, 2)
        lowest, count = spans.astype(np.int64).T
        self._expect(np.all((lowest >= 0) & (lowest + np.abs(count) <= num_points)), _BEND_SPANS)
        return Bends(points, spans)

    def _array(self, section: str, dtype: type, length: int) -> np.ndarray:
        self._expect(section in self._sections, section)
        data = self._sections[section]
        self._expect(len(data) == length * np.dtype(dtype).itemsize, section)
        return data.view(dtype)

    def _list(self, section: str) -> list[Any]:
        try:
            items = json.loads(self._sections[section].tobytes().decode("ascii"))
        except (KeyError, RecursionError, ValueError):
            raise damage(self._file_name, section) from None
        self._expect(isinstance(items, list), section)
        return items

    def _expect(self, condition: object, section: str) -> None:
        if not condition:
            raise damage(self._file_name, section)
