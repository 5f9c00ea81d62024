"""Sets that are reached only through the caller's min-ratio oracle."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hublab._errors import OptionError, TooLarge
from hublab._runtime.memory import require_memory
from hublab._runtime.options import finite_number, whole_number
from hublab._runtime.runner import Runner
from hublab._setcover.cost_schemes import Problem, Scheme
from hublab._setcover.system import MAX_COUNT, SetCoverRun, SetSystem, element_numbers, relevant_mask

_BYTES_PER_ELEMENT = 80


@dataclass(frozen=True)
class Oracle:
    """A family of sets over the elements 0..num_elements-1, given by its min-ratio oracle (section 2).

    Parameters
    ----------
    min_ratio : callable
        `min_ratio(costs, covered)` gets a cost for each element, 0 if it is irrelevant, and a mask of those
        covered so far. Both arrays are read-only and change after the call. It returns `(name, elements)` for
        a set whose cost for each new element is within `alpha` of the least, or None if no set has a new
        element. The name is any object, and is what `Cover.sets` lists.
    num_elements : int
        How many elements there are.
    alpha : float, default 1
        The factor by which the ratio of the oracle's set may exceed the least. At least 1.

    Raises
    ------
    OptionError
        If `min_ratio` cannot be called, or a number is out of range.
    TooLarge
        If there are 2^31 elements or more.

    Examples
    --------
    Cover the numbers 0 to 8 with windows of three.

    >>> from hublab import setcover
    >>> def best_window(costs, covered):
    ...     useful = [range(i, i + 3) for i in range(7) if not covered[i : i + 3].all()]
    ...     window = min(useful, key=lambda w: costs[w].sum() / (~covered[w]).sum())
    ...     return window.start, window
    >>> setcover.cover(setcover.Oracle(best_window, 9)).sets
    [0, 3, 6]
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


class _OracleAnswer(NamedTuple):
    name: Any
    elements: np.ndarray  # distinct
    num_new: int
    ratio: float


class OracleSystem(SetSystem):
    def __init__(self, oracle: Oracle, relevant: Any) -> None:
        num_elements = int(oracle.num_elements)
        require_memory(_BYTES_PER_ELEMENT * num_elements, f"covering {num_elements:,} elements")
        self._oracle = oracle
        self.relevant = relevant_mask(relevant, num_elements)
        # Every round covers a new element, so no load passes their number.
        max_load = max(num_elements, 1)
        self.problem = Problem(num_elements, int(self.relevant.sum()), max_load, float(oracle.alpha))

    def greedy(
        self, scheme: Scheme, runner: Runner, load_cutoff: float = math.inf, pressure_cutoff: float = math.inf
    ) -> SetCoverRun:
        model = scheme.model()
        num_uncovered = self.problem.num_elements
        covered = np.zeros(num_uncovered, bool)
        loads = np.zeros(num_uncovered, np.int32)
        costs = model.costs(loads) * self.relevant
        taken: list[_OracleAnswer] = []
        peak_pressure = 0.0
        peak_round = 0
        peak_weights = model.weights
        peak_ratio = 0.0

        while num_uncovered:
            answer = self._ask(costs, covered)
            weights = model.weights
            pressure = answer.ratio * num_uncovered / model.budget
            if pressure > peak_pressure:
                peak_pressure = pressure
                peak_round = len(taken)
                peak_weights = weights
                peak_ratio = answer.ratio
            if pressure > pressure_cutoff:
                break

            taken.append(answer)
            covered[answer.elements] = True
            num_uncovered -= answer.num_new
            loaded = answer.elements[self.relevant[answer.elements]]
            model.raise_loads(loads[loaded])
            loads[loaded] += 1
            if loads[loaded].max(initial=0) >= load_cutoff:
                break
            # A new epoch changes every cost.
            stale = loaded if np.array_equal(weights, model.weights) else self.relevant
            costs[stale] = model.costs(loads[stale])

        sets = [answer.elements for answer in taken]
        return SetCoverRun(
            scheme,
            names=np.fromiter((answer.name for answer in taken), object),
            first=np.cumsum([0, *map(len, sets)], dtype=np.int64),
            members=np.concatenate([np.empty(0, np.int32), *sets]),
            complete=num_uncovered == 0,
            peak_round=peak_round,
            peak_weights=peak_weights,
            peak_least_ratio=peak_ratio / self.problem.alpha,
        )

    def least_ratio(self, costs: np.ndarray, covered: np.ndarray) -> float:
        by_oracle = self._ask(costs, covered).ratio / self.problem.alpha
        # A set pays at least for its new elements, whatever the oracle's factor.
        cheapest_new_element = float(costs[~covered].min())
        return max(by_oracle, cheapest_new_element)

    def _ask(self, costs: np.ndarray, covered: np.ndarray) -> _OracleAnswer:
        """Call the oracle, and check what it returns."""
        returned = self._oracle.min_ratio(_read_only(costs), _read_only(covered))
        if returned is None:
            raise OptionError(f"element {covered.argmin()} is in no set, says the oracle, so there is no cover")
        if not isinstance(returned, tuple) or len(returned) != 2:
            raise OptionError(f"the oracle must return (name, elements) or None, not {returned!r:.80}")
        name, listed = returned
        elements = np.unique(element_numbers(listed, "the oracle's set", len(covered)))
        num_new = int(np.count_nonzero(~covered[elements]))
        if not num_new:
            raise OptionError(
                f"the oracle's set {name!r:.80} covers nothing new: either element {covered.argmin()} is in no set, "
                "or the oracle does not minimise the ratio"
            )
        return _OracleAnswer(name, elements, num_new, float(costs[elements].sum()) / num_new)


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
