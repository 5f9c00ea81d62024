"""A proof by prices, and its check.

Give some pairs {a, b} a price y, and for each hub h on a shortest path between them split y between the
entries (a, h) and (b, h). A labeling holds both entries for at least one hub of each pair, so its entries
carry all the prices. With any weight w(a) on each label, every labeling therefore has

    Σ w(a)·|L(a)|  ≥  Σ w(a) + Σ y − Σ max(0, load(a, h) − w(a)),

where a label's own vertex, counted in the first sum, has no weight to set against its load.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from hublab._core.proof.price_check import find_hubs, sum_overload
from hublab._errors import VerificationError
from hublab._graph.network import Network
from hublab._proof.pairs import ends_by_row, pair_vertices
from hublab._runtime.runner import Runner

# With 32-bit prices, no sum over fewer splits than this can overflow.
_MOST_SPLITS = 2**30


class Dual(NamedTuple):
    """Nodes go by their place in `graph.nodes`, and labels by theirs in `sizes`."""

    weights: np.ndarray  # by norm and label: w is their sum over the norms
    pairs: np.ndarray  # by pair: the source and the target
    prices: np.ndarray  # by pair
    hub_counts: np.ndarray  # by pair
    splits: np.ndarray  # by pair and then rising hub: the source's share in 65,535ths


DUAL_TYPES = ("<u4", "<i4", "<u4", "<u4", "<u2")


def no_prices(network: Network) -> Dual:
    """What needs no pairs: every label holds its own vertex."""
    weights = np.ones((1, len(network.node_rows)), np.uint32)
    nothing = np.empty(0, np.uint32)
    return Dual(weights, np.empty((0, 2), np.int32), nothing, nothing, np.empty(0, np.uint16))


def check_prices(network: Network, dual: Dual, runner: Runner) -> int:
    """The right side of the inequality."""
    weights, pairs, prices, hub_counts, splits = dual
    first_item = np.concatenate([[0], np.cumsum(hub_counts, dtype=np.int64)])
    if not len(pairs) == len(prices) == len(hub_counts) or not first_item[-1] == len(splits) < _MOST_SPLITS:
        raise VerificationError("the certificate's arrays do not fit together")
    vertices = pair_vertices(network, pairs)

    hubs = np.empty(len(splits), np.int32)
    found = runner.run_all("finding hubs", len(pairs), partial(find_hubs, network, vertices, first_item, hubs))
    if not all(found):
        raise VerificationError("the certificate is for a graph with other shortest paths")

    row_weight = np.zeros(network.num_rows, np.int64)
    row_weight[network.node_rows] = weights.sum(axis=0, dtype=np.int64)
    first_end, ends = ends_by_row(network, vertices)
    kernel = partial(sum_overload, network.size, row_weight, first_end, ends, prices, first_item, hubs, splits)
    overload = runner.run("checking the bound", network.num_rows, kernel)
    return int(row_weight.sum()) + int(prices.sum(dtype=np.int64)) - overload
