"""Sets that are reached only through the caller's min-ratio oracle."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hublab._errors import OptionError, TooLarge
from hublab._runtime.memory import require_memory
from hublab._runtime.options import finite_number, whole_number
from hublab._runtime.runner import Runner
from hublab._setcover.cost_schemes import Problem, Scheme
from hublab._setcover.system import MAX_COUNT, Run, System, element_numbers, relevant_mask


@dataclass(frozen=True)
class Oracle:
    """A family of sets over the elements 0..num_elements-1, given by its min-ratio oracle (section 2).

    `min_ratio(costs, covered)` gets a cost for each element, 0 if it is irrelevant, and a mask of those
    covered so far. Both arrays are read-only and change after the call. It returns `(name, elements)` for
    a set whose cost for each new element is within `alpha` of the least, or None if no set has a new
    element. The name is any object, and is what `Cover.sets` lists.
    """

    min_ratio: Callable[[np.ndarray, np.ndarray], tuple[Any, Any] | None]
    num_elements: int
    alpha: float = 1.0

    def __post_init__(self) -> None:
        if not callable(self.min_ratio):
            raise OptionError(f"min_ratio must be a function, not {self.min_ratio!r:.80}")
        if whole_number("num_elements", self.num_elements) > MAX_COUNT:
            raise TooLarge(f"there must be fewer than 2^31 elements, not {self.num_elements:,}")
        finite_number("alpha", self.alpha, least=1)


class OracleSystem(System):
    def __init__(self, oracle: Oracle, relevant: Any) -> None:
        size = int(oracle.num_elements)
        require_memory(80 * size, f"covering {size:,} elements")
        self._oracle = oracle
        self.relevant = relevant_mask(relevant, size)
        # Every round covers a new element, so no load passes their number.
        self.problem = Problem(size, int(self.relevant.sum()), max(size, 1), float(oracle.alpha))

    def greedy(self, scheme: Scheme, runner: Runner, cutoff: float, patience: float) -> Run:
        model, uncovered = scheme.model(), len(self.relevant)
        loads, covered = np.zeros(uncovered, np.int32), np.zeros(uncovered, bool)
        costs = model.costs(loads) * self.relevant
        names: list[Any] = []
        sets: list[np.ndarray] = []
        highest, peak, weights, floor = 0.0, 0, model.weights, 0.0
        while uncovered:
            name, elements, new = self._ask(costs, covered)
            ratio = float(costs[elements].sum()) / new
            if (pressure := ratio * uncovered / model.budget) > highest:
                highest, peak, weights, floor = pressure, len(sets), model.weights, ratio / self.problem.alpha
            if pressure > patience:
                break
            names.append(name)
            sets.append(elements)
            covered[elements] = True
            uncovered -= new
            loaded, before = elements[self.relevant[elements]], model.weights
            model.raise_loads(loads[loaded])
            loads[loaded] += 1
            if loads[loaded].max(initial=0) >= cutoff:
                break
            stale = loaded if np.array_equal(before, model.weights) else self.relevant
            costs[stale] = model.costs(loads[stale])
        first = np.cumsum([0, *map(len, sets)], dtype=np.int64)
        members = np.concatenate([np.empty(0, np.int32), *sets])
        return Run(scheme, np.fromiter(names, object), first, members, not uncovered, peak, weights, floor)

    def least_ratio(self, costs: np.ndarray, covered: np.ndarray) -> float:
        _, elements, new = self._ask(costs, covered)
        # A set pays at least for its new elements, whatever the oracle's factor.
        return float(max(costs[elements].sum() / new / self.problem.alpha, costs[~covered].min()))

    def _ask(self, costs: np.ndarray, covered: np.ndarray) -> tuple[Any, np.ndarray, int]:
        """The name of the oracle's set, its distinct elements, and how many of them are new."""
        costs, covered = costs.view(), covered.view()
        costs.flags.writeable = covered.flags.writeable = False
        answer = self._oracle.min_ratio(costs, covered)
        if answer is None:
            raise OptionError(f"element {covered.argmin()} is in no set, says the oracle, so there is no cover")
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise OptionError(f"the oracle must return (name, elements) or None, not {answer!r:.80}")
        name, what = answer[0], "the oracle's set"
        elements = np.unique(element_numbers(answer[1], what, len(covered)))
        if not (new := int(np.count_nonzero(~covered[elements]))):
            raise OptionError(
                f"{what} {name!r:.80} covers nothing new: either element {covered.argmin()} is in no set, "
                "or the oracle does not minimise the ratio"
            )
        return name, elements, new
