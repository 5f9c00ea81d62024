"""What the algorithms need of a set system, and the record of one greedy run.

A set's ratio is its cost for each element that it newly covers. A round's pressure is the ratio of its set, times
the uncovered elements, over the cost model's budget. A pressure above the oracle's factor refutes the limits.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from hublab._errors import OptionError
from hublab._runtime.runner import Runner
from hublab._setcover.cost_schemes import Problem, Scheme

MAX_COUNT = 2**31 - 1


@dataclass(frozen=True, eq=False)
class SetCoverRun:
    """The sets that a greedy took, in order. Set i is names[i], or members[first[i]:first[i + 1]]."""

    scheme: Scheme
    names: np.ndarray
    first: np.ndarray  # int64
    members: np.ndarray  # int32
    complete: bool  # whether they cover every element
    peak_round: int  # the round of the highest pressure
    peak_weights: np.ndarray  # of the scheme's terms in that round
    peak_least_ratio: float = 0  # no set had a lower ratio in that round; 0 if not known


class SetSystem(ABC):
    """A universe, its relevant elements, and a way to the sets."""

    relevant: np.ndarray  # a mask
    problem: Problem

    @abstractmethod
    def greedy(
        self, scheme: Scheme, runner: Runner, load_cutoff: float = math.inf, pressure_cutoff: float = math.inf
    ) -> SetCoverRun:
        """Cover, but give up once a load reaches `load_cutoff` or the pressure passes `pressure_cutoff`."""

    @abstractmethod
    def least_ratio(self, costs: np.ndarray, covered: np.ndarray) -> float:
        """A lower bound on every set's ratio."""


def element_numbers(values: Any, what: str, num_elements: int = MAX_COUNT) -> np.ndarray:
    """The elements in a collection, as int32."""
    try:
        numbers = np.asarray(values if hasattr(values, "__array__") else list(values))
    except (TypeError, ValueError):
        raise OptionError(f"{what} must be a collection of element numbers, not {values!r:.80}") from None
    if numbers.ndim != 1 or (len(numbers) and numbers.dtype.kind not in "iu"):
        raise OptionError(f"{what} must hold whole element numbers, not {values!r:.80}")
    if not len(numbers):
        return np.empty(0, np.int32)
    outside = numbers[(numbers < 0) | (numbers >= num_elements)]
    if len(outside):
        raise OptionError(f"{outside[0]} is in {what}, but elements run from 0 to {num_elements - 1}")
    return numbers.astype(np.int32)


def relevant_mask(relevant: Any, num_elements: int) -> np.ndarray:
    """The mask for `relevant`: None for all elements, a mask, or their numbers."""
    if relevant is None:
        return np.ones(num_elements, bool)
    if _is_mask(relevant):
        mask = np.array(relevant)
        if mask.shape != (num_elements,):
            raise OptionError(f"relevant is a mask of shape {mask.shape} for {num_elements} elements")
        return mask
    mask = np.zeros(num_elements, bool)
    mask[element_numbers(relevant, "relevant", num_elements)] = True
    return mask


def _is_mask(values: Any) -> bool:
    if isinstance(values, list | tuple):
        return len(values) > 0 and all(isinstance(value, bool | np.bool_) for value in values)
    return hasattr(values, "__array__") and np.asarray(values).dtype == bool
