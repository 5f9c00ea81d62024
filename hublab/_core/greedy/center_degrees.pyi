import numpy as np

from hublab._core.common.control import Control
from hublab._core.greedy.center_graph import CenterGraphs

def count_degrees(centers: CenterGraphs, bucket_of: np.ndarray, control: Control) -> np.ndarray: ...
