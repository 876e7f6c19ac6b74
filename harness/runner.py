"""Runs a plan into a run folder. Cells that the folder already holds are not run again."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

from threadpoolctl import threadpool_limits

from harness.execution.attempt import Attempt
from harness.execution.measure import Measurement
from harness.execution.pool import Pool
from harness.plan import Cell, Job
from harness.reference import Evidence, settle
from harness.store.folder import RunFolder
from harness.store.records import Record
from harness.suite import Settings
from harness.verdict import Verdict, judge

RETRIED = ("unlicensed", "unavailable", "size-limited")
"""A licence or a package may have been added since."""


class Progress(Protocol):
    def stage(self, instance: str, method: str, stage: str) -> None: ...

    def advance(self) -> None:
        """One cell is done."""


def run_jobs(jobs: list[Job], settings: Settings, folder: RunFolder, progress: Progress) -> None:
    # Idle BLAS threads spin for a while after a check, and would compete with the next timed solve.
    with threadpool_limits(1), Pool(settings.threads) as pool:
        for job in jobs:
            _run_job(job, settings, folder, pool, progress)


def _run_job(job: Job, settings: Settings, folder: RunFolder, pool: Pool, progress: Progress) -> None:
    def obtain(cell: Cell, measure: Callable[[Measurement], Attempt]) -> Record:
        stored = folder.record(cell.key)
        if stored is not None and stored.failure not in RETRIED:
            return stored
        tell = partial(progress.stage, job.instance.name, cell.label)
        attempt = measure(Measurement(pool, job.instance, cell, settings, tell))
        folder.save(cell.key, attempt.record, attempt.solution)
        return attempt.record

    pool.hold(job.instance)
    evidence: list[Evidence] = []
    for cell in job.references:
        record = obtain(cell, Measurement.reference)
        evidence.append(Evidence(cell.label, cell.key, record, cell.method.role == "external"))
        if settle(evidence, job.optimum, settings.tol).kind in ("certified", "solver"):
            break

    # Other cells' answers join in only for the final table, so that no timing depends on the order of cells.
    def provisional(record: Record) -> Verdict:
        reference = settle([*evidence, Evidence("", "", record)], job.optimum, settings.tol)
        return judge(record, reference, settings.tol)

    for cell in job.cells:
        obtain(cell, partial(Measurement.timed, judge=provisional))
        progress.advance()
