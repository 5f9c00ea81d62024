"""`build_within`: labels that meet limits on several norms at once (sections 5 and 7)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hublab._building.build import choose_method, empty_labeling
from hublab._building.options import Paths, check_options
from hublab._entries import Entries, Origin
from hublab._errors import OptionError
from hublab._graph.graph import Graph, record_of
from hublab._greedy.options import BuildOptions
from hublab._greedy.pipeline import GreedyPipeline
from hublab._hierarchy.pipeline import build_hierarchy
from hublab._labeling.labeling import Labeling, from_entries
from hublab._norms import parse_limits, worst_factor
from hublab._proof.bounds import refute
from hublab._proof.certificate import Certificate
from hublab._runtime.options import one_of
from hublab._runtime.progress import Progress
from hublab._runtime.runner import Runner
from hublab._setcover import cost_schemes

Attempt = tuple[Entries, Origin, np.ndarray | None]


@dataclass(frozen=True, eq=False)
class Outcome:
    """From `build_within`. `labeling` is the nearest to the limits that was found, and always exact."""

    labeling: Labeling
    factor: float  # the worst of the norms over their limits
    certificate: Certificate | None  # proof that no labeling meets the limits

    @property
    def met(self) -> bool:
        return self.factor <= 1

    def __str__(self) -> str:
        if self.met:
            return f"the limits are met: the tightest norm is at {self.factor:.1%} of its limit"
        nearest = f"the nearest labeling found is {(self.factor - 1) * 100:.3g}% over"
        if self.certificate is not None:
            return f"the limits are proven infeasible; {nearest}"
        return f"the limits are neither met nor proven infeasible; {nearest}, and more effort may settle it"


def build_within(
    graph: Graph,
    limits: Mapping[Any, float],
    *,
    method: str = "auto",
    effort: float = 1,
    alpha: float | None = None,
    paths: Paths = None,
    oracle: str | None = None,
    workers: int | None = None,
    seed: int = 0,
    progress: Progress = None,
) -> Outcome:
    """Look for labels within all `limits`, such as {"total": 36_000, "max": 40}, or for proof that none exist.

    The options are those of `build`. `effort` also scales the search for a proof.
    """
    checked = parse_limits(limits)
    if min(checked.values()) == 0:
        raise OptionError("a limit must be above 0: every label holds at least its own vertex")
    options = check_options(graph, effort, alpha, paths, oracle, seed)
    method = choose_method(graph, 1, one_of("method", method, ("auto", "greedy", "hierarchy")), options, False)
    network = record_of(graph).network
    with Runner(workers, progress) as runner:
        if not graph.num_nodes:
            return Outcome(empty_labeling(graph, Origin(method), runner), 0.0, None)
        best, factor, certificate = None, math.inf, None
        attempts = _by_greedy if method == "greedy" else _by_hierarchy
        for attempt in attempts(graph, checked, options, runner):
            first = best is None
            if (found := worst_factor(attempt[0].sizes[network.node_rows], checked)) < factor or first:
                best, factor = attempt, found
            if factor > 1 and first:
                proof_effort = 0 if options.paths == "custom" else options.effort
                certificate = refute(network, attempt[0], checked, proof_effort, runner)
            if factor <= 1 or certificate is not None:
                break
        assert best is not None
        return Outcome(from_entries(graph, best[0], best[1], runner, best[2]), factor, certificate)


def _by_greedy(graph: Graph, limits: dict[float, float], options: BuildOptions, runner: Runner) -> Iterator[Attempt]:
    """The paper's combined cost; then, since it steers only gently, the greedy for each norm as other starts."""
    bench = GreedyPipeline.for_graph(record_of(graph), options, runner)

    def attempt(start: np.ndarray) -> Attempt:
        holders = bench.toward_limits(start, limits)
        return bench.entries(holders), bench.origin("greedy", _tightest(bench.sizes(holders), limits), None), None

    yield attempt(bench.cover.run(cost_schemes.within(bench.cover.problem, limits)).holders)
    if options.effort:
        for p in sorted(limits, reverse=True):
            yield attempt(bench.cover.for_norm(p)[0])


def _by_hierarchy(graph: Graph, limits: dict[float, float], options: BuildOptions, runner: Runner) -> Iterator[Attempt]:
    for p in sorted(limits, reverse=True):
        enough = int(min(limits[p], record_of(graph).network.size)) if p == math.inf else 1
        entries, order = build_hierarchy(record_of(graph).network, p, None, options, runner, enough)
        yield entries, Origin("hierarchy", p, options.effort, options.seed), order


def _tightest(sizes: np.ndarray, limits: dict[float, float]) -> float:
    return max(limits, key=lambda p: worst_factor(sizes, {p: limits[p]}))
