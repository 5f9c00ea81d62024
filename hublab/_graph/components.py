"""Which nodes can all reach each other."""

import numpy as np

from hublab._graph.network import Network


def largest_part(network: Network) -> np.ndarray:
    """For each node, whether it is in the largest strongly connected part; of equal ones, the first node's.

    No route crosses a zone, so it belongs to the part if arcs lead from it to the part, and from the part to it.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    if not network.size:
        return np.zeros(0, bool)
    first, heads, _ = network.forward
    # SciPy 1.11 takes only 32-bit indices.
    arcs = csr_array((np.ones(len(heads)), np.array(heads), first.astype(np.int32)), shape=(network.size,) * 2)
    _, part_of = connected_components(arcs, connection="strong")
    size_of_part = np.bincount(part_of)[part_of]
    size_of_part[network.zones] = 0
    inside = part_of == part_of[np.argmax(size_of_part[: network.num_nodes])]
    if len(network.zones):
        leads_inside = (arcs @ inside)[network.zones] > 0
        is_reached = (arcs.T @ inside)[network.num_nodes :] > 0
        inside[network.zones] |= leads_inside & is_reached
    return inside[: network.num_nodes]
