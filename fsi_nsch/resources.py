"""The memory and the cores that this job may use."""

import os
from contextlib import suppress
from pathlib import Path


def available_memory() -> float:
    """In bytes: the machine's, or a container's limit if that is less."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int((Path("/sys/fs/cgroup") / name).read_text()))
    return min(limits)
