"""Refuses a model that would not fit in memory, before any of it is allocated."""

import os
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from formulations.core import text
from formulations.core.errors import SizeLimited

LIMIT_VARIABLE = "HARNESS_MEMORY_LIMIT"
"""The harness tells its workers a cell's limit, in bytes."""

_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
# By controller, which cgroup v2 leaves unnamed: the limit, the usage, and the cache within that usage.
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def require_memory(size: float, what: str) -> None:
    """Raise SizeLimited unless this process can take `size` more bytes. `what` starts the message."""
    room, source = min(_rooms())
    if size > room:
        raise SizeLimited(
            f"{what} needs about {text.size(size)} of memory, but {text.size(max(room, 0))} is available "
            f"({source}). Use a smaller instance or another method, or give the run more memory."
        )


def _rooms() -> Iterator[tuple[int, str]]:
    yield psutil.virtual_memory().available, "free physical memory"
    if LIMIT_VARIABLE in os.environ:
        yield int(os.environ[LIMIT_VARIABLE]), "under the memory limit"
    if sys.platform == "linux":  # macOS has no cgroups, and does not enforce RLIMIT_AS.
        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            yield limit - psutil.Process().memory_info().vms, "under the address-space limit"
        yield from ((room, "under the cgroup's limit") for room in _cgroup_rooms())


def _cgroup_rooms() -> Iterator[int]:
    """The room in this process's group and in each group above it."""
    for line in _MEMBERSHIP.read_text().splitlines() if _MEMBERSHIP.exists() else ():
        _, controller, path = line.split(":", 2)
        if controller not in _CGROUP_FILES:
            continue
        limit, usage, cache = _CGROUP_FILES[controller]
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            folder = _CGROUPS / controller / group
            with suppress(OSError, ValueError):  # With no limit, the file is absent or says "max".
                room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                stat = dict(row.split() for row in (folder / "memory.stat").read_text().splitlines())
                yield room + int(stat.get(cache, 0))
