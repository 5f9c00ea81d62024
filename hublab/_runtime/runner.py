"""Run kernels on threads while the calling thread shows progress and listens for Ctrl-C."""

import os
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Self, TypeVar

from hublab._core.common.control import Control
from hublab._runtime.cgroups import core_quotas
from hublab._runtime.memory import raise_if_out_of_memory, spare_address_space
from hublab._runtime.options import whole_number
from hublab._runtime.progress import Progress, Reporter

T = TypeVar("T")

_POLL_SECONDS = 0.05


def worker_count(workers: int | None) -> int:
    """The threads to use: those asked for, or else one for each usable core."""
    if workers is not None:
        return whole_number("workers", workers, least=1)
    return usable_cores()


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that this process may run on, or as many as its container's CPU quota keeps busy."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min([cores, *core_quotas(root)]))


class Runner:
    """The threads and the progress display of one public call."""

    def __init__(self, workers: int | None = None, progress: Progress = False) -> None:
        self.workers = worker_count(workers)
        self._reporter = Reporter(progress)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self._reporter.close()
        raise_if_out_of_memory(error, "the work")

    def run(self, stage: str, steps: int, kernel: Callable[[Control], T], done: int = 0) -> T:
        """Call `kernel` once, on one thread. On the control it counts on from `done`, toward `steps`."""
        return self.run_all(stage, steps, kernel, 1, done)[0]

    def run_all(
        self, stage: str, steps: int, kernel: Callable[[Control], T], workers: int | None = None, done: int = 0
    ) -> list[T]:
        """Call `kernel` once on each worker, with one shared control, and return their results.

        The first exception, Ctrl-C included, stops the others and is raised when all have ended. Kernels claim
        their work from the control, so if the system allows fewer threads, those do all of it.
        """
        spare_address_space()
        control = Control()
        control.advance(done)
        results: list[T] = []
        errors: list[BaseException] = []

        def work(ended: threading.Event) -> None:
            try:
                results.append(kernel(control))
            except BaseException as error:
                errors.append(error)
                control.stop()
            finally:
                ended.set()

        # Events, since an interrupted Thread.join can take a running thread for ended.
        running: list[threading.Event] = []
        try:
            for _ in range(workers or self.workers):
                ended = threading.Event()
                try:
                    threading.Thread(target=work, args=(ended,), name="hublab").start()
                except RuntimeError:  # a limit on processes, or no address space for another stack
                    break
                running.append(ended)
            if not running:
                work(threading.Event())
            for ended in running:
                while not ended.wait(_POLL_SECONDS):
                    self._reporter.update(stage, min(control.done, steps), steps)
        finally:
            control.stop()
            for ended in running:
                ended.wait()
        if errors:
            raise errors[0]
        self._reporter.update(stage, min(control.done, steps), steps)
        return results
