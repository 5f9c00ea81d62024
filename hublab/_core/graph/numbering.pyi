import numpy as np

from hublab._core.common.control import Control
from hublab._graph.network import Csr

def locality_order(csr: Csr, directed: bool, control: Control) -> np.ndarray: ...
def renumber_arcs(
    csr: Csr, old_number: np.ndarray, new_number: np.ndarray, control: Control
) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
