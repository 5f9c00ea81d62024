from collections.abc import Callable
from typing import final

import numpy as np

from hublab._core.labeling.store import Store

@final
class StripIndex:
    def __init__(
        self,
        store: Store,
        targets: np.ndarray,
        labels: tuple[np.ndarray, np.ndarray, np.ndarray],
        sums: np.ndarray | None,
        reserve: Callable[[int, int], None],
    ) -> None: ...
    def fill_rows(self, rows: np.ndarray, is_zone: np.ndarray, sums: np.ndarray | None, out: np.ndarray) -> None: ...
