import numpy as np

from hublab._core.common.control import Control
from hublab._graph.network import Csr

def count_copies(
    upward: list[Csr],
    top_number: np.ndarray,
    sample: np.ndarray,
    distances: np.ndarray,
    copies: np.ndarray,
    control: Control,
) -> None: ...
