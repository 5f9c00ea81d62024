"""Rank the vertices of a graph by importance, and give it the hierarchical labels of that order."""

import math
from functools import partial

import numpy as np

from hublab._core.common.control import Control
from hublab._core.graph.shortest_paths import shortest_path_tree
from hublab._core.hierarchy.pruned_search import CoreLabels
from hublab._core.hierarchy.sampled_ranking import NODE_BYTES, TreeSample
from hublab._graph.network import Network
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner

_PROBES = 4
_BRANCHING_TREES = 32
# Hubs are taken from one sample until this share of it is left; what remains of it would mislead.
_LEFT = 0.35
# A vertex in few trees looks better than it is, so each is charged for this many more.
_PRIOR_TREES = 4
_FIRST_BATCH = 16
_ENTRY_BYTES = 12
_TREES = 96
_MOST_NODES = 4_500_000


def is_shallow(network: Network, rng: np.random.Generator) -> bool:
    """Whether shortest paths have few arcs, as in social and web graphs, which do not contract."""
    arcs = network.forward
    hops = reached = 0
    # The head of a random arc is likely to lie in the large component.
    for source in rng.choice(arcs.head, _PROBES if len(arcs.head) else 0):
        parent = shortest_path_tree(arcs, source)[1]
        depth = (parent >= 0).astype(np.int64)
        reached += int(depth.sum())
        while len(inner := np.flatnonzero(parent >= 0)) and depth.sum() <= _PROBES * _shallow_hops(network):
            depth[inner] += depth[parent[inner]]
            parent[inner] = parent[parent[inner]]
        hops += int(depth.sum())
        if hops > _PROBES * _shallow_hops(network):
            return False
    return hops <= reached * math.log2(network.size) and len(arcs.head) >= 3 * network.size


def _shallow_hops(network: Network) -> float:
    return network.size * math.log2(network.size)


def by_branching(network: Network, rng: np.random.Generator, runner: Runner) -> np.ndarray:
    """For shallow graphs: the vertices by their degree times their children in a few shortest-path trees."""
    sides = (network.forward, network.backward)
    sources = rng.choice(network.forward.head, _BRANCHING_TREES)

    def count_children(control: Control) -> np.ndarray:
        children = np.zeros(network.size, np.int64)
        while not control.stopped and (tree := control.claim(1)) < len(sources):
            parent = shortest_path_tree(sides[tree % 2], sources[tree])[1]
            children += np.bincount(parent[parent >= 0], minlength=network.size)
            control.advance(1)
        return children

    children = sum(runner.run_all("ranking", len(sources), count_children)) / len(sources)
    degree = np.diff(sides[0].first) + np.diff(sides[1].first)
    return np.argsort(-(children + 0.1) * degree, kind="stable").astype(np.int32)


def label_in_order(network: Network, order: np.ndarray, runner: Runner) -> CoreLabels:
    labels = CoreLabels(network)
    _add_hubs(labels, order, "labelling", runner)
    return labels


def _add_hubs(labels: CoreLabels, hubs: np.ndarray, stage: str, runner: Runner) -> None:
    """In batches that double. A later hub brings fewer entries, so each batch foretells the next one's memory."""
    done = 0
    while done < len(hubs):
        batch, before = hubs[done : done + max(labels.num_hubs, _FIRST_BATCH)], labels.num_entries
        runner.run(stage, labels.size, partial(labels.add_hubs, batch), labels.num_hubs)
        done += len(batch)
        require_memory(2 * _ENTRY_BYTES * (labels.num_entries - before), "the next part of the labels")


def by_path_cover(network: Network, mass: np.ndarray, rng: np.random.Generator, runner: Runner) -> CoreLabels:
    """Rank greedily on samples of about as many nodes as _TREES whole trees have.

    Trees shrink as hubs are chosen, so each sample has more roots than the last, until it has them all.
    """
    labels = CoreLabels(network)
    mass = np.ceil(mass * min(16, 2**30 / mass.sum())).astype(np.int32)
    # A node costs its arcs, and on large graphs the pool must stay well below the labels' own memory.
    trees = _TREES * min(1, 6 * network.size / max(len(network.forward.head), 1))
    budget = int(min(trees * network.size, max(_MOST_NODES, trees * network.size / 4)))
    budget = min(max(budget, 16 * network.size), 2**31 // 3)
    require_memory(2 * budget * NODE_BYTES, "ranking the vertices")
    tree_size: float = network.size
    unranked = np.ones((network.num_rows // network.size, network.size), bool)
    while labels.num_hubs < network.size:
        rows = np.flatnonzero(unranked).astype(np.int32)
        roots, weight, step = _sample(rows, mass[rows % network.size].astype(np.int64), budget / tree_size, rng)
        sample = TreeSample(labels, mass, roots, weight, 3 * budget)
        runner.run_all("ranking", network.size, sample.grow, done=labels.num_hubs)
        if sample.size > sample.room:
            tree_size = 2 * max(tree_size, budget / len(roots))
            continue
        # With every root in it, a sample only goes wrong where paths tie: the last one is used to the end.
        least = -1 if not step and sample.size < 8 * len(roots) else int(sample.size * _LEFT)
        choose = partial(sample.choose, least, _PRIOR_TREES * step)
        hubs = runner.run("ranking", network.size, choose, labels.num_hubs)
        tree_size = max(sample.live / len(roots), 1)
        del sample, choose
        _add_hubs(labels, hubs, "ranking", runner)
        unranked[:, hubs] = False
    return labels


def _sample(
    rows: np.ndarray, mass: np.ndarray, count: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, int]:
    """About `count` rows at equal steps of mass, the mass that each stands for, and the step (0 for all rows)."""
    if count >= len(rows):
        return rows, mass, 0
    step = max(int(mass.sum() / max(count, 1)), 1)
    chosen = np.diff((np.concatenate([[0], np.cumsum(mass)]) + rng.integers(step)) // step) > 0
    return rows[chosen], np.maximum(mass[chosen], step), step
