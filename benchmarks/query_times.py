"""Time the queries on one label file, and print the seconds as JSON: query_times.py LABELS.

An installed release runs this script too, so it uses only what the release has made public.
"""

import json
import shutil
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import common
import numpy as np

import hublab

PAIRS_IN_BATCH = 1000
MATRIX_SIDE = 5000
_PAIRS = 300_000
_SINGLE_CALLS = 50_000
_PATHS = 1000


def random_pairs(labels: hublab.Labeling, count: int) -> np.ndarray:
    """As node numbers."""
    return np.random.default_rng(0).integers(0, labels.graph.num_nodes, (2, count))


def measure(path: Path) -> dict[str, float]:
    labels = hublab.load(path)
    numbers = random_pairs(labels, _PAIRS)
    sources, targets = labels.graph.nodes[numbers]
    starts = range(0, _PAIRS, PAIRS_IN_BATCH)
    batches = [(sources[start : start + PAIRS_IN_BATCH], targets[start : start + PAIRS_IN_BATCH]) for start in starts]
    seconds, parts = common.timed(lambda: [labels.distances(*batch, workers=1) for batch in batches], 7)
    answers = np.concatenate(parts)
    figures = {"nbytes": labels.nbytes, "sum": answers[np.isfinite(answers)].sum(), "batch": seconds / _PAIRS}

    figures["call"], singles = _each(labels.distance, sources[:_SINGLE_CALLS], targets[:_SINGLE_CALLS])
    np.testing.assert_array_equal(singles, answers[:_SINGLE_CALLS])
    figures["path"], routes = _each(labels.path, sources[:_PATHS], targets[:_PATHS])
    np.testing.assert_array_equal(list(map(bool, routes)), np.isfinite(answers[:_PATHS]))
    return figures | _matrices(labels, sources, targets, answers) | _from_c(path, numbers, answers)


def _each(call: Callable, sources: np.ndarray, targets: np.ndarray) -> tuple[float, list]:
    pairs = list(zip(sources.tolist(), targets.tolist(), strict=True))
    seconds, results = common.timed(lambda: [call(s, t) for s, t in pairs], 3)
    return seconds / len(pairs), results


def _matrices(labels: hublab.Labeling, sources: np.ndarray, targets: np.ndarray, answers: np.ndarray) -> dict:
    matrix = partial(labels.matrix, workers=1)
    nodes = labels.graph.nodes
    square_seconds, square = common.timed(partial(matrix, sources[:MATRIX_SIDE], targets[:MATRIX_SIDE]), 5)
    np.testing.assert_array_equal(square.diagonal(), answers[:MATRIX_SIDE])
    row_seconds, row = common.timed(partial(matrix, sources[:1], nodes), 2)
    np.testing.assert_array_equal(row.ravel(), labels.distances(sources[0], nodes))
    column_seconds, column = common.timed(partial(matrix, nodes, targets[:1]), 2)
    np.testing.assert_array_equal(column.ravel(), labels.distances(nodes, targets[0]))
    return {"matrix": square_seconds, "row": row_seconds, "column": column_seconds}


def _from_c(path: Path, numbers: np.ndarray, answers: np.ndarray) -> dict[str, float]:
    if not shutil.which("cc"):
        return {}
    program, pairs, out = map(common.scratch, ("batch", "pairs", "answers"))
    source = Path(__file__).with_name("batch.c")
    subprocess.run(["cc", "-O2", f"-I{hublab.get_include()}", source, "-o", program], check=True)
    numbers.astype(np.int32).tofile(pairs)
    seconds = subprocess.check_output([program, path, pairs, str(len(answers)), out]).split()
    np.testing.assert_array_equal(np.fromfile(out), np.tile(answers, 2))
    return dict(zip(("C batch", "C call", "wait"), map(float, seconds), strict=False))


if __name__ == "__main__":
    print(json.dumps(measure(Path(sys.argv[1]))))
