"""Values that are worked out on first use, under threads and across `fork`."""

import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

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
