"""Values that are worked out on first use, under threads and across `fork`."""

import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat

import numpy as np
import pytest

import hublab
from hublab._runtime.once import computed_once


def test_racing_threads_compute_once():
    results, calls, all_ready = {}, [], threading.Barrier(6)

    def compute():
        calls.append(threading.Event().wait(0.05))
        return object()

    def ask(_):
        all_ready.wait()
        return computed_once(results, "key", compute)

    with ThreadPoolExecutor(6) as pool:
        assert len(set(pool.map(ask, range(6)))) == len(calls) == 1


def test_after_an_error_the_next_caller_tries_again():
    results = {}
    with pytest.raises(ZeroDivisionError):
        computed_once(results, "key", lambda: 1 / 0)
    assert computed_once(results, "key", lambda: 7) == 7


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="there is no fork")
def test_a_child_does_not_wait_for_a_thread_of_its_parent():
    results, has_begun, may_end = {}, threading.Event(), threading.Event()
    thread = threading.Thread(target=computed_once, args=(results, "key", lambda: (has_begun.set(), may_end.wait())))
    thread.start()
    has_begun.wait()
    child = multiprocessing.get_context("fork").Process(target=computed_once, args=(results, "key", int), daemon=True)
    child.start()
    may_end.set()
    child.join(20)
    assert child.exitcode == 0


def test_racing_first_calls_on_a_lazily_mapped_file(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    arcs = hublab.generators.road_network(1500).arcs()
    kept = {f"value {number}": rng.integers(100, size=len(arcs)) for number in range(6)}
    corners = {"id": range(1500), "easting": rng.random(1500), "northing": rng.random(1500)}
    graph = hublab.Graph.from_edges(arcs.source, arcs.target, arcs.weight, keep=kept, coordinates=corners)
    built = hublab.build(graph, method="hierarchy", effort=0)
    built.save(tmp_path / "a.hub")
    monkeypatch.setattr("hublab._labeling.hub_file._CHECKED_AT_ONCE", 0)
    nodes, points = np.arange(0, 1500, 11), rng.random((50, 2))
    calls = [
        *(lambda labels, name=name: labels.matrix(nodes, along=name) for name in [*kept, *kept]),
        lambda labels: labels.matrix(labels.graph.locate(points), along="value 0"),
        lambda labels: labels.nearest(labels.graph.locate(points), nodes).to_numpy(),
        lambda labels: labels.graph.snap(*points.T),
        lambda labels: labels.path(0, 1499),
        lambda labels: labels.sizes,
    ]
    expected = [call(built) for call in calls]
    all_ready = threading.Barrier(len(calls))

    def race(call, labels):
        all_ready.wait()
        return call(labels), labels.graph

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(len(calls)) as pool:
            for _ in range(8):
                results, graphs = zip(*pool.map(race, calls, repeat(hublab.load(tmp_path / "a.hub"))), strict=True)
                np.testing.assert_equal(list(results), expected)
                assert len(set(graphs)) == 1
    finally:
        sys.setswitchinterval(interval)


FORK_DURING_FIRST_CALL = """
import os, signal, sys, threading, time, hublab
def labels():
    return hublab.build(hublab.Graph.from_edges([1], [2], coordinates={{"id": [1, 2], "lon": [8, 9], "lat": [5, 5]}}))
call, first, other = lambda labels: labels.{}, labels(), labels()
known = len(sys.modules)
thread = threading.Thread(target=call, args=[first])
thread.start()
while thread.is_alive() and len(sys.modules) < known + 5:
    time.sleep(0.001)
if not os.fork():
    signal.alarm(60)
    call(first), call(other)
    os._exit(0)
sys.exit(os.wait()[1] != 0)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.parametrize("call", ["graph.snap(8, 5)", "route(1, 2)"])
def test_fork_while_a_first_call_imports_what_it_needs(call):
    assert subprocess.run([sys.executable, "-c", FORK_DURING_FIRST_CALL.format(call)]).returncode == 0
