"""Runs a plan into a run folder. Cells that the folder already holds are not run again."""

import threading
import time
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from formulations.errors import InputError
from harness.backlog import Backlog, Work
from harness.execution.attempt import Attempt
from harness.execution.lane import Executor, Lane, LaneLost, Task
from harness.execution.pool import Aborted
from harness.plan import Cell, Job
from harness.reference import most_feasible, settle
from harness.store.folder import Damaged, RunFolder
from harness.store.records import Record
from reports.results import DECLINED

WAIT_SECONDS = 300
"""How long a run waits for a cluster that has no worker."""
MOST_LOSSES = 3


class Progress(Protocol):
    def stage(self, instance: str, method: str, stage: str) -> None: ...

    def advance(self, key: str) -> None:
        """This cell is done."""

    def tick(self) -> None:
        """Called about twice a second."""

    def say(self, line: str) -> None: ...


class Runner:
    def __init__(self, jobs: list[Job], tol: float, folder: RunFolder, progress: Progress) -> None:
        self._tol, self._folder, self._progress = tol, folder, progress
        self._backlog = Backlog(tol, self._stored)
        self._losses: Counter[str] = Counter()
        self._errors: list[BaseException] = []
        self._wake = threading.Event()
        for note in dict.fromkeys(note for job in jobs for note in job.instance.notes):
            progress.say(note)
        kept = 0
        for job in jobs:
            records = {cell.key: record for cell in job.cells if (record := self._stored(cell))}
            host = next((record.host for record in records.values()), "")
            self._backlog.add(job, [cell for cell in job.cells if cell.key not in records], host)
            for key in records:
                progress.advance(key)
            kept += len(records)
        if kept:
            progress.say(f"Resuming: {kept:,} of {sum(len(job.cells) for job in jobs):,} cells are done.")

    def run(self, executor: Executor) -> None:
        """Each lane gets a thread. This one only waits, so that it can answer Ctrl-C at once."""
        threads: dict[threading.Thread, Lane] = {}
        last_lane = time.monotonic()
        try:
            while not self._backlog.finished and not self._errors:
                lanes = executor.new_lanes()
                for lane in lanes:
                    self._backlog.join(lane)
                for lane in lanes:
                    thread = threading.Thread(target=self._serve, args=[lane], daemon=True)
                    threads[thread] = lane
                    thread.start()
                if any(thread.is_alive() for thread in threads):
                    last_lane = time.monotonic()
                elif time.monotonic() - last_lane > WAIT_SECONDS:
                    raise InputError(f"the cluster had no worker for {WAIT_SECONDS} s; start some and resume")
                else:
                    self._progress.stage("", "", "Waiting for the cluster to have a worker")
                self._progress.tick()
                self._wake.wait(0.5)
                self._wake.clear()
            if self._errors:
                raise self._errors[0]
        finally:
            self._backlog.stop()
            for lane in threads.values():
                lane.abort()
            deadline = time.monotonic() + 0.7
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join(max(deadline - time.monotonic(), 0))

    def _serve(self, lane: Lane) -> None:
        try:
            work = None
            while taken := self._backlog.take(lane, work):
                work, task = taken
                tell = partial(self._progress.stage, work.job.instance.name, task.cell.label)
                try:
                    self._keep(
                        work, task, lane.measure(work.job.instance, self._with_point(work, task), tell)
                    )
                except LaneLost:
                    self._lose(lane, work, task)
                    return
        except Aborted:
            pass
        except BaseException as error:
            self._errors.append(error)
        finally:
            self._wake.set()
            lane.close()

    def _with_point(self, work: Work, task: Task) -> Task:
        """The reference point; or else the most feasible one that was found; or else the origin."""
        instance = work.job.instance
        if task.is_reference or not instance.needs_pair:
            return task
        found = settle(task.evidence, None, self._tol, True).point or most_feasible(task.evidence)
        point = self._folder.point(found.key) if found else None
        return replace(task, reference_point=np.zeros(instance.shapes[0]) if point is None else point)

    def _keep(self, work: Work, task: Task, attempt: Attempt) -> None:
        self._folder.save(task.cell.key, attempt.record, attempt.solution, attempt.log)
        if not task.is_reference:
            self._progress.advance(task.cell.key)
        self._backlog.done(work, task, attempt.record)
        if self._backlog.finished:
            self._wake.set()

    def _lose(self, lane: Lane, work: Work, task: Task) -> None:
        self._progress.say(f"A worker on {lane.host} was lost while it ran {task.cell.label}.")
        self._losses[task.cell.key] += 1
        again = self._losses[task.cell.key] < MOST_LOSSES
        self._backlog.lost(lane, work, task if again else None)
        if not again:
            message = f"{MOST_LOSSES} cluster workers were lost while they ran this cell."
            self._keep(work, task, Attempt(Record(failure="error", message=message, host=lane.host)))

    def _stored(self, cell: Cell) -> Record | None:
        try:
            record = self._folder.whole_record(cell.key)
        except Damaged as damage:
            self._progress.say(f"{damage} is damaged, so {cell.label} is run again.")
            return None
        # A licence, a package or memory may have been added since.
        return None if record is None or record.failure in DECLINED else record
