"""Refuse work that would not fit in the memory at hand, before any of it is allocated."""

import ctypes
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import ParamSpec, TypeVar

from hublab._errors import TooLarge
from hublab._runtime.cgroups import memory_rooms, read_number
from hublab._runtime.warn import warn

P = ParamSpec("P")
T = TypeVar("T")

# Below this, asking the system costs more than the work.
_ALWAYS_FITS = 16 << 20
# Each limit of `ulimit` as /proc/self/limits names it, and what counts against it in /proc/self/status.
_PROCESS_LIMITS = {"Max address space": "VmSize:", "Max data size": "VmData:"}
_M_ARENA_MAX = -8  # from malloc.h


def require_memory(needed: float, task: str, advice: str = "") -> None:
    """Raise `TooLarge` unless `needed` more bytes can be had."""
    if needed <= _ALWAYS_FITS:
        return
    available = available_memory()
    if needed > available:
        message = f"{task} needs about {format_bytes(needed)}, but {format_bytes(available)} is available"
        raise TooLarge(f"{message}; {advice}" if advice else message)


def raise_if_out_of_memory(error: BaseException | None, task: str) -> None:
    """For what `require_memory` cannot foresee: a small allocation near a limit, or memory that others took since."""
    if isinstance(error, MemoryError) and not isinstance(error, TooLarge):
        raise TooLarge(f"{task} needs more memory than is available") from error


def out_of_memory_as_too_large(call: Callable[P, T]) -> Callable[P, T]:
    """Decorate a public call that has no `Runner` to do this for it."""

    @wraps(call)
    def guarded(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            return call(*arguments, **keywords)
        except MemoryError as error:
            raise_if_out_of_memory(error, call.__name__)
            raise

    return guarded


@contextmanager
def skipped_if_short_of_memory(step: str) -> Iterator[None]:
    """For a step that only adds to finished labels: rather than lose those, warn and go on after the block."""
    try:
        yield
    except MemoryError:
        warn(f"for lack of memory, this step was left out: {step}; the labels are exact all the same")


def return_freed_memory() -> None:
    """Between stages of large work: glibc keeps what threads freed in small pieces, and would add it to the peak."""
    _call_glibc("malloc_trim", 0)


def spare_address_space() -> None:
    """Before starting threads under `ulimit -v`: let them share one heap.

    glibc would set 64 MB of addresses aside for each, at any moment when that much is left, and so take away what
    a later stage was counting on.
    """
    if sys.platform == "linux" and "MALLOC_ARENA_MAX" not in os.environ:
        import resource

        limit, _ = resource.getrlimit(resource.RLIMIT_AS)
        if limit != resource.RLIM_INFINITY:
            _call_glibc("mallopt", _M_ARENA_MAX, 1)


def _call_glibc(function: str, *arguments: int) -> None:
    """With another C library, do nothing."""
    if sys.platform == "linux":
        c_library = ctypes.CDLL(None)
        if hasattr(c_library, function):
            getattr(c_library, function)(*arguments)


def format_bytes(count: float) -> str:
    for unit, size in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if count >= size:
            return f"{count / size:,.1f} {unit}"
    return f"{count:.0f} bytes"


def available_memory(root: Path = Path("/")) -> int:
    """The bytes left under the tightest of the machine's, the container's and the process's limits."""
    return max(0, min([_machine_room(root), *memory_rooms(root), *_process_rooms(root)]))


def _machine_room(root: Path) -> int:
    available_kb = read_number(root / "proc/meminfo", "MemAvailable:")
    if available_kb is not None:
        return available_kb * 1024
    if sys.platform == "win32":
        # MEMORYSTATUSEX: its own length, then the total and the available physical bytes, and five more.
        status = (ctypes.c_uint64 * 8)(64)
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return status[2]
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _process_rooms(root: Path) -> Iterator[int]:
    for limit_name, usage_name in _PROCESS_LIMITS.items():
        limit = read_number(root / "proc/self/limits", limit_name)
        if limit is not None:
            used_kb = read_number(root / "proc/self/status", usage_name) or 0
            yield limit - used_kb * 1024
