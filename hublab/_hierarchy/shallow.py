"""Recognise and rank shallow networks: those whose shortest paths have few arcs, as in social and web graphs.

They do not contract, and their degrees already say much about importance.
"""

import math

import numpy as np

from hublab._core.common.control import Control
from hublab._core.graph.shortest_paths import shortest_path_tree
from hublab._graph.network import Network
from hublab._runtime.runner import Runner

_PROBE_TREES = 4
# A sparser network is contracted, however short its paths.
_MIN_ARCS_PER_VERTEX = 3
_BRANCHING_TREES = 32
# Added to every vertex's average, so that those that are leaves in all trees still rank by degree.
_EXTRA_CHILDREN = 0.1


def is_shallow(network: Network, rng: np.random.Generator) -> bool:
    """Whether it is dense enough, and the paths of a few shortest-path trees average at most log₂ n arcs."""
    arcs = network.forward
    if len(arcs.head) < _MIN_ARCS_PER_VERTEX * network.size:
        return False
    max_average_hops = math.log2(network.size)
    max_total_hops = _PROBE_TREES * network.size * max_average_hops
    total_hops = 0
    num_paths = 0
    for root in _random_roots(network, _PROBE_TREES, rng):
        _, parent = shortest_path_tree(arcs, root)
        num_paths += int(np.count_nonzero(parent >= 0))
        total_hops += _sum_of_depths(parent, max_total_hops)
        if total_hops > max_total_hops:
            return False
    return total_hops <= num_paths * max_average_hops


def order_by_branching(network: Network, rng: np.random.Generator, runner: Runner) -> np.ndarray:
    """The vertices by their degree times their children in a few shortest-path trees, highest first."""
    sides = (network.forward, network.backward)
    roots = _random_roots(network, _BRANCHING_TREES, rng)

    def count_children(control: Control) -> np.ndarray:
        children = np.zeros(network.size, np.int64)
        while not control.stopped:
            tree = control.claim(1)
            if tree >= len(roots):
                break
            _, parent = shortest_path_tree(sides[tree % 2], roots[tree])
            children += np.bincount(parent[parent >= 0], minlength=network.size)
            control.advance(1)
        return children

    average_children = sum(runner.run_all("ranking", len(roots), count_children)) / len(roots)
    degree = np.diff(network.forward.first) + np.diff(network.backward.first)
    importance = (average_children + _EXTRA_CHILDREN) * degree
    return np.argsort(-importance, kind="stable").astype(np.int32)


def _random_roots(network: Network, count: int, rng: np.random.Generator) -> np.ndarray:
    """The heads of random arcs, which are likely to lie in the large component."""
    return rng.choice(network.forward.head, count)


def _sum_of_depths(parent: np.ndarray, limit: float) -> int:
    """By pointer jumping, which uses up `parent`. It stops once the sum is known to pass the limit."""
    ancestor = parent
    hops_to_ancestor = (parent >= 0).astype(np.int64)
    while hops_to_ancestor.sum() <= limit:
        climbing = np.flatnonzero(ancestor >= 0)
        if not len(climbing):
            break
        hops_to_ancestor[climbing] += hops_to_ancestor[ancestor[climbing]]
        ancestor[climbing] = ancestor[ancestor[climbing]]
    return int(hops_to_ancestor.sum())
