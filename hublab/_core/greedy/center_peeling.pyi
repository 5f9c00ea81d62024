from typing import final

from hublab._core.greedy.distance_table import DistanceTable

@final
class CenterPeeler:
    def __init__(self, table: DistanceTable) -> None: ...
