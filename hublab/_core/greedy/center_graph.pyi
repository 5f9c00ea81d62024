from typing import final

from hublab._core.common.control import Control
from hublab._core.greedy.distance_table import DistanceTable

@final
class CenterGraphs:
    def __init__(self, table: DistanceTable, cache_bytes: int) -> None: ...
    @property
    def num_uncovered(self) -> int: ...
    def uncover_all(self, control: Control) -> None: ...

@final
class CenterReader:
    def __init__(self, centers: CenterGraphs) -> None: ...
