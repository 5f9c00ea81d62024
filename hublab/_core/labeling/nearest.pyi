from collections.abc import Callable
from typing import Self, final

import numpy as np

from hublab._core.common.control import Control
from hublab._core.labeling.store import Store

@final
class Buckets:
    def __init__(self, store: Store, rows: np.ndarray, reserve: Callable[[int], None]) -> None: ...

@final
class TargetList:
    def __init__(self, buckets: Buckets, first_place: np.ndarray, places: np.ndarray) -> None: ...

@final
class NearestSearch:
    def __new__(cls, targets: TargetList, limit: int, radius: float) -> Self: ...
    def find_one(self, row: int, own_position: int) -> tuple[np.ndarray, np.ndarray]: ...
    def count_all(self, rows: np.ndarray, own_positions: np.ndarray, counts: np.ndarray, control: Control) -> None: ...
    def find_all(
        self,
        rows: np.ndarray,
        own_positions: np.ndarray,
        first: np.ndarray,
        places: np.ndarray,
        distances: np.ndarray,
        control: Control,
    ) -> None: ...
