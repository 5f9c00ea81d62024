"""Theorem 7.2's certificate: prices under which every cover costs more than the limits can pay for."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hublab._errors import VerificationError
from hublab._norms import norm_name
from hublab._setcover.explicit import ExplicitSystem
from hublab._setcover.oracle import Oracle, OracleSystem
from hublab._setcover.system import Run, System

# Far above the rounding error of either side of the inequality.
MARGIN = 1 + 1e-6


@dataclass(frozen=True, eq=False)
class Certificate:
    """A proof that no cover meets all of `limits`.

    Let an element cost the sum of its `weights`, and let r be the least ratio of a set's cost to its
    number of `uncovered` elements. Every cover then costs at least r times their number. By Hölder's
    inequality, a cover within the limits costs at most `budget`, which is less.
    """

    limits: dict[float, float]
    """The limit on each norm, by exponent."""
    weights: dict[float, np.ndarray]
    """For some of those norms, a non-negative weight for each element, 0 if it is irrelevant."""
    uncovered: np.ndarray
    """A mask of elements."""

    @property
    def budget(self) -> float:
        """The sum of limit × dual norm of the weights. Limits on the total and the maximum round down."""
        return sum(attainable(p, self.limits[p]) * _dual_norm(w, p) for p, w in self.weights.items())

    def verify(self, sets: Any, *, relevant: Any = None) -> None:
        """Check the proof for an instance, given as to `cover_within`; raise `VerificationError` if it fails.

        This takes one pass over explicit sets, or one call of an oracle, whose `alpha` it must trust.
        """
        system = OracleSystem(sets, relevant) if isinstance(sets, Oracle) else ExplicitSystem(sets, relevant, 1)
        shape = system.relevant.shape
        if self.uncovered.dtype != bool or {a.shape for a in (self.uncovered, *self.weights.values())} != {shape}:
            raise VerificationError(f"the certificate is not one for {shape[0]:,} elements")
        for p, weights in self.weights.items():
            if not (p >= 1 and p in self.limits):
                raise VerificationError(f"the certificate has weights but no limit for norm {norm_name(p)}")
            if not (np.isfinite(weights) & (weights >= 0)).all() or weights[~system.relevant].any():
                raise VerificationError("weights must be finite, not negative, and 0 on irrelevant elements")
        if not (least := self._least_cost(system)) > MARGIN * self.budget or math.isinf(least):
            raise VerificationError(
                f"the certificate fails: a cover may cost {least:g}, and the limits allow {self.budget:g}"
            )

    def _least_cost(self, system: System, floor: float = 0) -> float:
        """What every cover costs at least. `floor` is a bound on the ratio, if one is known."""
        if not (count := int(self.uncovered.sum())):
            return 0.0
        costs = sum(self.weights.values(), np.zeros(len(self.uncovered)))
        return count * (floor or system.least_ratio(costs, ~self.uncovered))


def attainable(p: float, limit: float) -> float:
    """The limit, rounded down where the norm is a whole number."""
    return math.floor(limit) if p in (1, math.inf) else limit


def from_first_loads(system: System, limits: dict[float, float]) -> Certificate | None:
    """The certificate for a limit that a load of 1 on each relevant element already breaks."""
    for p in limits:
        certificate = Certificate(limits, {p: system.relevant.astype(float)}, system.relevant)
        if system.problem.num_relevant > MARGIN * certificate.budget:
            return certificate
    return None


def from_run(system: System, run: Run, limits: dict[float, float]) -> tuple[Certificate, float]:
    """The costs of a run's peak round, and by what factor every cover must exceed one of the limits."""
    loads = np.bincount(run.members[: run.first[run.peak]], minlength=len(system.relevant))
    steps = run.scheme.steps[loads * system.relevant]
    weights = {p: run.weights[j] * steps[:, j] * system.relevant for j, p in enumerate(run.scheme.factors)}
    certificate = Certificate(limits, weights, loads == 0)
    budget = certificate.budget
    return certificate, certificate._least_cost(system, run.floor) / budget if budget else 0.0


def _dual_norm(weights: np.ndarray, p: float) -> float:
    largest = float(weights.max(initial=0))
    if p == 1 or largest == 0:
        return largest
    q = 1 / (1 - 1 / p)
    return largest * float(((weights / largest) ** q).sum()) ** (1 / q)
