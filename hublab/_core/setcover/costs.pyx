"""The elements' costs during one run of a greedy, under a `Scheme` of _setcover/cost_schemes.py.

Kernels use the model through costs.pxd, which explains its terms. The methods here are for Python's greedy.

Invariant: weights change only when an epoch begins, so within one a cost depends on the load alone.
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t
from libc.stdlib cimport free, malloc


@cython.final
cdef class CostModel:
    def __cinit__(self, scheme):
        cdef const double[:, ::1] steps = scheme.steps
        cdef Py_ssize_t j
        self.scheme = scheme
        self.steps = &steps[0, 0]
        self.max_load = steps.shape[0] - 1
        self.num_terms = steps.shape[1]
        self.drift = scheme.drift
        self.terms = <CostTerm*>malloc(self.num_terms * sizeof(CostTerm))
        if self.terms == NULL:
            raise MemoryError
        for j in range(self.num_terms):
            term = scheme.terms[j]
            self.terms[j] = CostTerm(
                weight=1,
                potential=term.potential,
                scale=term.scale,
                power=term.power,
                source=term.source,
                deadline=0,
                allowance=term.allowance,
                growth=term.growth,
            )
        next_epoch(self)  # sets the weights and the deadlines

    def __dealloc__(self):
        free(self.terms)

    def costs(self, const int32_t[::1] loads):
        """The cost of raising each of these loads."""
        cdef double[::1] costs = np.empty(loads.shape[0])
        cdef Py_ssize_t i
        check_loads(self, loads)
        for i in range(loads.shape[0]):
            costs[i] = cost_at(self, loads[i])
        return np.asarray(costs)

    def raise_loads(self, const int32_t[::1] loads):
        """Record that each of these loads rose by one. Return the factor of a new epoch, or else 1."""
        cdef Py_ssize_t i
        check_loads(self, loads)
        for i in range(loads.shape[0]):
            raise_load(self, loads[i])
        return next_epoch(self) if epoch_over(self) else 1.0

    @property
    def budget(self):
        """The most that a cover within the limits costs at the present weights."""
        return budget(self)

    @property
    def weights(self):
        return np.array([self.terms[j].weight for j in range(self.num_terms)])

    @property
    def potentials(self):
        return np.array([self.terms[j].potential for j in range(self.num_terms)])


cdef int check_loads(CostModel model, const int32_t[::1] loads) except -1:
    cdef Py_ssize_t i
    for i in range(loads.shape[0]):
        if not 0 <= loads[i] <= model.max_load:
            raise IndexError(f"load {loads[i]} is outside the scheme's range of 0 to {model.max_load}")
    return 0
