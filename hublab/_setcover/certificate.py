"""Theorem 7.2's certificate: prices under which every cover costs more than the limits can pay for."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hublab._errors import VerificationError
from hublab._norms import norm_name
from hublab._setcover.explicit import ExplicitSystem
from hublab._setcover.oracle import Oracle, OracleSystem
from hublab._setcover.system import SetCoverRun, SetSystem

# Far above the rounding error of either side of the inequality.
MARGIN = 1 + 1e-6


@dataclass(frozen=True, eq=False)
class Certificate:
    """A proof that no cover meets all of `limits`.

    Let an element cost the sum of its `weights`, and let r be the least ratio of a set's cost to its
    number of `uncovered` elements. Every cover then costs at least r times their number. By Hölder's
    inequality, a cover within the limits costs at most `budget`, which is less.

    Attributes
    ----------
    limits : dict of float to float
        The limit on each norm, by exponent.
    weights : dict of float to numpy.ndarray
        For some of those norms, a non-negative weight for each element, 0 if it is irrelevant.
    uncovered : numpy.ndarray
        A mask of elements.

    Examples
    --------
    Both sets are needed, and both hold element 0.

    >>> from hublab import setcover
    >>> certificate = setcover.cover_within([{0, 1}, {0, 2}], {"max": 1}, relevant=[0]).certificate
    >>> certificate.limits
    {inf: 1.0}
    """

    limits: dict[float, float]
    weights: dict[float, np.ndarray]
    uncovered: np.ndarray

    @property
    def budget(self) -> float:
        """The sum of limit × dual norm of the weights. Limits on the total and the maximum round down."""
        return sum(attainable(p, self.limits[p]) * _dual_norm(weights, p) for p, weights in self.weights.items())

    def verify(self, sets: Any, *, relevant: Any = None) -> None:
        """Check the proof for an instance.

        This takes one pass over explicit sets, or one call of an oracle, whose `alpha` it must trust.

        Parameters
        ----------
        sets : sparse matrix, iterable of collections of int, or Oracle
            The sets, as for `cover_within`.
        relevant : array_like, optional
            The elements whose loads count, as for `cover_within`.

        Raises
        ------
        VerificationError
            If the certificate does not prove that this instance has no cover within the limits.
        OptionError
            If the instance is malformed.

        Examples
        --------
        >>> from hublab import setcover
        >>> sets = [{0, 1}, {0, 2}]
        >>> certificate = setcover.cover_within(sets, {"max": 1}, relevant=[0]).certificate
        >>> certificate.verify(sets, relevant=[0])
        """
        system = OracleSystem(sets, relevant) if isinstance(sets, Oracle) else ExplicitSystem(sets, relevant, alpha=1)
        self._check_form(system)
        least_cost = _least_cover_cost(self, system)
        if not MARGIN * self.budget < least_cost < math.inf:
            raise VerificationError(
                f"the certificate fails: a cover may cost {least_cost:g}, and the limits allow {self.budget:g}"
            )

    def _check_form(self, system: SetSystem) -> None:
        shapes = {array.shape for array in (self.uncovered, *self.weights.values())}
        if self.uncovered.dtype != bool or shapes != {system.relevant.shape}:
            raise VerificationError(f"the certificate is not one for {len(system.relevant):,} elements")
        for p, weights in self.weights.items():
            if not (p >= 1 and p in self.limits):
                raise VerificationError(f"the certificate has weights but no limit for norm {norm_name(p)}")
            if not (np.isfinite(weights) & (weights >= 0)).all() or weights[~system.relevant].any():
                raise VerificationError("weights must be finite, not negative, and 0 on irrelevant elements")


def attainable(p: float, limit: float) -> float:
    """The limit, rounded down where the norm is a whole number."""
    return math.floor(limit) if p in (1, math.inf) else limit


def from_first_loads(system: SetSystem, limits: dict[float, float]) -> Certificate | None:
    """The certificate for a limit that a load of 1 on each relevant element already breaks."""
    for p in limits:
        certificate = Certificate(limits, {p: system.relevant.astype(float)}, system.relevant)
        if system.problem.num_relevant > MARGIN * certificate.budget:
            return certificate
    return None


def from_run(system: SetSystem, run: SetCoverRun, limits: dict[float, float]) -> tuple[Certificate, float]:
    """The costs of a run's peak round, and by what factor every cover must exceed one of the limits."""
    members_before_peak = run.members[: run.first[run.peak_round]]
    times_covered = np.bincount(members_before_peak, minlength=len(system.relevant))
    steps = run.scheme.steps[times_covered * system.relevant]
    weights = {
        p: run.peak_weights[term] * steps[:, term] * system.relevant for term, p in enumerate(run.scheme.factors)
    }
    certificate = Certificate(limits, weights, uncovered=times_covered == 0)
    budget = certificate.budget
    if not budget:
        return certificate, 0.0
    return certificate, _least_cover_cost(certificate, system, run.peak_least_ratio) / budget


def _least_cover_cost(certificate: Certificate, system: SetSystem, known_least_ratio: float = 0) -> float:
    """What every cover costs at least. Without a known bound on the ratios, it asks the system for one."""
    num_uncovered = int(certificate.uncovered.sum())
    if not num_uncovered:
        return 0.0
    if known_least_ratio:
        return num_uncovered * known_least_ratio
    costs = sum(certificate.weights.values(), np.zeros(len(certificate.uncovered)))
    return num_uncovered * system.least_ratio(costs, ~certificate.uncovered)


def _dual_norm(weights: np.ndarray, p: float) -> float:
    """The ℓq norm, where 1/p + 1/q = 1."""
    largest = float(weights.max(initial=0))
    if p == 1 or largest == 0:
        return largest
    q = 1 / (1 - 1 / p)
    return largest * float(((weights / largest) ** q).sum()) ** (1 / q)
