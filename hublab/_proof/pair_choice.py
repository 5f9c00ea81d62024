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
_PROBES = 64
_PROBE_TARGETS = 64
# Searches may settle this many vertices for each item of the budget.
_SETTLED_FOR_ITEM = 4


class Pairs(NamedTuple):
    vertices: np.ndarray  # int32, by pair: the source and the target, sorted
    ranks: np.ndarray
    starts: np.ndarray  # int32: where each pair's hubs lie in `hubs`
    counts: np.ndarray
    hubs: np.ndarray


def choose(network: Network, items: int, runner: Runner) -> Pairs:
    """Pairs with about `items` hubs in all, and at most a quarter more."""
    nodes = np.arange(network.num_nodes, dtype=np.int32)
    reach = int(min(network.size, max(_SETTLED_FOR_ITEM * items / len(nodes), 8)))
    ranks = np.arange(reach) + 1.0
    probe_chance = np.minimum(_PROBE_TARGETS / ranks, 1)
    probes = nodes[np.unique(np.linspace(0, len(nodes) - 1, _PROBES).astype(int))]
    probe = _draw(network, probes, probe_chance, len(probes) * reach, min(items, len(probes) * reach**2), runner)
    # For each rank, the hubs and the pairs that taking it from every source would bring.
    scale = len(nodes) / len(probes) / probe_chance
    hubs_at = np.bincount(probe.ranks, probe.counts, reach) * scale
    pairs_at = np.bincount(probe.ranks, minlength=reach) * scale
    near = float(reach)
    while np.sum((hubs_at + 4 * pairs_at) * (chance := np.minimum((near / ranks) ** _FALL, 1))) > items:
        near *= 0.95
    most_pairs = min(int(len(nodes) * chance.sum() * 1.25) + 1024, items // 4)
    return _draw(network, nodes, chance, most_pairs, min(items + items // 4, most_pairs * network.size), runner)


def _draw(
    network: Network, sources: np.ndarray, chance: np.ndarray, most_pairs: int, most_hubs: int, runner: Runner
) -> Pairs:
    table, hubs, used = (np.empty((most_pairs, 5), np.int32), np.empty(most_hubs, np.int32), np.zeros(2, np.int64))
    runner.run_all(
        "choosing pairs", len(sources), partial(choose_pairs, network, sources, chance, 0, table, hubs, used)
    )
    table = table[: used[0]]
    table = table[table[:, 4] > 0]
    table = table[np.argsort(table[:, 0].astype(np.int64) * network.size + table[:, 1])]
    return Pairs(table[:, :2].copy(), table[:, 2], table[:, 3].copy(), table[:, 4].copy(), hubs)
