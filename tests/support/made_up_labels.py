"""Labels that belong to no graph, and so can have any hubs and any distances. They reach every part of the layout."""

from dataclasses import dataclass
from functools import cache

import numpy as np

import hublab
from hublab._entries import Entries, Origin, narrowed
from hublab._labeling.labeling import from_entries
from hublab._runtime.runner import Runner

# Enough for ranks that take 4 bytes.
NUM_NODES = 66_000
# The others hold their own vertex, and a few more hubs so that most vertices outrank the rare hubs of these.
NUM_RICH = 150
_RARE_HUBS = np.arange(NUM_NODES - 60, NUM_NODES)


@dataclass
class MadeUp:
    labels: hublab.Labeling
    ticks_by_hub: list[dict]  # for each rich node
    distances: np.ndarray  # between the rich nodes


@cache
def made_up_labels(seed, most_bits):
    """Undirected. A label's distances have up to `most_bits` bits, and often one is far larger than the others."""
    rng = np.random.default_rng(seed)
    rich = [_rich_label(rng, node, most_bits) for node in range(NUM_RICH)]
    others = np.arange(NUM_RICH, NUM_NODES)
    usual_hubs = _RARE_HUBS[0]
    # Every vertex but the rare ones gets more holders than a rare one has.
    spread = np.resize(np.arange(usual_hubs), (len(others), 24))
    spread = np.where(spread == others[:, None], (spread + 1000) % usual_hubs, spread)
    other_hubs = np.column_stack([others, spread])
    sizes = [*map(len, rich), *[other_hubs.shape[1]] * len(others)]
    hubs = np.concatenate([*map(list, rich), other_hubs.ravel()]).astype(np.int32)
    ticks = np.concatenate([*(list(label.values()) for label in rich), np.zeros(other_hubs.size, np.int64)])
    entries = Entries(np.concatenate([[0], np.cumsum(sizes)]), hubs, narrowed(ticks))
    graph = hublab.Graph.from_edges([0], [1], [1], directed=False, nodes=range(NUM_NODES))
    labels = from_entries(graph, entries, Origin("imported"), Runner(2))
    distances = [[min((a[hub] + b[hub] for hub in a.keys() & b), default=np.inf) for b in rich] for a in rich]
    return MadeUp(labels, rich, np.array(distances, float))


def _rich_label(rng, node, most_bits):
    popular = rng.choice(300, rng.choice([0, 3, 20, 290]), replace=False)
    usual = rng.choice(3000, rng.choice([0, 0, 1, 15, 16, 17, 100]), replace=False)
    rare = rng.choice(_RARE_HUBS, rng.choice([0, 0, 0, 1, 7, 8, 9, 20]), replace=False)
    hubs = np.unique(np.concatenate([popular, usual, rare, [node]]))
    ticks = rng.integers(0, 2 ** int(rng.integers(most_bits + 1)), len(hubs))
    if rng.random() < 0.3:
        ticks[rng.integers(len(hubs))] = 2**most_bits - 1
    return dict(zip(rng.permutation(hubs).tolist(), ticks.tolist(), strict=True)) | {node: 0}
