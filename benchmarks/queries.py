"""Queries on saved and mapped labels: batches, single calls, matrices, from C and on a cluster."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import common
import numpy as np
import peers

import hublab

_PAIRS = 2_000_000
_SIDE = 5000
_HERE = Path(__file__).resolve().parent


def _numbers(labels: hublab.Labeling, count: int) -> np.ndarray:
    return np.random.default_rng(0).integers(0, labels.graph.num_nodes, (2, count))


def _nanoseconds(seconds: float | None) -> float | None:
    return seconds and seconds * 1e9


def _from_c(built: common.Built, numbers: np.ndarray, answers: np.ndarray) -> float | None:
    if not shutil.which("cc"):
        return None
    program, pairs, out = map(common.scratch, ("batch", "pairs", "answers"))
    subprocess.run(["cc", "-O2", f"-I{hublab.get_include()}", _HERE / "batch.c", "-o", program], check=True)
    numbers.astype(np.int32).tofile(pairs)
    seconds = float(subprocess.check_output([program, built.path, pairs, str(len(answers)), out]))
    np.testing.assert_array_equal(np.fromfile(out), answers)
    return seconds / len(answers)


def batches() -> Iterator[dict]:
    for name in ("bremen-time", "sydney", "ny"):
        built = common.default_build(name)
        labels, numbers = built.labels, _numbers(built.labels, _PAIRS)
        batch = partial(labels.distances, *labels.graph.nodes[numbers])
        one, answers = common.timed(partial(batch, workers=1), 9)
        two, again = common.timed(partial(batch, workers=2), 9)
        np.testing.assert_array_equal(again, answers)
        yield {
            "graph": common.title(name),
            "one thread": one / _PAIRS * 1e9,
            "two threads": two / _PAIRS * 1e9,
            "hublab.h": _nanoseconds(_from_c(built, numbers, answers)),
            "merge": _nanoseconds(peers.merge_query(name)),
            "HC2L": _nanoseconds(peers.hc2l_query(name)),
            "pandana": _nanoseconds(common.alone(peers.pandana_query, labels, *numbers[:, :20_000])),
        }


def others() -> Iterator[dict]:
    labels = common.default_build("astro-ph").labels
    numbers = _numbers(labels, 200_000)
    (sources, targets), distance = labels.graph.nodes[numbers].tolist(), labels.distance
    seconds, answers = common.timed(lambda: [distance(s, t) for s, t in zip(sources, targets, strict=True)], 5)
    np.testing.assert_array_equal(answers, labels.distances(sources, targets))
    figures = {
        ("`distance` from Python, ns a call", "astro-ph"): seconds / len(sources) * 1e9,
        ("NetworKit's `query`, ns a call", "astro-ph"): _nanoseconds(peers.networkit_call(labels, *numbers.tolist())),
    }
    labels = common.default_build("ny").labels
    rows, columns = labels.graph.nodes[_numbers(labels, _SIDE)]
    for workers, threads in ((1, "one thread"), (2, "two threads")):
        seconds, matrix = common.timed(partial(labels.matrix, rows, columns, workers=workers), 5)
        np.testing.assert_array_equal(matrix.diagonal(), labels.distances(rows, columns))
        figures[f"a {_SIDE:,} × {_SIDE:,} matrix on {threads}, ns an entry", "ny"] = seconds / _SIDE**2 * 1e9
    built = common.default_build("fla")
    seconds, answer = common.timed(lambda: hublab.load(built.path).distance(1, 700_000), 3)
    np.testing.assert_equal(answer, built.labels.distance(1, 700_000))
    figures["`load` and a first query, ms", "fla"] = seconds * 1e3
    for (task, name), figure in figures.items():
        yield {"task": task, "graph": common.title(name), "figure": figure}


def cluster() -> Iterator[dict]:
    built, folder, memory = common.default_build("sydney"), common.scratch("matrix"), "400MB"
    command = [sys.executable, _HERE.parent / "examples/matrix_on_a_cluster.py", built.path, folder, "--memory", memory]
    seconds = common.timed(partial(subprocess.run, command, check=True, capture_output=True))[0]
    nodes, first = built.labels.graph.nodes, np.load(folder / "0.npy")
    np.testing.assert_array_equal(first, built.labels.matrix(nodes[: len(first)], nodes, dtype="float32"))
    written = sum(file.stat().st_size for file in folder.iterdir())
    shutil.rmtree(folder)
    yield {"graph": common.title("sydney"), "matrix MB": written / 1e6, "worker limit": memory, "seconds": seconds}
