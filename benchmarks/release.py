"""This version beside an installed release, whose Python interpreter HUBLAB_RELEASE names.

Each interpreter runs this file as a script, which may therefore use only what the release has made public.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import common
import numpy as np

import hublab

_PAIRS = 2_000_000
_QUERY_REPEATS = 9
_ROADS = ("bremen-time", "sydney", "milan-time", "porto-time", "rome-dist", "ny-dist")
_CASES = {name: {} for name in _ROADS} | {name: {"method": "greedy"} for name in ("email", "seattle-23rd")}


def interpreter() -> str | None:
    return os.environ.get("HUBLAB_RELEASE") or None


def compare() -> Iterator[dict]:
    for name, options in _CASES.items():
        yield from side_by_side(name, **options)


def side_by_side(name: str, **options: Any) -> Iterator[dict]:
    """A row for this version and one for the release, both from `hublab.build(graph, **options)`."""
    # With -E the release ignores PYTHONPATH, which may lead to this version.
    pythons = {"ours": [sys.executable], "release": [interpreter(), "-E"]}
    for version, python in pythons.items():
        path = common.scratch(f"{name}-{version}.hub")
        command = [*python, __file__, common.graph_file(name), path, json.dumps(options)]
        figures = json.loads(subprocess.check_output(command))
        common.check(hublab.load(path))
        path.unlink()
        yield {"graph": common.title(name), "version": version} | figures


def _measure(graph_file: Path, labels_file: Path, options: dict) -> dict:
    """Build, save, query and report with this interpreter's hublab."""
    graph = hublab.read_graph(graph_file)
    build_seconds, built = common.timed(lambda: hublab.build(graph, progress=False, **options))
    peak = common.peak_megabytes()
    built.save(labels_file)
    del built

    labels = hublab.load(labels_file)
    numbers = np.random.default_rng(0).integers(0, graph.num_nodes, (2, _PAIRS))
    sources, targets = graph.nodes[numbers]
    query_seconds, _ = common.timed(lambda: labels.distances(sources, targets, workers=1), _QUERY_REPEATS)
    report_seconds, report = common.timed(lambda: labels.report(progress=False))
    return {
        "method": labels.method,
        "labels": common.sizes(labels),
        "build seconds": build_seconds,
        "labels MB": labels.nbytes / 1e6,
        "peak MB": peak,
        "query ns": query_seconds / _PAIRS * 1e9,
        "lower bound": report.lower_bound,
        "ratio": f"{report.ratio:.3f}",
        "report seconds": report_seconds,
    }


if __name__ == "__main__":
    graph_file, labels_file, options = sys.argv[1:]
    print(json.dumps(_measure(Path(graph_file), Path(labels_file), json.loads(options))))
