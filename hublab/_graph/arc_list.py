"""The one conversion that every input passes: from a list of arcs to the network of the kernels."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hublab._core.graph.arcs import is_symmetric, rows_in_order
from hublab._errors import GraphError, OptionError, TooLarge
from hublab._graph.ids import as_ids, as_vector, distinct_objects, is_missing, number_ends, plain
from hublab._graph.network import Csr, Network
from hublab._graph.nodes import NodeIndex
from hublab._graph.record import GraphRecord
from hublab._graph.ticks import to_ticks
from hublab._runtime.memory import require_memory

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

    @classmethod
    def of_ids(cls, sources: Any, targets: Any, weights: Any, directed: bool, nodes: Any = None) -> "ArcList":
        """Number the ends of arcs given by id."""
        vectors = {"sources": _vector(sources, "sources"), "targets": _vector(targets, "targets")}
        if weights is not None:
            vectors["weights"] = _vector(weights, "weights")
        if len({len(vector) for vector in vectors.values()}) > 1:
            lengths = ", ".join(f"{len(vector):,} {name}" for name, vector in vectors.items())
            raise GraphError(f"every arc needs one of each, but there are {lengths}")
        if nodes is None:
            ids, tails, heads = number_ends(*as_ids(vectors["sources"], vectors["targets"]))
            index = NodeIndex(ids)
        else:
            index = _index_of(nodes)
            tails, heads = _find_ends(index, vectors["sources"], vectors["targets"])
        arcs = cls(index, tails, heads, None, check_flag("directed", directed))
        if weights is not None:
            arcs.set_weights(vectors["weights"])
        return arcs

    def name(self, arc: int) -> str:
        tail, head = (plain(self.index.ids[end[arc]]) for end in (self.tails, self.heads))
        return f"the arc {tail!r} -> {head!r}"

    def set_weights(self, vector: np.ndarray) -> None:
        """Take numbers of any type, or their text, which is how GraphML attributes often arrive."""
        if vector.dtype.kind in "biuf":
            self.weights = vector.astype(np.int64 if vector.dtype.kind in "bi" else np.float64)
            return
        self.weights = np.empty(len(vector))
        for arc, value in enumerate(vector.tolist()):
            try:
                self.weights[arc] = float(value)
            except (TypeError, ValueError, OverflowError):
                problem = "no weight" if is_missing(value) else f"the weight {value!r:.80}, not a real number"
                raise GraphError(f"{self.name(arc)} has {problem}") from None

    def add_zones(self, no_through: Any) -> None:
        if no_through is None:
            return
        vector = as_vector([no_through] if self.index.is_single(no_through) else no_through, "no_through")
        zones = self.index.find_all(vector)
        if np.any(zones < 0):
            raise GraphError(f"no_through holds {plain(vector[np.argmax(zones < 0)])!r}, which is not a node")
        self.zones = np.union1d(self.zones, zones).astype(np.int32)

    def assemble(self, no_through: Any) -> GraphRecord:
        """The graph, none of whose arrays is shared with the caller."""
        self.add_zones(no_through)
        node_count = len(self.index)
        vertex_count = node_count + len(self.zones)
        require_room(node_count, len(self.tails) if self.directed else 2 * len(self.tails))

        tails, heads, weights = self._open_arcs()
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
        return GraphRecord(self.index, Network(forward, directed, self.zones), scale)

    def _open_arcs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The tails, heads and checked weights, without loops and closed arcs."""
        weights = np.ones(len(self.tails), np.int64) if self.weights is None else self.weights
        sound = weights >= 0
        if not sound.all():
            arc = int(np.argmin(sound))
            kind = "negative" if weights[arc] < 0 else "missing or NaN"
            raise GraphError(f"{self.name(arc)} has a {kind} weight ({weights[arc]})")
        kept = (self.tails != self.heads) & np.isfinite(weights)
        if kept.all():
            return self.tails, self.heads, weights
        return self.tails[kept], self.heads[kept], weights[kept]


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
        stray = source if tails[arc] < 0 else target
        raise GraphError(f"the arc {source!r} -> {target!r} has the end {stray!r}, which is not in nodes")
    return tails, heads


def _index_of(nodes: Any) -> NodeIndex:
    if isinstance(nodes, range):
        require_room(len(nodes), 0)
    unordered = isinstance(nodes, set | frozenset)
    (ids,) = as_ids(_vector(sorted(nodes, key=repr) if unordered else nodes, "nodes"))
    index = NodeIndex(np.sort(ids) if unordered and ids.dtype != object else ids.copy())
    if ids.dtype == object:
        repeats = len(distinct_objects(ids, "nodes")) < len(ids)
    else:
        repeats = index.start is None and not np.diff(np.sort(ids)).all()
    if repeats:
        node = next(node for node, times in Counter(ids.tolist()).items() if times > 1)
        raise GraphError(f"nodes holds {node!r} more than once")
    return index
