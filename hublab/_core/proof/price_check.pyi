import numpy as np

from hublab._core.common.control import Control
from hublab._graph.network import Network

def find_hubs(
    network: Network, pairs: np.ndarray, first_item: np.ndarray, hubs: np.ndarray, control: Control
) -> bool: ...
def sum_overload(
    size: int,
    weight: np.ndarray,
    first_end: np.ndarray,
    ends: np.ndarray,
    price: np.ndarray,
    first_item: np.ndarray,
    hubs: np.ndarray,
    split: np.ndarray,
    control: Control,
) -> int: ...
