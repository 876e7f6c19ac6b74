"""Compiles the built-in methods of a run on all cores, before any clock starts.

Each is set up once by some worker, which leaves its kernels in numba's cache for the worker that times it.
"""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple

from formulations.method import Method
from harness.execution.worker.pool import Aborted, Pool
from harness.planning.instances import Instance
from harness.planning.plan import Cell
from harness.store.machine import usable_cores
from harness.suites.schema import Settings


class Compilation(NamedTuple):
    method: Method
    instance: Instance
    """The first that it runs on. Its shape and storage decide which kernels are needed."""


def compilations(cells: Iterable[tuple[Instance, Cell]]) -> list[Compilation]:
    """One for each compiled method of ours, the longest first. Outside solvers' kernels are not cached."""
    found: dict[str, Compilation] = {}
    for instance, cell in cells:
        if cell.method.setup and cell.method.role in ("tuned", "classic"):
            found.setdefault(cell.method.setup, Compilation(cell.method, instance))
    return sorted(found.values(), key=lambda each: -each.method.setup_seconds)


def compile_together(
    wanted: list[Compilation], pools: list[Pool], settings: Settings, tell: Callable[[], None]
) -> None:
    """With the slots' `pools`, and further ones that last only as long. A failure is left to its cell.

    `tell` is called for each method whose kernels are not in the cache.
    """
    count = min(len(wanted), usable_cores())
    if count < 2:
        return
    left, extra = deque(wanted), [Pool(settings, count) for _ in range(count - len(pools))]

    def work(pool: Pool) -> None:
        with suppress(IndexError, Aborted):
            while True:
                method, instance = left.popleft()
                pool.hold(instance.loaded())
                pool.prepare(method, tell)

    with ThreadPoolExecutor(count) as threads:
        try:
            futures = [threads.submit(work, pool) for pool in [*pools, *extra][:count]]
            for future in futures:
                future.result()
        except BaseException:
            for pool in (*pools, *extra):
                pool.abort()
            raise
        finally:
            for pool in extra:
                pool.close()
