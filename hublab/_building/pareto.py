"""`pareto`: the trade-off between the total size and the largest label (section 5)."""

import math
from typing import NamedTuple

import numpy as np

from hublab._building.build import empty_labeling
from hublab._building.common_divisor import divide_ticks, multiply_ticks
from hublab._building.options import Paths, check_options
from hublab._entries import Origin
from hublab._graph.graph import Graph, record_of
from hublab._greedy.pipeline import GreedyPipeline
from hublab._labeling.labeling import Labeling, from_entries
from hublab._runtime.memory import skipped_if_short_of_memory
from hublab._runtime.progress import Progress
from hublab._runtime.runner import Runner
from hublab._setcover import cost_schemes

# The local search tries so many caps on the largest label, spread geometrically between the curve's ends.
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
    """Trace the trade-off between the total size of the labels and the largest label.

    Parameters
    ----------
    graph : Graph
        The graph to label. It must be small enough for the greedy.
    effort : float, default 1
        Scales the local search, which improves the curve's two ends and fills it in between.
    alpha : float, optional
        How near the greedy's subgraphs must be to the best, as in `build`.
    paths : {"any", "single"}, callable or mapping, optional
        Which paths may cover a pair, as in `build`.
    oracle : {"peeling", "exact"}, optional
        How the greedy finds dense subgraphs, as in `build`.
    workers : int, optional
        The number of threads; by default one for each core.
    seed : int, default 0
        The same graph, options and seed give the same labels.
    progress : bool or callable, optional
        As in `build`.

    Returns
    -------
    list of Labeling
        By rising largest label, and so by falling total: none of them beats another in both.

    Raises
    ------
    OptionError
        If an option has a bad value.
    TooLarge
        If the greedy would not fit in memory, or the graph has more than 65,534 vertices.

    Examples
    --------
    >>> import hublab
    >>> curve = hublab.pareto(hublab.generators.tradeoff_graph(4), effort=0.1)
    >>> curve[0].norm("max") < curve[-1].norm("max")
    True
    >>> curve[0].norm("total") > curve[-1].norm("total")
    True
    """
    options = check_options(graph, effort, alpha, paths, oracle, seed)
    with Runner(workers, progress) as runner:
        if not graph.num_nodes:
            return [empty_labeling(graph, Origin("greedy"), runner)]
        divided, divisor = divide_ticks(record_of(graph))
        pipeline = GreedyPipeline.for_graph(divided, options, runner)
        curve = _Curve(pipeline)
        with skipped_if_short_of_memory("the points between the curve's two ends"):
            curve.add_powers_of_two()
            curve.refine()
        labelings = []
        for point in curve.points:
            entries = multiply_ticks(pipeline.entries(point.holder_bits), divisor)
            labelings.append(from_entries(graph, entries, curve.origin_of(point), runner))
        return labelings


class _CurvePoint(NamedTuple):
    largest: int
    total: int
    holder_bits: np.ndarray


class _Curve:
    """The labelings found so far that no other beats. It starts with the greedy's for the total and the maximum."""

    def __init__(self, pipeline: GreedyPipeline) -> None:
        self.points: list[_CurvePoint] = []  # by rising largest label, and so by falling total
        self._pipeline = pipeline
        self._guarantee: dict[float, float] = {}  # the greedy's worst-case factor, by norm
        for p in (1, math.inf):
            holder_bits, self._guarantee[p] = pipeline.for_norm(p)
            self._offer(holder_bits)

    def add_powers_of_two(self) -> None:
        """Section 5, for each pair of powers of two that may be feasible and that no point yet approximates."""
        problem = self._pipeline.cover.problem
        num_labels = problem.num_relevant
        least_total = max(self.points[-1].total / self._guarantee[1], num_labels)
        least_largest = self.points[0].largest / self._guarantee[math.inf]
        for largest in _powers_of_two(least_largest, self.points[-1].largest):
            for total in _powers_of_two(least_total, self.points[0].total):
                scheme = cost_schemes.total_and_max(problem, total, largest)
                if not self._reaches(scheme.factors[1] * total, scheme.factors[math.inf] * largest):
                    holder_bits = self._pipeline.cover.under_scheme(scheme)
                    self._pipeline.prune(holder_bits)
                    self._offer(holder_bits)

    def refine(self) -> None:
        """Shrink the total under each of a series of caps: tightening from one end, then loosening from the other."""
        caps = _caps_between(self.points[0].largest, self.points[-1].largest)
        work = int(_PASS_WORK * self._pipeline.search_work(self.points[0].holder_bits) / len(caps))
        if work:
            self._search_under(caps[::-1], work)
            self._search_under(caps, work)

    def origin_of(self, point: _CurvePoint) -> Origin:
        """The two ends are no worse than the greedy's labels for their norm, and so keep its guarantee."""
        if point is self.points[-1]:
            return self._pipeline.origin("greedy", 1, self._guarantee[1])
        if point is self.points[0]:
            return self._pipeline.origin("greedy", math.inf, self._guarantee[math.inf])
        return self._pipeline.origin("greedy", 1, None)

    def _search_under(self, caps: list[int], work: int) -> None:
        """One local search, which takes the caps in turn. It starts from the least total under the first."""
        start = [point for point in self.points if point.largest <= caps[0]][-1]
        search = self._pipeline.local_search(start.holder_bits, room=max(caps))
        for cap in caps:
            search.lower_largest(cap, work)
            search.lower_norms({1: 1}, max(cap, search.largest), work)
            holder_bits = search.copy_holder_bits()
            self._pipeline.prune(holder_bits)
            self._offer(holder_bits)

    def _offer(self, holder_bits: np.ndarray) -> None:
        """Add pruned labels unless a point is as good, and drop the points that they beat."""
        sizes = self._pipeline.sizes(holder_bits)
        new = _CurvePoint(int(sizes.max()), int(sizes.sum()), holder_bits)
        if not self._reaches(new.total, new.largest):
            unbeaten = [point for point in self.points if point.largest < new.largest or point.total < new.total]
            self.points = sorted([*unbeaten, new], key=lambda point: point.largest)

    def _reaches(self, total: float, largest: float) -> bool:
        return any(point.total <= total and point.largest <= largest for point in self.points)


def _powers_of_two(low: float, high: float) -> list[int]:
    """From the first that reaches `low` to the first that reaches `high`."""
    first_power = max(math.ceil(math.log2(low)), 0)
    last_power = math.ceil(math.log2(high))
    return [2**power for power in range(first_power, last_power + 1)]


def _caps_between(low: int, high: int) -> list[int]:
    # In a short range many points round to the same cap, so more are taken.
    num_points = 2 * _MOST_CAPS if high - low < _MOST_CAPS else _MOST_CAPS
    return np.unique(np.geomspace(low, high, num_points).round()).astype(int).tolist()
