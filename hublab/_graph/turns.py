"""Turn costs and restrictions, as states that remember the last arcs of a route wherever those matter."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# The state of a route whose last arcs do not matter. As a move's next state it means "as from a free one".
FREE = -1

Run = tuple[int, ...]  # arcs, each of which starts where the one before it ends


class TurnRules(NamedTuple):
    """Turns as they are given, by the numbers of their arcs."""

    pairs: np.ndarray  # int32: an arc into a node, and one out of it
    costs: np.ndarray  # float64, for each pair; inf forbids it
    forbidden_runs: Sequence[Run] = ()  # of three arcs or more

    @classmethod
    def forbidding(cls, runs: Sequence[Run]) -> "TurnRules":
        pairs = np.array([run for run in runs if len(run) == 2], np.int32).reshape(-1, 2)
        return cls(pairs, np.full(len(pairs), np.inf), [run for run in runs if len(run) > 2])

    def joined(self, other: "TurnRules") -> "TurnRules":
        return TurnRules(
            np.concatenate([self.pairs, other.pairs]),
            np.concatenate([self.costs, other.costs]),
            [*self.forbidden_runs, *other.forbidden_runs],
        )


class Turns(NamedTuple):
    """An arc without a move costs nothing extra, and leads to the same state as from `FREE`. Pickles name it."""

    nodes: np.ndarray  # int32: the node of each state
    moves: np.ndarray  # int32: a state or FREE, an arc from its node, and the next state; by rising state and arc
    costs: np.ndarray  # float64, for each move; inf forbids it


def make_turns(rules: TurnRules, heads: np.ndarray, zones: np.ndarray) -> Turns | None:
    """None if no rule has an effect. Of two costs for one pair, the higher holds."""
    pairs, costs = _effective_pairs(rules, heads, zones)
    zone_set = set(zones.tolist())
    runs = {run for run in rules.forbidden_runs if zone_set.isdisjoint(heads[list(run[:-1])].tolist())}
    if not len(pairs) and not runs:
        return None

    # Each arc at which a rule starts has a state. So has each longer beginning of a forbidden run.
    run_starts = np.array([run[0] for run in runs], np.int32)
    first_arcs = np.union1d(pairs[:, 0], run_starts)
    beginnings = sorted({run[:length] for run in runs for length in range(2, len(run))})
    last_arcs = np.concatenate([first_arcs, np.array([beginning[-1] for beginning in beginnings], np.int32)])
    state_of: dict[Run, int] = {beginning: len(first_arcs) + place for place, beginning in enumerate(beginnings)}
    state_of |= {(arc,): int(first_arcs.searchsorted(arc)) for arc in run_starts.tolist()}

    entering = np.column_stack([np.full(len(first_arcs), FREE), first_arcs, np.arange(len(first_arcs))])
    is_plain = ~np.isin(pairs[:, 0], run_starts)
    plain = np.column_stack([first_arcs.searchsorted(pairs[:, 0]), pairs[:, 1], np.full(len(pairs), FREE)])[is_plain]
    within_runs, their_costs = _moves_within_runs(runs, state_of, pairs, costs)
    moves = np.concatenate([entering, plain, within_runs]).astype(np.int32)
    move_costs = np.concatenate([np.zeros(len(entering)), costs[is_plain], their_costs])
    order = np.lexsort((moves[:, 1], moves[:, 0]))
    return Turns(heads[last_arcs], moves[order], move_costs[order])


def _effective_pairs(rules: TurnRules, heads: np.ndarray, zones: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct pairs that cost something and cross no zone, in rising order, and their costs."""
    has_effect = (rules.costs > 0) & ~np.isin(heads[rules.pairs[:, 0]], zones)
    pairs, costs = rules.pairs[has_effect], rules.costs[has_effect]
    order = np.lexsort((-costs, pairs[:, 1], pairs[:, 0]))
    pairs, costs = pairs[order], costs[order]
    is_first = np.diff(pairs, axis=0, prepend=-1).any(axis=1)
    return pairs[is_first], costs[is_first]


def _moves_within_runs(
    runs: set[Run], state_of: dict[Run, int], pairs: np.ndarray, costs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The moves of the states that have begun a forbidden run, and their costs.

    Runs may overlap. So, as in Aho and Corasick's search for strings, a state obeys the rules of all its endings.
    """
    continuations = defaultdict(set)
    for run in runs:
        for length in range(1, len(run)):
            continuations[run[:length]].add(run[length])
    first_arcs = np.ascontiguousarray(pairs[:, 0])
    moves, move_costs = [], []
    for beginning, state in state_of.items():
        listed = slice(*first_arcs.searchsorted(np.array([beginning[-1], beginning[-1] + 1], np.int32)))
        cost_of = dict(zip(pairs[listed, 1].tolist(), costs[listed].tolist(), strict=True))
        endings = [beginning[start:] for start in range(len(beginning))]
        for arc in set(cost_of).union(*(continuations.get(ending, ()) for ending in endings)):
            longest_first = [(*ending, arc) for ending in endings]
            next_state = next((state_of[run] for run in longest_first if run in state_of), FREE)
            moves.append((state, arc, next_state))
            move_costs.append(cost_of.get(arc, 0) if runs.isdisjoint(longest_first) else math.inf)
    return np.array(moves, np.int64).reshape(-1, 3), np.array(move_costs, np.float64)
