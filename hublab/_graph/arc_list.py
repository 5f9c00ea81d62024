"""The one conversion that every input passes: from a list of arcs to the network of the kernels."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hublab._core.graph.arcs import is_symmetric, rows_in_order
from hublab._errors import GraphError, OptionError, TooLarge
from hublab._graph.attributes import winning_rows
from hublab._graph.id_doubts import doubt_about_ids
from hublab._graph.ids import as_ids, number_ends, number_objects
from hublab._graph.network import Csr, Network
from hublab._graph.nodes import NodeIndex
from hublab._graph.record import GraphRecord
from hublab._graph.ticks import to_ticks
from hublab._places.coordinates import Coordinates
from hublab._places.shapes import Bends
from hublab._runtime.memory import require_memory
from hublab._runtime.warn import warn
from hublab._tables.numbers import as_weights, in_seconds
from hublab._tables.typed_column import ArcAttribute, as_attribute
from hublab._tables.values import as_vector, is_coarse, plain

# A zone is two vertices and a directed vertex has two labels, whose rows are numbered in 32 bits.
MAX_NODES = 1 << 28
MAX_ARCS = (1 << 31) - 1
# At the peak of `ArcList.assemble`.
_BYTES_PER_NODE = 40
_BYTES_PER_ARC = 48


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
    attributes: dict[str, ArcAttribute] = field(default_factory=dict)  # with a value for each row of the input
    rows: np.ndarray | None = None  # the row that each arc comes from; None if each row is one arc
    coordinates: Coordinates | None = None
    bends: Bends | None = None  # with a span for each row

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
        tail, head = (plain(self.index.ids[end[arc]]) for end in (self.tails, self.heads))
        return f"the arc {tail!r} -> {head!r}"

    def read_weights(self, values: Any, allow_missing: bool = False) -> np.ndarray:
        """A weight for each of these arcs, from any collection."""
        if isinstance(values, Mapping):
            raise GraphError("weights is a dict, whose keys would be taken; give its values()")
        vector = _vector(in_seconds(values), "weights")
        self.check_length(len(vector), "weights")
        return as_weights(vector, self.name, allow_missing)

    def keep(self, name: str, values: Any) -> None:
        """Add an attribute from any collection that has a value for each of these arcs."""
        self.attributes[name] = as_attribute(values, name)
        self.check_length(len(self.attributes[name].values), f"values of {name!r}")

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

    def assemble(self, no_through: Any) -> GraphRecord:
        """The graph, none of whose arrays is shared with the caller."""
        self.add_zones(no_through)
        node_count = len(self.index)
        vertex_count = node_count + len(self.zones)
        require_room(node_count, len(self.tails) if self.directed else 2 * len(self.tails))

        open_arcs, weights = self._open_arcs()
        tails, heads = self.tails[open_arcs], self.heads[open_arcs]
        ticks, scale = to_ticks(weights, vertex_count)
        if not self.directed:
            tails, heads = np.concatenate([tails, heads]), np.concatenate([heads, tails])
            ticks = np.concatenate([ticks, ticks])
        if len(self.zones):
            arrival = np.arange(node_count, dtype=np.int32)
            arrival[self.zones] = np.arange(node_count, vertex_count)
            heads = arrival[heads]

        # Many files and matrices list their arcs in order, and then the arrays serve as they are.
        first = rows_in_order(vertex_count, tails, heads)
        forward = Csr.from_arcs(vertex_count, tails, heads, ticks) if first is None else Csr(first, heads, ticks)
        directed = len(self.zones) > 0 or (self.directed and not is_symmetric(forward))
        attributes = {}
        bends = None
        if self.attributes or self.bends is not None:
            rows = (np.arange(len(self.tails)) if self.rows is None else self.rows)[open_arcs]
            winners = winning_rows(forward, tails, heads, ticks, rows if self.directed else np.tile(rows, 2))
            attributes = {name: attribute.taken(winners) for name, attribute in self.attributes.items()}
            bends = None if self.bends is None else self.bends.taken(winners)
        network = Network(forward, directed, self.zones)
        return GraphRecord(self.index, network, scale, attributes, self.coordinates, bends)

    def _open_arcs(self) -> tuple[np.ndarray | slice, np.ndarray]:
        """Which arcs are neither loops nor closed, and their checked weights."""
        weights = np.ones(len(self.tails), np.int64) if self.weights is None else self.weights
        sound = weights >= 0
        if not sound.all():
            arc = int(np.argmin(sound))
            kind = "negative" if weights[arc] < 0 else "missing or NaN"
            raise GraphError(f"{self.name(arc)} has a {kind} weight ({weights[arc]})")
        is_open = (self.tails != self.heads) & np.isfinite(weights)
        open_arcs = slice(None) if is_open.all() else is_open
        return open_arcs, weights[open_arcs]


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
