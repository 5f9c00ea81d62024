"""Exact distances for pair packings, from a hierarchy that is built here from the graph alone."""

from typing import NamedTuple

import numpy as np

from hublab._graph.locality import by_locality, inverse
from hublab._graph.network import Csr, Network
from hublab._greedy.options import BuildOptions
from hublab._hierarchy.pipeline import build_hierarchy
from hublab._runtime.memory import require_memory, return_freed_memory
from hublab._runtime.runner import Runner

# At effort 0 the labels are strictly hierarchical, which the search for pairs relies on.
_PLAIN_HIERARCHY = BuildOptions(0, 1, "any", None, False, 0, ())
# Sorting holds the entries three times over.
_BYTES_PER_ENTRY = 32


class DistanceOracle(NamedTuple):
    """Vertices are renumbered by locality, and the two vertices of a zone count as unrelated."""

    network: Network
    old_vertex: np.ndarray  # by vertex: its number in the graph's own network
    order: np.ndarray
    labels: Csr  # by row: the ranks of its hubs, rising, with their distances


def build_oracle(network: Network, runner: Runner) -> DistanceOracle:
    renumbered, old_vertex = by_locality(network)
    renumbered = Network(renumbered.forward, renumbered.directed, np.empty(0, np.int32))
    entries, order = build_hierarchy(renumbered, 1, None, _PLAIN_HIERARCHY, runner)
    require_memory(_BYTES_PER_ENTRY * len(entries.hub), "the distances for a proof")
    labels = Csr(entries.first, inverse(order)[entries.hub], entries.distance.astype(np.int64))
    del entries
    # Reversing keeps the order of the rows, so doing it twice sorts each label.
    labels = labels.reversed()
    labels = labels.reversed()
    return_freed_memory()
    return DistanceOracle(renumbered, old_vertex, order, labels)
