"""Compiles the built-in methods of a run on all cores, before any clock starts.

Each is set up once by some worker, which leaves its kernels in numba's cache for the worker that times it.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import NamedTuple

from formulations.core.method import Method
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
    extra, left = [Pool(settings, count) for _ in range(count - len(pools))], SimpleQueue[Compilation]()
    loaded = {id(each.instance): each.instance for each in wanted}
    loaded = {key: instance.loaded() for key, instance in loaded.items()}  # Each file is read only once.
    for method, instance in wanted:
        left.put(Compilation(method, loaded[id(instance)]))

    def work(pool: Pool) -> None:
        with suppress(Empty, Aborted):
            while True:
                method, instance = left.get_nowait()
                pool.hold(instance)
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
