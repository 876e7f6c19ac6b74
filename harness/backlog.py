"""What is left to run, and which lane may run it. All cells of an instance stay on one host."""

import threading
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field

from harness.execution.lane import Lane, Task
from harness.plan import Cell, Job
from harness.reference import Evidence, settle
from harness.store.records import Record


@dataclass(eq=False)
class Work:
    job: Job
    references: deque[Cell]
    cells: deque[Cell]
    host: str = ""
    evidence: list[Evidence] = field(default_factory=list)
    timed: list[Cell] = field(default_factory=list)
    """The cells that this run has timed on `host`."""
    settling: bool = False
    """Whether a reference is being run, which the cells wait for."""


class Backlog:
    def __init__(self, tol: float, stored: Callable[[Cell], Record | None]) -> None:
        self._tol, self._stored = tol, stored
        self._fresh: deque[Work] = deque()
        self._open: list[Work] = []
        self._lanes: Counter[str] = Counter()
        self._changed = threading.Condition()
        self._running, self._stopped = 0, False

    def add(self, job: Job, cells: list[Cell], host: str) -> None:
        """`host` is where the instance's stored cells were timed, if there are any."""
        work = Work(job, deque(job.references), deque(cells), host)
        self._skip_stored_references(work)
        if work.references or work.cells:
            self._fresh.append(work)

    @property
    def finished(self) -> bool:
        with self._changed:
            return not (self._fresh or self._running or any(w.references or w.cells for w in self._open))

    def join(self, lane: Lane) -> None:
        with self._changed:
            self._lanes[lane.host] += 1

    def take(self, lane: Lane, last: Work | None) -> tuple[Work, Task] | None:
        """Wait for a task: of the lane's own instance, else of a new one, else of a neighbour's."""
        with self._changed:
            while not self._stopped:
                if work := self._choose(lane, last):
                    self._running += 1
                    return work, self._next_task(work, lane)
                self._changed.wait()
            return None

    def done(self, work: Work, task: Task, record: Record) -> None:
        with self._changed:
            self._running -= 1
            if task.is_reference:
                work.settling = False
                self._note_reference(work, task.cell, record)
                self._skip_stored_references(work)
            else:
                work.timed.append(task.cell)
            self._changed.notify_all()

    def lost(self, lane: Lane, work: Work, task: Task | None) -> None:
        """The lane is gone. `task` is put back, unless it is None."""
        with self._changed:
            self._lanes[lane.host] -= 1
            if task is not None:
                self._running -= 1
                work.settling = False
                (work.references if task.is_reference else work.cells).appendleft(task.cell)
                if work not in self._open:
                    self._open.append(work)
            self._changed.notify_all()

    def stop(self) -> None:
        with self._changed:
            self._stopped = True
            self._changed.notify_all()

    def _choose(self, lane: Lane, last: Work | None) -> Work | None:
        def allowed(work: Work) -> bool:
            return not work.settling and (work.host == lane.host or not self._lanes[work.host])

        self._open = [work for work in self._open if work.references or work.cells or work.settling]
        if last and last in self._open and allowed(last):
            return last
        if work := next(filter(allowed, self._fresh), None):
            self._fresh.remove(work)
            self._open.append(work)
            return work
        return next(filter(allowed, self._open), None)

    def _next_task(self, work: Work, lane: Lane) -> Task:
        if work.host != lane.host:  # Its host is gone, and times from two machines do not compare.
            work.cells.extend(work.timed)
            work.host, work.timed = lane.host, []
        work.settling = bool(work.references)
        if work.settling:
            return Task(work.references.popleft(), True, list(work.evidence), work.job.optimum)
        return Task(work.cells.popleft(), False, work.evidence, work.job.optimum)

    def _skip_stored_references(self, work: Work) -> None:
        while work.references and (record := self._stored(work.references[0])):
            self._note_reference(work, work.references.popleft(), record)

    def _note_reference(self, work: Work, cell: Cell, record: Record) -> None:
        work.evidence.append(Evidence(cell.label, cell.key, record, cell.method.role))
        if settle(work.evidence, work.job.optimum, self._tol, work.job.instance.needs_pair).final:
            work.references.clear()
