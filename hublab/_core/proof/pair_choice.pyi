import numpy as np

from hublab._core.common.control import Control
from hublab._graph.network import Network

def choose_pairs(
    network: Network,
    sources: np.ndarray,
    chance: np.ndarray,
    most_work: int,
    pairs: np.ndarray,
    hubs: np.ndarray,
    used: np.ndarray,
    control: Control,
) -> None: ...
