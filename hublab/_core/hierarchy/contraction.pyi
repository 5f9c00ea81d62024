from collections.abc import Callable
from typing import final

import numpy as np

from hublab._core.common.control import Control
from hublab._core.hierarchy.label_list import LabelList
from hublab._graph.network import Csr, Network

@final
class Contraction:
    def __init__(self, network: Network, mass: np.ndarray, new_block: Callable[[int], np.ndarray]) -> None: ...
    @property
    def mass(self) -> np.ndarray: ...
    @property
    def is_contracted(self) -> np.ndarray: ...
    def load(self, csr: Csr, control: Control) -> None: ...
    def load_reversed(self, csr: Csr, control: Control) -> None: ...
    def arcs(self, side: int, upward: bool, control: Control) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
    def use_labels(self, core_labels: LabelList, core_number: np.ndarray) -> None: ...
    def contract_cheapest(self, cell_size: int, core_share: float, turns: np.ndarray, control: Control) -> None: ...
    def contract_when_due(
        self,
        cell_size: int,
        old_level: np.ndarray,
        due: np.ndarray,
        top_level: float,
        turns: np.ndarray,
        control: Control,
    ) -> None: ...
    def contract_in_order(
        self, cell_size: int, first: np.ndarray, vertices: np.ndarray, most: int, control: Control
    ) -> None: ...

@final
class CellWorker:
    def __init__(self, graph: Contraction, cell_size: int, control: Control) -> None: ...
