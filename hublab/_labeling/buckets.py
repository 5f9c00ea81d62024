"""The labels of many targets, bucketed by hub, from which matrices and nearest targets are found."""

import numpy as np

from hublab._core.labeling.buckets import Buckets
from hublab._core.labeling.route_sums import RouteSums
from hublab._errors import TooLarge
from hublab._labeling.contents import Contents
from hublab._runtime.memory import require_memory

# For each entry of the targets' labels, on the way into buckets: its hub, distance and target, and a copy of the
# hub for counting. Sorting by distance takes their order too, and all three once more.
_BYTES_FOR_ENTRY = 24
_BYTES_FOR_SORTED_ENTRY = 48
_BYTES_FOR_SUM = 8
_BYTES_FOR_HUB = 12
# Kernels count targets in 32 bits.
_MOST_TARGETS = 2**31 - 1


def check_target_count(targets: np.ndarray) -> None:
    if len(targets) > _MOST_TARGETS:
        raise TooLarge(f"{len(targets):,} targets pass the limit of {_MOST_TARGETS:,}; give them in parts")


def bucket_labels(
    contents: Contents, targets: np.ndarray, *, backward: bool, by_distance: bool, sums: RouteSums | None = None
) -> Buckets:
    """Bucket the targets' labels on one side, or raise `TooLarge`. Buckets by distance take no sums."""
    check_target_count(targets)
    store = contents.store
    entry_bytes = _BYTES_FOR_SORTED_ENTRY if by_distance else _BYTES_FOR_ENTRY
    if sums is not None:
        entry_bytes += _BYTES_FOR_SUM

    def reserve(needed: int) -> None:
        require_memory(needed, f"indexing {len(targets):,} targets", "give them in parts")

    def reserve_entries(num_entries: int) -> None:
        reserve(num_entries * entry_bytes + store.num_hubs * _BYTES_FOR_HUB)

    labels = store.unpack(contents.rows(targets, backward=backward), reserve_entries)
    entry_sums = None if sums is None else sums.of_labels(targets, backward)
    return Buckets(store, targets, labels, entry_sums, by_distance, reserve)
