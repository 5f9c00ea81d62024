"""Nearest targets, and sums of an attribute along routes, each beside the plain matrix."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import common
import numpy as np
import peers
from query_times import MATRIX_SIDE, random_pairs

import hublab

_GRAPH_FOR_NEAREST = "porto-time"
_TARGETS = 2000
_K = 3
_GRAPHS_FOR_ALONG = ("bremen-time", "porto-time", "ny-dist", "astro-ph")
_PAIRS = 300_000
_CHECKED_ROUTES = 200
_ROUNDS = 5


def nearest() -> Iterator[dict]:
    labels = common.default_build(_GRAPH_FOR_NEAREST).labels
    nodes = labels.graph.nodes
    numbers = np.random.default_rng(0).choice(len(nodes), _TARGETS, replace=False)
    find = partial(labels.nearest, nodes, nodes[numbers], _K, workers=1)
    matrix = partial(labels.matrix, nodes, nodes[numbers], workers=1)
    least = np.sort(np.partition(matrix(), _K)[:, :_K])
    np.testing.assert_array_equal(find().distance, least[np.isfinite(least)])

    calls = {"`nearest`": find, "`matrix`": matrix}
    seconds = common.in_turns(calls, _ROUNDS)
    megabytes = {task: _peak_megabytes(call) for task, call in calls.items()}
    if pandana := common.alone(peers.pandana_nearest, labels, numbers, _K):
        seconds["pandana's `set_pois` and `nearest_pois`"] = pandana
    for task, figure in seconds.items():
        yield {
            "graph": common.title(_GRAPH_FOR_NEAREST),
            "task": task,
            "seconds": figure,
            "times as long": figure / seconds["`nearest`"],
            "peak MB": megabytes.get(task),
        }


def _peak_megabytes(call: Callable[[], object]) -> float:
    """Of what it allocates through Python and NumPy."""
    tracemalloc.start()
    call()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def along() -> Iterator[dict]:
    for name in _GRAPHS_FOR_ALONG:
        graph = _with_tolls(common.read(name))
        build_seconds, labels = common.timed(partial(hublab.build, graph, progress=False))
        yield {"graph": common.title(name), "build, s": build_seconds} | _time_sums(labels)


def _with_tolls(graph: hublab.Graph) -> hublab.Graph:
    """Their values do not matter to the time, but one for each direction is the most work."""
    tails, heads, weights = common.arcs_of(graph).T
    tolls = np.random.default_rng(0).integers(1000, size=len(tails))
    return hublab.Graph.from_edges(tails, heads, weights, nodes=range(graph.num_nodes), keep={"toll": tolls})


def _time_sums(labels: hublab.Labeling) -> dict[str, float]:
    sources, targets = random_pairs(labels, _PAIRS)
    matrix = partial(labels.matrix, sources[:MATRIX_SIDE], targets[:MATRIX_SIDE], workers=1)
    pairs = partial(labels.distances, sources, targets, workers=1)
    first_seconds, sums = common.timed(partial(pairs, along="toll"))
    np.testing.assert_array_equal(matrix(along="toll").diagonal(), sums[:MATRIX_SIDE])
    for pair in np.flatnonzero(np.isfinite(sums))[:_CHECKED_ROUTES]:
        route = labels.route(sources[pair], targets[pair])
        np.testing.assert_equal(route.weight.sum(), labels.distance(sources[pair], targets[pair]))
        np.testing.assert_equal(route.toll.sum(), sums[pair])

    calls = {
        "matrix": matrix,
        "matrix along": partial(matrix, along="toll"),
        "pairs": pairs,
        "pairs along": partial(pairs, along="toll"),
    }
    seconds = common.in_turns(calls, _ROUNDS)
    return {
        "the first batch, s": first_seconds,
        f"{MATRIX_SIDE:,} × {MATRIX_SIDE:,}, ms": seconds["matrix along"] * 1e3,
        "times the plain matrix": seconds["matrix along"] / seconds["matrix"],
        "a pair in a batch, ns": seconds["pairs along"] / _PAIRS * 1e9,
        "times the plain pair": seconds["pairs along"] / seconds["pairs"],
    }
