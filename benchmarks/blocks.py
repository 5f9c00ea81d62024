"""The building blocks at two sizes, ten times apart: densest subgraphs, set cover and the road generator."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from common import matrix_of, timed
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from hublab import densest, generators, setcover

# A task's name, the call to time, and a check that describes its answer or raises.
Task = tuple[str, Callable[[], Any], Callable[[Any], str]]

SET_SIZE = 8


def densest_tasks(num_edges: int, exact: bool = False) -> Iterator[Task]:
    """Ten edges for each vertex, with skewed degrees and costs from 1 to 10."""
    rng = np.random.default_rng(0)
    size = num_edges // 10
    edges = rng.permutation(size)[(size * rng.random((num_edges, 2)) ** 1.5).astype(np.int64)]
    costs = rng.uniform(1, 10, size)
    rough = densest.peel(edges, costs)

    def check(found: densest.Subgraph, least: float = rough.density) -> str:
        density = np.isin(edges, found.vertices).all(axis=1).sum() / costs[found.vertices].sum()
        assert np.isclose(density, found.density)
        assert least <= found.density <= rough.upper_bound <= 2 * rough.density
        return f"density {density:.4f}"

    if exact:
        yield "exact densest subgraph (edges)", partial(densest.exact, edges, costs), check
        return
    eager = partial(densest.eager, edges, costs, bound=2 * rough.density, alpha=1.1)
    yield "peeling (edges)", partial(densest.peel, edges, costs), check
    yield "α-eager evaluation (edges)", eager, partial(check, least=rough.density / 1.1)


def cover_tasks(num_sets: int) -> Iterator[Task]:
    """Random sets over half as many elements, of which a tenth are relevant."""
    rng = np.random.default_rng(0)
    size = num_sets // 2
    members = rng.integers(0, size, num_sets * SET_SIZE)
    members[: size * SET_SIZE : SET_SIZE] = np.arange(size)
    sets = csr_array((np.ones(len(members), bool), members, np.arange(num_sets + 1) * SET_SIZE))
    sets.sum_duplicates()
    relevant = rng.random(size) < 0.1
    # Every set pays for some relevant element, so none is free.
    hubs = rng.choice(np.flatnonzero(relevant), num_sets)
    sets += csr_array((np.ones(num_sets, bool), hubs, np.arange(num_sets + 1)), sets.shape)

    def check(found: Any) -> str:
        found = getattr(found, "cover", found)
        counts = sets[found.sets].sum(axis=0)
        assert counts.all()
        assert np.array_equal(counts * relevant, found.loads)
        return f"total {found.norm(1):,}, max {found.norm('max')}"

    for norm in ("total", 2, 50, "max"):
        yield f"cover, norm {norm} (sets)", partial(setcover.cover, sets, norm, relevant=relevant), check
    known = setcover.cover(sets, 4, relevant=relevant)
    for norms in (("total", "max"), ("total", 2, "max")):
        call = partial(setcover.cover_within, sets, {p: known.norm(p) for p in norms}, relevant=relevant)
        yield f"cover within {len(norms)} limits (sets)", call, check


def road_tasks(num_nodes: int) -> Iterator[Task]:
    def check(graph: Any) -> str:
        assert connected_components(matrix_of(graph))[0] == 1
        return f"degree {graph.num_arcs / graph.num_nodes:.2f}"

    yield "road network (nodes)", partial(generators.road_network, num_nodes), check


def run(task: Task) -> tuple[float, str]:
    _, call, check = task
    seconds, result = timed(call, 2)
    return seconds, check(result)


def measure() -> list[dict]:
    rows = []
    for tasks, size in (
        (densest_tasks, 10_000_000),
        (partial(densest_tasks, exact=True), 1_000_000),
        (cover_tasks, 1_000_000),
        (road_tasks, 1_000_000),
    ):
        for small, large in zip(tasks(size // 10), tasks(size), strict=True):
            tenth, (seconds, answer) = run(small)[0], run(large)
            rows.append(
                {
                    "task": large[0],
                    "size": size,
                    "seconds": seconds,
                    "seconds at a tenth of the size": tenth,
                    "growth": seconds / tenth,
                    "answer": answer,
                }
            )
    return rows
