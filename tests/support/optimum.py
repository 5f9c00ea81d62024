"""The best labelings of tiny graphs, by an integer program."""

import math

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import lil_array
from truth import pair_hubs


def optimum(case, p=1, limits=None):
    """The least ℓp norm within limits on "total" and "max", or None if no labeling meets them."""
    n, pairs = len(case.distances), pair_hubs(case)
    rows = n * (1 + case.graph.directed)
    # The variables: an entry for each row and hub, a cost for each row, the largest size, and for each pair
    # and hub whether it covers the pair.
    cost, largest = rows * n, rows * n + rows
    count = largest + 1 + sum(map(len, pairs.values()))
    at_most = []  # (coefficients by variable, bound)
    cover = largest + 1
    for ends, hubs in pairs.items():
        at_most.append((dict.fromkeys(range(cover, cover + len(hubs)), -1), -1))
        for hub in hubs:
            at_most += [({cover: 1, row * n + hub: -1}, 0) for row in ends]
            cover += 1
    power = 1 if p == math.inf else p
    for row in range(rows):
        entries = range(row * n, row * n + n)
        at_most.append(({row * n + row % n: -1}, -1))
        at_most.append((dict.fromkeys(entries, 1) | {largest: -1}, 0))
        for size in range(1, n + 1):  # the chords of size^p
            slope = (size + 1) ** power - size**power
            at_most.append((dict.fromkeys(entries, slope) | {cost + row: -1}, slope * size - size**power))
    limits = limits or {}
    at_most.append((dict.fromkeys(range(cost), 1), limits.get("total", np.inf)))
    at_most.append(({largest: 1}, limits.get("max", np.inf)))
    matrix = lil_array((len(at_most), count))
    for line, (coefficients, _) in enumerate(at_most):
        matrix[line, list(coefficients)] = list(coefficients.values())
    objective = np.zeros(count)
    objective[largest if p == math.inf else slice(cost, largest)] = 1
    integral = np.arange(count) < cost
    constraint = LinearConstraint(matrix.tocsr(), ub=[bound for _, bound in at_most])
    result = milp(objective, constraints=constraint, integrality=integral, bounds=(0, np.where(integral, 1, np.inf)))
    assert result.status in (0, 2), result.message
    if result.status == 2:
        return None
    return round(result.fun) if p in (1, math.inf) else result.fun ** (1 / p)
