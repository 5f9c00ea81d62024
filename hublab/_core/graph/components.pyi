import numpy as np

from hublab._graph.network import Csr

def strong_components(csr: Csr) -> np.ndarray: ...
