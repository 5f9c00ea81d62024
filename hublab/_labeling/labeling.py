"""The public face of finished labels."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from hublab._core.graph.shortest_paths import shortest_path_tree
from hublab._core.labeling.route import shortest_route
from hublab._core.labeling.store import Store
from hublab._entries import Entries, Origin
from hublab._errors import VerificationError
from hublab._graph.graph import Graph, counted, record_of
from hublab._graph.network import tree_path
from hublab._labeling import batches, hub_file, packing, verification
from hublab._labeling.contents import Contents, Details
from hublab._labeling.targets import Targets
from hublab._norms import Norm, norm_value, parse_norm
from hublab._proof.report import Report, make_report
from hublab._runtime.arrays import aligned_copy
from hublab._runtime.files import StrPath
from hublab._runtime.progress import Progress
from hublab._runtime.runner import Runner


class Labeling:
    """Hub labels of a graph, from `build` or `load`. It is immutable, can be shared by threads, and pickles.

    Every method takes and returns the graph's own node ids.
    """

    def __init__(self, contents: Contents, graph: Graph | None = None) -> None:
        if not isinstance(contents, Contents):
            raise TypeError("make a Labeling with hublab.build or hublab.load")
        self._contents = contents
        self._number = contents.index.number
        self._first_id = contents.index.start
        self._store = contents.store
        self._graph = graph

    def distance(self, s: Any, t: Any) -> float:
        """The length of a shortest route from `s` to `t`; inf where there is none."""
        return self._store.ask(s, t, self._first_id, self._number)

    def distances(self, sources: Any, targets: Any, *, workers: int | None = None) -> np.ndarray:
        """An array with the distance of each pair. A single id on either side goes with all on the other."""
        return batches.pair_distances(self._contents.index, self._store, sources, targets, workers)

    def matrix(
        self, sources: Any, targets: Any = None, *, dtype: Any = np.float64, workers: int | None = None
    ) -> np.ndarray:
        """The distances from every source (rows) to every target (columns; by default the sources).

        An integer `dtype` is refused if a distance is infinite, fractional or too large for it.
        """
        rows = batches.node_numbers(self._contents.index, sources)
        columns = rows if targets is None else batches.node_numbers(self._contents.index, targets)
        return batches.MatrixRows(self._contents.graph, self._store, columns, dtype)(rows, workers)

    def targets(self, nodes: Any) -> Targets:
        """Index a set of nodes for `nearest` and `within`."""
        return Targets(self._contents, batches.node_numbers(self._contents.index, nodes))

    def path(self, s: Any, t: Any) -> list[Any]:
        """The nodes of a route of length `distance(s, t)`, both ends included; [] where there is none."""
        source, target = self._number(s), self._number(t)
        network = self._contents.graph.network
        if source == target:
            return self._ids(np.array([source])).tolist()
        if self._store.distance(source, target) == np.inf:
            return []
        arrival = int(network.arrival[target])
        if self._contents.origin.paths == "custom":
            hub = self._meeting_vertex(source, target)
            to_hub, from_hub = (shortest_path_tree(network.forward, root)[1] for root in (source, hub))
            route = tree_path(to_hub, hub) + tree_path(from_hub, arrival)[1:]
            return self._ids(np.array(route)).tolist()
        vertices = shortest_route(self._store, network.forward, source, target, arrival)
        if not len(vertices):
            raise VerificationError(f"from {s!r} to {t!r} the labels do not agree with their graph")
        return self._ids(vertices).tolist()

    def hub(self, s: Any, t: Any) -> Any:
        """The hub through which the query is answered, or None where there is no route."""
        source, target = self._number(s), self._number(t)
        vertex = source if source == target else self._meeting_vertex(source, target)
        return None if vertex < 0 else self._ids(np.array([vertex])).tolist()[0]

    def label(self, v: Any, backward: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The hubs of `v` with the distances to them or, if `backward`, from them; most used hub first."""
        vertices, ticks = self._row(self._number(v), backward)
        return self._ids(vertices), ticks / self._contents.graph.scale

    @cached_property
    def _sizes(self) -> np.ndarray:
        sizes = self._store.sizes()
        sizes.flags.writeable = False
        return sizes

    @property
    def sizes(self) -> np.ndarray:
        """The number of hubs in each label: n of them or, if directed, n forward and then n backward."""
        return self._sizes.view()

    def norm(self, p: Norm) -> float:
        """The ℓp norm of `sizes`, for a number from 1 to inf, "total" or "max"."""
        return norm_value(self._sizes, parse_norm(p))

    @property
    def graph(self) -> Graph:
        if self._graph is None:
            self._graph = Graph(self._contents.graph)
        return self._graph

    @property
    def method(self) -> str:
        """What made the labels: "greedy", "multiplicative", "hierarchy" or "imported"."""
        return self._contents.origin.method

    @property
    def order(self) -> np.ndarray:
        """The nodes, most important first, for `build(..., order=...)` under new weights.

        Labels that are no hierarchy rank their hubs by how many labels hold them.
        """
        graph, hub_vertex, order = self._contents.details()
        return graph.index.ids[order if len(order) else hub_vertex[hub_vertex < graph.network.num_nodes]]

    @property
    def nbytes(self) -> int:
        """The memory of the labels as queries read them, without the graph and the ids."""
        return self._store.offset.nbytes + self._store.dense.nbytes + self._store.blocks.nbytes

    def verify(self, samples: int | None = None, *, workers: int | None = None, progress: Progress = None) -> int:
        """Check the distances from `samples` sources to all nodes against Dijkstra; return how many.

        By default that is every source up to 10,000 nodes, and about 10^8 pairs beyond. A wrong pair raises
        `VerificationError`, which names it.
        """
        with Runner(workers, progress) as runner:
            return verification.verify(self._contents, samples, runner)

    def report(
        self, norm: Norm | None = None, *, effort: float = 1, workers: int | None = None, progress: Progress = None
    ) -> Report:
        """The labels' size under `norm` (by default the one they were built for) beside a proven lower bound."""
        origin = self._contents.origin
        p = origin.norm if norm is None else parse_norm(norm)
        with Runner(workers, progress) as runner:
            return make_report(self._contents.graph, self._contents.entries(), origin, p, effort, runner)

    def save(self, path: StrPath) -> None:
        """Write labels, graph and ids to one `.hub` file, whole or not at all."""
        hub_file.write(self._contents, path)

    def __repr__(self) -> str:
        nodes = counted(len(self._contents.index), "node")
        average = self._sizes.mean() if len(self._sizes) else 0
        return f"<Labeling: {nodes}, {self.method}, average label {average:.2f}, largest {self.norm('max')}>"

    def __reduce__(self) -> tuple[Any, ...]:
        store = self._store
        store.require_all()
        arrays = [np.asarray(array) for array in (store.offset, store.dense, store.blocks)]
        _, hub_vertex, order = self._contents.details()
        return _unpickle, (arrays, self._contents.origin, (self.graph, hub_vertex, order))

    def _ids(self, vertices: np.ndarray) -> np.ndarray:
        return self.graph.nodes[self._contents.graph.network.node_of[vertices]]

    def _row(self, number: int, backward: bool) -> tuple[np.ndarray, np.ndarray]:
        graph, hub_vertex, _ = self._contents.details()
        row = number + (graph.network.num_nodes if backward and graph.network.directed else 0)
        _, rank, ticks = self._store.unpack(np.array([row], np.int32))
        return hub_vertex[rank], ticks

    def _meeting_vertex(self, source: int, target: int) -> int:
        (out_hubs, out_ticks), (in_hubs, in_ticks) = self._row(source, False), self._row(target, True)
        shared, out_places, in_places = np.intersect1d(out_hubs, in_hubs, return_indices=True)
        return int(shared[np.argmin(out_ticks[out_places] + in_ticks[in_places])]) if len(shared) else -1


