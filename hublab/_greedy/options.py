"""The checked options of a build, as the pipelines take them."""

from dataclasses import dataclass

from hublab._greedy.custom_paths import CustomPaths


@dataclass(frozen=True, kw_only=True)
class BuildOptions:
    effort: float
    alpha: float = 1
    paths: str = "any"  # "any", "single" or "custom"
    custom_paths: CustomPaths | None = None
    exact: bool = False  # whether densest subgraphs are found by flows, not by peeling
    seed: int = 0
    greedy_only: tuple[str, ...] = ()  # the options that were given and that only the paper's algorithms have
    auto: bool = False  # whether the work that the effort allows is to decide how much the greedy labels
