from typing import final

import numpy as np

from hublab._core.labeling.route import RouteFinder

@final
class RouteSums:
    def __init__(
        self,
        finder: RouteFinder,
        arc_values: np.ndarray,
        values: np.ndarray,
        first: np.ndarray,
        first_backward_label: int,
        is_landmark: np.ndarray,
    ) -> None: ...
    @property
    def hides_sums(self) -> bool: ...
    def distances(self, sources: np.ndarray, targets: np.ndarray, out: np.ndarray) -> None: ...

@final
class Summing: ...
