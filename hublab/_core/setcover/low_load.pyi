from typing import final

import numpy as np

from hublab._core.common.control import Control
from hublab._core.setcover.costs import CostModel

@final
class Greedy:
    def __new__(
        cls,
        first: np.ndarray,
        members: np.ndarray,
        relevant: np.ndarray,
        model: CostModel,
        bits: int,
        cutoff: float,
        patience: float,
    ) -> Greedy: ...
    def run(self, control: Control) -> tuple[np.ndarray, np.ndarray]: ...
    @property
    def uncovered(self) -> int: ...
    @property
    def peak(self) -> int: ...

def needed_sets(first: np.ndarray, members: np.ndarray, counts: np.ndarray) -> np.ndarray: ...
