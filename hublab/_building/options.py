"""The options that `build`, `build_within` and `pareto` share."""

from collections.abc import Mapping
from typing import Any

from hublab._errors import OptionError
from hublab._graph.graph import Graph
from hublab._greedy.custom_paths import CustomPaths
from hublab._greedy.options import BuildOptions
from hublab._runtime.options import finite_number, one_of, whole_number

Paths = str | CustomPaths | None

_DEFAULT_ALPHA = 1.05
_MOST_EFFORT = 1e6


def check_options(
    graph: Any, effort: float, alpha: float | None, paths: Paths, oracle: str | None, seed: int
) -> BuildOptions:
    if not isinstance(graph, Graph):
        raise OptionError(
            f"graph must be a hublab.Graph, not {type(graph).__name__}; use read_graph or a Graph.from_ method"
        )
    custom = paths if callable(paths) or isinstance(paths, Mapping) else None
    if custom is not None:
        kind = "custom"
    elif paths is None or (isinstance(paths, str) and paths in ("any", "single")):
        kind = paths or "any"
    else:
        raise OptionError(f"paths must be 'any', 'single', a function or a mapping, not {paths!r}")
    given = {"alpha": alpha is not None, "paths": kind != "any", "oracle": oracle is not None}
    return BuildOptions(
        effort=min(finite_number("effort", effort), _MOST_EFFORT),
        alpha=_DEFAULT_ALPHA if alpha is None else finite_number("alpha", alpha, least=1),
        paths=kind,
        custom_paths=custom,
        exact=oracle is not None and one_of("oracle", oracle, ("peeling", "exact")) == "exact",
        seed=whole_number("seed", seed) % 2**63,
        greedy_only=tuple(name for name, is_given in given.items() if is_given),
    )
