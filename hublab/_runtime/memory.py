"""Refuse work that would not fit in the memory at hand, before any of it is allocated."""

import ctypes
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from hublab._errors import TooLarge

# Below this, asking the system costs more than the work.
_ALWAYS_FITS = 16 << 20

# For each cgroup version: its mount, and the names of the limit, the usage and the reclaimable cache.
_CGROUP_V2 = ("sys/fs/cgroup", "memory.max", "memory.current", "inactive_file")
_CGROUP_V1 = ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")


def require_memory(needed: float, task: str, advice: str = "") -> None:
    """Raise `TooLarge` unless `needed` more bytes can be had."""
    if needed > _ALWAYS_FITS and needed > (available := available_memory()):
        message = f"{task} needs about {format_bytes(needed)}, but {format_bytes(available)} is available"
        raise TooLarge(f"{message}; {advice}" if advice else message)


def return_freed_memory() -> None:
    """Between stages of large work: glibc keeps what threads freed in small pieces, and would add it to the peak."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def format_bytes(count: float) -> str:
    for unit, size in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if count >= size:
            return f"{count / size:,.1f} {unit}"
    return f"{count:.0f} bytes"


def available_memory(root: Path = Path("/")) -> int:
    """The bytes left under the tightest of the machine's, the container's and the process's limits."""
    free_kb = _number(root / "proc/meminfo", "MemAvailable:")
    rooms = [_physical_memory() if free_kb is None else free_kb * 1024, *_cgroup_rooms(root)]
    for limit_name, usage_name in (("Max address space", "VmSize:"), ("Max data size", "VmData:")):
        if (limit := _number(root / "proc/self/limits", limit_name)) is not None:
            rooms.append(limit - 1024 * (_number(root / "proc/self/status", usage_name) or 0))
    return max(0, min(rooms))


def _cgroup_rooms(root: Path) -> Iterator[int]:
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit_file, usage_file, cache = _CGROUP_V1 if controllers else _CGROUP_V2
        # A limit on any ancestor binds too, and a container sees its own group at the mount's root.
        own = PurePosixPath(group.lstrip("/"))
        for folder in (root / mount / part for part in (own, *own.parents)):
            if (limit := _number(folder / limit_file)) is not None:
                usage = _number(folder / usage_file) or 0
                yield limit - usage + (_number(folder / "memory.stat", cache) or 0)


def _physical_memory() -> int:
    if sys.platform == "win32":
        # MEMORYSTATUSEX: its own length, then the total and the available physical bytes, and five more.
        status = (ctypes.c_uint64 * 8)(64)
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return status[2]
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


def _number(path: Path, key: str = "") -> int | None:
    match = re.search(rf"^{key}\s*(\d+)", _text(path), re.MULTILINE)
    return int(match[1]) if match else None
