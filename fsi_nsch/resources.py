"""The memory and the cores that this job may use.

Containers and batch systems limit a job through Linux's control groups (cgroups). A limit may be
set on the job's own group or on any of its ancestors, and the smallest one applies.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from math import ceil
from pathlib import Path, PurePosixPath

ROOT = Path("/")
"""The folder that holds `proc` and the cgroups' mount points."""


def available_memory() -> float:
    """In bytes: the machine's memory, or the job's limit if that is less."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for group in _control_groups("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):  # Versions 2 and 1.
            with suppress(OSError, ValueError):  # A group without a limit has "max".
                limits.append(int((group / name).read_text()))
    return min(limits)


def available_cores() -> int:
    """The cores that this process may run on, or the job's CPU quota, rounded up, if less."""
    limits = [len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1]
    for group in _control_groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # Versions 2 and 1.
            with suppress(OSError, ValueError):  # A group without a quota has "max", or -1.
                quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
                if quota > 0:
                    limits.append(ceil(quota / period))
    return min(limits)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroups for a controller, and those of their ancestors."""
    paths = {}
    for line in _lines("proc/self/cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers:
            paths["cgroup2"] = PurePosixPath(path)
        elif controller in controllers.split(","):
            paths["cgroup"] = PurePosixPath(path)
    for line in _lines("proc/self/mountinfo"):
        mount, _, system = line.partition(" - ")
        kind, options = system.split(" ")[0], system.split(" ")[-1].split(",")
        if kind not in paths or (kind == "cgroup" and controller not in options):
            continue
        # A container mounts only a subtree of the hierarchy, whose top is its own group.
        top, mount_point = mount.split(" ")[3:5]
        path_inside = paths[kind].relative_to(top) if paths[kind].is_relative_to(top) else Path()
        for group in (path_inside, *path_inside.parents):
            yield ROOT / mount_point.lstrip("/") / group


def _lines(name: str) -> list[str]:
    try:
        return os.fsdecode((ROOT / name).read_bytes()).splitlines()
    except OSError:  # This is not Linux.
        return []
