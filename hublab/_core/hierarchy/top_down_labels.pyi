from collections.abc import Callable
from typing import final

import numpy as np

from hublab._core.common.control import Control
from hublab._core.hierarchy.label_list import LabelList
from hublab._entries import Entries
from hublab._graph.network import Csr

@final
class TopDownLabels:
    def __init__(self, upward: list[Csr], new_arena: Callable[[int], np.ndarray]) -> None: ...
    @property
    def label_list(self) -> LabelList: ...
    def load_core(self, entries: Entries, members: np.ndarray, hierarchical: bool) -> None: ...
    def derive(self, control: Control) -> None: ...
