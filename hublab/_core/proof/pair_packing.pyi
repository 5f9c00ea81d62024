from typing import final

import numpy as np

from hublab._core.common.control import Control
from hublab._graph.network import Csr
from hublab._proof.oracle import DistanceOracle

@final
class PairPacker:
    def __init__(self, oracle: DistanceOracle, holder_lists: Csr, takes_part: np.ndarray, most_tries: int) -> None: ...
    def pack(self, control: Control) -> None: ...
    def pairs_and_cuts(self) -> tuple[np.ndarray, np.ndarray]: ...

@final
class HubMatching:
    def __init__(self, packer: PairPacker, control: Control) -> None: ...
