"""Groups of vertices that are all at distance zero from each other, so that labels cannot tell them apart."""

import numpy as np

from hublab._graph.network import Csr


def zero_groups(arcs: Csr) -> np.ndarray:
    """For each vertex the center of its group, or -1 if it is alone. Empty if all are.

    The center is the vertex with the most arcs. Most routes that touch the group pass there anyway.
    """
    is_zero = arcs.weight == 0
    if not is_zero.any():
        return np.empty(0, np.int32)
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    size = len(arcs.first) - 1
    ends = (arcs.tails()[is_zero], arcs.head[is_zero])
    zero_arcs = csr_array((np.ones(len(ends[0]), bool), ends), shape=(size, size))
    num_groups, group = connected_components(zero_arcs, connection="strong")
    if num_groups == size:
        return np.empty(0, np.int32)
    by_group_and_degree = np.lexsort((np.diff(arcs.first), group))
    group_sizes = np.bincount(group)
    centers = by_group_and_degree[np.cumsum(group_sizes) - 1]
    return np.where(group_sizes > 1, centers, -1).astype(np.int32)[group]
