"""Shrink the large labels of a large graph, for the maximum or an ℓp norm, with no table of pairs."""

import math
from functools import partial

import numpy as np

from hublab._core.hierarchy.rebalance import Rebalancer
from hublab._core.labeling.packing import count_holders
from hublab._entries import Entries
from hublab._graph.network import Network
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner

# Work is counted in queries. At effort 1 they take about as long as the construction did.
_WORK_FOR_ENTRY = 16
# A hub with more holders stays where it is: judging one of its entries would take as many queries.
_MOST_HOLDERS = 20_000
# For the maximum, an entry costs this much more in a label that is one larger.
_STEEPNESS = 1.2
# A label that cannot shrink is hemmed in by others nearly as large. Those within so many entries go first.
_MAKING_ROOM = 3


def shrink_large_labels(
    network: Network, entries: Entries, p: float, effort: float, runner: Runner, enough: int = 1
) -> Entries:
    """The ℓp norm of the result is no larger than that of `entries`. It stops at a largest label of `enough`."""
    require_memory(32 * len(entries.hub), "shrinking the largest labels", "use effort=0")
    rows = np.arange(network.num_rows, dtype=np.int32)
    holders = count_holders(entries.first, entries.hub, rows, network.size)
    search = Rebalancer(network.size, network.num_rows, (holders <= _MOST_HOLDERS).view(np.uint8))
    runner.run("listing holders", len(rows), partial(search.load, *entries))
    work = int(effort * _WORK_FOR_ENTRY * len(entries.hub))
    sizes = search.sizes
    goal = int(sizes.max()) - 1
    while search.work < work and goal > 0 and sizes.max() > enough:
        largest = int(sizes.max())
        if p == math.inf:
            if goal < largest - 1 - _MAKING_ROOM:
                break
            step_cost = _STEEPNESS ** np.maximum(np.arange(largest + 1.0) - largest, -1000)
        else:
            step_cost = np.diff((np.arange(largest + 2.0) / (largest + 1)) ** p)
        # Labels that could not shrink are tried again as others make room, but not without end.
        chosen = rows[(sizes > goal) & (sizes <= goal + 1 + _MAKING_ROOM)]
        chosen = chosen[np.argsort(-sizes[chosen], kind="stable")]
        shrink = partial(search.shrink, chosen, step_cost, p == math.inf, work)
        runner.run("shrinking labels", work, shrink, search.work)
        sizes = search.sizes
        goal = min(goal, int(sizes.max())) - 1
    return search.entries()
