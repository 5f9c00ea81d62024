import numpy as np

from hublab._graph.network import Csr

def shortest_path_tree(csr: Csr, source: int) -> tuple[np.ndarray, np.ndarray]: ...
