import numpy as np

from hublab._core.common.control import Control
from hublab._core.greedy.distance_table import DistanceTable
from hublab._graph.network import Csr

HUBS_IN_STRIP: int

def list_access(
    upward: Csr, top_number: np.ndarray, sample: np.ndarray, table: DistanceTable, side: int, control: Control
) -> np.ndarray: ...
def count_copies(access_lists: np.ndarray, distances: np.ndarray, copies: np.ndarray) -> None: ...
