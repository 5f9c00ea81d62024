"""`build`: labels that are small under one norm."""

import math
from typing import Any

import numpy as np

from hublab._building.options import Paths, check_options
from hublab._entries import Entries, Origin
from hublab._errors import OptionError
from hublab._graph.graph import Graph, record_of
from hublab._greedy.options import BuildOptions
from hublab._greedy.pipeline import GreedyPipeline, memory_needed
from hublab._hierarchy.pipeline import build_hierarchy
from hublab._labeling.labeling import Labeling, from_entries
from hublab._norms import Norm, parse_norm
from hublab._runtime.memory import available_memory
from hublab._runtime.options import one_of
from hublab._runtime.progress import Progress
from hublab._runtime.runner import Runner

METHODS = ("auto", "greedy", "multiplicative", "hierarchy")

# "auto" takes the greedy up to about a minute's work: this many vertices, and vertices times arcs.
_GREEDY_VERTICES = 8_000
_GREEDY_SEARCH_STEPS = 1_000_000_000


def build(
    graph: Graph,
    norm: Norm = 1,
    *,
    method: str = "auto",
    effort: float = 1,
    alpha: float | None = None,
    paths: Paths = None,
    order: Any = None,
    oracle: str | None = None,
    workers: int | None = None,
    seed: int = 0,
    progress: Progress = None,
) -> Labeling:
    """Label a graph so that the ℓp `norm` of the label sizes is small: a number from 1, "total" or "max".

    method: "greedy" (the paper's section 6.1), "multiplicative" (section 4, for "max"), "hierarchy" (for
        large graphs), or "auto", which takes the greedy up to 8,000 vertices if it fits in memory.
    effort: scales the improvement after construction; at 0 only redundant entries are removed. It counts
        steps, so the same graph, options and `seed` give the same labels for any `workers`.
    alpha: at least 1; the greedy takes a subgraph within this factor of the best. The default is 1.05.
    paths: by default any shortest path may cover a pair; "single" fixes one. A function of (s, t), or a
        mapping, gives your own paths: `distance` then lies between the shortest distance and your path's length.
    order: the nodes, most important first, for the hierarchy.
    oracle: how the greedy finds dense subgraphs: "peeling", or on small graphs "exact".
    progress: None shows a bar on a terminal when the work is long; also True, False, or a function of
        (stage, done, total).

    >>> labels = build(Graph.from_edges(["a", "b"], ["b", "c"], [1.5, 2]))
    >>> labels.distance("a", "c"), labels.distance("c", "a")
    (3.5, inf)
    """
    p = parse_norm(norm)
    options = check_options(graph, effort, alpha, paths, oracle, seed)
    method = choose_method(graph, p, one_of("method", method, METHODS), options, order is not None)
    ranking = None if order is None else _check_order(graph, order)
    with Runner(workers, progress) as runner:
        if not graph.num_nodes:
            return empty_labeling(graph, Origin(method, p), runner)
        if method == "hierarchy":
            entries, ranking = build_hierarchy(record_of(graph).network, p, ranking, options, runner)
            origin = Origin(method, p, options.effort, options.seed)
        else:
            bench = GreedyPipeline.for_graph(record_of(graph), options, runner)
            holders, guarantee = bench.for_norm(p, method)
            entries, origin = bench.entries(holders), bench.origin(method, p, guarantee)
        return from_entries(graph, entries, origin, runner, ranking)


def empty_labeling(graph: Graph, origin: Origin, runner: Runner) -> Labeling:
    entries = Entries(np.zeros(1, np.int64), np.empty(0, np.int32), np.empty(0, np.uint32))
    return from_entries(graph, entries, origin, runner)


def choose_method(graph: Graph, p: float, method: str, options: BuildOptions, ordered: bool) -> str:
    if method == "auto":
        method = "greedy" if not ordered and (options.greedy_only or affordable(graph, options)) else "hierarchy"
    if method == "hierarchy" and options.greedy_only:
        raise OptionError(f"{options.greedy_only[0]} belongs to the paper's methods, not to the hierarchy")
    if method != "hierarchy" and ordered:
        raise OptionError(f"order belongs to method='hierarchy', not to {method!r}")
    if method == "multiplicative" and p != math.inf:
        raise OptionError("method='multiplicative' minimises the largest label: give norm='max'")
    return method


def affordable(graph: Graph, options: BuildOptions) -> bool:
    network = record_of(graph).network
    return (
        graph.num_nodes <= _GREEDY_VERTICES
        and network.size * graph.num_arcs <= _GREEDY_SEARCH_STEPS
        and (network.size < 1000 or memory_needed(network, options, 8) <= available_memory())
    )


def _check_order(graph: Graph, order: Any) -> np.ndarray:
    numbers = record_of(graph).index.numbers(order)
    times = np.bincount(numbers, minlength=graph.num_nodes)
    if (times != 1).any():
        wrong = int((times != 1).argmax())
        node = graph.nodes[[wrong]].tolist()[0]
        raise OptionError(f"order must list every node once, but it has {node!r} {times[wrong]} times")
    return numbers
