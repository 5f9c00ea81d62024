"""What the benchmarks share: graphs, timing, and checks against SciPy."""

import lzma
import multiprocessing
import os
import re
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import hublab
from hublab.generators import road_network

DOCS = Path(__file__).resolve().parent.parent / "docs"

# Without the data folder, a generated road network of the same size stands in for each graph.
_NODES = {
    "karate": 34,
    "siouxfalls": 24,
    "jazz": 198,
    "email": 1133,
    "anaheim": 416,
    "chicago-sketch": 933,
    "seattle-23rd": 2346,
    "goldcoast": 4807,
    "austin": 7388,
    "astro-ph": 16_706,
    "sydney": 33_113,
    "bremen-time": 40_461,
    "milan-time": 41_832,
    "porto-time": 67_066,
    "rome-dist": 234_496,
    "ny-dist": 264_346,
}


@cache
def _scratch() -> tempfile.TemporaryDirectory:
    return tempfile.TemporaryDirectory()


def scratch(name: str) -> Path:
    return Path(_scratch().name, name)


def real_file(name: str) -> Path | None:
    folder = os.environ.get("HUBLAB_DATA")
    return next(Path(folder, "graphs").glob(f"{name}.*"), None) if folder else None


def title(name: str) -> str:
    return name if real_file(name) else f"generated, {_NODES[name]:,} nodes"


@cache
def graph_file(name: str) -> Path:
    """The graph as an uncompressed DIMACS or METIS file."""
    path, plain = real_file(name), scratch(f"{name}.gr")
    if path is None:
        graph = road_network(_NODES[name])
        header = f"p sp {graph.num_nodes} {graph.num_arcs}"
        np.savetxt(plain, arcs_of(graph) + np.array([1, 1, 0]), "a %d %d %d", header=header, comments="")
    elif path.suffix == ".xz":
        plain.write_bytes(lzma.decompress(path.read_bytes()))
    else:
        return path
    return plain


def read(name: str) -> hublab.Graph:
    return hublab.read_graph(graph_file(name))


def coordinates(name: str) -> np.ndarray | None:
    """By vertex: its longitude and latitude, if the data folder has them."""
    path = real_file(f"{name.partition('-')[0]}.co")
    if path is None:
        return None
    with lzma.open(path, "rt") as lines:
        return np.loadtxt(lines, comments=("c", "p"), usecols=(2, 3)) / 1e6


def forward_arcs(graph: hublab.Graph) -> Any:
    # Imported here because an installed release, which lacks it, also runs this file.
    from hublab._graph.graph import record_of

    return record_of(graph).network.forward


def arcs_of(graph: hublab.Graph) -> np.ndarray:
    """Rows of (tail, head, weight), with vertices from 0."""
    arcs = forward_arcs(graph)
    return np.column_stack([arcs.tails(), arcs.head, arcs.weight])


def matrix_of(graph: hublab.Graph) -> csr_array:
    first, head, weight = forward_arcs(graph)
    first = first.astype(np.int32)  # SciPy 1.11's csgraph takes only 32-bit indices
    return csr_array((weight.astype(float), head, first), shape=(graph.num_nodes,) * 2)


def check(labels: hublab.Labeling, sources: int = 20) -> None:
    matrix, nodes = matrix_of(labels.graph), labels.graph.nodes
    for source in np.random.default_rng(0).permutation(len(nodes))[:sources]:
        ticks = np.rint(labels.distances(nodes[source], nodes) / labels.graph.resolution)
        np.testing.assert_array_equal(ticks, dijkstra(matrix, indices=source))


def timed(call: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The best of some runs' seconds, and the last result."""
    seconds, result = [], None
    for _ in range(repeats):
        del result
        start = time.perf_counter()
        result = call()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def in_turns(calls: dict[str, Callable[[], Any]], rounds: int) -> dict[str, float]:
    """The best seconds of each. They take turns, so that the machine's swings fall on all alike."""
    seconds = [[timed(call)[0] for call in calls.values()] for _ in range(rounds)]
    return dict(zip(calls, np.min(seconds, axis=0).tolist(), strict=True))


def peak_megabytes() -> float | None:
    status = Path("/proc/self/status")
    return int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0]) * 1024 / 1e6 if status.exists() else None


def alone(function: Callable[..., Any], *arguments: Any) -> Any:
    """Run in a new process, whose peak memory is the function's own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


class Built(NamedTuple):
    seconds: float
    peak: float | None  # of the whole process, in MB
    labels: hublab.Labeling
    path: Path


def build(name: str, norm: Any = 1, repeats: int = 1, sources: int = 20, **options: Any) -> Built:
    """Build in a new process, and check the saved labels from so many sources."""
    path = scratch(f"{name}-{os.urandom(4).hex()}.hub")
    seconds, peak = alone(_build, graph_file(name), path, norm, repeats, options)
    labels = hublab.load(path)
    check(labels, sources)
    return Built(seconds, peak, labels, path)


def _build(source: Path, path: Path, norm: Any, repeats: int, options: dict) -> tuple[float, float | None]:
    graph = hublab.read_graph(source)
    seconds, labels = timed(lambda: hublab.build(graph, norm, progress=False, **options), repeats)
    peak = peak_megabytes()
    labels.save(path)
    return seconds, peak


@cache
def default_build(name: str) -> Built:
    return build(name, sources=100)


def sizes(labels: hublab.Labeling) -> str:
    return f"{labels.sizes.mean():.2f} / {labels.sizes.max()}"


def ratio(theirs: float | None, ours: float) -> float | None:
    return None if theirs is None else theirs / ours
