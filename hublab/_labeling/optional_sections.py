"""What a graph holds beside its arcs, as the optional sections of a `.hub` file. docs/file-format.md lists them."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hublab._errors import FormatError
from hublab._graph.attributes import ArcAttribute
from hublab._graph.ids import objects
from hublab._graph.record import GraphRecord

_ATTRIBUTES = "attributes"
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
    return sections


def _as_json(value: Any) -> np.ndarray:
    return np.frombuffer(json.dumps(value, separators=(",", ":")).encode("ascii"), np.uint8)


def with_sections(graph: GraphRecord, sections: Mapping[str, np.ndarray], file_name: str) -> GraphRecord:
    """The graph with all that these sections add. Their checksums are right, but their contents may not be."""
    reader = _SectionReader(sections, file_name)
    return replace(graph, attributes=reader.attributes(len(graph.network.forward.head)))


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
