from typing import final

import numpy as np

from hublab._core.common.control import Control

@final
class ParametricFlow: ...

def densest_exact(
    num_vertices: int, tails: np.ndarray, heads: np.ndarray, costs: np.ndarray, control: Control | None = None
) -> np.ndarray: ...
