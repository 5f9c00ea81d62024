"""Give a network the smallest hierarchical labels of an order, by a pruned search from each hub."""

from functools import partial

import numpy as np

from hublab._core.hierarchy.pruned_search import PrunedLabels
from hublab._entries import Entries
from hublab._graph.network import Network
from hublab._hierarchy.label_list import collect_entries
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner

_FIRST_BATCH = 16
# An entry takes 8 bytes, and a label has room for up to half as many again.
_ENTRY_BYTES = 12


def label_in_order(network: Network, order: np.ndarray, runner: Runner) -> Entries:
    labels = PrunedLabels(network)
    add_hubs(labels, order, "labelling", runner)
    return pruned_entries(labels)


def add_hubs(labels: PrunedLabels, hubs: np.ndarray, stage: str, runner: Runner) -> None:
    """Rank these next, in batches that double the number of hubs.

    A later hub brings fewer entries, so the next batch needs at most about twice the memory of the last.
    """
    while len(hubs):
        batch_size = max(labels.num_hubs, _FIRST_BATCH)
        entries_before = labels.num_entries
        runner.run(stage, labels.size, partial(labels.add_hubs, hubs[:batch_size]), done=labels.num_hubs)
        hubs = hubs[batch_size:]
        new_entries = labels.num_entries - entries_before
        require_memory(2 * new_entries * _ENTRY_BYTES, "the next part of the labels")


def pruned_entries(labels: PrunedLabels) -> Entries:
    return collect_entries(labels.label_list, new_hubs=labels.order)
