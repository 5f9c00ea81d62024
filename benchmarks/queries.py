"""Queries on saved and mapped labels, beside an installed release and the peers; and a matrix on a cluster."""

import json
import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import common
import numpy as np
import peers
import query_times
import release
from scipy.sparse.csgraph import dijkstra

import hublab

_GRAPHS = ("bremen-time", "milan-time", "porto-time", "rome-dist", "ny-dist", "astro-ph")
_GRAPHS_FOR_HC2L = ("rome-dist", "ny-dist")
_PAIRS_FOR_THREADS = 2_000_000
_HERE = Path(__file__).resolve().parent
_NANOSECONDS, _MICROSECONDS, _MILLISECONDS = 1e9, 1e6, 1e3


@cache
def _measure(name: str) -> tuple[dict[str, float], dict[str, float]]:
    """Our figures and, on the same labels, the release's. Those are empty without a release."""
    built = common.default_build(name)
    ours = _query_times([sys.executable], built.path)
    source = query_times.random_pairs(built.labels, 1)[0, 0]
    ours["Dijkstra"], _ = common.timed(partial(dijkstra, common.matrix_of(built.labels.graph), indices=source), 3)
    if not release.interpreter():
        return ours, {}
    path = common.scratch("version-1.hub")
    built.labels.save(path, version=1)
    # With -E the release ignores PYTHONPATH, which may lead to this version.
    theirs = _query_times([release.interpreter(), "-E"], path)
    np.testing.assert_equal(theirs["sum"], ours["sum"])
    return ours, theirs


def _query_times(python: list, path: Path) -> dict[str, float]:
    return json.loads(subprocess.check_output([*python, query_times.__file__, path]))


def _scaled(figure: float | None, unit: float) -> float | None:
    return figure and figure * unit


def batches() -> Iterator[dict]:
    for name in _GRAPHS:
        ours, theirs = _measure(name)
        labels = common.default_build(name).labels
        yield {
            "graph": common.title(name),
            "`distances`": ours["batch"] * _NANOSECONDS,
            "release 1.0": _scaled(theirs.get("batch"), _NANOSECONDS),
            "HC2L": _scaled(peers.hc2l_query(name), _NANOSECONDS) if name in _GRAPHS_FOR_HC2L else None,
            "hublab.h": _scaled(ours.get("C batch"), _NANOSECONDS),
            "bare wait": _scaled(ours.get("wait"), _NANOSECONDS),
            "bytes an entry": ours["nbytes"] / labels.norm("total"),
            "in release 1.0": _scaled(theirs.get("nbytes"), 1 / labels.norm("total")),
        }


def calls() -> Iterator[dict]:
    columns = {
        "`distance`, ns": ("call", _NANOSECONDS),
        "`hublab_distance`, ns": ("C call", _NANOSECONDS),
        "`path`, µs": ("path", _MICROSECONDS),
        f"{query_times.MATRIX_SIDE:,} × {query_times.MATRIX_SIDE:,}, ms": ("matrix", _MILLISECONDS),
        "one row, ms": ("row", _MILLISECONDS),
        "one column, ms": ("column", _MILLISECONDS),
        "SciPy's Dijkstra, ms": ("Dijkstra", _MILLISECONDS),
    }
    for name in _GRAPHS:
        for version, figures in zip(("this", "1.0"), _measure(name), strict=True):
            if figures:
                cells = {title: _scaled(figures.get(key), unit) for title, (key, unit) in columns.items()}
                yield {"graph": common.title(name), "version": version} | cells


def others() -> Iterator[dict]:
    """A peer that is absent has no row."""
    for (task, name), figure in (_threads_and_loading("ny-dist") | _other_peers()).items():
        if figure is not None:
            yield {"task": task, "graph": common.title(name), "figure": figure}


def _threads_and_loading(name: str) -> dict[tuple[str, str], float]:
    built = common.default_build(name)
    labels = built.labels
    sources, targets = labels.graph.nodes[query_times.random_pairs(labels, _PAIRS_FOR_THREADS)]
    answers = labels.distances(sources, targets)
    side = query_times.MATRIX_SIDE
    figures = {}
    for workers, threads in ((1, "one thread"), (2, "two threads")):
        seconds, again = common.timed(partial(labels.distances, sources, targets, workers=workers), 5)
        np.testing.assert_array_equal(again, answers)
        task = f"one batch of {len(answers):,} pairs on {threads}, ns a pair"
        figures[task, name] = seconds / len(answers) * _NANOSECONDS
        seconds, matrix = common.timed(partial(labels.matrix, sources[:side], targets[:side], workers=workers), 5)
        np.testing.assert_array_equal(matrix.diagonal(), answers[:side])
        figures[f"a {side:,} × {side:,} matrix on {threads}, ns an entry", name] = seconds / side**2 * _NANOSECONDS
    seconds, answer = common.timed(lambda: hublab.load(built.path).distance(sources[0], targets[0]), 3)
    np.testing.assert_equal(answer, answers[0])
    return figures | {("`load` and a first query, ms", name): seconds * _MILLISECONDS}


def _other_peers() -> dict[tuple[str, str], float | None]:
    road, social = (common.default_build(name).labels for name in ("bremen-time", "astro-ph"))
    pandana = common.alone(peers.pandana_query, road, *query_times.random_pairs(road, 20_000))
    networkit = peers.networkit_call(social, *query_times.random_pairs(social, 200_000).tolist())
    return {
        ("the usual merge, on BHP's labels, ns a pair", "bremen-time"): _scaled(
            peers.merge_query("bremen-time"), _NANOSECONDS
        ),
        ("pandana, ns a pair", "bremen-time"): _scaled(pandana, _NANOSECONDS),
        ("NetworKit's `query`, ns a call", "astro-ph"): _scaled(networkit, _NANOSECONDS),
    }


def cluster() -> Iterator[dict]:
    built, folder, memory = common.default_build("sydney"), common.scratch("matrix"), "400MB"
    command = [sys.executable, _HERE.parent / "examples/matrix_on_a_cluster.py", built.path, folder, "--memory", memory]
    seconds = common.timed(partial(subprocess.run, command, check=True, capture_output=True))[0]
    nodes, first = built.labels.graph.nodes, np.load(folder / "0.npy")
    np.testing.assert_array_equal(first, built.labels.matrix(nodes[: len(first)], nodes, dtype="float32"))
    written = sum(file.stat().st_size for file in folder.iterdir())
    shutil.rmtree(folder)
    yield {"graph": common.title("sydney"), "matrix MB": written / 1e6, "worker limit": memory, "seconds": seconds}
