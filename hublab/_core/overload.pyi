import numpy as np

from hublab._core.control import Control
from hublab._graph.network import Network

def sum_overload(
    network: Network,
    weight: np.ndarray,
    first_end: np.ndarray,
    ends: np.ndarray,
    vertex: np.ndarray,
    price: np.ndarray,
    first_split: np.ndarray,
    split: np.ndarray,
    control: Control,
) -> int | None: ...
