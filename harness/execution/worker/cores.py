"""Holds a method to as many cores as it has threads, and measures the CPU time that it uses.

Only Linux can hold a process to cores. A core is claimed by binding an abstract socket that is named after
it. Every run on the machine sees that, whoever started it, and the claim ends when its process does.
"""

import os
import resource
import socket
import sys
import threading
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import psutil

from harness.execution.worker.memory import descendants

CLAIM = "\0solver-harness-core-{}"


class Cores:
    """One slot's choice of cores. It keeps to the same ones if it can, since a machine's cores may differ."""

    def __init__(self, count: int) -> None:
        self._count, self._last = count, list[int]()

    @contextmanager
    def claimed(self) -> Iterator[list[int]]:
        """Free cores, or none if too few are free. Sharing one would do more harm than not holding at all."""
        with ExitStack() as claims:
            chosen: list[int] = []
            for core in self._by_preference() if sys.platform == "linux" else ():
                if len(chosen) < self._count and _claim(core, claims):
                    chosen.append(core)
            if len(chosen) < self._count:
                claims.close()
                chosen = []
            self._last = chosen or self._last
            yield chosen

    def _by_preference(self) -> list[int]:
        """Runs in other containers cannot see our claims, so we begin where the kernel has found room."""
        here = -1 if self._last else psutil.Process(threading.get_native_id()).cpu_num()
        return sorted(
            os.sched_getaffinity(0),
            key=lambda core: (core not in self._last, _is_sibling(core), core != here),
        )


def hold(pid: int, cores: Collection[int]) -> None:
    """Every thread of this process and its descendants. With no cores, they may use all of ours again."""
    allowed = cores or os.sched_getaffinity(0)

    def hold_threads(process: int) -> None:
        with suppress(OSError):
            for task in Path(f"/proc/{process}/task").iterdir():
                with suppress(OSError):  # It has ended.
                    os.sched_setaffinity(int(task.name), allowed)

    hold_threads(pid)  # First, so that a child that it is just starting cannot be missed.
    for child in descendants(pid):
        hold_threads(child)


def children_cpu_seconds() -> float:
    """Of this process's descendants, ended or running. Those that run are counted in ticks of 10 ms."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    return ended.ru_utime + ended.ru_stime + running_cpu_seconds(os.getpid())


def running_cpu_seconds(pid: int) -> float:
    """Of this process's running descendants, and of the children that they have waited for."""
    total = 0.0
    for each in descendants(pid):
        with suppress(psutil.Error):
            total += sum(psutil.Process(each).cpu_times()[:4])
    return total


def _claim(core: int, claims: ExitStack) -> bool:
    with suppress(OSError):
        claims.enter_context(socket.socket(socket.AF_UNIX)).bind(CLAIM.format(core))
        return True
    return False


@cache
def _is_sibling(core: int) -> bool:
    """Whether it is a further hardware thread of a physical core."""
    with suppress(OSError):
        siblings = Path(f"/sys/devices/system/cpu/cpu{core}/topology/thread_siblings_list").read_text()
        return siblings.replace("-", ",").split(",")[0].strip() != str(core)
    return False
