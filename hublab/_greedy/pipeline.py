"""One graph, made ready for the algorithms that look at all pairs."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hublab._core.greedy.redundancy import list_labels, remove_redundant
from hublab._entries import Entries, Origin
from hublab._errors import TooLarge
from hublab._graph.locality import by_locality
from hublab._graph.network import Network
from hublab._graph.record import GraphRecord
from hublab._greedy.cover import PairCover, center_room
from hublab._greedy.custom_paths import give_paths
from hublab._greedy.distance_table import distance_table, to_entries
from hublab._greedy.local_search import PAIR_BYTES, LocalSearch, default_work
from hublab._greedy.options import BuildOptions
from hublab._runtime.memory import require_memory, return_freed_memory
from hublab._runtime.runner import Runner

# Hubs and degrees are counted in 16 bits.
_MOST_VERTICES = 65_534


def memory_needed(network: Network, options: BuildOptions, cell_bytes: int) -> int:
    size, cells = network.size, network.size * network.num_rows
    table = cells * (cell_bytes + {"any": 0, "single": 8, "custom": size / 8}[options.paths])
    search = PAIR_BYTES * cells if options.effort else 0
    # Bit matrices and lists of blocks take under a byte a cell.
    return int(table + cells + max(center_room(size, network.num_rows), search))


class GreedyPipeline:
    """Labels pass between its steps as `holders`: for each hub, the set of labels that hold it."""

    def __init__(self, network: Network, options: BuildOptions, runner: Runner) -> None:
        self._network, self._options, self._runner = network, options, runner
        self._reserve(1)
        local, self._old = by_locality(network)
        self._table = distance_table(local, options.paths == "single", options.seed, runner, self._reserve)
        self.cover = PairCover(self._table, options.alpha, options.exact, runner)

    @classmethod
    def for_graph(cls, graph: GraphRecord, options: BuildOptions, runner: Runner) -> "GreedyPipeline":
        bench = cls(graph.network, options, runner)
        if options.custom_paths is not None:
            give_paths(bench._table, graph, bench._old, options.custom_paths)
        return bench

    def _reserve(self, cell_bytes: int) -> None:
        network = self._network
        task = f"the paper's algorithm on {network.size:,} vertices"
        advice = 'method="hierarchy" needs memory only for the labels'
        require_memory(memory_needed(network, self._options, cell_bytes), task, advice)
        if network.size > _MOST_VERTICES:
            raise TooLarge(f"{task} passes its limit of {_MOST_VERTICES:,}; {advice}")

    def pruned(self, holders: np.ndarray) -> np.ndarray:
        self._runner.run(
            "removing redundant entries", self._table.rows, partial(remove_redundant, self._table, holders)
        )
        return holders

    def sizes(self, holders: np.ndarray) -> np.ndarray:
        return np.diff(list_labels(self._table, holders)[0])[self._table.network.node_rows]

    def work(self, holders: np.ndarray) -> int:
        """What the effort allows for improving these labels."""
        return int(self._options.effort * default_work(int(self.sizes(holders).sum()), self.cover.work))

    def search(self, holders: np.ndarray, room: int = 0) -> LocalSearch:
        return_freed_memory()  # the center graphs'
        return LocalSearch(self._table, holders, self._options.seed, self._runner, room)

    def for_norm(self, p: float, method: str = "greedy") -> tuple[np.ndarray, float]:
        """Construct and improve. Return the holders and the paper's worst-case factor."""
        holders, guarantee = self.cover.multiplicative() if method == "multiplicative" else self.cover.for_norm(p)
        return self._improved(holders, lambda search, work: search.for_norm(p, work)), guarantee

    def toward_limits(self, holders: np.ndarray, limits: dict[float, float]) -> np.ndarray:
        return self._improved(holders, lambda search, work: search.toward_limits(limits, work))

    def _improved(self, holders: np.ndarray, improve: Callable[[LocalSearch, int], np.ndarray]) -> np.ndarray:
        holders = self.pruned(holders)
        if work := self.work(holders):
            holders = self.pruned(improve(self.search(holders), work))
        return holders

    def entries(self, holders: np.ndarray) -> Entries:
        return to_entries(self._table, holders, self._old)

    def origin(self, method: str, p: float, guarantee: float | None) -> Origin:
        options = self._options
        return Origin(method, p, options.effort, options.seed, options.alpha, options.paths, guarantee)