def load(path: StrPath, *, mmap: bool = True) -> Labeling:
    """Open a `.hub` file. Damage raises `FormatError`.

    A mapped file is shared between processes and opens at once: beyond 32 MB, each part is checked when
    it is first used. With `mmap=False` the file is read into memory and checked whole.
    """
    return Labeling(hub_file.read(path, mmap))


def from_entries(
    graph: Graph, entries: Entries, origin: Origin, runner: Runner, order: np.ndarray | None = None
) -> Labeling:
    """Pack finished labels."""
    record = record_of(graph)
    store, hub_vertex = packing.pack(record.network, entries, record.scale, runner)
    details = Details(record, hub_vertex, np.empty(0, np.int32) if order is None else order)
    return Labeling(Contents(record.index, store, origin, lambda: details), graph)


def contents_of(labels: Labeling) -> Contents:
    """The one way from the public object to what it holds."""
    return labels._contents  # noqa: SLF001


def _unpickle(arrays: list[np.ndarray], origin: Origin, parts: tuple[Graph, np.ndarray, np.ndarray]) -> Labeling:
    graph, hub_vertex, order = parts
    record = record_of(graph)
    details = Details(record, hub_vertex, order)
    offset, dense, blocks = map(aligned_copy, arrays)
    store = Store(offset, dense, blocks, graph.num_nodes, len(hub_vertex), record.scale)
    return Labeling(Contents(record.index, store, origin, lambda: details), graph)
