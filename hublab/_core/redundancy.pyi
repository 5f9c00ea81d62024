import numpy as np

from hublab._core.control import Control
from hublab._core.path_table import PathTable

def list_labels(table: PathTable, holders: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...
def remove_redundant(table: PathTable, holders: np.ndarray, control: Control) -> None: ...
