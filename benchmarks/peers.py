"""Run the peers' ready-built programs from the folder HUBLAB_PEERS. An absent peer gives an empty `Result`."""

import json
import os
import re
import shutil
import subprocess
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from common import arcs_of, forward_arcs, graph_file, matrix_of, read, scratch, timed
from scipy.sparse.csgraph import connected_components

import hublab
from hublab._graph.graph import record_of

# No real query is this quick: the compiler has removed the peer's loop, whose answers go unused.
_OPTIMISED_AWAY = 10e-9


class Result(NamedTuple):
    seconds: float | None = None
    sizes: str | None = None


def _program(name: str) -> Path | None:
    path = Path(os.environ.get("HUBLAB_PEERS") or "no peers", name).resolve()
    return path if path.is_file() else None


def _run(*command: Any, check: bool = True) -> tuple[float, str]:
    words = list(map(str, command))
    seconds, ran = timed(lambda: subprocess.run(words, check=check, capture_output=True, text=True, cwd=scratch("")))
    return seconds, ran.stdout + ran.stderr


def _number(pattern: str, text: str) -> float:
    return float(re.findall(pattern + r"\s*([0-9.e+-]*[0-9])", text)[-1])


def _arc_list(name: str, both_ways: bool, columns: int = 3) -> Path:
    arcs, path = arcs_of(graph := read(name)), scratch("arcs.txt")
    np.savetxt(path, (arcs if both_ways or graph.directed else arcs[arcs[:, 0] < arcs[:, 1]])[:, :columns], "%d")
    return path


@cache
def ghl(name: str, norm: Any) -> Result:
    """Its seconds are the processor's."""
    if not (program := _program("ghl")):
        return Result()
    path = graph_file(name).resolve()
    before = os.times()
    _, text = _run(program, "-t", 1, "-p", norm, path)
    after = os.times()
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    return Result(seconds, f"{_number('Average label size', text):.2f} / {_number('Maximum label size', text):.0f}")


def rxl(name: str) -> Result:
    if not (program := _program("hl_trans")):
        return Result()
    seconds, text = _run(program, "stats_rank_threshold", _arc_list(name, both_ways=True))
    # Its last row: the rank, then for each side the sum, the average and the maximum.
    nodes, forward, _, most_forward, backward, _, most_backward = map(
        float, re.findall(r"(?m)^\d+(?: [\d.]+){6}$", text)[-1].split()
    )
    return Result(seconds, f"{(forward + backward) / 2 / nodes:.2f} / {max(most_forward, most_backward):.0f}")


@cache
def bhp(name: str) -> Result:
    if not (program := _program("sspexp_run")):
        return Result()
    flags = ["-x", "-d", int(read(name).directed), "-w", 1, "-s", 0, "-m", 1]
    _, text = _run(program, *flags, "-g", _arc_list(name, both_ways=False), "-e", name)
    return Result(_number("Indexing time:", text))


def merge_query(name: str) -> float | None:
    """The seconds of the usual merge, on BHP's labels."""
    if bhp(name).seconds is None:
        return None
    flags = ["-q", "-d", int(read(name).directed), "-s", 0, "-n", 1_000_000, "-l", f"{name}.label"]
    # It prints its time, and then crashes on its way out.
    seconds = _number("Reponse time:", _run(_program("sspexp_run"), *flags, check=False)[1]) / 1e6
    return seconds if seconds > _OPTIMISED_AWAY else None


def _largest_component(name: str) -> Path:
    """As a DIMACS file. On rome-dist, which has many components, HC2L does not finish its index."""
    graph, path = read(name), scratch("component.gr")
    _, component = connected_components(matrix_of(graph))
    is_kept = component == np.bincount(component).argmax()
    arcs = arcs_of(graph)
    arcs = arcs[is_kept[arcs[:, 0]]]
    arcs[:, :2] = np.cumsum(is_kept)[arcs[:, :2]]
    np.savetxt(path, arcs, "a %d %d %d", header=f"p sp {is_kept.sum()} {len(arcs)}", comments="")
    return path


def hc2l_index(name: str) -> Path | None:
    program = _program("hc2l_index")
    if not (program and _program("hc2l_query")) or read(name).directed:
        return None
    path = scratch(f"{name}.hc2l")
    with _largest_component(name).open("rb") as graph, path.open("wb") as index:
        subprocess.run([program], stdin=graph, stdout=index, check=True)
    return path


def hc2l_query(index: Path) -> float:
    """The seconds for each of its own random pairs."""
    with index.open("rb") as stream:
        text = subprocess.check_output([_program("hc2l_query")], stdin=stream, text=True)
    return _number("queries in", text) / _number("ran", text)


def ctl_customization(ours: hublab.Graph) -> float | None:
    """The best seconds in which CTL takes all new weights. It needs coordinates."""
    if not (program := _program("RunP2PAlgo")) or record_of(ours).coordinates is None:
        return None
    graph, separators, times = scratch("ctl.gr.bin"), scratch("ctl.strict_bisep.bin"), scratch("ctl.csv")
    _write_for_ctl(graph, ours)
    _run(program, "-a", "CTL", "-g", graph, "-o", separators)
    _run(program, "-a", "CTL-custom", "-g", graph, "-s", separators, "-n", 10, "-o", times)
    return min(map(int, re.findall(r"(?m),(\d+)$", times.read_text()))) / 1e6


