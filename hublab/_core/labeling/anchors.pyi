from typing import final

import numpy as np

from hublab._graph.record import GraphRecord

@final
class Anchoring:
    def __init__(self, graph: GraphRecord, weights: np.ndarray, rank: np.ndarray, shift: int) -> None: ...
    @property
    def scale(self) -> float: ...
