"""The one interface in front of local and remote execution. A lane measures one cell at a time."""

import socket
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

from threadpoolctl import threadpool_limits

from formulations.solution import Array
from harness.execution.attempt import Attempt
from harness.execution.carried_state import timed_without_state
from harness.execution.measure import Measurement
from harness.execution.pool import Pool
from harness.instances import Instance
from harness.machine import usable_cores
from harness.plan import Cell
from harness.reference import Evidence, Reference, settle
from harness.store.records import Record
from harness.suite import Optimum, Settings
from harness.verdict import Verdict, judge


@dataclass(frozen=True)
class Task:
    cell: Cell
    is_reference: bool
    evidence: Sequence[Evidence]
    """What the reference runs have found."""
    optimum: Optimum | None
    reference_point: Array | None = None


class LaneLost(Exception):
    """The lane's machine is gone. Its cell has to be run elsewhere."""


class Lane(Protocol):
    host: str

    def measure(self, instance: Instance, task: Task, tell: Callable[[str], None]) -> Attempt: ...

    def abort(self) -> None:
        """End the running cell at once. Any thread may call this."""

    def close(self) -> None: ...


class Executor(Protocol):
    hosts: dict[str, str]
    """A description of each remote machine that has joined."""

    def new_lanes(self) -> list[Lane]:
        """Those that have become available since the last call."""

    def close(self) -> None: ...


class LocalLane:
    def __init__(self, settings: Settings, neighbours: int) -> None:
        """`neighbours` is the number of lanes on this host, this one included."""
        self.host, self.neighbours = socket.gethostname(), neighbours
        self._settings, self._pool, self._cores = settings, Pool(settings, neighbours), usable_cores()
        self._instance: Instance | None = None

    def abort(self) -> None:
        self._pool.abort()

    def close(self) -> None:
        self._pool.close()

    def measure(self, instance: Instance, task: Task, tell: Callable[[str], None]) -> Attempt:
        pool = self._pool
        if instance is not self._instance:
            pool.hold(instance)
            self._instance = instance
        pool.begin(limited=not task.is_reference)  # A tight limit must not weaken the judge.
        measurement = Measurement(pool, instance, task.cell, self._settings, tell, task.reference_point)
        if task.is_reference:
            attempt = measurement.reference(partial(self._settle, instance, task))
            if task.cell.method.role == "user":
                pool.restart(task.cell.method)  # Its timed solves must not find what this one left.
        else:
            attempt = timed_without_state(measurement, partial(self._judge, instance, task))
        pool.end()
        place = {"host": self.host, "neighbours": self.neighbours, "cores": self._cores}
        record = attempt.record.but(peak_bytes=pool.peak, notes=[*attempt.record.notes, *pool.notes], **place)
        return replace(attempt, record=record, log=pool.log.content())

    def _judge(self, instance: Instance, task: Task, record: Record) -> Verdict:
        return judge(record, self._settle(instance, task, record), self._settings.tol, instance.needs_pair)

    def _settle(self, instance: Instance, task: Task, record: Record) -> Reference:
        """Other cells' answers join in only for the final table, so no timing depends on their order."""
        role = task.cell.method.role if task.is_reference else ""
        evidence = [*task.evidence, Evidence(task.cell.label, task.cell.key, record, role)]
        return settle(evidence, task.optimum, self._settings.tol, instance.needs_pair)


class LocalExecutor:
    def __init__(self, settings: Settings, jobs: int) -> None:
        self.hosts: dict[str, str] = {}
        self._lanes: list[Lane] = [LocalLane(settings, jobs) for _ in range(jobs)]
        # Idle BLAS threads spin for a while after a check, and would compete with the next timed solve.
        self._limits = threadpool_limits(1)

    def new_lanes(self) -> list[Lane]:
        lanes, self._lanes = self._lanes, []
        return lanes

    def close(self) -> None:
        self._limits.restore_original_limits()
