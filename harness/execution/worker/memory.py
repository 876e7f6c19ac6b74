"""Measures resident memory. A limit on address space would count what BLAS only reserves."""

import re
import sys
from contextlib import suppress
from pathlib import Path

import psutil

_LISTS_CHILDREN = Path("/proc/thread-self/children").exists()


def descendants(pid: int) -> list[int]:
    with suppress(OSError, psutil.Error):
        if not _LISTS_CHILDREN:  # Slower, since it reads the whole process table.
            return [child.pid for child in psutil.Process(pid).children(recursive=True)]
        lists = [(task / "children").read_text() for task in Path(f"/proc/{pid}/task").iterdir()]
        return [each for child in map(int, " ".join(lists).split()) for each in (child, *descendants(child))]
    return []


def resident(pids: list[int]) -> int:
    total = 0
    for pid in pids:
        with suppress(psutil.Error):
            total += psutil.Process(pid).memory_info().rss
    return total


def reset_own_peak() -> bool:
    """Only Linux can. Elsewhere, polling has to do."""
    with suppress(OSError):
        if sys.platform == "linux":
            Path("/proc/self/clear_refs").write_text("5")
            return True
    return False


def own_peak() -> int:
    found = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return 1024 * int(found[1]) if found else 0
