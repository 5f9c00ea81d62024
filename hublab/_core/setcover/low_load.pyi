from typing import final

import numpy as np

from hublab._core.common.control import Control
from hublab._core.setcover.costs import CostModel

@final
class LazySetCover:
    def __new__(
        cls,
        first: np.ndarray,
        members: np.ndarray,
        relevant: np.ndarray,
        model: CostModel,
        key_bits: int,
        load_cutoff: float,
        pressure_cutoff: float,
    ) -> LazySetCover: ...
    def run(self, control: Control) -> tuple[np.ndarray, np.ndarray]: ...
    @property
    def num_uncovered(self) -> int: ...
    @property
    def peak_round(self) -> int: ...

def needed_sets(first: np.ndarray, members: np.ndarray, times_covered: np.ndarray) -> np.ndarray: ...
