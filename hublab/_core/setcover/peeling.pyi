import numpy as np

from hublab._core.common.control import Control

def peel_edges(
    tails: np.ndarray, heads: np.ndarray, costs: np.ndarray, target: float, control: Control
) -> tuple[np.ndarray, float, bool]: ...
