"""Which pairs to price: all where they fit, else each source's near targets and ever fewer of its far ones."""

from functools import partial
from typing import NamedTuple

import numpy as np

from hublab._core.proof.pair_choice import choose_pairs
from hublab._graph.network import Network
from hublab._runtime.runner import Runner

# The r-th nearest target is taken with a chance that falls as r to this power. Each doubling of the distance
# adds about as much to the bound, and needs about as many pairs, but they have more hubs.
_FALL = 1.25
_PROBE_SOURCES = 64
_PROBE_TARGETS = 64
# Searches may settle this many vertices for each item of the budget.
_SETTLED_FOR_ITEM = 4
# Where vertices have many arcs, or paths tie, the searches end sooner: after so much work for each item.
_WORK_FOR_ITEM = 50
# A pair takes as much memory as this many items.
_ITEMS_FOR_PAIR = 4


class Pairs(NamedTuple):
    vertices: np.ndarray  # int32, by pair: the source and the target, sorted
    nearness: np.ndarray  # how many vertices are nearer to the source than the target is
    first_hub: np.ndarray  # int32: where each pair's hubs start in `hubs`
    hub_counts: np.ndarray
    hubs: np.ndarray


def choose(network: Network, items: int, runner: Runner) -> Pairs:
    """Pairs with about `items` hubs in all, and at most a quarter more."""
    sources = np.arange(network.num_nodes, dtype=np.int32)
    reach = int(min(network.size, max(_SETTLED_FOR_ITEM * items / len(sources), 8)))
    ranks = np.arange(reach) + 1.0
    items_by_nearness = _probe(network, ranks, items, runner)

    always_taken = float(reach)
    while True:
        chance = np.minimum((always_taken / ranks) ** _FALL, 1)
        if np.sum(items_by_nearness * chance) <= items:
            break
        always_taken *= 0.95

    expected_pairs = len(sources) * chance.sum()
    most_pairs = min(int(expected_pairs * 1.25) + 1024, items // _ITEMS_FOR_PAIR)
    most_hubs = min(items + items // 4, most_pairs * network.size)
    return _draw(network, sources, chance, items, most_pairs, most_hubs, runner)


def _probe(network: Network, ranks: np.ndarray, items: int, runner: Runner) -> np.ndarray:
    """For each r, an estimate of the items that pairing every source with its r-th nearest vertex would take."""
    reach = len(ranks)
    sources = np.unique(np.linspace(0, network.num_nodes - 1, _PROBE_SOURCES).astype(np.int32))
    chance = np.minimum(_PROBE_TARGETS / ranks, 1)
    most_pairs = len(sources) * reach
    sample = _draw(network, sources, chance, items, most_pairs, min(items, most_pairs * reach), runner)
    scale = network.num_nodes / len(sources) / chance
    hubs = np.bincount(sample.nearness, sample.hub_counts, reach) * scale
    pairs = np.bincount(sample.nearness, minlength=reach) * scale
    return hubs + _ITEMS_FOR_PAIR * pairs


def _draw(
    network: Network,
    sources: np.ndarray,
    chance: np.ndarray,
    items: int,
    most_pairs: int,
    most_hubs: int,
    runner: Runner,
) -> Pairs:
    table = np.empty((most_pairs, 5), np.int32)
    hubs = np.empty(most_hubs, np.int32)
    used = np.zeros(2, np.int64)
    most_work = _WORK_FOR_ITEM * items // network.num_nodes
    kernel = partial(choose_pairs, network, sources, chance, most_work, table, hubs, used)
    runner.run_all("choosing pairs", len(sources), kernel)
    table = table[: used[0]]
    source, target, _, _, hub_count = table.T
    had_room = np.flatnonzero(hub_count > 0)
    keys = source[had_room].astype(np.int64) * network.size + target[had_room]
    table = table[had_room[np.argsort(keys)]]
    _, _, nearness, first_hub, hub_count = table.T
    return Pairs(table[:, :2].copy(), nearness, first_hub.copy(), hub_count.copy(), hubs)
