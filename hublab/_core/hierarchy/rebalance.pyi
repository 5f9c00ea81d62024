from typing import final

import numpy as np

from hublab._core.common.control import Control
from hublab._core.hierarchy.label_list import LabelList

@final
class Rebalancer:
    def __init__(self, label_list: LabelList, size: int) -> None: ...
    @property
    def work(self) -> int: ...
    def count_holders(self, control: Control) -> np.ndarray: ...
    def list_holders(self, is_evictable: np.ndarray, counts: np.ndarray, control: Control) -> None: ...
    def shrink(
        self, rows: np.ndarray, step_cost: np.ndarray, forced: bool, work_limit: int, control: Control
    ) -> None: ...
