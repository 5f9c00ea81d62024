"""Foresee huge labels from the first hubs, so that nobody waits hours for them without a word."""

import numpy as np

from hublab._core.graph.shortest_paths import shortest_path_tree
from hublab._graph.network import Network
from hublab._runtime.memory import format_bytes
from hublab._runtime.warn import warn

# On roads and in social graphs, a hub of this rank enters only a small share of the labels.
FIRST_HUBS = 100
_USUAL_SHARE = 0.3
_LARGE_LABEL = 400
# Fewer take under half a minute.
_MANY_ENTRIES = 20_000_000
_SAMPLED_LABELS = 8
_BYTES_FOR_ENTRY = 4


def warn_if_huge(network: Network, known_order: np.ndarray, share_of_labels: float, mean_mass: float) -> None:
    """Once the first hubs are placed, of which each of the last has entered that share of the labels.

    The network may be a core, whose vertices each stand for `mean_mass` on average.
    """
    num_labels = network.num_rows * mean_mass
    if share_of_labels <= _USUAL_SHARE or num_labels * network.size <= _MANY_ENTRIES:
        return
    rng = np.random.default_rng(0)
    rank = len(known_order) + np.lexsort((rng.random(network.size), -np.diff(network.forward.first))).argsort()
    rank[known_order] = np.arange(len(known_order))
    sizes = [_label_size(network, rank, root) for root in rng.choice(network.forward.head, _SAMPLED_LABELS)]
    size = float(f"{np.mean(sizes):.1g}")
    if size > _LARGE_LABEL and size * num_labels > _MANY_ENTRIES:
        warn(
            f"this graph does not suit hub labels: its first hubs cover few shortest paths, so expect some {size:,.0f} "
            f"hubs in a label, {format_bytes(size * num_labels * _BYTES_FOR_ENTRY)} or more in all, and a long "
            "wait; Dijkstra's algorithm may serve better"
        )


def _label_size(network: Network, rank: np.ndarray, root: int) -> int:
    """The vertices of its shortest-path tree that outrank all their ancestors, found by pointer jumping."""
    _, ancestor = shortest_path_tree(network.forward, root)
    is_reached = ancestor >= 0
    best_on_path = rank.copy()
    while len(climbing := np.flatnonzero(ancestor >= 0)):
        best_on_path[climbing] = np.minimum(best_on_path[climbing], best_on_path[ancestor[climbing]])
        ancestor[climbing] = ancestor[ancestor[climbing]]
    return 1 + int(np.count_nonzero(is_reached & (best_on_path == rank)))
