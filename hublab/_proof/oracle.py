"""Exact distances for pair packings, from a hierarchy that is built here from the graph alone."""

from typing import NamedTuple

import numpy as np

from hublab._core.hierarchy.label_list import LabelList
from hublab._graph.locality import by_locality
from hublab._graph.network import Network
from hublab._hierarchy.pipeline import plain_hierarchy
from hublab._runtime.memory import return_freed_memory
from hublab._runtime.runner import Runner


class DistanceOracle(NamedTuple):
    """Vertices are renumbered by locality, and the vertices of a split node count as unrelated."""

    network: Network
    old_vertex: np.ndarray  # by vertex: its number in the graph's own network
    order: np.ndarray
    labels: LabelList  # strictly hierarchical; a hub is given by its rank in the order, and the ranks rise


def build_oracle(network: Network, runner: Runner) -> DistanceOracle:
    renumbered, old_vertex = by_locality(network, runner)
    renumbered = Network(renumbered.forward, renumbered.directed)
    labels, order = plain_hierarchy(renumbered, runner)
    return_freed_memory()
    return DistanceOracle(renumbered, old_vertex, order, labels)
