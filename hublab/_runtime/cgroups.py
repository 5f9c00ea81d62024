"""What a Linux container allows this process, by its control groups. Elsewhere there are none to find.

`root` is that of the file system, or a folder that stands for it.
"""

import math
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple


class _MemoryNames(NamedTuple):
    limit_file: str
    usage_file: str
    reclaimable: tuple[str, ...]  # the lines of memory.stat whose bytes count as used, but are given up on demand


_MEMORY_NAMES = {
    1: _MemoryNames("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")),
    2: _MemoryNames("memory.max", "memory.current", ("active_file", "inactive_file", "slab_reclaimable")),
}


def memory_rooms(root: Path) -> Iterator[int]:
    """The bytes left under each memory limit."""
    for version, folder in _group_folders(root, "memory"):
        names = _MEMORY_NAMES[version]
        limit = read_number(folder / names.limit_file)
        if limit is not None:
            usage = read_number(folder / names.usage_file) or 0
            statistics = _read_text(folder / "memory.stat")
            reclaimable = sum(_number_after(name, statistics) or 0 for name in names.reclaimable)
            yield limit - max(usage - reclaimable, 0)


@cache  # reading them for every batch of queries would show in its time
def core_quotas(root: Path) -> tuple[int, ...]:
    """The cores that each CPU quota can keep busy, rounded up."""
    cores = []
    for version, folder in _group_folders(root, "cpu"):
        if version == 2:
            quota, _, period = _read_text(folder / "cpu.max").strip().partition(" ")
        else:
            quota = _read_text(folder / "cpu.cfs_quota_us").strip()
            period = _read_text(folder / "cpu.cfs_period_us").strip()
        if quota.isdigit() and period.isdigit():  # no quota is "max" or -1
            cores.append(math.ceil(int(quota) / int(period)))
    return tuple(cores)


def read_number(path: Path, key: str = "") -> int | None:
    """The number after `key` at the start of a line; None if there is none, as for "unlimited"."""
    return _number_after(key, _read_text(path))


def _group_folders(root: Path, controller: str) -> Iterator[tuple[int, Path]]:
    """The cgroup version and the folder of each group whose limits bind this process."""
    for line in _read_text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and controller not in controllers.split(","):
            continue
        version = 1 if controllers else 2
        mount = root / "sys/fs/cgroup"
        if version == 1:
            # Controllers that share a mount, such as "cpu,cpuacct", usually have a link each.
            mount /= controller if (mount / controller).exists() else controllers
        # A limit on any ancestor binds too, and a container sees its own group at the mount's root.
        own = PurePosixPath(group.lstrip("/"))
        for folder in (own, *own.parents):
            yield version, mount / folder


def _read_text(path: Path) -> str:
    try:
        return path.read_text("utf-8", "surrogateescape")
    except OSError:
        return ""


def _number_after(key: str, text: str) -> int | None:
    match = re.search(rf"^{key}\s*(\d+)", text, re.MULTILINE)
    return int(match[1]) if match else None
