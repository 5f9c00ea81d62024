from typing import final

import numpy as np

from hublab._core.common.control import Control
from hublab._core.greedy.center_graph import CenterGraphs
from hublab._core.setcover.costs import CostModel

CENTERS_IN_ROUND: int

@final
class EagerLazyGreedy:
    def __init__(
        self, centers: CenterGraphs, model: CostModel, alpha: float, exact: bool, entry_costs: np.ndarray | None = None
    ) -> None: ...
    @property
    def largest(self) -> int: ...
    @property
    def work(self) -> int: ...
    @property
    def holder_bits(self) -> np.ndarray: ...
    @property
    def bounds(self) -> np.ndarray: ...
    @property
    def total_steps(self) -> int: ...
    def tighten(self, densities: np.ndarray) -> None: ...
    def run(self, cutoff: float, first_work: int, control: Control) -> None: ...
