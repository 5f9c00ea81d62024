"""A lower bound on every labeling of a graph, and its check.

Give some pairs {a, b} a price y, and for each hub h on a shortest path between them split y between the
entries (a, h) and (b, h). A labeling holds both entries for at least one hub of each pair, so its entries
carry all the prices. With any weight w(a) on each label, every labeling therefore has

    Σ w(a)·|L(a)|  ≥  Σ w(a) + Σ y − Σ max(0, load(a, h) − w(a)),

where a label's own vertex, counted in the first sum, has no weight to set against its load. By Hölder's
inequality the left side is at most the ℓp norm of the sizes times the dual norm of w.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from hublab._core.proof.certificate_check import find_hubs, sum_overload
from hublab._errors import VerificationError
from hublab._graph.graph import Graph, record_of
from hublab._graph.network import Network
from hublab._proof import certificate_file
from hublab._runtime.files import StrPath
from hublab._runtime.runner import Runner

# Only a dual norm between the two ends is computed in floats. Its error is far below this margin.
_MARGIN = Fraction(1, 10**11)


class Dual(NamedTuple):
    """Nodes go by their place in `graph.nodes`, and labels by theirs in `sizes`."""

    weights: np.ndarray  # uint32, by norm and label: w is their sum over the norms
    pairs: np.ndarray  # int32, by pair: the source and the target
    prices: np.ndarray  # uint32, by pair
    hub_counts: np.ndarray  # uint32, by pair
    splits: np.ndarray  # uint16, by pair and then rising hub: the source's share in 65,535ths


@dataclass(frozen=True, eq=False)
class Certificate:
    """Proof that no labeling of a graph is smaller than `lower_bound`.

    A report's certificate bounds the one norm in `norms`. That of `build_within` has `limits`, and bounds
    the worst of the norms over their limits: by more than 1.
    """

    lower_bound: float
    norms: tuple[float, ...]
    limits: Mapping[float, float] | None
    _total: int = field(repr=False)  # the right side of the inequality
    _dual: Dual = field(repr=False)

    def verify(self, graph: Graph, *, workers: int | None = None) -> float:
        """Work the bound out again from the graph alone, and return it; else raise `VerificationError`."""
        network = record_of(graph).network
        if self._dual.weights.shape[1] == 2 * graph.num_nodes:
            network = replace(network, directed=True)  # a bound on labelings with two labels for each node
        again = certify(network, self._dual, self.norms, self.limits, Runner(workers))
        if (again._total, again.lower_bound) != (self._total, self.lower_bound):
            raise VerificationError(
                f"the certificate was altered, or is for another graph: it claims {self.lower_bound} from a sum "
                f"of {self._total}, but gives {again.lower_bound} from {again._total}"
            )
        return again.lower_bound

    def save(self, path: StrPath) -> None:
        certificate_file.write(path, self.lower_bound, self.norms, self.limits, self._total, self._dual)

    @classmethod
    def load(cls, path: StrPath) -> "Certificate":
        lower_bound, norms, limits, total, arrays = certificate_file.read(path)
        return cls(lower_bound, norms, limits, total, Dual(*arrays))


def certify(
    network: Network, dual: Dual, norms: tuple[float, ...], limits: Mapping[float, float] | None, runner: Runner
) -> Certificate:
    """What any weights, prices and splits prove."""
    if not all(p >= 1 for p in norms) or (len(norms) != 1 if limits is None else tuple(limits) != norms):
        raise VerificationError("the certificate's norms are not valid")
    total = _weighted_total(network, dual, len(norms), runner)
    duals = [dual_norm(weights, p) for weights, p in zip(dual.weights, norms, strict=True)]
    if limits is None:
        bound = max(total, 0) / duals[0] if duals[0] else Fraction(0)
        return Certificate(math.ceil(bound) if norms[0] in (1, math.inf) else _below(bound), norms, None, total, dual)
    allowed = sum(norm * Fraction(limits[p]) for norm, p in zip(duals, norms, strict=True))
    return Certificate(_below(Fraction(total) / allowed) if allowed > 0 else 0.0, norms, limits, total, dual)


def dual_norm(weights: np.ndarray, p: float) -> Fraction:
    """Never less than the ℓq norm, where 1/p + 1/q = 1."""
    largest = int(weights.max(initial=0))
    if p == 1 or largest == 0:
        return Fraction(largest)
    if p == math.inf:
        return Fraction(int(weights.sum(dtype=np.int64)))
    q = p / (p - 1)
    return Fraction(largest * math.fsum((weights / largest) ** q) ** (1 / q)) * (1 + _MARGIN)


def ends_by_row(network: Network, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """CSR arrays that list, for each label row, the ends of pairs there: 2i for a source, 2i + 1 for a target."""
    rows = (vertices + np.array([0, network.num_rows - network.size], np.int32)).ravel()
    first = np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=network.num_rows))])
    return first, np.argsort(rows, kind="stable").astype(np.int64, copy=False)


def _weighted_total(network: Network, dual: Dual, num_norms: int, runner: Runner) -> int:
    weights, pairs, prices, hub_counts, splits = dual
    first_split = np.concatenate([[0], np.cumsum(hub_counts, dtype=np.int64)])
    if (
        weights.shape != (num_norms, len(network.node_rows))
        or not len(pairs) == len(prices) == len(hub_counts)
        or not first_split[-1] == len(splits) < 2**30  # with 32-bit prices, no sum can then overflow
        or not np.all((pairs >= 0) & (pairs < network.num_nodes) & (pairs[:, :1] != pairs[:, 1:]))
    ):
        raise VerificationError("the certificate is for a graph with other nodes")
    weight = np.zeros(network.num_rows, np.int64)
    weight[network.node_rows] = weights.sum(axis=0, dtype=np.int64)
    vertices = np.column_stack([pairs[:, 0], network.arrival[pairs[:, 1]]])
    hubs = np.empty(len(splits), np.int32)
    if not all(runner.run_all("finding hubs", len(pairs), partial(find_hubs, network, vertices, first_split, hubs))):
        raise VerificationError("the certificate is for a graph with other shortest paths")
    ends = ends_by_row(network, vertices)
    overload = partial(sum_overload, network.size, weight, *ends, prices, first_split, hubs, splits)
    return int(weight.sum()) + int(prices.sum(dtype=np.int64)) - runner.run("checking the bound", len(weight), overload)


def _below(value: Fraction) -> float:
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)
