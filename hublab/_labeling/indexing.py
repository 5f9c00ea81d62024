"""The labels of many targets, indexed by hub: as strips for matrices, and as buckets for nearest targets."""

import numpy as np

from hublab._core.labeling.nearest import Buckets
from hublab._core.labeling.route_sums import RouteSums
from hublab._core.labeling.strips import StripIndex
from hublab._errors import TooLarge
from hublab._labeling.contents import Contents
from hublab._runtime.memory import require_memory

# An unpacked entry has its hub and its distance.
_BYTES_FOR_ENTRY = 12
_BYTES_FOR_SUM = 8
# On the way into buckets, an entry also has its target, a copy of its hub for counting, and its place by distance.
_BYTES_FOR_BUCKETED_ENTRY = 48
_BYTES_FOR_HUB = 12
# The keys that give a target its place among the strips, and their order.
_BYTES_FOR_PLACE = 48
# Kernels count in 32 bits, and round the targets up to whole strips.
_MOST_TARGETS = 2**31 - 16
_MOST_STRIPS = 2**32 - 1


def check_target_count(targets: np.ndarray) -> None:
    if len(targets) > _MOST_TARGETS:
        raise TooLarge(f"{len(targets):,} targets pass the limit of {_MOST_TARGETS:,}; give them in parts")


def bucket_labels(contents: Contents, targets: np.ndarray, *, backward: bool) -> Buckets:
    """Bucket the targets' labels on one side, or raise `TooLarge`."""
    labels = _unpack(contents, targets, _BYTES_FOR_BUCKETED_ENTRY, backward=backward)
    return Buckets(contents.store, labels)


def strip_labels(contents: Contents, targets: np.ndarray, sums: RouteSums | None, *, backward: bool) -> StripIndex:
    """Lay the targets' labels on one side out in strips, or raise `TooLarge`."""

    def reserve(num_strips: int, needed: int) -> None:
        if num_strips > _MOST_STRIPS:
            raise TooLarge(f"the labels of {len(targets):,} targets pass the limit of one index; give them in parts")
        _require_memory(targets, needed)

    _require_memory(targets, len(targets) * _BYTES_FOR_PLACE)
    labels = _unpack(contents, targets, _BYTES_FOR_ENTRY + (0 if sums is None else _BYTES_FOR_SUM), backward=backward)
    entry_sums = None if sums is None else sums.of_labels(targets, backward)
    return StripIndex(contents.store, targets, labels, entry_sums, reserve)


def _unpack(
    contents: Contents, targets: np.ndarray, bytes_for_entry: int, *, backward: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    def reserve(num_entries: int) -> None:
        _require_memory(targets, num_entries * bytes_for_entry + contents.store.num_hubs * _BYTES_FOR_HUB)

    check_target_count(targets)
    return contents.store.unpack(contents.rows(targets, backward=backward), reserve)


def _require_memory(targets: np.ndarray, needed: int) -> None:
    require_memory(needed, f"indexing {len(targets):,} targets", "give them in parts")
