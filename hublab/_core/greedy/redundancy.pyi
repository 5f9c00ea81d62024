import numpy as np

from hublab._core.common.control import Control
from hublab._core.greedy.distance_table import DistanceTable
from hublab._entries import Entries

UNCHANGED: int

def count_entries(table: DistanceTable, holder_bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...
def list_labels(table: DistanceTable, holder_bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...
def find_changes(
    table: DistanceTable, holder_bits: np.ndarray, labels: Entries, holder_counts: np.ndarray | None, control: Control
) -> np.ndarray: ...
def make_changes(
    table: DistanceTable, holder_bits: np.ndarray, labels: Entries, changes: np.ndarray, control: Control
) -> None: ...
