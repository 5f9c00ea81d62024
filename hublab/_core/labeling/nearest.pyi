from collections.abc import Callable
from typing import Self, final

import numpy as np

from hublab._core.common.control import Control
from hublab._core.labeling.reader import LabelReader
from hublab._places.ends import Ends

@final
class Buckets:
    def __init__(self, reader: LabelReader, targets: Ends, reserve: Callable[[int], None]) -> None: ...

@final
class TargetList:
    def __init__(self, buckets: Buckets, first_place: np.ndarray, places: np.ndarray) -> None: ...

@final
class NearestSearch:
    def __new__(cls, reader: LabelReader, targets: TargetList, limit: int, radius: float) -> Self: ...
    def find_one(self, key: int, fraction: float) -> tuple[np.ndarray, np.ndarray]: ...
    def count_all(self, sources: Ends, counts: np.ndarray, control: Control) -> None: ...
    def find_all(
        self, sources: Ends, first: np.ndarray, places: np.ndarray, distances: np.ndarray, control: Control
    ) -> None: ...
