from typing import final

import numpy as np

from hublab._core.common.control import Control
from hublab._proof.oracle import DistanceOracle

def mark_faults(
    oracle: DistanceOracle,
    pairs: np.ndarray,
    cuts: np.ndarray,
    first_end: np.ndarray,
    ends: np.ndarray,
    most_steps: int,
    faulty: np.ndarray,
    control: Control,
) -> int: ...

@final
class RowWalk:
    def __init__(self, oracle: DistanceOracle, most_steps: int, faulty: np.ndarray) -> None: ...
