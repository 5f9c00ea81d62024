import numpy as np

from hublab._core.center_graph import CenterGraphs
from hublab._core.control import Control

def count_degrees(centers: CenterGraphs, bucket: np.ndarray, control: Control) -> np.ndarray: ...
