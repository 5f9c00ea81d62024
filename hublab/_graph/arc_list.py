"""The one conversion that every input passes: from a list of arcs to a graph."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from hublab._errors import GraphError, OptionError, TooLarge
from hublab._graph.id_doubts import doubt_about_ids
from hublab._graph.ids import as_ids, number_ends, number_objects
from hublab._graph.nodes import NodeIndex
from hublab._graph.record import GraphRecord
from hublab._graph.topology import Topology, WeightedArcs, arc_name
from hublab._graph.turn_table import read_turns
from hublab._graph.turns import TurnRules, Turns, make_turns
from hublab._places.coordinates import Coordinates
from hublab._places.lines import bends_of_lines, lines_of, no_stopping_of
from hublab._places.shapes import Bends
from hublab._runtime.memory import require_memory
from hublab._runtime.warn import warn
from hublab._tables.numbers import as_weights, in_seconds
from hublab._tables.typed_column import ArcAttribute, as_attribute
from hublab._tables.values import as_vector, is_coarse, plain

# A zone is two vertices and a directed vertex has two labels, whose rows are numbered in 32 bits.
MAX_NODES = 1 << 28
MAX_ARCS = (1 << 31) - 1
ROAD_DETAILS = ("geometry", "highway", "tunnel")
# At the peak of `ArcList.assemble`.
_BYTES_PER_NODE = 40
_BYTES_PER_ARC = 56


def check_size(nodes: int, arcs: int, subject: str = "the graph") -> None:
    for count, limit, unit in ((nodes, MAX_NODES, "nodes"), (arcs, MAX_ARCS, "arcs")):
        if count > limit:
            raise TooLarge(f"{subject} has {count:,} {unit}, but the limit is {limit:,}")


def require_room(nodes: int, arcs: int) -> None:
    """Refuse a graph that passes the limits or the memory at hand, before it is allocated."""
    check_size(nodes, arcs)
    needed = _BYTES_PER_NODE * nodes + _BYTES_PER_ARC * arcs
    require_memory(needed, f"a graph of {nodes:,} nodes and {arcs:,} arcs")


def check_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise OptionError(f"{name} must be True or False, not {value!r}")
    return bool(value)


@dataclass
class ArcList:
    """Arcs as they were given, between node numbers: with loops, parallel arcs and closed ones.

    The arrays are contiguous and belong to this list, because the graph may keep them.
    """

    index: NodeIndex
    tails: np.ndarray  # int32
    heads: np.ndarray  # int32
    weights: np.ndarray | None  # int64 or float64; None counts hops
    directed: bool
    zones: np.ndarray = field(default_factory=lambda: np.empty(0, np.int32))
    attributes: dict[str, ArcAttribute] = field(default_factory=dict)
    coordinates: Coordinates | None = None
    bends: Bends | None = None
    lines: Bends | None = None  # in place of bends: shapes with their ends, which may run either way or not fit
    no_stopping: np.ndarray | None = None  # bool: the motorways, tunnels and ferries
    restrictions: TurnRules | None = None  # of a map, whose arcs are all one-way

    @classmethod
    def of_ids(
        cls,
        sources: Any,
        targets: Any,
        weights: Any,
        directed: bool,
        nodes: Any = None,
        *,
        has_nodes_option: bool = False,
    ) -> "ArcList":
        """Number the ends of arcs given by id. `has_nodes_option` says that a warning may name `nodes=`."""
        if isinstance(sources, Mapping) and isinstance(targets, Mapping):
            raise GraphError("sources and targets are dicts, whose keys would be taken; give their values()")
        sources, targets = _vector(sources, "sources"), _vector(targets, "targets")
        if len(sources) != len(targets):
            lengths = f"{len(sources):,} sources, {len(targets):,} targets"
            raise GraphError(f"every arc needs one of each, but there are {lengths}")
        if nodes is None:
            ids, tails, heads = number_ends(*as_ids(sources, targets))
            index = NodeIndex(ids)
            if doubt := doubt_about_ids(ids, sources, targets):
                warn(f"{doubt}, or confirm them with nodes=" if has_nodes_option else doubt)
        else:
            index = index_of(nodes)
            tails, heads = _find_ends(index, sources, targets)
        arcs = cls(index, tails, heads, None, check_flag("directed", directed))
        if weights is not None:
            arcs.weights = arcs.read_weights(weights)
        return arcs

    def name(self, arc: int) -> str:
        return arc_name(self.index, self.tails[arc], self.heads[arc])

    def read_weights(self, values: Any, allow_missing: bool = False) -> np.ndarray:
        """A weight for each of these arcs, from any collection."""
        vector = weight_vector(values)
        self.check_length(len(vector), "weights")
        return as_weights(vector, self.name, allow_missing)

    def keep(self, name: str, values: Any) -> None:
        """Add an attribute from any collection that has a value for each of these arcs."""
        self.attributes[name] = as_attribute(values, name)
        self.check_length(len(self.attributes[name].values), f"values of {name!r}")

    def add_road_details(self, values_of: Callable[[str], Sequence[Any]]) -> None:
        """Take what OSMnx says about shapes and stopping. `values_of` gives an attribute, with None where it lacks."""
        shapes, highways, tunnels = map(values_of, ROAD_DETAILS)
        self.lines = lines_of(shapes)
        self.no_stopping = no_stopping_of(highways, tunnels)

    def check_length(self, length: int, what: str) -> None:
        if length != len(self.tails):
            lengths = f"{len(self.tails):,} sources and targets, {length:,} {what}"
            raise GraphError(f"every arc needs one of each, but there are {lengths}")

    def add_zones(self, no_through: Any) -> None:
        if no_through is None:
            return
        vector = as_vector([no_through] if self.index.is_single(no_through) else no_through, "no_through")
        zones = self.index.find_all(vector)
        if np.any(zones < 0):
            stray = vector[np.argmax(zones < 0)]
            raise GraphError(f"no_through holds {plain(stray)!r}, {_why_stray(stray, 'a node')}")
        self.zones = np.union1d(self.zones, zones).astype(np.int32)

    def taken(self, rows: np.ndarray, is_reversed: np.ndarray) -> "ArcList":
        """One-way arcs, each of which is one of these or its reverse."""
        tails, heads = self.tails[rows], self.heads[rows]
        return replace(
            self,
            tails=np.where(is_reversed, heads, tails),
            heads=np.where(is_reversed, tails, heads),
            weights=None if self.weights is None else self.weights[rows],
            directed=True,
            attributes={name: attribute.taken(rows) for name, attribute in self.attributes.items()},
            bends=None if self.bends is None else self.bends.taken(rows, is_reversed),
            lines=None if self.lines is None else self.lines.taken(rows, is_reversed),
            no_stopping=None if self.no_stopping is None else self.no_stopping[rows],
        )

    def assemble(self, no_through: Any, turns: Any = None, encoding: str | None = None) -> GraphRecord:
        """The graph, none of whose arrays is shared with the caller. A two-way arc is followed by its reverse."""
        self.add_zones(no_through)
        count = len(self.tails)
        require_room(len(self.index), count if self.directed else 2 * count)
        arcs = self if self.directed else self.taken(np.arange(count).repeat(2), np.tile([False, True], count))
        bends = arcs.bends
        if arcs.lines is not None and arcs.coordinates is not None:
            bends = bends_of_lines(arcs.lines, arcs.coordinates, arcs.tails, arcs.heads)
        topology = Topology(
            num_nodes=len(arcs.index),
            tails=arcs.tails,
            heads=arcs.heads,
            zones=arcs.zones,
            attributes=arcs.attributes,
            bends=bends,
            turns=arcs.turns(turns, encoding),
            no_stopping=arcs.no_stopping,
        )
        weights = np.ones(len(arcs.tails), np.int64) if arcs.weights is None else arcs.weights
        weighted = WeightedArcs(topology, np.ascontiguousarray(weights))
        return GraphRecord.of(self.index, self.coordinates, weighted, is_symmetric=not self.directed)

    def turns(self, given: Any, encoding: str | None) -> Turns | None:
        """The restrictions together with what `turns=` was given, for one-way arcs."""
        rules = self.restrictions
        if is_turn_table(given):
            listed = read_turns(given, self.index, self.tails, self.heads, encoding)
            rules = listed if rules is None else rules.joined(listed)
        return None if rules is None else make_turns(rules, self.heads, self.zones)


def is_turn_table(turns: Any) -> bool:
    return not isinstance(turns, bool | np.bool_ | None)


def weight_vector(values: Any) -> np.ndarray:
    if isinstance(values, Mapping):
        raise GraphError("weights is a dict, whose keys would be taken; give its values()")
    return _vector(in_seconds(values), "weights")


def _vector(values: Any, name: str) -> np.ndarray:
    if isinstance(values, set | frozenset):
        raise GraphError(f"{name} is a set, which has no order to pair it by")
    try:
        return as_vector(values, name)
    except OptionError as error:
        raise GraphError(str(error)) from None


def _find_ends(index: NodeIndex, sources: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    tails, heads = index.find_all(sources), index.find_all(targets)
    has_stray_end = (tails < 0) | (heads < 0)
    if has_stray_end.any():
        arc = np.argmax(has_stray_end)
        source, target = plain(sources[arc]), plain(targets[arc])
        stray = sources[arc] if tails[arc] < 0 else targets[arc]
        raise GraphError(
            f"the arc {source!r} -> {target!r} has the end {plain(stray)!r}, {_why_stray(stray, 'in nodes')}"
        )
    return tails, heads


def _why_stray(node: Any, expected: str) -> str:
    return "which is a float too coarse to name one id" if is_coarse(node) else f"which is not {expected}"


def index_of(nodes: Any) -> NodeIndex:
    """The index of the ids that the user gave as `nodes=`."""
    if isinstance(nodes, range):
        require_room(len(nodes), 0)
    unordered = isinstance(nodes, set | frozenset)
    (ids,) = as_ids(_vector(sorted(nodes, key=repr) if unordered else nodes, "nodes"))
    index = NodeIndex(np.sort(ids) if unordered and ids.dtype != object else ids.copy())
    if ids.dtype == object:
        distinct, _ = number_objects(ids, "nodes")
        repeats = len(distinct) < len(ids)
    else:
        repeats = index.start is None and not np.diff(np.sort(ids)).all()
    if repeats:
        node = next(node for node, times in Counter(ids.tolist()).items() if times > 1)
        raise GraphError(f"nodes holds {node!r} more than once")
    return index
