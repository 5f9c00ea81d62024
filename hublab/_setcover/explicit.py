"""Sets that are listed, as the rows of a sparse matrix."""

import math
from itertools import chain
from typing import Any

import numpy as np

from hublab._core.setcover.low_load import LazySetCover
from hublab._errors import OptionError, TooLarge
from hublab._runtime.extras import imported
from hublab._runtime.memory import require_memory
from hublab._runtime.runner import Runner
from hublab._setcover.cost_schemes import Problem, Scheme
from hublab._setcover.system import MAX_COUNT, SetCoverRun, SetSystem, element_numbers, relevant_mask

_MANTISSA_BITS = 52
# A key always keeps a ratio's exponent, so the set taken is within this factor of the best.
_COARSEST_ALPHA = 2
# Copies of the matrix, and the greedy's arrays.
_BYTES_PER_MEMBER = 40
_BYTES_PER_SET_OR_ELEMENT = 80


class ExplicitSystem(SetSystem):
    def __init__(self, sets: Any, relevant: Any, alpha: float) -> None:
        self._matrix = _incidence_matrix(sets)
        self._first = self._matrix.indptr.astype(np.int64)
        self._members = np.ascontiguousarray(self._matrix.indices, np.int32)
        self._key_bits = _key_bits(alpha)

        num_elements = self._matrix.shape[1]
        frequency = np.bincount(self._members, minlength=num_elements)
        missing = np.flatnonzero(frequency == 0)
        if len(missing):
            others = f" (nor are {len(missing) - 1:,} others)" if len(missing) > 1 else ""
            raise OptionError(f"element {missing[0]} is in no set{others}, so there is no cover")
        self.relevant = relevant_mask(relevant, num_elements)
        max_load = int(frequency[self.relevant].max(initial=1))
        self.problem = Problem(num_elements, int(self.relevant.sum()), max_load, min(alpha, _COARSEST_ALPHA))

    def greedy(
        self, scheme: Scheme, runner: Runner, load_cutoff: float = math.inf, pressure_cutoff: float = math.inf
    ) -> SetCoverRun:
        kernel = LazySetCover(
            self._first, self._members, self.relevant, scheme.model(), self._key_bits, load_cutoff, pressure_cutoff
        )
        taken, peak_weights = runner.run("covering", len(self.relevant), kernel.run)
        rows = self._matrix[taken]
        return SetCoverRun(
            scheme,
            names=taken,
            first=rows.indptr.astype(np.int64),
            members=rows.indices.astype(np.int32),
            complete=kernel.num_uncovered == 0,
            peak_round=kernel.peak_round,
            peak_weights=peak_weights,
        )

    def least_ratio(self, costs: np.ndarray, covered: np.ndarray) -> float:
        set_costs = self._matrix @ costs
        num_new = self._matrix @ ~covered
        useful = num_new > 0
        return float((set_costs[useful] / num_new[useful]).min(initial=math.inf))


def _key_bits(alpha: float) -> int:
    """How many bits after the leading one tell apart any two ratios that differ by the factor `alpha`."""
    if alpha == 1:
        return _MANTISSA_BITS
    return max(0, math.ceil(-math.log2(alpha - 1)))


def _incidence_matrix(sets: Any) -> Any:
    """A CSR matrix of ones that shares nothing with the caller's."""
    sparse = imported("scipy.sparse")

    if not sparse.issparse(sets):
        sets = _matrix_from_collections(sets)
    if sets.ndim != 2:
        raise OptionError(f"sets must be a matrix with a row for each set, not of shape {sets.shape}")
    if max(sets.shape) > MAX_COUNT:
        raise TooLarge(f"there must be fewer than 2^31 sets and elements, not {sets.shape}")
    num_sets, num_elements = sets.shape
    needed = _BYTES_PER_MEMBER * sets.nnz + _BYTES_PER_SET_OR_ELEMENT * (num_sets + num_elements)
    require_memory(needed, f"covering {num_elements:,} elements with {num_sets:,} sets")
    try:
        matrix = sparse.csr_array(sets, copy=True)
        matrix.check_format(full_check=True)
    except ValueError as error:
        raise OptionError(f"sets is not a well-formed sparse matrix: {error}") from None
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    matrix.data = np.ones(matrix.nnz)
    return matrix


def _matrix_from_collections(sets: Any) -> Any:
    sparse = imported("scipy.sparse")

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
