from typing import final

import numpy as np

from hublab._core.common.control import Control

@final
class Prices:
    def __init__(self, first_item: np.ndarray, first_hub: np.ndarray, hubs: np.ndarray, rows: int) -> None: ...
    def number_entries(
        self,
        size: int,
        first_end: np.ndarray,
        ends: np.ndarray,
        first_label_hub: np.ndarray,
        label_hubs: np.ndarray,
        control: Control,
    ) -> None: ...
    def set_terms(self, weight: np.ndarray, rho: float, step_multipliers: bool) -> None: ...
    def measure(self) -> tuple[float, np.ndarray]: ...
    def sweep(self, runs: np.ndarray, run_length: int, turn: int, period: int, control: Control) -> None: ...
    def solution(self) -> tuple[np.ndarray, np.ndarray]: ...
