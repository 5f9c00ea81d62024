from typing import final

import numpy as np

from hublab._core.common.control import Control
from hublab._core.hierarchy.label_list import LabelList
from hublab._graph.network import Csr
from hublab._proof.oracle import DistanceOracle

def list_holders(
    label_list: LabelList, num_hubs: int, control: Control
) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...

@final
class PairPacker:
    def __init__(
        self, oracle: DistanceOracle, holder_lists: Csr, takes_part: np.ndarray, most_tries: int, spare_tries: int
    ) -> None: ...
    def pack(self, control: Control) -> None: ...
    def pairs_and_cuts(self) -> tuple[np.ndarray, np.ndarray]: ...

@final
class HubMatching:
    def __init__(self, packer: PairPacker, control: Control) -> None: ...
