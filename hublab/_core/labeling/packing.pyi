import numpy as np

from hublab._core.common.control import Control

def count_holders(first: np.ndarray, hub: np.ndarray, rows: np.ndarray, num_hubs: int) -> np.ndarray: ...
def count_blocks(
    first: np.ndarray, hub: np.ndarray, rows: np.ndarray, rank: np.ndarray, num_dense_hubs: int
) -> np.ndarray: ...
def pack_rows(
    first: np.ndarray,
    hub: np.ndarray,
    distance: np.ndarray,
    rows: np.ndarray,
    rank: np.ndarray,
    offset: np.ndarray,
    dense: np.ndarray,
    blocks: np.ndarray,
    largest_label: int,
    control: Control,
) -> None: ...
