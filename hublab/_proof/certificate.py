"""A lower bound on every labeling of a graph.

Its evidence gives each label a weight w(a), and proves a least weighted total Σ w(a)·|L(a)|. By Hölder's inequality
that sum is at most the ℓp norm of the sizes times the dual norm of w, which bounds the ℓp norm from below.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from hublab._errors import VerificationError
from hublab._graph.graph import Graph, record_of
from hublab._graph.network import Network
from hublab._proof import certificate_file
from hublab._proof.packing_check import PACKING_TYPES, PairPacking, check_packing
from hublab._proof.price_check import DUAL_TYPES, Dual, check_prices  # released pickles look for Dual here
from hublab._runtime.files import StrPath
from hublab._runtime.runner import Runner

Limits = Mapping[float, float]
Evidence = Dual | PairPacking

# Only a dual norm between the two ends is computed in floats. Its error is far below this margin.
_MARGIN = Fraction(1, 10**11)


@dataclass(frozen=True, eq=False)
class Certificate:
    """Proof that no labeling of a graph is smaller than `lower_bound`.

    Attributes
    ----------
    lower_bound : float
        Without `limits`, a bound on the one norm in `norms`. With them, a bound above 1 on the worst of the
        norms over their limits.
    norms : tuple of float
        The exponents of the norms.
    limits : dict or None
        For a certificate from `build_within`, the limit on each norm, by exponent.

    Examples
    --------
    >>> import hublab
    >>> graph = hublab.Graph.from_edges([1, 2], [2, 3], directed=False)
    >>> hublab.build(graph).report().certificate.lower_bound
    5
    """

    lower_bound: float
    norms: tuple[float, ...]
    limits: Limits | None
    _total: int = field(repr=False)  # the least weighted total
    _dual: Evidence = field(repr=False)  # the evidence for it

    def verify(self, graph: Graph, *, workers: int | None = None) -> float:
        """Work the bound out again from the graph alone.

        Parameters
        ----------
        graph : Graph
            The graph that the bound is claimed for.
        workers : int, optional
            Threads; by default one for each core.

        Returns
        -------
        float
            `lower_bound`, which is then proven for this graph.

        Raises
        ------
        VerificationError
            If the certificate does not prove exactly that bound for this graph.

        Examples
        --------
        >>> import hublab
        >>> graph = hublab.Graph.from_edges([1, 2], [2, 3], directed=False)
        >>> hublab.build(graph).report().certificate.verify(graph)
        5
        """
        _check_claim(self.norms, self.limits)
        total = weighted_total(record_of(graph).network, self._dual, len(self.norms), Runner(workers))
        bound = _lower_bound(total, self._dual.weights, self.norms, self.limits)
        if (total, bound) != (self._total, self.lower_bound):
            raise VerificationError(
                f"the certificate was altered, or is for another graph: it claims {self.lower_bound} from a sum "
                f"of {self._total}, but gives {bound} from {total}"
            )
        return bound

    def save(self, path: StrPath) -> None:
        """Write the certificate to a file, whole or not at all.

        Parameters
        ----------
        path : str or path-like
            The file to write.

        Examples
        --------
        >>> import hublab
        >>> graph = hublab.Graph.from_edges([1, 2], [2, 3], directed=False)
        >>> hublab.build(graph).report().certificate.save("path.proof")
        """
        certificate_file.write(path, self.lower_bound, self.norms, self.limits, self._total, self._dual)

    @classmethod
    def load(cls, path: StrPath) -> "Certificate":
        """Read a saved certificate. It proves nothing until `verify` has passed it.

        Parameters
        ----------
        path : str or path-like
            A file from `save`.

        Returns
        -------
        Certificate
            What the file claims.

        Raises
        ------
        FormatError
            If the file is no certificate, or is damaged.

        Examples
        --------
        >>> import hublab
        >>> graph = hublab.Graph.from_edges([1, 2], [2, 3], directed=False)
        >>> hublab.build(graph).report().certificate.save("path.proof")
        >>> hublab.Certificate.load("path.proof").verify(graph)
        5
        """
        return cls(*certificate_file.read(path))


def certify(total: int, evidence: Evidence, norms: tuple[float, ...], limits: Limits | None) -> Certificate:
    """The certificate for a weighted total that the evidence has been checked to prove."""
    return Certificate(_lower_bound(total, evidence.weights, norms, limits), norms, limits, total, evidence)


def weighted_total(network: Network, evidence: Evidence, num_norms: int, runner: Runner) -> int:
    """The least weighted total that any evidence proves for this network."""
    types = tuple(array.dtype.str for array in evidence)
    weights, pairs, *vectors = evidence
    well_shaped = weights.ndim == 2 and pairs.shape[1:] == (2,) and all(vector.ndim == 1 for vector in vectors)
    if types != (PACKING_TYPES if isinstance(evidence, PairPacking) else DUAL_TYPES) or not well_shaped:
        raise VerificationError("the certificate's arrays are malformed")
    # A directed graph has two labels for each node, so a bound for it says nothing of an undirected one.
    if weights.shape != (num_norms, len(network.node_rows)):
        raise VerificationError(
            f"the certificate is for another graph: one with {weights.shape[1]:,} labels, but this "
            f"{'directed' if network.directed else 'undirected'} graph has {len(network.node_rows):,}"
        )
    if isinstance(evidence, PairPacking):
        return check_packing(network, evidence, runner)
    return check_prices(network, evidence, runner)


def dual_norm(weights: np.ndarray, p: float) -> Fraction:
    """Never less than the ℓq norm, where 1/p + 1/q = 1."""
    largest = int(weights.max(initial=0))
    if p == 1 or largest == 0:
        return Fraction(largest)
    if p == math.inf:
        return Fraction(int(weights.sum(dtype=np.int64)))
    q = p / (p - 1)
    return Fraction(largest * math.fsum((weights / largest) ** q) ** (1 / q)) * (1 + _MARGIN)


def _check_claim(norms: tuple[float, ...], limits: Limits | None) -> None:
    matches_limits = len(norms) == 1 if limits is None else tuple(limits) == norms
    if not matches_limits or not all(p >= 1 for p in norms):
        raise VerificationError("the certificate's norms are not valid")
    if limits is not None and not all(0 < limit < math.inf for limit in limits.values()):
        raise VerificationError("the certificate's limits are not positive numbers")


def _lower_bound(total: int, weights: np.ndarray, norms: tuple[float, ...], limits: Limits | None) -> float:
    dual_norms = [dual_norm(part, p) for part, p in zip(weights, norms, strict=True)]
    if limits is not None:
        allowed = sum(norm * Fraction(limits[p]) for norm, p in zip(dual_norms, norms, strict=True))
        return _rounded_down(Fraction(total) / allowed) if allowed > 0 else 0.0
    bound = max(total, 0) / dual_norms[0] if dual_norms[0] else Fraction(0)
    is_whole = norms[0] in (1, math.inf)
    return math.ceil(bound) if is_whole else _rounded_down(bound)


def _rounded_down(value: Fraction) -> float:
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)
