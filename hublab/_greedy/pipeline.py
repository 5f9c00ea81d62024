"""The greedy's pipeline for one network: distance table, cover, pruning and local search."""

from collections.abc import Callable

import numpy as np

from hublab._core.greedy.redundancy import count_entries
from hublab._entries import Entries, Origin
from hublab._errors import TooLarge
from hublab._graph.locality import by_locality
from hublab._graph.network import Network
from hublab._graph.record import GraphRecord
from hublab._greedy.cover import PairCover, center_cache_bytes
from hublab._greedy.custom_paths import give_paths
from hublab._greedy.distance_table import distance_table, to_entries
from hublab._greedy.local_search import PAIR_BYTES, LocalSearch, default_work
from hublab._greedy.options import BuildOptions
from hublab._greedy.pruning import prune
from hublab._runtime.memory import require_memory, return_freed_memory, skipped_if_short_of_memory
from hublab._runtime.runner import Runner

# Hubs and degrees are counted in 16 bits.
MOST_VERTICES = 65_534
# With method="auto", the local search takes no more than about three seconds at effort 1.
_AUTO_SEARCH_WORK = 520_000_000


def memory_needed(network: Network, options: BuildOptions, cell_bytes: int) -> int:
    """The bytes at the pipeline's peak, if a distance takes `cell_bytes`."""
    num_cells = network.size * network.num_rows
    # Beside its distance, a cell has a sum of tags for single paths, or a bit for each hub for custom ones.
    path_bytes = {"any": 0, "single": 8, "custom": network.size / 8}[options.paths]
    table = num_cells * (cell_bytes + path_bytes)
    bits_and_blocks = num_cells  # under a byte a cell
    cover = center_cache_bytes(network.size, network.num_rows)
    search = PAIR_BYTES * num_cells if options.effort else 0
    return int(table + bits_and_blocks + max(cover, search))


class GreedyPipeline:
    """Labels pass between its steps as `holder_bits`: for each hub, the set of labels that hold it.

    Those are in the pipeline's own numbering of the vertices. `entries` turns them into the network's.
    """

    def __init__(self, network: Network, options: BuildOptions, runner: Runner) -> None:
        self._network = network
        self._options = options
        self._runner = runner
        self._reserve(cell_bytes=1)  # refuse a hopeless graph before any work
        renumbered, self._old_number = by_locality(network, runner)
        self._table = distance_table(renumbered, options.paths == "single", options.seed, runner, self._reserve)
        self.cover = PairCover(self._table, options.alpha, options.exact, runner)

    @classmethod
    def for_graph(cls, graph: GraphRecord, options: BuildOptions, runner: Runner) -> "GreedyPipeline":
        """Also take in any custom paths, which name nodes by their ids."""
        pipeline = cls(graph.network, options, runner)
        if options.custom_paths is not None:
            give_paths(pipeline._table, graph, pipeline._old_number, options.custom_paths)
        return pipeline

    @property
    def old_number(self) -> np.ndarray:
        """For each vertex in the pipeline's numbering, its number in the network."""
        return self._old_number

    def for_norm(self, p: float, method: str = "greedy") -> tuple[np.ndarray, float]:
        """Cover, prune and improve. Return the holder bits and the paper's worst-case factor."""
        if method == "multiplicative":
            holder_bits, guarantee = self.cover.multiplicative()
        else:
            holder_bits, guarantee = self.cover.for_norm(p)
        return self._improved(holder_bits, lambda search, work: search.for_norm(p, work)), guarantee

    def toward_limits(self, holder_bits: np.ndarray, limits: dict[float, float]) -> np.ndarray:
        """Prune and improve a cover."""
        return self._improved(holder_bits, lambda search, work: search.toward_limits(limits, work))

    def prune(self, holder_bits: np.ndarray, with_swaps: bool = True) -> None:
        """Remove redundant entries, in place."""
        prune(self._table, holder_bits, self._runner, with_swaps)

    def sizes(self, holder_bits: np.ndarray) -> np.ndarray:
        """The sizes of the labels that a `Labeling` keeps."""
        sizes, _ = count_entries(self._table, holder_bits)
        return sizes[self._table.network.node_rows]

    def search_work(self, holder_bits: np.ndarray) -> int:
        """What the effort allows for improving these labels."""
        if not self._options.effort:
            return 0
        num_entries = int(self.sizes(holder_bits).sum())
        work = default_work(num_entries, self.cover.work)
        if self._options.auto:
            work = min(work, _AUTO_SEARCH_WORK)
        return int(self._options.effort * work)

    def local_search(self, holder_bits: np.ndarray, room: int = 0) -> LocalSearch:
        return_freed_memory()  # that of the center graphs
        return LocalSearch(self._table, holder_bits, self._options.seed, self._runner, room)

    def entries(self, holder_bits: np.ndarray) -> Entries:
        return to_entries(self._table, holder_bits, self._old_number)

    def origin(self, method: str, p: float, guarantee: float | None) -> Origin:
        options = self._options
        if self._network.has_turns:  # the factor is for the labels of all vertices, and only the nodes' are counted
            guarantee = None
        return Origin(method, p, options.effort, options.seed, options.alpha, options.paths, guarantee)

    def _improved(self, holder_bits: np.ndarray, improve: Callable[[LocalSearch, int], np.ndarray]) -> np.ndarray:
        self.prune(holder_bits)
        work = self.search_work(holder_bits)
        if work:
            with skipped_if_short_of_memory("the local search"):
                holder_bits = improve(self.local_search(holder_bits), work)
            self.prune(holder_bits)
        return holder_bits

    def _reserve(self, cell_bytes: int) -> None:
        task = f"the paper's algorithm on {self._network.size:,} vertices"
        advice = 'method="hierarchy" needs memory only for the labels'
        require_memory(memory_needed(self._network, self._options, cell_bytes), task, advice)
        if self._network.size > MOST_VERTICES:
            raise TooLarge(f"{task} passes its limit of {MOST_VERTICES:,}; {advice}")
