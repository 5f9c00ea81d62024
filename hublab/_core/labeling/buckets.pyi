from typing import final

import numpy as np

from hublab._core.labeling.store import Store

@final
class Buckets:
    def __init__(self, store: Store, targets: np.ndarray, by_distance: bool) -> None: ...
    def fill(self, sources: np.ndarray, zone: np.ndarray, out: np.ndarray) -> None: ...
    def closest(self, source: int, own: int, limit: int, radius: float) -> tuple[np.ndarray, np.ndarray]: ...
