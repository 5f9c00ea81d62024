import numpy as np

from hublab._core.labeling.store import Store
from hublab._graph.network import Csr

def shortest_route(store: Store, csr: Csr, source: int, target: int, arrival: int) -> np.ndarray: ...
