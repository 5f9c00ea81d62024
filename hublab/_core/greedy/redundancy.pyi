import numpy as np

from hublab._core.common.control import Control
from hublab._core.greedy.distance_table import DistanceTable

def list_labels(table: DistanceTable, holders: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...
def remove_redundant(table: DistanceTable, holders: np.ndarray, control: Control) -> None: ...
