from typing import final

import numpy as np

from hublab._core.common.control import Control
from hublab._core.hierarchy.label_list import LabelList
from hublab._proof.oracle import DistanceOracle

def mark_faults(
    oracle: DistanceOracle,
    arc_labels: list[LabelList],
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
    def __init__(
        self, oracle: DistanceOracle, arc_labels: list[LabelList], most_steps: int, faulty: np.ndarray
    ) -> None: ...
