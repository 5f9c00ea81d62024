import numpy as np

def count_holders(first: np.ndarray, hub: np.ndarray, rows: np.ndarray, num_hubs: int) -> np.ndarray: ...
def pack_rows(
    first: np.ndarray,
    hub: np.ndarray,
    distance: np.ndarray,
    rows: np.ndarray,
    rank: np.ndarray,
    signature_bit: np.ndarray,
    num_top_hubs: int,
    heads: np.ndarray,
    tail_index: np.ndarray,
) -> np.ndarray: ...
