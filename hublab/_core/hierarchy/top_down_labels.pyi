from typing import final

import numpy as np

from hublab._core.common.control import Control
from hublab._entries import Entries
from hublab._graph.network import Csr

@final
class TopDownLabels:
    def __init__(self, upward: list[Csr], core: Entries, members: np.ndarray, ranked: bool) -> None: ...
    @property
    def sizes(self) -> np.ndarray: ...
    def descend(self, control: Control) -> None: ...
    def entries(self, rows: np.ndarray, old: np.ndarray) -> Entries: ...
