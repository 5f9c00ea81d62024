import numpy as np

from hublab._core.labeling.buckets import Buckets

def nearest_to_one(
    buckets: Buckets, source: int, own_position: int, limit: int, radius: float
) -> tuple[np.ndarray, np.ndarray]: ...
