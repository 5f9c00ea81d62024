"""The nearest targets of many sources at once."""

from numbers import Real
from typing import Any

import numpy as np

from hublab._core.common.control import Control
from hublab._core.labeling.nearest import NearestSearch, TargetList
from hublab._errors import OptionError
from hublab._labeling.batches import thread_count
from hublab._labeling.contents import Contents
from hublab._labeling.indexing import bucket_labels, check_target_count
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner

# A source with its answers is a microsecond of work at least, and starting a thread about a hundred.
_SOURCES_FOR_THREAD = 128
# Sorting a list of nodes, or finding each among the targets, takes a few int64 for each.
_BYTES_FOR_LISTED_NODE = 48
_SEARCH_BYTES_FOR_TARGET = 16
# Five columns of 8 bytes. pandas may copy ids that are text, and this allows for short ones.
_BYTES_FOR_ANSWER = 40
_MORE_FOR_TEXT_IDS = 48


def nearest_table(
    contents: Contents,
    sources: np.ndarray,
    targets: np.ndarray,
    *,
    limit: int,
    radius: float,
    reverse: bool,
    workers: int | None,
) -> Any:
    """A DataFrame with a row for each answer. They are counted first, so that memory follows their number."""
    import pandas as pd

    check_target_count(targets)
    runner = Runner(thread_count(workers, len(sources) // _SOURCES_FOR_THREAD))
    task = f"finding the nearest of {len(targets):,} targets for {len(sources):,} sources"
    search_bytes = runner.workers * len(targets) * _SEARCH_BYTES_FOR_TARGET
    require_memory((len(sources) + len(targets)) * _BYTES_FOR_LISTED_NODE + search_bytes, task)
    distinct_targets, target_list = _index_targets(contents, targets, backward=not reverse)
    rows = contents.rows(sources, backward=reverse)
    own_positions = pd.Index(distinct_targets).get_indexer(sources).astype(np.int32)
    counts = np.empty(len(sources), np.int64)

    def count(control: Control) -> None:
        NearestSearch(target_list, limit, radius).count_all(rows, own_positions, counts, control)

    runner.run_all("counting", len(sources), count)
    first = np.concatenate([[0], np.cumsum(counts)])
    num_answers = int(first[-1])
    ids = contents.index.ids
    answer_bytes = _BYTES_FOR_ANSWER + (_MORE_FOR_TEXT_IDS if ids.dtype == object else 0)
    advice = "give a smaller k or radius, or the sources in parts"
    require_memory(num_answers * answer_bytes + search_bytes, f"a table of {num_answers:,} nearest targets", advice)
    target_index = np.zeros(num_answers, np.int64)
    distances = np.zeros(num_answers)

    def find(control: Control) -> None:
        NearestSearch(target_list, limit, radius).find_all(rows, own_positions, first, target_index, distances, control)

    runner.run_all("querying", len(sources), find)
    columns = {
        "source": np.repeat(ids[sources], counts),
        "target": ids[targets][target_index],
        "distance": distances,
        "source_index": np.repeat(np.arange(len(sources), dtype=np.int64), counts),
        "target_index": target_index,
    }
    return pd.DataFrame(columns, copy=False)


def _index_targets(contents: Contents, targets: np.ndarray, *, backward: bool) -> tuple[np.ndarray, TargetList]:
    """The distinct targets as they first occur, and their labels' buckets with the places of each in the list."""
    import pandas as pd

    position_at_place, distinct_targets = pd.factorize(targets)
    buckets = bucket_labels(contents, distinct_targets, backward=backward)
    first_place = np.concatenate([[0], np.cumsum(np.bincount(position_at_place))])
    places = np.argsort(position_at_place, kind="stable")
    return distinct_targets, TargetList(buckets, first_place.astype(np.int32), places.astype(np.int32))


def check_radius(radius: object) -> float:
    if not isinstance(radius, Real) or not float(radius) >= 0:
        raise OptionError(f"radius must be a number of at least 0, not {radius!r}")
    return float(radius)
