from typing import final

import numpy as np

from hublab._core.common.control import Control
from hublab._core.hierarchy.label_list import LabelList

@final
class Rebalancer:
    def __init__(self, size: int, num_rows: int, is_evictable: np.ndarray) -> None: ...
    @property
    def label_list(self) -> LabelList: ...
    @property
    def work(self) -> int: ...
    def load(self, first: np.ndarray, hub: np.ndarray, distance: np.ndarray, control: Control) -> None: ...
    def shrink(
        self, rows: np.ndarray, step_cost: np.ndarray, forced: bool, work_limit: int, control: Control
    ) -> None: ...
