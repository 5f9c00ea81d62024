from typing import final

import numpy as np

from hublab._core.common.control import Control
from hublab._core.greedy.center_graph import CenterGraphs

@final
class CenterDegrees:
    def __init__(self, centers: CenterGraphs, bucket_of: np.ndarray) -> None: ...
    def count(self, control: Control) -> tuple[np.ndarray, int]: ...
