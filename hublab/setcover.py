"""Low-load set cover (sections 4 to 7): cover all elements, and the relevant ones not too often.

An element's load is the number of chosen sets that hold it. The calls minimise or limit norms of the loads
of the `relevant` elements: a mask or a collection of elements, by default all. `sets` is one of:

- a SciPy sparse matrix with a row for each set, whose non-zero columns are its elements;
- collections of element numbers, which run from 0 to the largest one named;
- an `Oracle`, for families too large to list.

>>> sets = [{0, 1, 2}, {0, 3}, {1, 4}, {3, 4}]
>>> found = cover(sets, "max")
>>> sorted(found.sets), found.norm("max")
([0, 3], 1)
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hublab._core.setcover.low_load import needed_sets
from hublab._errors import OptionError
from hublab._norms import Norm, norm_value, parse_limits, parse_norm
from hublab._runtime.options import finite_number
from hublab._runtime.runner import Runner
from hublab._setcover import cost_schemes
from hublab._setcover.certificate import MARGIN, Certificate, attainable, from_first_loads, from_run
from hublab._setcover.explicit import ExplicitSystem
from hublab._setcover.oracle import Oracle, OracleSystem
from hublab._setcover.system import Run, System

__all__ = ["Certificate", "Cover", "Oracle", "Outcome", "cover", "cover_within"]

_DEFAULT_ALPHA = 1.125
# A run may pass the best maximum by this factor before it is abandoned, since pruning may bring it back.
_PRUNING_ROOM = 1.25
# A norm that equals its limit can round to slightly more.
_ROUNDING = 1 + 1e-12


@dataclass(frozen=True, eq=False)
class Cover:
    """Sets that hold every element."""

    sets: list[Any] = field(repr=False)
    """The sets' row numbers, or the oracle's names for them, in the order in which they were taken."""
    loads: np.ndarray
    """For each element, how many of the sets hold it; 0 if it is irrelevant."""
    guarantee: dict[float, float]
    """By exponent, the paper's bound on the norm over its optimum (`cover`) or its limit (`cover_within`)."""

    def norm(self, norm: Norm = 1) -> float:
        """A norm of the loads: a number from 1 to infinity, "total" or "max"."""
        return norm_value(self.loads, parse_norm(norm))


@dataclass(frozen=True, eq=False)
class Outcome:
    """The result of `cover_within`. It has a cover, a certificate, or both."""

    cover: Cover | None
    """None if the limits were refuted before the greedy was done."""
    met: bool
    """Whether every limit holds."""
    factor: float
    """The worst norm over its limit; infinity without a cover."""
    certificate: Certificate | None
    """A proof that no cover meets the limits, if one was found."""


def cover(sets: Any, norm: Norm = 1, *, relevant: Any = None, alpha: float | None = None, prune: bool = True) -> Cover:
    """A cover whose loads have a norm within O(alpha · log N) of the least, for N elements.

    "max" uses section 4's exponential costs and searches for u; any other norm uses section 6's.
    Among explicit sets, each round takes one within `alpha` (1.125 by default) of the best ratio; 1 is the
    exact greedy, which can be far slower. `prune` drops the sets that later ones made redundant.
    """
    p = parse_norm(norm)
    system, runner = _system(sets, relevant, alpha), Runner()
    if p < math.inf:
        return _finish(
            system, system.greedy(cost_schemes.polynomial(system.problem, p), runner, math.inf, math.inf), prune
        )

    def attempt(scheme: cost_schemes.Scheme, cutoff: float) -> tuple[cost_schemes.Attempt, Cover]:
        run = system.greedy(scheme, runner, _PRUNING_ROOM * cutoff, math.inf)
        found = _finish(system, run, prune)
        lower_bound = 1
        # A maximum within the guarantee of 1 needs no better bound.
        if found.norm(p) > scheme.factors[p]:
            lower_bound = max(1, math.ceil(from_run(system, run, {p: 1})[1] / MARGIN))
        return cost_schemes.Attempt(found.norm(p) if run.complete else math.inf, lower_bound), found

    return cost_schemes.search_u(system.problem, attempt)


def cover_within(
    sets: Any, limits: Mapping[Norm, float], *, relevant: Any = None, alpha: float | None = None, prune: bool = True
) -> Outcome:
    """A cover within O(alpha · k · log N) of each of k limits, or a proof that none meets them (Theorem 7.2).

    `limits` maps norms to values, as in {"total": 900, 2: 50, "max": 4}. A limit on the maximum, alone or
    with the total, uses the costs of section 4 or 5, and section 7's if those miss; other limits use
    section 7's. The other arguments are those of `cover`.
    """
    asked = parse_limits(limits)
    system, runner = _system(sets, relevant, alpha), Runner()
    problem = system.problem
    if certificate := from_first_loads(system, asked):
        return Outcome(None, False, math.inf, certificate)
    # A limit that no run can break must stay out of the costs, or it would swamp a certificate's budget.
    highest = np.where(system.relevant, problem.max_load, 0)
    binding = {p: attainable(p, limit) for p, limit in asked.items() if limit < norm_value(highest, p)}
    first = cost_schemes.within(problem, binding) if binding else cost_schemes.polynomial(problem, 1)
    guarantee = {p: first.factors[p] if p in binding else 1.0 for p in asked}

    def attempt(scheme: cost_schemes.Scheme) -> Outcome:
        run = system.greedy(scheme, runner, math.inf, problem.alpha * MARGIN**2 if binding else math.inf)
        found, factor = None, math.inf
        if run.complete:
            found = _finish(system, run, prune, guarantee)
            factor = max(found.norm(p) / limit if limit else 0.0 for p, limit in asked.items())
        if factor <= _ROUNDING:
            return Outcome(found, True, min(factor, 1.0), None)
        certificate, excess = from_run(system, run, asked)
        return Outcome(found, False, factor, certificate if excess > MARGIN else None)

    outcome = attempt(first)
    if outcome.met or outcome.certificate or math.inf not in binding or binding.keys() - {1, math.inf}:
        return outcome
    # With the paper's ε, exponential costs barely rise below the limit. Polynomial ones often steer better.
    second = attempt(cost_schemes.several_norms(problem, binding))
    if second.factor < min(outcome.factor, *(guarantee[p] for p in binding)):
        return second
    return Outcome(outcome.cover, False, outcome.factor, second.certificate)


def _system(sets: Any, relevant: Any, alpha: float | None) -> System:
    if not isinstance(sets, Oracle):
        return ExplicitSystem(
            sets, relevant, _DEFAULT_ALPHA if alpha is None else finite_number("alpha", alpha, least=1)
        )
    if alpha is not None:
        raise OptionError("alpha applies to explicit sets; an oracle states its own, as Oracle(..., alpha=...)")
    return OracleSystem(sets, relevant)


def _finish(system: System, run: Run, prune: bool, guarantee: dict[float, float] | None = None) -> Cover:
    counts = np.bincount(run.members, minlength=len(system.relevant)).astype(np.int32)
    names = run.names[needed_sets(run.first, run.members, counts)] if prune else run.names
    return Cover(names.tolist(), counts * system.relevant, guarantee or run.scheme.factors)
