"""The labels of many targets, indexed by hub: as strips for matrices, and as buckets for nearest targets."""

from hublab._core.labeling.nearest import Buckets
from hublab._core.labeling.strips import StripIndex
from hublab._errors import TooLarge
from hublab._labeling.answerer import Answerer
from hublab._places.ends import Ends
from hublab._runtime.memory import require_memory

# An unpacked entry has its hub and its distance.
_BYTES_FOR_ENTRY = 12
_BYTES_FOR_SUM = 8
_BYTES_FOR_HUB = 12
# A bucketed entry has its target and its distance. One bucket at a time is sorted, and it may hold every target.
_BYTES_FOR_BUCKETED_ENTRY = 12
_BYTES_FOR_SORTING = 24
_BYTES_FOR_BUCKET = 48
# The keys that give a target its place among the strips, and their order.
_BYTES_FOR_PLACE = 48
# Kernels count in 32 bits, and round the targets up to whole strips.
_MOST_TARGETS = 2**31 - 16
_MOST_STRIPS = 2**32 - 1


def check_target_count(targets: Ends) -> None:
    if len(targets) > _MOST_TARGETS:
        raise TooLarge(f"{len(targets):,} targets pass the limit of {_MOST_TARGETS:,}; give them in parts")


def bucket_labels(answerer: Answerer, targets: Ends, *, backward: bool) -> Buckets:
    """Bucket the targets' labels on one side, or raise `TooLarge`."""

    def reserve(num_entries: int) -> None:
        for_buckets = min(num_entries, answerer.store.num_hubs) * _BYTES_FOR_BUCKET
        _require_memory(
            targets, num_entries * _BYTES_FOR_BUCKETED_ENTRY + len(targets) * _BYTES_FOR_SORTING + for_buckets
        )

    check_target_count(targets)
    _require_memory(targets, answerer.store.num_hubs * _BYTES_FOR_HUB)
    return Buckets(answerer.reader(backward=backward), targets, reserve)


def strip_labels(answerer: Answerer, targets: Ends, *, backward: bool) -> StripIndex:
    """Lay the targets' labels on one side out in strips, or raise `TooLarge`."""

    def reserve(num_strips: int, needed: int) -> None:
        if num_strips > _MOST_STRIPS:
            raise TooLarge(f"the labels of {len(targets):,} targets pass the limit of one index; give them in parts")
        _require_memory(targets, needed)

    def reserve_entries(num_entries: int) -> None:
        bytes_for_entry = _BYTES_FOR_ENTRY + (0 if answerer.sums is None else _BYTES_FOR_SUM)
        _require_memory(targets, num_entries * bytes_for_entry + answerer.store.num_hubs * _BYTES_FOR_HUB)

    check_target_count(targets)
    _require_memory(targets, len(targets) * _BYTES_FOR_PLACE)
    reader = answerer.reader(backward=backward)
    return StripIndex(reader, targets, reader.unpack(targets, reserve_entries), reserve)


def _require_memory(targets: Ends, needed: int) -> None:
    require_memory(needed, f"indexing {len(targets):,} targets", "give them in parts")
