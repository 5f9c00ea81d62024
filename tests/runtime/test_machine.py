"""Memory, cores and threads that are scarce, and dependencies that are missing."""

import json
import os
import pickle
import subprocess
import sys
import threading
import tomllib
import tracemalloc

import numpy as np
import pytest
from folders import ROOT
from truth import assert_exact, random_case

import hublab
from hublab import interchange
from hublab._labeling import version_1
from hublab._runtime import memory, runner
from hublab._runtime.extras import import_extra

GB = 10**9
N = 2500


def make_root(folder, files):
    for name, text in (files | {"proc/meminfo": "MemAvailable:   64000000 kB\n"}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/\n",
            "sys/fs/cgroup/memory.max": f"{4 * GB}\n",
            "sys/fs/cgroup/memory.current": f"{4 * GB}\n",
            # Shared memory counts as "file", but cannot be dropped.
            "sys/fs/cgroup/memory.stat": "file 3900000000\nshmem 100000000\ninactive_file 0\nactive_file 3800000000\n",
        },
        {
            "proc/self/cgroup": "4:memory:/docker/1f\n",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": f"{4 * GB}\n",
            "sys/fs/cgroup/memory/memory.usage_in_bytes": f"{4 * GB}\n",
            "sys/fs/cgroup/memory/memory.stat": "total_inactive_file 100000000\ntotal_active_file 3700000000\n",
        },
    ],
    ids=["version 2", "version 1"],
)
def test_page_cache_is_reclaimable(tmp_path, files):
    assert memory.available_memory(make_root(tmp_path, files)) == 3_800_000_000


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "9900000 100000"}, 64),
        ("0::/pod/box", {"pod/cpu.max": "400000 100000", "pod/box/cpu.max": "max 100000"}, 4),
        ("2:cpu:/docker/1f", {"cpu/cpu.cfs_quota_us": "150000", "cpu/cpu.cfs_period_us": "50000"}, 3),
        ("2:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": "200", "cpu,cpuacct/cpu.cfs_period_us": "100"}, 2),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_cpu_quota_counts(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    files = {f"sys/fs/cgroup/{name}": f"{text}\n" for name, text in files.items()}
    assert runner.usable_cores(make_root(tmp_path, files | {"proc/self/cgroup": f"{groups}\n"})) == cores


@pytest.mark.parametrize("allowed", [0, 1])
def test_threads_that_the_system_refuses(monkeypatch, allowed):
    start = threading.Thread.start

    def start_if_allowed(thread):
        if sum(other.name == "hublab" for other in threading.enumerate()) >= allowed:
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", start_if_allowed)
    case = random_case(0, "ties", "directed", 80)
    for method in ("greedy", "hierarchy"):
        assert_exact(hublab.build(case.graph, method=method, effort=0.1, workers=4), case)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """A path ranked from one end has large labels, of 3 million entries, and is quick to build."""
    path = tmp_path_factory.mktemp("large") / "path.hub"
    weights = 400_000 + np.arange(N - 1) % 2  # so that a distance takes nearly 30 bits
    graph = hublab.Graph.from_edges(range(N - 1), range(1, N), weights, directed=False)
    hublab.build(graph, order=range(N), effort=0).save(path)
    return path


CALLS = {
    "report": "labels.report(effort=0.01)",
    "targets": "labels.targets(nodes)",
    "matrix": "small.matrix(np.zeros(3000, int), dtype='float32')",
    "a matrix": "labels.matrix(nodes[:1000], np.tile(nodes[-1000:], 2), workers=1)",
    "nearest": "labels.nearest([0], nodes)",
    "many nearest": "small.nearest(np.zeros(1000, int), np.zeros(1000, int), k=None, workers=1)",
    "distances": "small.distances(0, np.broadcast_to(1, 4_000_000))",
    "a range of ids": "labels.matrix(range(10**10), [0])",
    "pickle": "pickle.dumps(labels)",
    "load": "hublab.load(path, mmap=False)",
    "parquet": "interchange.write_parquet(labels, folder)",
    "hl": "interchange.write_hl_labels(labels, folder)",
}
UNDER_A_LIMIT = """
import json, pickle, re, resource, sys
import numpy as np, pandas, pyarrow.parquet, hublab
from hublab import interchange
path, folder, calls = sys.argv[1:]
labels = hublab.load(path)
nodes = labels.graph.nodes
small = hublab.build(hublab.Graph.from_edges([0], [1]))
labels.nearest([0], [1], workers=1)
for name, call in (json.loads(calls) | {"map": "hublab.load(path)"}).items():
    used = int(re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
    resource.setrlimit(resource.RLIMIT_AS, (used + 12_000_000, resource.RLIM_INFINITY))
    try:
        eval(call)
    except hublab.TooLarge as error:
        print(f"{name}: {error}")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and a limit on the address space")
def test_under_a_limit_on_the_address_space(large, tmp_path):
    arguments = [large, tmp_path / "export", json.dumps(CALLS)]
    *refusals, mapping = subprocess.check_output(
        [sys.executable, "-c", UNDER_A_LIMIT, *arguments], text=True
    ).splitlines()
    assert [line.partition(":")[0] for line in refusals if "needs about" in line] == list(CALLS)
    assert "address space" in mapping
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", [name for name in CALLS if name not in ("a range of ids", "hl")])
def test_what_is_allowed_fits(large, tmp_path, monkeypatch, name):
    """With a little less than a call was measured to take, it is refused before it has taken that."""
    labels = hublab.load(large)
    scope = globals() | {"labels": labels, "nodes": labels.graph.nodes, "path": large, "folder": tmp_path}
    scope |= {"small": hublab.build(hublab.Graph.from_edges([0], [1]))}
    interchange.write_parquet(scope["small"], tmp_path)  # so that importing pandas and pyarrow is not counted
    tracemalloc.start()
    try:
        eval(CALLS[name], scope)
        limit = 0.95 * tracemalloc.get_traced_memory()[1]
        monkeypatch.setattr(memory, "available_memory", lambda: limit - tracemalloc.get_traced_memory()[0])
        tracemalloc.reset_peak()
        with pytest.raises(hublab.TooLarge):
            eval(CALLS[name], scope)
        assert tracemalloc.get_traced_memory()[1] <= limit
    finally:
        tracemalloc.stop()


def test_every_other_large_allocation_is_checked(tmp_path, monkeypatch):
    graph = hublab.Graph.from_edges(["a"], ["b"])
    labels = hublab.build(graph)
    pickled = pickle.dumps(labels)
    labels.save(tmp_path / "a.hub")
    interchange.write_hl_labels(labels, tmp_path / "labels")
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "available_memory", lambda: 0)
    for call, task in (
        (labels.verify, "verifying"),
        (lambda: labels.save(tmp_path / "b.hub"), "saving"),
        (lambda: hublab.load(tmp_path / "a.hub"), "reading the ids"),
        (lambda: pickle.loads(pickled), "unpickling"),
        (lambda: interchange.read_hl_labels(tmp_path / "labels", graph), "reading"),
    ):
        with pytest.raises(hublab.TooLarge, match=task):
            call()
    assert not (tmp_path / "b.hub").exists()


def test_an_allocation_that_fails_all_the_same(monkeypatch):
    def refuse(*_, **__):
        raise MemoryError

    labels = hublab.build(hublab.Graph.from_edges([0], [1]))
    monkeypatch.setattr(np, "empty", refuse)
    for call in (labels.report, labels.verify, lambda: labels.matrix([0]), lambda: labels.targets([0])):
        with pytest.raises(hublab.TooLarge, match="more memory"):
            call()


THREADS_UNDER_A_LIMIT = """
import resource, hublab
from hublab._runtime.memory import available_memory
graph = hublab.generators.road_network(300)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 600_000_000, resource.RLIM_INFINITY))
hublab.build(graph, effort=0, workers=2)
print(600_000_000 - available_memory())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and a limit on the address space")
def test_threads_take_little_address_space():
    taken = int(subprocess.check_output([sys.executable, "-c", THREADS_UNDER_A_LIMIT]))
    assert taken < 64 << 20


