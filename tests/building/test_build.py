"""What holds for every method: options, determinism, progress, Ctrl-C and memory."""

import _thread
import itertools
import signal
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest
from truth import label_sets, random_case

import hublab
from hublab._runtime import memory

LINE = hublab.Graph.from_edges([0, 1], [1, 2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"norm": 0.5}, "norm"),
        ({"norm": float("nan")}, "norm"),
        ({"norm": "largest"}, "norm"),
        ({"method": "fast"}, "method"),
        ({"effort": -1}, "effort"),
        ({"alpha": 0.9}, "alpha"),
        ({"oracle": "flows"}, "oracle"),
        ({"workers": 0}, "workers"),
        ({"seed": 1.5}, "seed"),
        ({"progress": "yes"}, "progress"),
        ({"method": "multiplicative"}, "norm='max'"),
        ({"method": "hierarchy", "alpha": 1.1}, "alpha belongs"),
        ({"method": "hierarchy", "paths": "single"}, "paths belongs"),
        ({"method": "greedy", "order": [0, 1, 2]}, "order belongs"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(hublab.OptionError, match=message):
        hublab.build(LINE, **options)


def test_something_else_than_a_graph():
    with pytest.raises(hublab.OptionError, match="read_graph"):
        hublab.build("roads.gr")


@pytest.mark.parametrize(("method", "nodes"), [("greedy", 300), ("hierarchy", 5000)])
@pytest.mark.parametrize("norm", [1, "max"])
def test_the_same_labels_for_any_workers(method, nodes, norm):
    graph = hublab.generators.road_network(nodes, directed=True)
    one, three = (hublab.build(graph, norm, method=method, effort=0.3, workers=workers, seed=5) for workers in (1, 3))
    assert label_sets(one) == label_sets(three)


@pytest.mark.parametrize("scale", [1, 300, 70_000, 2**33])
def test_the_portable_path_equals_avx2(scale, monkeypatch):
    rng = np.random.default_rng(0)
    ends = rng.integers(0, 200, (2, 700))
    weights = scale * rng.integers(1, 4, 700)
    weights[0] = 1  # a common divisor would be taken out, and the table's cells would all be narrow
    graph = hublab.Graph.from_edges(*ends, weights)
    sources, targets = rng.choice(graph.nodes, (2, 5000))
    results = []
    for simd in ("", "scalar"):
        monkeypatch.setenv("HUBLAB_SIMD", simd)
        labels = hublab.build(graph, effort=0.05)
        results.append((label_sets(labels), labels.distances(sources, targets), labels.matrix(graph.nodes)))
    assert not labels._store.avx2
    assert results[0][0] == results[1][0]
    np.testing.assert_equal(results[0][1:], results[1][1:])


@pytest.mark.parametrize("method", ["greedy", "hierarchy"])
def test_progress(method, capsys):
    graph, calls = random_case(0).graph, []
    hublab.build(graph, method=method, progress=lambda *call: calls.append(call))
    hublab.build(graph, method=method)
    assert capsys.readouterr() == ("", "")
    assert len({stage for stage, _, _ in calls}) > 3
    assert all(0 <= done <= total for _, done, total in calls)
    hublab.build(graph, method=method, progress=True)
    out, err = capsys.readouterr()
    assert not out and "100%" in err


@pytest.mark.parametrize("norm", [1, "max"])
def test_ctrl_c_stops_a_build_that_would_take_days(norm, request):
    # A process started in the background ignores the signal.
    request.addfinalizer(
        partial(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
    )

    def interrupt(stage, done, total):
        if "label" in stage and next(calls) == 0:
            _thread.interrupt_main()

    calls = itertools.count()
    with pytest.raises(KeyboardInterrupt):
        hublab.build(hublab.generators.road_network(300), norm, effort=1e6, progress=interrupt)
    for thread in threading.enumerate():
        if thread.name == "hublab":
            thread.join()
    assert hublab.build(LINE).distance(0, 2) == 2


def test_a_graph_too_large_for_the_greedy_is_refused():
    graph = hublab.Graph.from_edges([0], [1], nodes=range(2_000_000))
    with pytest.raises(hublab.TooLarge, match=r"2,000,000 vertices needs about .* TB.*hierarchy"):
        hublab.build(graph, method="greedy")


def test_little_memory_refuses_the_greedy_and_turns_auto_away(monkeypatch):
    monkeypatch.setattr(memory, "_machine_room", lambda root: 100 << 20)
    graph = hublab.generators.road_network(4000)
    with pytest.raises(MemoryError, match=r"104\.9 MB is available"):
        hublab.build(graph, method="greedy")
    assert hublab.build(graph).method == "hierarchy"


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 8_192_000),
        (
            {
                "proc/self/cgroup": "0::/a/b\n",
                "sys/fs/cgroup/a/b/memory.max": "max\n",
                "sys/fs/cgroup/a/memory.max": "5000\n",
                "sys/fs/cgroup/a/memory.current": "3000\n",
                "sys/fs/cgroup/a/memory.stat": "anon 2500\ninactive_file 500\n",
            },
            2500,
        ),
        (
            {
                "proc/self/cgroup": "5:cpu:/x\n4:memory:/docker/1f\n",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": "7000\n",
                "sys/fs/cgroup/memory/memory.usage_in_bytes": "1000\n",
            },
            6000,
        ),
        (
            {"proc/self/limits": "Max address space   4096000  unlimited\n", "proc/self/status": "VmSize:\t1000 kB\n"},
            3072000,
        ),
    ],
)
def test_container_limits_count(tmp_path, files, expected):
    for name, text in (files | {"proc/meminfo": "MemTotal: 9000 kB\nMemAvailable:   8000 kB\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory.available_memory(tmp_path) == expected


def test_importing_loads_no_heavy_dependency():
    heavy = "{'scipy', 'pandas', 'click', 'rich', 'matplotlib', 'dask', 'pyarrow', 'networkx'}"
    code = f"import sys, hublab; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
