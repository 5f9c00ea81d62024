from typing import Any, final

import numpy as np

from hublab._core.labeling.store import Store
from hublab._graph.network import Network

@final
class RouteFinder:
    def __init__(
        self, store: Store, network: Network, ids: np.ndarray, goal_of_hub: np.ndarray, zero_group: np.ndarray
    ) -> None: ...
    def arcs(self, vertices: np.ndarray) -> np.ndarray: ...
    def ids(self, source: int, target: int) -> list[Any] | None: ...
    def vertices(self, start: int, end: int) -> np.ndarray | None: ...

@final
class RouteSearch: ...
