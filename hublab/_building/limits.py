"""`build_within`: labels that meet limits on several norms at once (sections 5 and 7)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hublab._building.build import empty_labeling
from hublab._building.common_divisor import divide_ticks, multiply_ticks
from hublab._building.options import Paths, check_options, choose_method
from hublab._entries import Entries, Origin
from hublab._errors import OptionError
from hublab._graph.graph import Graph, record_of
from hublab._graph.record import GraphRecord
from hublab._greedy.options import BuildOptions
from hublab._greedy.pipeline import GreedyPipeline
from hublab._hierarchy.pipeline import build_hierarchy
from hublab._labeling.labeling import Labeling, from_entries
from hublab._norms import parse_limits, worst_factor
from hublab._proof.bounds import refute
from hublab._proof.certificate import Certificate
from hublab._runtime.memory import skipped_if_short_of_memory
from hublab._runtime.options import one_of
from hublab._runtime.progress import Progress
from hublab._runtime.runner import Runner
from hublab._setcover import cost_schemes

_METHODS = ("auto", "greedy", "hierarchy")


@dataclass(frozen=True, eq=False)
class Outcome:
    """What `build_within` found: the limits are met, proven infeasible, or neither. `str` says which.

    Attributes
    ----------
    labeling : Labeling
        The labels that came nearest to the limits. They answer queries whether or not they meet them.
    factor : float
        The worst of their norms over its limit; at most 1 if all limits are met.
    certificate : Certificate or None
        Proof that no labeling meets the limits, if one was found.

    Examples
    --------
    >>> import hublab
    >>> graph = hublab.Graph.from_edges(["a", "b"], ["b", "c"], directed=False)
    >>> outcome = hublab.build_within(graph, {"total": 4})
    >>> outcome.met, outcome.factor
    (False, 1.25)
    >>> print(outcome)
    the limits are proven infeasible; the nearest labeling found is 25% over
    """

    labeling: Labeling
    factor: float
    certificate: Certificate | None

    @property
    def met(self) -> bool:
        """Whether `labeling` is within every limit."""
        return self.factor <= 1

    def __str__(self) -> str:
        if self.met:
            return f"the limits are met: the tightest norm is at {self.factor:.1%} of its limit"
        nearest = f"the nearest labeling found is {(self.factor - 1) * 100:.3g}% over"
        if self.certificate is not None:
            return f"the limits are proven infeasible; {nearest}"
        return f"the limits are neither met nor proven infeasible; {nearest}, and more effort may settle it"


class _Candidate(NamedTuple):
    """Finished labels, not yet packed."""

    entries: Entries
    origin: Origin
    order: np.ndarray | None
    factor: float  # as in `Outcome`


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
    """Look for labels within limits on several norms, or for proof that none exist.

    Parameters
    ----------
    graph : Graph
        The graph to label.
    limits : mapping
        The most that each norm of the label sizes may be, such as ``{"total": 36_000, "max": 40}``. A key is any
        `norm` of `build`.
    method : {"auto", "greedy", "hierarchy"}, default "auto"
        As in `build`.
    effort : float, default 1
        Scales both the improvement of the labels and the search for a proof.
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
    Outcome
        The nearest labels found, whether they meet the limits, and any proof that none can.

    Raises
    ------
    OptionError
        If a limit is not a positive number, an option has a bad value, or the method cannot use it.
    TooLarge
        If the work would not fit in memory.

    Examples
    --------
    >>> import hublab
    >>> graph = hublab.Graph.from_edges(["a", "b"], ["b", "c"], directed=False)
    >>> outcome = hublab.build_within(graph, {"total": 5, "max": 2})
    >>> outcome.met, outcome.labeling.distance("a", "c")
    (True, 2.0)
    """
    limit_of = parse_limits(limits)
    if min(limit_of.values()) == 0:
        raise OptionError("a limit must be above 0: every label holds at least its own vertex")
    options = check_options(graph, effort, alpha, paths, oracle, seed)
    method, options = choose_method(graph, 1, one_of("method", method, _METHODS), options, has_order=False)
    record = record_of(graph)
    with Runner(workers, progress) as runner:
        if not graph.num_nodes:
            return Outcome(empty_labeling(graph, Origin(method), runner), 0.0, None)
        make_candidates = _greedy_candidates if method == "greedy" else _hierarchy_candidates
        candidates = make_candidates(record, limit_of, options, runner)
        best = next(candidates)
        certificate = None
        if best.factor > 1:
            # The solver's bounds are for shortest paths, and say nothing of the caller's own.
            proof_effort = 0 if options.paths == "custom" else options.effort
            with skipped_if_short_of_memory("a proof that the limits are infeasible"):
                certificate = refute(record.network, best.entries, limit_of, proof_effort, runner)
            if certificate is None:
                best = _nearest_to_limits(best, candidates)
        return Outcome(from_entries(graph, best.entries, best.origin, runner, best.order), best.factor, certificate)


def _nearest_to_limits(best: _Candidate, others: Iterator[_Candidate]) -> _Candidate:
    """Build no more of the others than it takes to meet the limits."""
    with skipped_if_short_of_memory("further tries at the limits"):
        for candidate in others:
            if candidate.factor < best.factor:
                best = candidate
            if best.factor <= 1:
                break
    return best


def _greedy_candidates(
    graph: GraphRecord, limits: dict[float, float], options: BuildOptions, runner: Runner
) -> Iterator[_Candidate]:
    """The paper's combined cost; then, since it steers only gently, the greedy for each norm as other starts."""
    divided, divisor = divide_ticks(graph)
    pipeline = GreedyPipeline.for_graph(divided, options, runner)

    def improved(start: np.ndarray) -> _Candidate:
        holder_bits = pipeline.toward_limits(start, limits)
        sizes = pipeline.sizes(holder_bits)
        tightest_norm = max(limits, key=lambda p: worst_factor(sizes, {p: limits[p]}))
        origin = pipeline.origin("greedy", tightest_norm, None)
        entries = multiply_ticks(pipeline.entries(holder_bits), divisor)
        return _Candidate(entries, origin, None, worst_factor(sizes, limits))

    combined_scheme = cost_schemes.within(pipeline.cover.problem, limits)
    yield improved(pipeline.cover.under_scheme(combined_scheme))
    if options.effort:
        for p in sorted(limits, reverse=True):
            start, _ = pipeline.cover.for_norm(p)
            yield improved(start)


def _hierarchy_candidates(
    graph: GraphRecord, limits: dict[float, float], options: BuildOptions, runner: Runner
) -> Iterator[_Candidate]:
    """The hierarchy for each norm in turn."""
    divided, divisor = divide_ticks(graph)
    network = divided.network
    for p in sorted(limits, reverse=True):
        small_enough = int(min(limits[p], network.size)) if p == math.inf else 1
        hierarchy = build_hierarchy(network, p, None, options, runner, small_enough)
        entries = multiply_ticks(hierarchy.labels.gather(network.num_rows, runner), divisor)
        order = network.nodes_in(hierarchy.order)
        del hierarchy
        origin = Origin("hierarchy", p, options.effort, options.seed)
        yield _Candidate(entries, origin, order, worst_factor(entries.sizes[network.node_rows], limits))
