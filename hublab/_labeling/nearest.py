"""The nearest targets of many sources at once."""

from numbers import Real
from typing import Any

import numpy as np

from hublab._core.common.control import Control
from hublab._core.labeling.nearest import NearestSearch, TargetList
from hublab._errors import OptionError
from hublab._labeling.answerer import Answerer
from hublab._labeling.batches import thread_count
from hublab._labeling.contents import Contents
from hublab._labeling.indexing import bucket_labels, check_target_count
from hublab._places.ends import Ends
from hublab._runtime.extras import imported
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
    sources: Ends,
    targets: Ends,
    *,
    limit: int,
    radius: float,
    reverse: bool,
    workers: int | None,
) -> Any:
    """A DataFrame with a row for each answer. They are counted first, so that memory follows their number."""
    pd = imported("pandas")
    check_target_count(targets)
    runner = Runner(thread_count(workers, len(sources) // _SOURCES_FOR_THREAD))
    task = f"finding the nearest of {len(targets):,} targets for {len(sources):,} sources"
    search_bytes = runner.workers * len(targets) * _SEARCH_BYTES_FOR_TARGET
    require_memory((len(sources) + len(targets)) * _BYTES_FOR_LISTED_NODE + search_bytes, task)
    answerer = Answerer.of(contents, sources.are_places or targets.are_places)
    target_list = index_targets(answerer, targets, backward=not reverse)
    counts = np.empty(len(sources), np.int64)

    def new_search() -> NearestSearch:
        return NearestSearch(answerer.reader(backward=reverse), target_list, limit, radius)

    def count(control: Control) -> None:
        new_search().count_all(sources, counts, control)

    runner.run_all("counting", len(sources), count)
    first = np.concatenate([[0], np.cumsum(counts)])
    num_answers = int(first[-1])
    answer_bytes = _BYTES_FOR_ANSWER + (_MORE_FOR_TEXT_IDS if contents.index.ids.dtype == object else 0)
    advice = "give a smaller k or radius, or the sources in parts"
    require_memory(num_answers * answer_bytes + search_bytes, f"a table of {num_answers:,} nearest targets", advice)
    target_index = np.zeros(num_answers, np.int64)
    distances = np.zeros(num_answers)

    def find(control: Control) -> None:
        new_search().find_all(sources, first, target_index, distances, control)

    runner.run_all("querying", len(sources), find)
    columns = {
        "source": np.repeat(names_of(contents, sources), counts),
        "target": names_of(contents, targets)[target_index],
        "distance": distances,
        "source_index": np.repeat(np.arange(len(sources), dtype=np.int64), counts),
        "target_index": target_index,
    }
    return pd.DataFrame(columns, copy=False)


def names_of(contents: Contents, ends: Ends) -> np.ndarray:
    """Nodes go by their ids, and places by their positions."""
    return np.arange(len(ends), dtype=np.int64) if ends.are_places else contents.index.ids[ends.keys]


def index_targets(answerer: Answerer, targets: Ends, *, backward: bool) -> TargetList:
    """The buckets of the distinct targets' labels, with the places that each has in the list."""
    distinct_targets, position_at_place = targets.distinct()
    buckets = bucket_labels(answerer, distinct_targets, backward=backward)
    first_place = np.concatenate([[0], np.cumsum(np.bincount(position_at_place))])
    places = np.argsort(position_at_place, kind="stable")
    return TargetList(buckets, first_place.astype(np.int32), places.astype(np.int32))


def check_radius(radius: object) -> float:
    if not isinstance(radius, Real) or not float(radius) >= 0:
        raise OptionError(f"radius must be a number of at least 0, not {radius!r}")
    return float(radius)
