"""The pairs of a certificate, as kernels want them: as vertices, and listed by the label at each end."""

import numpy as np

from hublab._core.graph.arcs import group_arcs
from hublab._errors import VerificationError
from hublab._graph.network import Network


def pair_vertices(network: Network, pairs: np.ndarray) -> np.ndarray:
    """For pairs of two different node numbers, the vertices at which their paths start and end."""
    sources, targets = pairs.T
    if pairs.min(initial=0) < 0 or pairs.max(initial=-1) >= network.num_nodes:
        raise VerificationError("the certificate is for a graph with other nodes")
    if np.any(sources == targets):
        raise VerificationError("the certificate pairs a node with itself")
    return np.column_stack([sources, network.arrival[targets]])


def ends_by_row(network: Network, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """CSR arrays that list, for each row, the ends of pairs there: 2i for a source, 2i + 1 for a target."""
    first_backward_row = network.num_rows - network.size
    rows = (vertices + np.array([0, first_backward_row], np.int32)).ravel()
    first, _, ends = group_arcs(network.num_rows, rows, rows, np.arange(len(rows), dtype=np.int64))
    return first, ends
