"""The one interface in front of local and remote execution. A slot measures one cell at a time."""

import socket
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

from threadpoolctl import threadpool_limits

from formulations.core.method import Method
from formulations.core.solution import Array, Solution
from formulations.core.thresholds import REFERENCE_SHARE
from harness.execution.carried_state import timed_without_state
from harness.execution.compiling import Compilation, compile_together
from harness.execution.measuring import Measurer
from harness.execution.seeking import seek_reference, told_what_is_sought
from harness.execution.solves import CellSolver, failed
from harness.execution.worker.cores import Cores
from harness.execution.worker.messages import Failure
from harness.execution.worker.pool import Pool
from harness.judging.evidence import Evidence
from harness.judging.examination import Examiner, Measurement
from harness.judging.reference import settle
from harness.judging.regimes.base import Reference
from harness.judging.verdict import Verdict, judge
from harness.planning.instances import Instance
from harness.planning.plan import Cell
from harness.plugins.versions import distributions_of, not_installed
from harness.store.machine import usable_cores
from harness.store.records import Record
from harness.suites.schema import Settings


class Known(NamedTuple):
    """What an instance's reference runs have found so far."""

    evidence: Sequence[Evidence]
    reference_point: Array | None = None
    seconds: float = 0.0
    """The time that a reference run may take."""
    start: Solution | None = None
    """The best answer of the compared methods, for the reference run that starts from it."""


class SlotLost(Exception):
    """The slot's machine is gone. Its cell has to be run elsewhere."""


class Slot(Protocol):
    host: str

    def measure(
        self, instance: Instance, cell: Cell, known: Known, tell: Callable[[str], None]
    ) -> Measurement: ...

    def abort(self) -> None:
        """End the running cell at once. Any thread may call this."""

    def close(self) -> None: ...


class Executor(Protocol):
    hosts: dict[str, str]
    """A description of each remote machine that has joined."""

    def compile(self, wanted: list[Compilation], tell: Callable[[], None]) -> None:
        """Ahead of the cells, if that saves time. It calls `tell` if something has to be compiled."""

    def new_slots(self) -> list[Slot]:
        """Those that have become available since the last call."""

    def close(self) -> None: ...


class LocalSlot:
    def __init__(self, settings: Settings, neighbours: int) -> None:
        """`neighbours` is the number of slots on this host, this one included."""
        self.host, self.neighbours = socket.gethostname(), neighbours
        self._settings, self.pool, self._cores = settings, Pool(settings, neighbours), usable_cores()
        self._held_cores = Cores(settings.threads)
        self._instance: Instance | None = None

    def abort(self) -> None:
        self.pool.abort()

    def close(self) -> None:
        self.pool.close()

    def measure(
        self, instance: Instance, cell: Cell, known: Known, tell: Callable[[str], None]
    ) -> Measurement:
        pool, settings = self.pool, self._settings.at(cell.looser_tol)

        def reference_with(record: Record) -> Reference:
            """Other cells' answers join in only for the final table, so no timing depends on their order."""
            own = Evidence(cell.label, cell.key, record, cell.method.role if cell.is_reference else "")
            return settle([*known.evidence, own], instance.least, settings.reference_tol, instance.needs_pair)

        def verdict(record: Record) -> Verdict:
            return judge(record, reference_with(record), settings.tol)

        if cell.is_reference:
            cell = told_what_is_sought(cell, instance, settings.reference_tol, known.start)
        if instance is not self._instance:
            pool.hold(instance)
            self._instance = instance
        with self._held_cores.claimed() as cores:
            pool.begin(cores, limited=not cell.is_reference)  # A tight limit must not weaken the judge.
            examiner = Examiner(instance) if cell.is_reference else _examiner(instance, known, settings)
            solver = CellSolver(pool, examiner, cell, settings)
            accepted, setting_up = _prepared(pool, cell.method, tell)
            if isinstance(accepted, Failure):
                result = failed(accepted)
            elif cell.is_reference:
                result = seek_reference(solver, reference_with, tell, known.seconds)
                result = result.but(search_seconds=result.record.search_seconds + setting_up)
            else:
                result = timed_without_state(Measurer(solver, accepted, verdict, tell, settings.repeats))
            pool.end(cell.method)
        if cell.is_reference and cell.method.role == "user":
            pool.restart(cell.method)  # Its timed solves must not find what this one left.
        place = {"host": self.host, "neighbours": self.neighbours, "cores": self._cores}
        notes, packages = [*result.record.notes, *pool.notes], distributions_of(pool.modules)
        record = result.record.but(notes=notes, packages=packages, **place)
        return replace(result, record=record, log=pool.log.content())


def _examiner(instance: Instance, known: Known, settings: Settings) -> Examiner:
    """Of a timed cell."""
    tol = settings.reference_tol
    reference, settled = settle(known.evidence, None, tol, instance.needs_pair), None
    if reference.final and reference.objective is not None:
        settled = reference.objective - tol * reference.scale, reference.objective + tol * reference.scale
    return Examiner(instance, known.reference_point, settings.criterion, REFERENCE_SHARE * tol, settled)


def _prepared(
    pool: Pool, method: Method, tell: Callable[[str], None]
) -> tuple[frozenset[str] | Failure, float]:
    """The names of the method's parameters; and the seconds that this took, up to any compilation."""
    if missing := not_installed(method.requires):
        return Failure("unavailable", f"Not installed. Run: pip install {' '.join(missing)}"), 0.0
    tell("setting up" if method.setup else "importing")
    began, ends = time.monotonic(), []

    def on_compile() -> None:
        ends.append(time.monotonic())
        tell("compiling, which is slow only the first time")

    return pool.prepare(method, on_compile), min(ends, default=time.monotonic()) - began


class LocalExecutor:
    def __init__(self, settings: Settings, jobs: int) -> None:
        self.hosts: dict[str, str] = {}
        self._settings, self._slots = settings, [LocalSlot(settings, jobs) for _ in range(jobs)]
        # Idle BLAS threads spin for a while after a check, and would compete with the next timed solve.
        self._limits = threadpool_limits(1)

    def compile(self, wanted: list[Compilation], tell: Callable[[], None]) -> None:
        compile_together(wanted, [slot.pool for slot in self._slots], self._settings, tell)

    def new_slots(self) -> list[Slot]:
        slots, self._slots = self._slots, []
        return list(slots)

    def close(self) -> None:
        for slot in self._slots:  # The run ended before it took them.
            slot.close()
        self._limits.restore_original_limits()
