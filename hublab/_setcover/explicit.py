"""Sets that are listed, as the rows of a sparse matrix."""

import math
from itertools import chain
from typing import Any

import numpy as np

from hublab._core.setcover.low_load import Greedy
from hublab._errors import OptionError, TooLarge
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner
from hublab._setcover.cost_schemes import Problem, Scheme
from hublab._setcover.system import MAX_COUNT, Run, System, element_numbers, relevant_mask

_MANTISSA_BITS = 52


class ExplicitSystem(System):
    def __init__(self, sets: Any, relevant: Any, alpha: float) -> None:
        self._matrix = _incidence(sets)
        self._first = self._matrix.indptr.astype(np.int64)
        self._members = np.ascontiguousarray(self._matrix.indices, np.int32)
        num_elements = self._matrix.shape[1]
        frequency = np.bincount(self._members, minlength=num_elements)
        if len(missing := np.flatnonzero(frequency == 0)):
            others = f" (nor are {len(missing) - 1:,} others)" if len(missing) > 1 else ""
            raise OptionError(f"element {missing[0]} is in no set{others}, so there is no cover")
        self.relevant = relevant_mask(relevant, num_elements)
        # The heap compares this many bits of a ratio after its leading one.
        self._bits = _MANTISSA_BITS if alpha == 1 else max(0, math.ceil(-math.log2(alpha - 1)))
        most = int(frequency[self.relevant].max(initial=1))
        self.problem = Problem(num_elements, int(self.relevant.sum()), most, min(alpha, 2))

    def greedy(self, scheme: Scheme, runner: Runner, cutoff: float, patience: float) -> Run:
        run = Greedy(self._first, self._members, self.relevant, scheme.model(), self._bits, cutoff, patience)
        taken, weights = runner.run("covering", len(self.relevant), run.run)
        rows = self._matrix[taken]
        first, members = rows.indptr.astype(np.int64), rows.indices.astype(np.int32)
        return Run(scheme, taken, first, members, not run.uncovered, run.peak, weights)

    def least_ratio(self, costs: np.ndarray, covered: np.ndarray) -> float:
        new = self._matrix @ ~covered
        return float(((self._matrix @ costs)[new > 0] / new[new > 0]).min(initial=math.inf))


def _incidence(sets: Any) -> Any:
    """A CSR matrix of ones that shares nothing with the caller's."""
    from scipy import sparse

    if not sparse.issparse(sets):
        sets = _listed(sets)
    if sets.ndim != 2:
        raise OptionError(f"sets must be a matrix with a row for each set, not of shape {sets.shape}")
    if max(sets.shape) > MAX_COUNT:
        raise TooLarge(f"there must be fewer than 2^31 sets and elements, not {sets.shape}")
    require_memory(40 * sets.nnz + 80 * sum(sets.shape), "covering {1:,} elements with {0:,} sets".format(*sets.shape))
    try:
        matrix = sparse.csr_array(sets, copy=True)
        matrix.check_format(full_check=True)
    except ValueError as error:
        raise OptionError(f"sets is not a well-formed sparse matrix: {error}") from None
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    matrix.data = np.ones(matrix.nnz)
    return matrix


def _listed(sets: Any) -> Any:
    from scipy import sparse

    if callable(sets):
        raise OptionError("wrap a min-ratio function as Oracle(function, num_elements)")
    if getattr(sets, "ndim", 1) != 1:
        raise OptionError(
            "a dense array of sets is ambiguous: pass scipy.sparse.csr_array(sets) if it flags the elements "
            "of each set, or sets.tolist() if it lists them"
        )
    try:
        rows = [list(row) for row in sets]
    except TypeError:
        raise OptionError(
            f"sets must be a sparse matrix, collections of elements or an Oracle, not {sets!r:.80}"
        ) from None
    members = element_numbers(list(chain.from_iterable(rows)), "the sets")
    first = np.cumsum([0, *map(len, rows)])
    shape = len(rows), int(members.max(initial=-1)) + 1
    return sparse.csr_array((np.ones(len(members), bool), members, first), shape)
