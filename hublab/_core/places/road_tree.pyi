from typing import final

import numpy as np

from hublab._places.roads import RoadLayout

@final
class RoadTree:
    def __init__(
        self, layout: RoadLayout, roads: np.ndarray, is_allowed: np.ndarray, weights: np.ndarray, earth_radius: float
    ) -> None: ...
    def locate(self, points: np.ndarray) -> tuple[np.ndarray, ...]: ...
