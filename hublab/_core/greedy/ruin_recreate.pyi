from typing import final

import numpy as np

from hublab._core.common.control import Control
from hublab._core.greedy.pair_counts import PairCounts

@final
class RuinRecreate:
    def __init__(self, counts: PairCounts, seed: int) -> None: ...
    def lower_cost(self, step_cost: np.ndarray, cap: int, starts: np.ndarray, work: int, control: Control) -> None: ...
