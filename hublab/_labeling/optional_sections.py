"""What a graph holds beside its network, as the optional sections of a `.hub` file. docs/file-format.md lists them."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hublab._errors import FormatError
from hublab._graph.network import Network
from hublab._graph.nodes import NodeIndex
from hublab._graph.record import GraphRecord
from hublab._graph.stored_arcs import StoredArcs, restored_graph, stored_arcs
from hublab._graph.turns import FREE, Turns
from hublab._places.coordinates import STEPS_PER_DEGREE, Coordinates, are_degrees
from hublab._places.shapes import Bends
from hublab._tables.typed_column import ArcAttribute
from hublab._tables.values import objects

_ATTRIBUTES = "attributes"
_DEGREES = "geographic coordinates"
_PLANE = "planar coordinates"
_BEND_POINTS = "bend points"
_BEND_SPANS = "bend spans"
_NUMBERS = "arc numbers"
_OTHER_ENDS = "other arc ends"
_WEIGHTS = "arc weights"
_PLANAR_BEND_POINTS = "planar bend points"
_CRS = "coordinate system"
_NO_STOPPING = "no stopping"
_TURN_NODES = "turn nodes"
_TURN_MOVES = "turn moves"
_TURN_COSTS = "turn costs"
_ZONES = "zones"
_OTHER = "other "
_VALUE_TYPES = {"flag": np.bool_, "integer": np.int64, "float": np.float64, "text": np.int32}
_TYPE_NAMES = {np.dtype(dtype): name for name, dtype in _VALUE_TYPES.items()}


def sections_of(graph: GraphRecord) -> dict[str, np.ndarray]:
    stored = stored_arcs(graph)
    num_arcs = len(graph.network.forward.head)
    sections = {}

    def add_for_arcs(name: str, values: np.ndarray) -> None:
        sections[name] = values[:num_arcs]
        if len(stored.other_ends):
            sections[_OTHER + name] = values[num_arcs:]

    if stored.attributes:
        listed = [{"name": name, "type": _TYPE_NAMES[values.dtype]} for name, (values, _) in stored.attributes.items()]
        sections[_ATTRIBUTES] = _as_json(listed)
    for number, (values, texts) in enumerate(stored.attributes.values()):
        add_for_arcs(f"attribute {number}", values)
        if texts is not None:
            sections[f"texts {number}"] = _as_json(texts.tolist())
    if graph.coordinates is not None:
        sections[_DEGREES if graph.coordinates.geographic else _PLANE] = graph.coordinates.points
        if graph.coordinates.crs is not None:
            sections[_CRS] = _as_json([graph.coordinates.crs])
    if stored.bends is not None:
        sections[_BEND_POINTS if stored.bends.in_steps else _PLANAR_BEND_POINTS] = stored.bends.points
        add_for_arcs(_BEND_SPANS, stored.bends.spans)
    if stored.no_stopping is not None:
        add_for_arcs(_NO_STOPPING, stored.no_stopping)
    if stored.turns is not None:
        sections |= dict(zip((_TURN_NODES, _TURN_MOVES, _TURN_COSTS), stored.turns, strict=True))
    others = {
        _NUMBERS: stored.numbers,
        _OTHER_ENDS: stored.other_ends,
        _WEIGHTS: stored.last_weights,
        _ZONES: stored.zones,
    }
    return sections | {name: array for name, array in others.items() if array is not None and len(array)}


def _as_json(value: Any) -> np.ndarray:
    return np.frombuffer(json.dumps(value, separators=(",", ":")).encode("ascii"), np.uint8)


def graph_with_sections(
    index: NodeIndex, network: Network, scale: float, sections: Mapping[str, np.ndarray], file_name: str
) -> GraphRecord:
    """The graph with all that these sections add. Their checksums are right, but their contents may not be."""
    reader = _SectionReader(sections, file_name, len(network.forward.head))
    stored = StoredArcs(
        attributes=reader.attributes(),
        bends=reader.bends(),
        numbers=reader.numbers(),
        other_ends=reader.other_ends(len(index)),
        last_weights=reader.last_weights(),
        no_stopping=reader.no_stopping(),
    )
    if network.has_turns:
        num_arcs = len(network.forward.head) + len(stored.other_ends)
        num_arcs = num_arcs if stored.numbers is None else int(stored.numbers.max(initial=-1)) + 1
        stored = replace(stored, turns=reader.turns(network.copies, num_arcs), zones=reader.zones(network))
    return restored_graph(index, reader.coordinates(len(index)), network, scale, stored)


def copies_in(sections: Mapping[str, np.ndarray], num_nodes: int, file_name: str) -> np.ndarray:
    """The network's copies of nodes, of which each state of the turns has one."""
    return _SectionReader(sections, file_name, num_arcs=0).nodes(_TURN_NODES, num_nodes)


def damage(file_name: str, section: str) -> FormatError:
    return FormatError(f"{file_name}: the file is damaged in its section {section!r}")


