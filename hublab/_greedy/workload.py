"""Foresee the greedy's work on a network, and say how much of it `method="auto"` allows."""

import numpy as np

from hublab._core.graph.shortest_paths import shortest_path_tree
from hublab._graph.network import UNREACHED, Network

# A unit of work takes 2 to 5 ns. Each cell of the distance table takes this many, more for each arc of an average
# vertex, and one for each hub of an average pair. Fitted to roads, their tops, grids, chains and social graphs.
_WORK_FOR_CELL = 30
_WORK_FOR_ARC = 12
_SAMPLED_ENDS = 8

# At effort 1, a small graph may take a few seconds, since the greedy gains most where it labels most of the graph.
# Beyond so many rows the allowance falls in proportion, as that gain does.
_AUTO_WORK = 1_200_000_000
_SMALL_ROWS = 5000


def auto_allowance(network: Network) -> float:
    """The work at effort 1, for the whole network or its top."""
    return _AUTO_WORK * min(1, _SMALL_ROWS / max(network.num_rows, 1))


def work_for_cell(arcs_per_vertex: float, hubs_per_pair: float = 0) -> float:
    return _WORK_FOR_CELL + _WORK_FOR_ARC * arcs_per_vertex + hubs_per_pair


def foreseen_work(network: Network, limit: float) -> float:
    """About the work of the distance table and the cover. Once it is sure to pass `limit`, it may be too low."""
    num_cells = network.num_rows * network.size
    arcs_per_vertex = len(network.forward.head) / max(network.size, 1)
    least = num_cells * work_for_cell(arcs_per_vertex)
    if not num_cells or least > limit:
        return least
    return num_cells * work_for_cell(arcs_per_vertex, _hubs_per_pair(network))


def _hubs_per_pair(network: Network) -> float:
    """The vertices on all shortest paths between two vertices, on average over a sample."""
    sources, targets = np.random.default_rng(0).integers(network.size, size=(2, _SAMPLED_ENDS))
    to_targets = np.array([shortest_path_tree(network.backward, target)[0] for target in targets])
    num_hubs = 0
    for source in sources:
        from_source, _ = shortest_path_tree(network.forward, source)
        lengths = from_source[targets, None]
        num_hubs += int(np.count_nonzero((from_source + to_targets == lengths) & (lengths < UNREACHED)))
    return num_hubs / _SAMPLED_ENDS**2
