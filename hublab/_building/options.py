"""Check the options that `build`, `build_within` and `pareto` share, and choose a method."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hublab._errors import OptionError
from hublab._graph.graph import Graph, record_of
from hublab._greedy.custom_paths import CustomPaths
from hublab._greedy.options import BuildOptions
from hublab._greedy.pipeline import MOST_VERTICES, memory_needed
from hublab._greedy.workload import auto_allowance, foreseen_work
from hublab._runtime.memory import available_memory
from hublab._runtime.options import finite_number, one_of, whole_number

Paths = str | CustomPaths | None

_DEFAULT_ALPHA = 1.05
_MOST_EFFORT = 1e6  # days of work, and its count still fits in 64 bits

# With fewer vertices, "auto" takes the greedy without asking how much memory there is.
_FEW_VERTICES = 1000
_WIDEST_CELL_BYTES = 8


def check_options(
    graph: Any, effort: float, alpha: float | None, paths: Paths, oracle: str | None, seed: int
) -> BuildOptions:
    if not isinstance(graph, Graph):
        raise OptionError(
            f"graph must be a hublab.Graph, not {type(graph).__name__}; use read_graph or a Graph.from_ method"
        )
    kind_of_paths = _kind_of_paths(paths)
    if kind_of_paths == "custom" and record_of(graph).network.has_turns:
        raise OptionError("paths of your own do not go with turns, since a list of nodes says nothing of their costs")
    given = {"alpha": alpha is not None, "paths": kind_of_paths != "any", "oracle": oracle is not None}
    return BuildOptions(
        effort=min(finite_number("effort", effort), _MOST_EFFORT),
        alpha=_DEFAULT_ALPHA if alpha is None else finite_number("alpha", alpha, least=1),
        paths=kind_of_paths,
        custom_paths=None if isinstance(paths, str) else paths,
        exact=oracle is not None and one_of("oracle", oracle, ("peeling", "exact")) == "exact",
        seed=whole_number("seed", seed) % 2**63,
        greedy_only=tuple(name for name, is_given in given.items() if is_given),
    )


def _kind_of_paths(paths: Paths) -> str:
    if paths is None:
        return "any"
    if isinstance(paths, str) and paths in ("any", "single"):
        return paths
    if callable(paths) or isinstance(paths, Mapping):
        return "custom"
    raise OptionError(f"paths must be 'any', 'single', a function or a mapping, not {paths!r}")


def choose_method(
    graph: Graph, p: float, method: str, options: BuildOptions, has_order: bool
) -> tuple[str, BuildOptions]:
    """Settle "auto", and refuse options that the method cannot use."""
    if method == "auto":
        options = replace(options, auto=not has_order and not options.greedy_only)
        suits_greedy = not has_order and (options.greedy_only or _greedy_is_affordable(graph, options))
        method = "greedy" if suits_greedy else "hierarchy"
    if method == "hierarchy" and options.greedy_only:
        raise OptionError(f"{options.greedy_only[0]} belongs to the paper's methods, not to the hierarchy")
    if method != "hierarchy" and has_order:
        raise OptionError(f"order belongs to method='hierarchy', not to {method!r}")
    if method == "multiplicative" and p != math.inf:
        raise OptionError("method='multiplicative' minimises the largest label: give norm='max'")
    return method, options


def _greedy_is_affordable(graph: Graph, options: BuildOptions) -> bool:
    network = record_of(graph).network
    # An effort below 1 spares the improvement, not the construction.
    allowance = max(options.effort, 1) * auto_allowance(network)
    if network.size > MOST_VERTICES or foreseen_work(network, allowance) > allowance:
        return False
    return network.size < _FEW_VERTICES or memory_needed(network, options, _WIDEST_CELL_BYTES) <= available_memory()