def _write_for_ctl(path: Path, graph: hublab.Graph) -> None:
    def numbers(*values: Any) -> bytes:
        return np.concatenate([np.ravel(value) for value in values]).astype("<i4").tobytes()

    def lone_attribute(name: bytes, values: np.ndarray) -> bytes:
        content = numbers(len(values), values)
        return numbers(1) + name + b"\0" + numbers(len(content)) + content

    first, head, weight = forward_arcs(graph)
    arcs = numbers(graph.num_nodes, len(head), first[1:-1], len(head), head)
    microdegrees = np.rint(graph.points()[["y", "x"]].to_numpy() * 1e6)
    path.write_bytes(arcs + lone_attribute(b"lat_lng", microdegrees) + lone_attribute(b"travel_time", weight))


def pll(name: str) -> Result:
    if not (program := _program("pll_benchmark")) or arcs_of(read(name))[:, 2].max() > 1:
        return Result()
    _, text = _run(program, _arc_list(name, both_ways=False, columns=2))
    return Result(_number("indexing time:", text), f"{_number('normal label size:', text):.2f}")


def _pandana_network(graph: hublab.Graph) -> Any:
    """On one thread. It must be the first use of pandana in its process."""
    os.environ["OMP_NUM_THREADS"] = "1"
    import pandana
    import pandas as pd

    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # it prints its progress from C++
    arcs, places = pd.DataFrame(arcs_of(graph)), pd.Series(np.arange(graph.num_nodes, dtype=float))
    # It keeps thousandths in 32 bits.
    return pandana.Network(places, places, arcs[0], arcs[1], (arcs[[2]] + 0.5) / 1000, twoway=False)


def pandana_query(labels: hublab.Labeling, sources: np.ndarray, targets: np.ndarray) -> float | None:
    """Seconds for each pair of vertex numbers, on one thread. Call it in a new process."""
    if not find_spec("pandana"):
        return None
    network = _pandana_network(labels.graph)
    ours = labels.distances(*labels.graph.nodes[[sources, targets]])
    sources, targets, ours = (column[np.isfinite(ours)] for column in (sources, targets, ours))
    seconds, theirs = timed(lambda: network.shortest_path_lengths(sources, targets))
    np.testing.assert_allclose(np.array(theirs) * 1000, ours, rtol=1e-3)
    return seconds / len(sources)


def pandana_nearest(labels: hublab.Labeling, targets: np.ndarray, k: int) -> float | None:
    """Seconds to index targets, given as vertex numbers, and to find the k nearest for all nodes. As `pandana_query`.

    It needs a radius, and gets the least that loses no answer. Its contraction of the graph is not counted.
    """
    if not find_spec("pandana"):
        return None
    import pandas as pd

    network = _pandana_network(labels.graph)
    nodes = labels.graph.nodes
    ours = labels.nearest(nodes, nodes[targets], k)
    radius = ours.distance.max() / 1000 + 1
    places = pd.Series(targets, dtype=float)

    def find() -> Any:
        network.set_pois("targets", radius, k, places, places)
        return network.nearest_pois(radius, "targets", num_pois=k)

    seconds, table = timed(find, 3)
    theirs = table.to_numpy()[ours.source_index, ours.groupby("source_index").cumcount()]
    np.testing.assert_allclose(theirs * 1000, ours.distance, rtol=1e-3)
    return seconds


def networkit_call(labels: hublab.Labeling, sources: list[int], targets: list[int]) -> float | None:
    """Seconds for each call from Python, with vertex numbers, on an unweighted graph."""
    arcs = arcs_of(labels.graph)
    if not find_spec("networkit") or arcs[:, 2].max() > 1:
        return None
    import networkit

    graph = networkit.Graph(labels.graph.num_nodes)
    for tail, head, _ in arcs[arcs[:, 0] < arcs[:, 1]].tolist():
        graph.addEdge(tail, head)
    query = networkit.distance.PrunedLandmarkLabeling(graph).run().query
    seconds, theirs = timed(lambda: [query(s, t) for s, t in zip(sources, targets, strict=True)], 5)
    ours = labels.distances(*labels.graph.nodes[[sources, targets]])
    np.testing.assert_array_equal(np.array(theirs, float)[np.isfinite(ours)], ours[np.isfinite(ours)])
    return seconds / len(sources)


@cache
def _osrm_worker(extract: Path) -> subprocess.Popen[str] | None:
    python = Path(os.environ.get("HUBLAB_PEERS") or "no peers", "osrm_python").absolute()
    if not python.is_file():
        return None
    command = [python, Path(__file__).with_name("osrm_worker.py"), shutil.copy(extract, scratch(extract.name))]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def osrm(extract: Path, task: str, sources: np.ndarray, targets: np.ndarray) -> tuple[float | None, Any]:
    """The seconds and the result of a task of osrm_worker.py. The first call for a map also prepares it."""
    worker = _osrm_worker(extract)
    if worker is None:
        return None, None
    print(json.dumps([task, sources.tolist(), targets.tolist()]), file=worker.stdin, flush=True)
    seconds, result = json.loads(worker.stdout.readline())
    return seconds, result
