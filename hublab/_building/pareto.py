"""`pareto`: the trade-off between the total size and the largest label (section 5)."""

import math

import numpy as np

from hublab._building.build import empty_labeling
from hublab._building.options import Paths, check_options
from hublab._entries import Origin
from hublab._graph.graph import Graph, record_of
from hublab._greedy.pipeline import GreedyPipeline
from hublab._labeling.labeling import Labeling, from_entries
from hublab._runtime.progress import Progress
from hublab._runtime.runner import Runner
from hublab._setcover import cost_schemes

_MOST_CAPS = 16
# The work of each pass over the caps, in builds.
_PASS_WORK = 1.5


def pareto(
    graph: Graph,
    *,
    effort: float = 1,
    alpha: float | None = None,
    paths: Paths = None,
    oracle: str | None = None,
    workers: int | None = None,
    seed: int = 0,
    progress: Progress = None,
) -> list[Labeling]:
    """Labelings of which none is beaten by another in both total and largest label, by rising largest label.

    The options are those of `build`. It uses the paper's greedy, so the graph must be small enough for that.
    """
    options = check_options(graph, effort, alpha, paths, oracle, seed)
    with Runner(workers, progress) as runner:
        if not graph.num_nodes:
            return [empty_labeling(graph, Origin("greedy"), runner)]
        curve = _Curve(GreedyPipeline.for_graph(record_of(graph), options, runner))
        guarantees = curve.add_ends()
        curve.add_powers_of_two(guarantees)
        curve.refine()
        bench, points = curve.bench, sorted(curve.points.items())
        # The two ends are no worse than the greedy's labels for their norm, and so keep its guarantee.
        origins = [bench.origin("greedy", 1, None)] * (len(points) - 1) + [bench.origin("greedy", 1, guarantees[0])]
        if len(points) > 1:
            origins[0] = bench.origin("greedy", math.inf, guarantees[1])
        return [
            from_entries(graph, bench.entries(holders), origin, runner)
            for (_, (_, holders)), origin in zip(points, origins, strict=True)
        ]


class _Curve:
    def __init__(self, bench: GreedyPipeline) -> None:
        self.bench = bench
        self.points: dict[int, tuple[int, np.ndarray]] = {}  # by largest label: the total and the holders

    def offer(self, holders: np.ndarray) -> None:
        sizes = self.bench.sizes(self.bench.pruned(holders))
        largest, total = int(sizes.max()), int(sizes.sum())
        if not self.reaches(total, largest):
            self.points = {cap: point for cap, point in self.points.items() if cap < largest or point[0] < total}
            self.points[largest] = total, holders

    def reaches(self, total: float, largest: float) -> bool:
        return any(cap <= largest and point[0] <= total for cap, point in self.points.items())

    def add_ends(self) -> list[float]:
        """Return the worst-case factors of the total's end and of the maximum's."""
        guarantees = []
        for p in (1, math.inf):
            holders, guarantee = self.bench.for_norm(p)
            self.offer(holders)
            guarantees.append(guarantee)
        return guarantees

    def add_powers_of_two(self, guarantees: list[float]) -> None:
        """Section 5, for each pair of powers of two that may be feasible and that no point yet approximates."""
        problem = self.bench.cover.problem
        least_total = max(self.points[max(self.points)][0] / guarantees[0], problem.num_relevant)
        for largest in _powers_of_two(min(self.points) / guarantees[1], max(self.points)):
            for total in _powers_of_two(least_total, self.points[min(self.points)][0]):
                scheme = cost_schemes.total_and_max(problem, total, largest)
                if not self.reaches(scheme.factors[1] * total, scheme.factors[math.inf] * largest):
                    self.offer(self.bench.cover.run(scheme).holders)

    def refine(self) -> None:
        """Shrink the total under each of a series of caps: tightening from one end, then loosening from the other."""
        low, high = min(self.points), max(self.points)
        caps = np.unique(np.geomspace(low, high, 2 * _MOST_CAPS if high - low < _MOST_CAPS else _MOST_CAPS).round())
        work = int(_PASS_WORK * self.bench.work(self.points[low][1]) / len(caps))
        for series in (caps[::-1], caps) if work else ():
            start = max(cap for cap in self.points if cap <= series[0])
            search = self.bench.search(self.points[start][1], room=high)
            for cap in map(int, series):
                search.lower_largest(cap, work)
                search.lower_norms({1: 1}, max(cap, int(search.sizes.max())), work)
                self.offer(search.holders)


def _powers_of_two(low: float, high: float) -> list[int]:
    return [2**power for power in range(max(math.ceil(math.log2(low)), 0), math.ceil(math.log2(high)) + 1)]
