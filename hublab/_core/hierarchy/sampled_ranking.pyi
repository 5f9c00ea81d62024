from typing import final

import numpy as np

from hublab._core.common.control import Control
from hublab._core.hierarchy.pruned_search import CoreLabels

NODE_BYTES: int

@final
class TreeSample:
    def __init__(
        self, core: CoreLabels, mass: np.ndarray, roots: np.ndarray, weight: np.ndarray, room: int
    ) -> None: ...
    @property
    def size(self) -> int: ...
    @property
    def room(self) -> int: ...
    @property
    def live(self) -> int: ...
    def grow(self, control: Control) -> None: ...
    def choose(self, least_live: int, prior: int, control: Control) -> np.ndarray: ...
