"""Bounds on the densest subgraphs of all center graphs, from the degrees of their sources."""

from functools import reduce

import numpy as np

from hublab._core.greedy.center_degrees import CenterDegrees
from hublab._core.greedy.center_graph import CenterGraphs
from hublab._core.greedy.distance_table import DistanceTable
from hublab._runtime.runner import Runner

# Degrees are rounded up to at most this many values, which grow geometrically.
_DEGREE_BUCKETS = 64

# In the unit of the greedy's work:
_WORK_FOR_CACHED_ADDITION = 0.2
_WORK_FOR_OTHER_ADDITION = 1.5
_WORK_FOR_CENTER = 50
_LEAST_WORK = 50_000
_CACHE_BYTES_FOR_ADDITION = 12  # since they may take half of it


class DensityBounds:
    """They follow the uncovered pairs of `centers`, as of the last call of `renew`."""

    def __init__(self, table: DistanceTable, centers: CenterGraphs, cache_bytes: int, runner: Runner) -> None:
        self._table = table
        self._runner = runner
        self._most_cached = cache_bytes // _CACHE_BYTES_FOR_ADDITION
        self._degrees = np.unique(np.append(np.geomspace(1, table.size, _DEGREE_BUCKETS).astype(np.int64), table.size))
        bucket_of = np.searchsorted(np.append(0, self._degrees), np.arange(table.size + 1)).astype(np.uint8)
        self._kernel = CenterDegrees(centers, bucket_of)
        self._num_additions = table.size**2

    @property
    def work(self) -> int:
        """About that of the next call of `renew`. It does not ask what is cached, since threads race for the room."""
        num_cached = min(self._num_additions, self._most_cached)
        work = _WORK_FOR_CACHED_ADDITION * num_cached + _WORK_FOR_OTHER_ADDITION * (self._num_additions - num_cached)
        return int(work) + _WORK_FOR_CENTER * self._table.size + _LEAST_WORK

    def renew(self) -> np.ndarray:
        """For each center, a bound on its densest subgraph at unit costs.

        However the edges are shared out among their ends, no subgraph is denser than the most that a vertex gets.
        Let each source take a quota of its edges, as an equal fraction of each, and leave the rest to the targets.
        No target then gets more than Σ (1 − quota / degree) over the sources whose degree passes the quota.
        That equals the quota at the largest k / (1 + Σ 1 / degree) over the k sources of highest degree.
        The center's own labels are free, which adds at most an edge a vertex.
        """
        num_words = self._table.num_words
        workers = min(self._runner.workers, num_words)
        counts = self._runner.run_all("bounding centers", num_words, self._kernel.count, workers)
        self._num_additions = sum(num_additions for _, num_additions in counts)
        histogram = reduce(np.add, [histogram for histogram, _ in counts])

        num_sources, inverse_degrees, quota = np.zeros((3, self._table.size))
        for degree, sources_of_degree in zip(self._degrees[::-1], histogram[:0:-1], strict=True):
            num_sources += sources_of_degree
            inverse_degrees += sources_of_degree / degree
            np.maximum(quota, num_sources / (1 + inverse_degrees), out=quota)
        return np.where(num_sources > 0, quota + 1, 0)
