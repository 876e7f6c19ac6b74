"""The cells that are left to run, and which slot may run them. All cells of an instance stay on one host."""

import threading
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from harness.execution import budget
from harness.execution.slots import Slot
from harness.judging.evidence import Evidence
from harness.judging.reference import settle
from harness.judging.regimes.base import Reference
from harness.planning.instances import Instance
from harness.planning.plan import Cell
from harness.store.records import Record
from harness.suites.schema import Settings


@dataclass(eq=False)
class Pending:
    """What is left of one instance."""

    instance: Instance
    references: deque[Cell]
    cells: deque[Cell]
    host: str = ""
    """Where its stored cells were timed, if there are any."""
    from_answers: Cell | None = None
    """The reference run that follows all cells if the others find nothing, until it is queued."""
    evidence: list[Evidence] = field(default_factory=list)
    seconds: float = 0.0
    """The time that the next reference run may take."""
    running: int = 0
    timed: list[Cell] = field(default_factory=list)
    """The cells that this run has timed on `host`."""
    seeking_reference: bool = False
    """Whether a reference run is under way, which the other cells wait for."""

    def requeue(self, cells: Sequence[Cell]) -> None:
        self.cells.extend([each for each in cells if each not in self.cells])
        self.timed = [each for each in self.timed if each not in cells]


class Queue:
    def __init__(
        self,
        settings: Settings,
        stored: Callable[[Cell], Record | None],
        review: Callable[[Pending], Sequence[Cell]] = lambda pending: (),
    ) -> None:
        """`review` is called when an instance has nothing left to run. It gives cells to measure anew."""
        self._review = review
        self._tol, self._budget, self._stored = settings.reference_tol, settings.reference_seconds, stored
        self._unstarted: deque[Pending] = deque()
        self._started: list[Pending] = []
        self._slots: Counter[str] = Counter()
        self._changed = threading.Condition()
        self._running, self._stopped = 0, False

    def add(self, pending: Pending) -> None:
        self._plan_references(pending)
        if pending.references or pending.cells:
            self._unstarted.append(pending)

    @property
    def finished(self) -> bool:
        with self._changed:
            return not (
                self._unstarted or self._running or any(p.references or p.cells for p in self._started)
            )

    def join(self, slot: Slot) -> None:
        with self._changed:
            self._slots[slot.host] += 1

    def take(self, slot: Slot, last: Pending | None) -> tuple[Pending, Cell] | None:
        """Wait for a cell: of the slot's last instance, else of a new one, else of another slot's."""
        with self._changed:
            while not self._stopped:
                if pending := self._choose(slot, last):
                    self._running += 1
                    pending.running += 1
                    if pending.host != slot.host:  # Its host is gone, and two machines' times do not compare.
                        pending.cells.extend(pending.timed)
                        pending.host, pending.timed = slot.host, []
                    pending.seeking_reference = bool(pending.references)
                    return pending, (pending.references or pending.cells).popleft()
                self._changed.wait()
            return None

    def done(self, pending: Pending, cell: Cell, record: Record, again: Sequence[Cell] = ()) -> None:
        """`again` are cells to be measured anew."""
        with self._changed:
            self._running -= 1
            pending.running -= 1
            if cell.is_reference:
                pending.seeking_reference = False
                pending.evidence.append(Evidence(cell.label, cell.key, record, cell.method.role))
            else:
                pending.timed.append(cell)
            pending.requeue(again)
            self._plan_references(pending)
            if not (pending.references or pending.cells or pending.running):
                pending.requeue(self._review(pending))
            if pending not in self._started:
                self._started.append(pending)
            self._changed.notify_all()

    def reference(self, pending: Pending, *more: Evidence) -> Reference:
        instance = pending.instance
        return settle([*pending.evidence, *more], instance.least, self._tol, instance.needs_pair)

    def lost(self, slot: Slot, pending: Pending, cell: Cell | None) -> None:
        """The slot is gone. `cell` is put back, unless it is None."""
        with self._changed:
            self._slots[slot.host] -= 1
            if cell is not None:
                self._running -= 1
                pending.running -= 1
                pending.seeking_reference = False
                (pending.references if cell.is_reference else pending.cells).appendleft(cell)
                if pending not in self._started:
                    self._started.append(pending)
            self._changed.notify_all()

    def stop(self) -> None:
        with self._changed:
            self._stopped = True
            self._changed.notify_all()

    def _choose(self, slot: Slot, last: Pending | None) -> Pending | None:
        def allowed(each: Pending) -> bool:
            return not each.seeking_reference and (each.host == slot.host or not self._slots[each.host])

        self._started = [p for p in self._started if p.references or p.cells or p.seeking_reference]
        if last and last in self._started and allowed(last):
            return last
        if pending := next(filter(allowed, self._unstarted), None):
            self._unstarted.remove(pending)
            self._started.append(pending)
            return pending
        return next(filter(allowed, self._started), None)

    def _plan_references(self, pending: Pending) -> None:
        """Leave the next reference run that is worth making at the front, and give it its time."""
        while pending.references:
            cell = pending.references[0]
            pending.seconds = budget.next_seconds(self._budget, pending.evidence, self.reference(pending))
            if not pending.seconds:
                pending.references.clear()
            elif budget.was_too_slow(cell.label, pending.evidence) or self._take_from_store(pending, cell):
                pending.references.popleft()
            else:
                return
        if not (last := pending.from_answers):
            return
        if not self.reference(pending).refutable or self._take_from_store(pending, last):
            pending.from_answers = None
        elif not (pending.cells or pending.running):
            pending.from_answers, pending.seconds = None, budget.last_seconds(self._budget, pending.evidence)
            pending.references.extend([last] if pending.seconds else [])

    def _take_from_store(self, pending: Pending, cell: Cell) -> bool:
        if record := self._stored(cell):
            pending.evidence.append(Evidence(cell.label, cell.key, record, cell.method.role))
        return record is not None
