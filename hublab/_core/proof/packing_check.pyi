from typing import final

import numpy as np

from hublab._core.common.control import Control
from hublab._core.hierarchy.label_list import LabelList
from hublab._proof.oracle import DistanceOracle

def find_entrances(at_row: RowClaims, walk: ClaimWalk, most_steps: int, control: Control) -> None: ...
def count_claimed(at_row: RowClaims, walk: ClaimWalk, most_steps: int, control: Control) -> int: ...
def measure_pairs(oracle: DistanceOracle, pairs: np.ndarray, lengths: np.ndarray, control: Control) -> None: ...
def mark_sound(at_row: RowClaims, entrances: LabelList, is_sound: np.ndarray, control: Control) -> None: ...

@final
class RowClaims:
    def __init__(
        self,
        oracle: DistanceOracle,
        pairs: np.ndarray,
        lengths: np.ndarray,
        cuts: np.ndarray,
        first_end: np.ndarray,
        ends: np.ndarray,
    ) -> None: ...

@final
class ClaimWalk:
    def __init__(self, oracle: DistanceOracle, arc_labels: list[LabelList], entrances: LabelList) -> None: ...
