"""Groups of vertices that are all at distance zero from each other, so that labels cannot tell them apart."""

import numpy as np

from hublab._core.graph.components import strong_components
from hublab._graph.network import Csr


def zero_groups(arcs: Csr) -> np.ndarray:
    """For each vertex the center of its group, or -1 if it is alone. Empty if all are.

    The center is the vertex with the most arcs. Most routes that touch the group pass there anyway.
    """
    is_zero = arcs.weight == 0
    if not is_zero.any():
        return np.empty(0, np.int32)
    size = len(arcs.first) - 1
    group = strong_components(Csr.from_arcs(size, arcs.tails()[is_zero], arcs.head[is_zero], arcs.weight[is_zero]))
    group_sizes = np.bincount(group)
    if len(group_sizes) == size:
        return np.empty(0, np.int32)
    members = np.flatnonzero(group_sizes.take(group) > 1)
    members = members[np.lexsort((np.diff(arcs.first)[members], group[members]))]
    last_of_group = members[np.diff(group[members], append=-1) != 0]
    center_of_group = np.full(len(group_sizes), -1, np.int32)
    center_of_group[group[last_of_group]] = last_of_group
    return center_of_group.take(group)
