"""Bound a norm from below, or refute limits, by packing pairs and, where it could prove more, by pricing them."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from hublab._entries import Entries
from hublab._errors import TooLarge
from hublab._graph.network import Network
from hublab._norms import norm_value
from hublab._proof.certificate import Certificate, Evidence, Limits, certify
from hublab._proof.dual_solver import DualSolver, item_budget
from hublab._proof.packing_check import packed_total
from hublab._proof.pair_packing import PackingSearch
from hublab._proof.price_check import check_prices, no_prices
from hublab._runtime.runner import Runner
from hublab._runtime.warn import warn

# The dual solver holds every hub of every pair that it tries, and prices few of them. With fewer items than this
# many times the entries that a packing claims, it proves less than the packing; on roads the two meet at 4.
_ITEMS_PER_CLAIMED_ENTRY = 3
# But where ties spoil more than this share of a packing, as on grids with equal weights, it may win with fewer.
_MOST_SPOILT = 0.05


def bound_norm(
    network: Network, sizes: np.ndarray, unpack: Callable[[], Entries], p: float, effort: float, runner: Runner
) -> Certificate:
    """The highest bound found. The search ends once it meets the norm of the `sizes`.

    Only the dual solver starts from the labels themselves, so a large graph's are never unpacked.
    """
    value = norm_value(sizes, p)
    # The total and the maximum round up, so anything above the next integer down proves the optimum.
    enough = 1 - 1 / value if value and p in (1, math.inf) else 1
    best = None
    for _, total, evidence in _proofs(network, unpack, [{p: value}], enough, 0, effort, runner):
        found = certify(total, evidence, (p,), None)
        if best is None or found.lower_bound > best.lower_bound:
            best = found
        if best.lower_bound >= value:
            break
    assert best is not None
    return best


def refute(network: Network, entries: Entries, limits: Limits, effort: float, runner: Runner) -> Certificate | None:
    """Proof that no labeling meets the limits, if one is found: for a broken limit alone, else for all at once."""
    sizes = entries.sizes[network.node_rows]
    attainable = {p: math.floor(limit) if p in (1, math.inf) and limit >= 1 else limit for p, limit in limits.items()}
    trials: list[Limits] = [{p: limit} for p, limit in attainable.items() if norm_value(sizes, p) > limit]
    if len(attainable) > 1:
        trials.append(attainable)
    for trial, total, evidence in _proofs(network, lambda: entries, trials, 1, 1, effort, runner):
        found = certify(total, evidence, tuple(trial), trial)
        if found.lower_bound > 1:
            return found
    return None


def _proofs(
    network: Network,
    unpack: Callable[[], Entries],
    trials: list[Limits],
    enough: float,
    useless: float,
    effort: float,
    runner: Runner,
) -> Iterator[tuple[Limits, int, Evidence]]:
    """For the trials, checked evidence and the weighted total that it proves, the cheapest first.

    As shares of a trial's limits, a bound above `enough` is all that is wanted, and one up to `useless` is not.
    """
    single_limits = [trial for trial in trials if len(trial) == 1]
    for trial in single_limits:
        yield trial, len(network.node_rows), no_prices(network)
    if not effort or not len(network.forward.head):
        return

    try:
        search = PackingSearch(network, effort, runner)
        solver_may_win = False
        for trial in single_limits:
            ((p, limit),) = trial.items()
            draft = search.draft(p, enough * limit)
            solver_may_win |= item_budget(effort) >= _ITEMS_PER_CLAIMED_ENTRY * search.estimate_claims(draft)
            if draft.hoped_bound(p) > useless * limit:
                packing = search.checked(draft)
                solver_may_win |= len(packing.pairs) < (1 - _MOST_SPOILT) * len(draft.cuts)
                yield trial, packed_total(packing), packing
        del search
    except TooLarge as error:
        warn(f"the bound may be weak, because {error}")
        solver_may_win = True  # it makes do with the memory that there is

    if solver_may_win:
        solver = DualSolver(network, unpack(), effort, runner)
        for trial in trials:
            dual = solver.solve(trial, enough)
            yield trial, check_prices(network, dual, runner), dual