class _SectionReader:
    def __init__(self, sections: Mapping[str, np.ndarray], file_name: str, num_arcs: int) -> None:
        """`num_arcs` counts the arcs of the network."""
        self._sections = sections
        self._file_name = file_name
        self._num_arcs = num_arcs
        self._num_others = self._count(_OTHER_ENDS, np.int32) // 2

    def numbers(self) -> np.ndarray | None:
        if _NUMBERS not in self._sections:
            return None
        numbers = self._array(_NUMBERS, np.int32, self._num_arcs + self._num_others)
        self._expect(numbers.view(np.uint32).max(initial=0) < len(numbers), _NUMBERS)
        is_listed = np.zeros(numbers.max(initial=-1) + 1, bool)
        is_listed[numbers] = True
        self._expect(is_listed.all(), _NUMBERS)
        return numbers

    def other_ends(self, num_nodes: int) -> np.ndarray:
        ends = self._array(_OTHER_ENDS, np.int32, 2 * self._num_others)
        self._expect(np.all(ends.view(np.uint32) < num_nodes), _OTHER_ENDS)
        return ends.reshape(-1, 2)

    def nodes(self, section: str, num_nodes: int) -> np.ndarray:
        nodes = self._array(section, np.int32, self._count(section, np.int32))
        self._expect(np.all(nodes.view(np.uint32) < num_nodes), section)
        return nodes

    def zones(self, network: Network) -> np.ndarray:
        zones = self.nodes(_ZONES, network.num_nodes)
        self._expect(np.array_equal(np.union1d(zones, network.copies), network.split_nodes), _ZONES)
        return zones

    def turns(self, nodes: np.ndarray, num_arcs: int) -> Turns:
        count = self._count(_TURN_COSTS, np.float64)
        costs = self._array(_TURN_COSTS, np.float64, count)
        self._expect(count and np.all(costs >= 0), _TURN_COSTS)
        moves = self._array(_TURN_MOVES, np.int32, 3 * count).reshape(-1, 3)
        self._expect(np.all((moves >= [FREE, 0, FREE]) & (moves < [len(nodes), num_arcs, len(nodes)])), _TURN_MOVES)
        return Turns(nodes, moves, costs)

    def no_stopping(self) -> np.ndarray | None:
        return self._for_arcs(_NO_STOPPING, np.uint8) != 0 if _NO_STOPPING in self._sections else None

    def last_weights(self) -> np.ndarray:
        count = self._count(_WEIGHTS, np.float64)
        weights = self._array(_WEIGHTS, np.float64, count)
        self._expect(count - self._num_others in (0, self._num_arcs) and np.all(weights >= 0), _WEIGHTS)
        return weights

    def attributes(self) -> dict[str, ArcAttribute]:
        if _ATTRIBUTES not in self._sections:
            return {}
        attributes = {}
        for number, listed in enumerate(self._list(_ATTRIBUTES)):
            self._expect(isinstance(listed, dict), _ATTRIBUTES)
            name, kind = listed.get("name"), listed.get("type")
            self._expect(isinstance(name, str) and name not in attributes and isinstance(kind, str), _ATTRIBUTES)
            if kind in _VALUE_TYPES:  # a later hublab may have more
                attributes[name] = self._attribute(number, kind)
        return attributes

    def _attribute(self, number: int, kind: str) -> ArcAttribute:
        section = f"attribute {number}"
        values = self._for_arcs(section, _VALUE_TYPES[kind])
        if kind == "flag":
            self._expect(values.view(np.uint8).max(initial=0) <= 1, section)
        if kind != "text":
            return ArcAttribute(values)
        texts = self._list(f"texts {number}")
        self._expect(set(map(type, texts)) <= {str, type(None)}, f"texts {number}")
        self._expect(not len(values) or (values.min() >= 0 and values.max() < len(texts)), section)
        return ArcAttribute(values, objects(texts))

    def coordinates(self, num_nodes: int) -> Coordinates | None:
        section = _DEGREES if _DEGREES in self._sections else _PLANE
        if section not in self._sections:
            return None
        points = self._array(section, np.float64, 2 * num_nodes).reshape(-1, 2)
        is_sound = are_degrees(points) if section == _DEGREES else np.isfinite(points).all(axis=1)
        self._expect(np.isnan(points[~is_sound]).all(), section)
        crs = self._list(_CRS) if _CRS in self._sections else [None]
        self._expect(len(crs) == 1 and isinstance(crs[0], str | None), _CRS)
        return Coordinates(points, geographic=section == _DEGREES, crs=crs[0])

    def bends(self) -> Bends | None:
        if _BEND_POINTS in self._sections:
            points = self._points(_BEND_POINTS, np.int32)
            corners = np.array([[column.min(initial=0), column.max(initial=0)] for column in points.T]).T
            self._expect(are_degrees(corners / STEPS_PER_DEGREE).all(), _BEND_POINTS)
        elif _PLANAR_BEND_POINTS in self._sections:
            points = self._points(_PLANAR_BEND_POINTS, np.float64)
            self._expect(np.isfinite(points).all(), _PLANAR_BEND_POINTS)
        else:
            return None
        spans = self._for_arcs(_BEND_SPANS, np.int32, width=2).reshape(-1, 2)
        lowest, count = spans.astype(np.int64).T
        self._expect(np.all((lowest >= 0) & (lowest + np.abs(count) <= len(points))), _BEND_SPANS)
        return Bends(points, spans)

    def _points(self, section: str, dtype: type) -> np.ndarray:
        return self._array(section, dtype, self._count(section, dtype) // 2 * 2).reshape(-1, 2)

    def _for_arcs(self, section: str, dtype: type, width: int = 1) -> np.ndarray:
        """In the stored order."""
        of_network = self._array(section, dtype, width * self._num_arcs)
        of_others = self._array(_OTHER + section, dtype, width * self._num_others)
        return np.concatenate([of_network, of_others]) if self._num_others else of_network

    def _count(self, section: str, dtype: type) -> int:
        return len(self._sections.get(section, ())) // np.dtype(dtype).itemsize

    def _array(self, section: str, dtype: type, length: int) -> np.ndarray:
        """An absent section is empty."""
        data = self._sections.get(section, np.empty(0, np.uint8))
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
