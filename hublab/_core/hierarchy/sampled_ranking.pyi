from typing import final

import numpy as np

from hublab._core.common.control import Control
from hublab._core.hierarchy.pruned_search import PrunedLabels

SLOT_BYTES: int

@final
class TreeSample:
    def __init__(
        self,
        labeling: PrunedLabels,
        mass: np.ndarray,
        root_rows: np.ndarray,
        tree_weights: np.ndarray,
        pool: np.ndarray,
    ) -> None: ...
    @property
    def capacity(self) -> int: ...
    @property
    def num_slots(self) -> int: ...
    @property
    def num_uncovered(self) -> int: ...
    def grow_trees(self, control: Control) -> None: ...
    def choose_hubs(self, most_hubs: int, until_uncovered: int, extra_cost: int, control: Control) -> np.ndarray: ...
