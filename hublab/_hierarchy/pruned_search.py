"""Give a network the smallest hierarchical labels of an order, by a pruned search from each hub."""

from functools import partial

import numpy as np

from hublab._core.hierarchy.label_list import LabelList
from hublab._core.hierarchy.pruned_search import PrunedLabels
from hublab._graph.network import Network
from hublab._hierarchy.forecast import FIRST_HUBS, warn_if_huge
from hublab._hierarchy.label_list import new_block, pieces_of
from hublab._pieces import Pieces
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner

# A batch adds this share to the hubs. Its searches then find about half of that share too much.
_BATCH_SHARE = 0.3
# A small network has few batches, since starting the workers would take longer than their searches.
_VERTICES_IN_FIRST_BATCH = 20_000
_LEAST_BATCH = 2
# An entry takes 8 bytes in its label, which has room for a quarter more, and 8 while its batch is searched.
_ENTRY_BYTES = 18


def label_in_order(network: Network, order: np.ndarray, runner: Runner) -> Pieces:
    labels = PrunedLabels(network)
    add_hubs(network, labels, order, runner)
    return pieces_of(labels.label_list, labels.order)


def add_hubs(network: Network, labels: PrunedLabels, hubs: np.ndarray, runner: Runner, mean_mass: float = 1) -> None:
    """Rank these next. A later hub brings fewer entries, so a batch needs at most about twice the last's memory."""
    num_sides = labels.label_list.num_rows // labels.size
    least_batch = max(_LEAST_BATCH, _VERTICES_IN_FIRST_BATCH // labels.size)
    while len(hubs):
        batch, hubs = np.split(hubs, [max(int(_BATCH_SHARE * labels.num_hubs), least_batch)])
        entries_before = labels.num_entries
        labels.begin_batch(batch, LabelList(num_sides * len(batch), new_block))
        # Each hub is a step for each of its searches, and one more when it is given to the labels.
        steps, done = (num_sides + 1) * labels.size, (num_sides + 1) * labels.num_hubs
        runner.run_all("labelling", steps, labels.search_batch, done=done)
        done += num_sides * len(batch)
        runner.run("labelling", steps, labels.label_batch, done=done)
        runner.run_all("labelling", steps, partial(labels.label_others, runner.workers), done=done)
        labels.end_batch()
        new_entries = labels.num_entries - entries_before
        if labels.num_hubs - len(batch) <= FIRST_HUBS < labels.num_hubs:
            share_of_labels = new_entries / len(batch) / network.num_rows
            warn_if_huge(network, np.concatenate([labels.order, hubs]), share_of_labels, mean_mass)
        require_memory(2 * new_entries * _ENTRY_BYTES, "the next part of the labels")