def run_short_after(stage, monkeypatch):
    """A progress callback that leaves no memory once this stage has run."""

    def progress(current_stage, done, total):
        if current_stage == stage:
            monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
            monkeypatch.setattr(memory, "available_memory", lambda: 0)

    return progress


@pytest.mark.parametrize(
    ("make", "left_out"),
    [
        (lambda graph, **options: [hublab.build(graph, **options)], "local search"),
        (lambda graph, **options: [hublab.build_within(graph, {"max": 3}, **options).labeling], "local search"),
        (hublab.pareto, "points between"),
    ],
    ids=["build", "build_within", "pareto"],
)
@pytest.mark.parametrize("weights", ["ties", "huge"])
def test_a_finished_cover_is_not_thrown_away(monkeypatch, tmp_path, make, left_out, weights):
    case = random_case(0, weights, "zones", 60, degree=3)
    with pytest.warns(RuntimeWarning) as caught:
        found = make(case.graph, progress=run_short_after("removing redundant entries", monkeypatch))
    assert {warning.filename for warning in caught} == {__file__}
    told = " ".join(str(warning.message) for warning in caught)
    assert left_out in told and "temporary file" in told
    found[0].save(tmp_path / "a.hub")
    monkeypatch.undo()
    assert_exact(found[0], case)
    assert_exact(hublab.load(tmp_path / "a.hub"), case)


@pytest.mark.parametrize(
    ("module", "left_out"),
    [("hublab._hierarchy.rebalance", "shrinking the largest"), ("hublab._greedy.pipeline", "labelling the top")],
)
def test_a_hierarchy_does_without_its_improvements(monkeypatch, module, left_out):
    case = random_case(0, "wide", "undirected", 200, degree=1.1)
    monkeypatch.setattr("hublab._hierarchy.pipeline.is_shallow", lambda *_: False)
    monkeypatch.setattr(f"{module}.require_memory", lambda _, *words: memory.require_memory(10**18, *words))
    with pytest.warns(RuntimeWarning, match=left_out):
        labels = hublab.build(case.graph, "max", method="hierarchy")
    assert_exact(labels, case)


def test_block_offsets_of_version_1_cannot_wrap(monkeypatch, tmp_path):
    monkeypatch.setattr(version_1, "_MOST_BLOCKS", 3)
    with pytest.raises(hublab.TooLarge, match="take 4 blocks, and version 1"):
        hublab.build(hublab.Graph.from_edges([0], [1])).save(tmp_path / "a.hub", version=1)


EXTRAS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]


@pytest.mark.parametrize(
    ("module", "extra"),
    [("pyarrow.parquet", "parquet"), ("matplotlib.figure", "plot"), ("dask.array", "dask"), ("osmium", "osm")],
)
def test_a_missing_extra_names_the_package_itself(monkeypatch, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(hublab.MissingExtra) as caught:
        import_extra(module, extra)
    requirement = str(caught.value).partition("pip install ")[2].strip('"')
    assert [requirement] == [declared.partition(">=")[0] for declared in EXTRAS[extra]]
