"""Runs a plan into a run folder. Cells that the folder already holds are not run again."""

import threading
import time
from collections import Counter, deque
from functools import partial
from itertools import islice
from weakref import WeakValueDictionary

import numpy as np

from formulations.core.errors import DECLINED, InputError
from formulations.core.solution import Solution
from formulations.core.text import counted, listed
from harness.execution.budget import shortfall
from harness.execution.compiling import compilations
from harness.execution.progress import Progress
from harness.execution.queue import Pending, Queue
from harness.execution.slots import Executor, Known, Slot, SlotLost
from harness.execution.worker.pool import Aborted
from harness.judging.cached_references import recall, remember
from harness.judging.evidence import Evidence, answers_in, lowest, most_feasible
from harness.judging.examination import Measurement
from harness.judging.reference import settle
from harness.judging.verdict import judge
from harness.planning.instances import Instance
from harness.planning.plan import Cell, InstancePlan, Plan
from harness.store.folder import Damaged, RunFolder
from harness.store.records import Record
from harness.store.reference_cache import ReferenceCache

WAIT_SECONDS = 300
"""How long a run waits for a cluster that has no worker."""
MOST_LOSSES = 3
_COMPILING = "Compiling our methods, which is slow only the first time"


class Runner:
    def __init__(self, whole: Plan, folder: RunFolder, progress: Progress) -> None:
        plans, tol = whole.instances, whole.suite.settings.reference_tol
        self._tol, self._folder, self._progress = tol, folder, progress
        self._queue = Queue(whole.suite.settings, self._stored, self._proved_by_others)
        self._settings = whole.suite.settings
        self._plans: dict[Pending, InstancePlan] = {}
        self._losses: Counter[str] = Counter()
        self._errors: list[BaseException] = []
        self._wake = threading.Event()
        self._cache, self._recalled = ReferenceCache(), set[Pending]()
        self._in_memory, self._reading = WeakValueDictionary[Pending, Instance](), threading.Lock()
        for note in whole.notes:
            progress.say(note)
        kept = 0
        certain: list[tuple[Instance, Cell]] = []
        for plan in plans:
            records = {cell.key: record for cell in plan.cells if (record := self._stored(cell))}
            host = next((record.host for record in records.values()), "")
            cells = deque(cell for cell in plan.cells if cell.key not in records)
            pending = Pending(plan.instance, deque(plan.references), cells, host, plan.from_answers)
            self._plans[pending] = plan
            self._queue.add(pending)
            # A later search for the reference may not be needed, and nor may one that the cache can hold.
            first = [cell for cell in islice(pending.references, 1) if not cell.content_key]
            certain += [(plan.instance, cell) for cell in (*first, *cells)]
            for key in records:
                progress.advance(key)
            kept += len(records)
        self._compilations = compilations(certain)
        if kept:
            progress.say(f"Resuming: {kept:,} of {sum(len(plan.cells) for plan in plans):,} cells are done.")

    def run(self, executor: Executor) -> None:
        """Each slot gets a thread. This one only waits, so that it can answer Ctrl-C at once."""
        executor.compile(self._compilations, partial(self._progress.stage, "", "", _COMPILING))
        threads: dict[threading.Thread, Slot] = {}
        last_slot = time.monotonic()
        try:
            while not self._queue.finished and not self._errors:
                slots = executor.new_slots()
                for slot in slots:
                    self._queue.join(slot)
                for slot in slots:
                    thread = threading.Thread(target=self._serve, args=[slot], daemon=True)
                    threads[thread] = slot
                    thread.start()
                if any(thread.is_alive() for thread in threads):
                    last_slot = time.monotonic()
                elif time.monotonic() - last_slot > WAIT_SECONDS:
                    raise InputError(f"the cluster had no worker for {WAIT_SECONDS} s; start some and resume")
                else:
                    self._progress.stage("", "", "Waiting for the cluster to have a worker")
                self._progress.tick()
                self._wake.wait(0.5)
                self._wake.clear()
            if self._errors:
                raise self._errors[0]
            if count := len(self._recalled):
                self._progress.say(
                    f"The cache held the search for the reference of {counted(count, 'instance')}."
                )
        finally:
            self._queue.stop()
            for slot in threads.values():
                slot.abort()
            deadline = time.monotonic() + 0.7
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join(max(deadline - time.monotonic(), 0))

    def _serve(self, slot: Slot) -> None:
        try:
            pending = None
            while taken := self._queue.take(slot, pending):
                pending, cell = taken
                instance = self._loaded(pending)
                try:
                    self._keep(pending, cell, self._measure(slot, pending, instance, cell))
                except SlotLost:
                    self._lose(slot, pending, cell)
                    return
        except Aborted:
            pass
        except BaseException as error:
            self._errors.append(error)
        finally:
            self._wake.set()
            slot.close()

    def _loaded(self, pending: Pending) -> Instance:
        """An instance of a test set stays in memory only while a slot is working on it."""
        with self._reading:
            if (instance := self._in_memory.get(pending)) is None:
                instance = self._in_memory[pending] = pending.instance.loaded()
            return instance

    def _measure(self, slot: Slot, pending: Pending, instance: Instance, cell: Cell) -> Measurement:
        if result := recall(self._cache, cell, instance, pending.seconds):
            self._recalled.add(pending)
            return result
        known = self._known(pending, cell)
        if cell is self._plans[pending].from_answers and not known.start:
            return Measurement(Record(failure="unavailable", message="No method returned a point."))
        result = slot.measure(instance, cell, known, partial(self._progress.stage, instance.name, cell.label))
        remember(self._cache, cell, result)
        return result

    def _known(self, pending: Pending, cell: Cell) -> Known:
        """With the reference point; or else the most feasible one that was found; or else the origin."""
        instance, evidence = pending.instance, pending.evidence
        if cell.is_reference:
            start = self._best_answer(pending) if cell is self._plans[pending].from_answers else None
            return Known(evidence, None, pending.seconds, start)
        if not instance.needs_pair:
            return Known(evidence)
        found = settle(evidence, None, self._tol, True).point or most_feasible(evidence)
        point = self._folder.point(found.key) if found else None
        return Known(evidence, np.zeros(instance.shapes[0]) if point is None else point)

    def _best_answer(self, pending: Pending) -> Solution | None:
        """The one whose multipliers come nearest to a proof; or else the lowest feasible; or the most so."""
        evidence = list(self._answers(pending).values())
        paired = [item for item in evidence if item.record.pair]
        feasible = [each for each in answers_in(evidence) if each.found.violation <= self._tol]
        best = min(paired, key=lambda item: shortfall(item.record), default=None)
        best = best or (lowest(feasible).item if feasible else most_feasible(evidence))
        arrays = self._folder.arrays(best.key, ("x", "dual")) if best else {}
        return Solution(arrays["x"], dual=arrays.get("dual")) if "x" in arrays else None

    def _answers(self, pending: Pending) -> dict[str, Evidence]:
        stored = ((cell, self._stored(cell)) for cell in self._plans[pending].cells)
        return {cell.key: Evidence(cell.label, cell.key, record) for cell, record in stored if record}

    def _keep(self, pending: Pending, cell: Cell, result: Measurement) -> None:
        again = self._outdated(pending, cell, result.record)
        for each in again:
            self._folder.forget(each.key)
        self._folder.save(cell.key, result.record, result.solution, result.log)
        if not cell.is_reference:
            self._progress.advance(cell.key)
        self._queue.done(pending, cell, result.record, again)
        if cell.is_reference and not pending.references:
            self._progress.stage(pending.instance.name, cell.label, "done")
        if self._queue.finished:
            self._wake.set()

    def _outdated(self, pending: Pending, cell: Cell, record: Record) -> list[Cell]:
        """Without a reference, no method's fastest passing setting could be found. A late one asks anew."""
        plan, found = self._plans[pending], Evidence(cell.label, cell.key, record, cell.method.role)
        if cell is not plan.from_answers or self._queue.reference(pending, found).refutable:
            return []
        self._progress.say(
            f"{plan.instance.name}: the last attempt found a reference, so the methods run again."
        )
        return [each for each in plan.cells if self._stored(each)]

    def _proved_by_others(self, pending: Pending) -> list[Cell]:
        """The cells that pass only by another method's bound or multipliers, which their search lacked."""
        if self._queue.reference(pending).final:
            return []
        answers = self._answers(pending)
        by_all = self._queue.reference(pending, *answers.values())

        def is_late(cell: Cell) -> bool:
            own, tol = answers[cell.key], self._settings.at(cell.looser_tol).tol
            before, now = (
                judge(own.record, each, tol).correct for each in (self._queue.reference(pending, own), by_all)
            )
            return now and not before

        if late := [cell for cell in self._plans[pending].cells if cell.key in answers and is_late(cell)]:
            names = listed(dict.fromkeys(cell.label for cell in late))
            self._progress.say(
                f"{pending.instance.name}: an answer gave the reference, so {names} will run again."
            )
            pending.evidence.extend(answers.values())
        for cell in late:
            self._folder.forget(cell.key)
        return late

    def _lose(self, slot: Slot, pending: Pending, cell: Cell) -> None:
        self._progress.say(f"A worker on {slot.host} was lost while it ran {cell.label}.")
        self._losses[cell.key] += 1
        again = self._losses[cell.key] < MOST_LOSSES
        self._queue.lost(slot, pending, cell if again else None)
        if not again:
            message = f"{MOST_LOSSES} cluster workers were lost while they ran this cell."
            self._keep(pending, cell, Measurement(Record(failure="error", message=message, host=slot.host)))

    def _stored(self, cell: Cell) -> Record | None:
        try:
            record = self._folder.whole_record(cell.key)
        except Damaged as damage:
            self._progress.say(f"{damage} is damaged, so {cell.label} is run again.")
            return None
        # A licence, a package or memory may have been added since.
        return None if record is None or record.failure in DECLINED else record
