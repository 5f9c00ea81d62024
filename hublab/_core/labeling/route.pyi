from typing import final

import numpy as np

from hublab._core.labeling.store import Store
from hublab._graph.network import Csr

@final
class RouteFinder:
    def __init__(self, store: Store, csr: Csr, arrival: np.ndarray) -> None: ...
    def consecutive_ids(self, source: int, target: int, first_id: int) -> list[int] | None: ...
    def nodes(self, source: int, target: int) -> np.ndarray | None: ...
