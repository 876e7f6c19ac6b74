"""Makes the solves of one cell, has each answer checked, and keeps what they gave at each setting."""

import math
from collections.abc import Callable
from dataclasses import replace

from harness.execution.worker.messages import Failure
from harness.execution.worker.pool import Pool
from harness.judging.examination import Examiner, Measurement
from harness.judging.verdict import Verdict
from harness.planning.digests import digest
from harness.planning.plan import Cell
from harness.store.records import Record
from harness.suites.schema import DEFAULTS, Setting, Settings

CHEAP_SECONDS = 0.25
"""A solve that takes no longer is made again without a second thought."""
LONG_SECONDS = 5.0
"""A solve that takes longer needs no warm-up."""
_TOLD_OF_BUDGET = 0.9
"""A reference run is told this share of its time, so that it hands its answer back within the whole."""
Judge = Callable[[Record], Verdict]


class CellSolver:
    """One method on one instance."""

    def __init__(self, pool: Pool, examiner: Examiner, cell: Cell, settings: Settings) -> None:
        if settings.criterion == "strict" and (method := cell.method).strict_options:
            cell = replace(cell, method=replace(method, options={**method.strict_options, **method.options}))
        self.pool, self.instance, self.cell, self.settings = pool, examiner.instance, cell, settings
        self.examiner = examiner
        self._last_examined: dict[str, Measurement] = {}

    def solve(self, setting: Setting, limit: float | None = None) -> Measurement:
        """Without a `limit`, that of the run holds."""
        method, limit = self.cell.method, limit or self.settings.time_limit
        # A built-in method stops by itself, which saves its worker. A user's is always told the run's limit.
        told = self.settings.time_limit if method.role == "user" and not self.cell.is_reference else limit
        told *= _TOLD_OF_BUDGET if self.cell.is_reference else 1
        reply = self.pool.solve(method, setting, told, stop_after=limit)
        if isinstance(reply, Failure):
            return failed(reply).but(peak_bytes=self.pool.peak)
        solution = reply.solution if method.proves_bound else replace(reply.solution, bound=None)
        solution = replace(solution, stop="time-limit") if reply.seconds > limit else solution
        # Most repeats give the same answer to the last bit, and the check would find the same again.
        answer = digest(replace(solution, build_seconds=None, solver_seconds=None, solver_options={}))
        if answer not in self._last_examined:
            self._last_examined = {answer: self.examiner.examine(solution)}
        return self._last_examined[answer].but(
            seconds=[reply.seconds],
            build_seconds=solution.build_seconds,
            solver_seconds=solution.solver_seconds,
            cpu_seconds=reply.cpu_seconds,
            compile_seconds=reply.compile_seconds,
            peak_bytes=self.pool.peak,
            solver_options=dict(solution.solver_options),
            dtype=reply.dtype,
            device=reply.device,
            warm_up=reply.cold and reply.seconds <= LONG_SECONDS and not self.pool.is_isolated(method),
        )


class Solves:
    """A cell's solves so far. Of each setting, only the latest point is kept."""

    def __init__(self, solver: CellSolver, judge: Judge, tell: Callable[[Setting], None]) -> None:
        self.solver, self.judge, self._tell = solver, judge, tell
        self.in_order: list[tuple[Setting, Record]] = []
        self.latest: dict[Setting, Measurement] = {}
        self.points: dict[Setting, set[str]] = {}
        """Digests of a user's points."""
        self._passed: dict[Setting, bool] = {}

    def make(self, setting: Setting, limit: float | None = None) -> Measurement:
        self._tell(setting)
        result = self.solver.solve(setting, limit)
        self.in_order.append((setting, result.record))
        correct = self.judge(result.record).correct
        self._passed[setting] = self._passed.get(setting, True) and correct
        # A lucky solve must not stand for a setting that has failed.
        if self._passed[setting] or not correct:
            self.latest[setting] = result
        if self.solver.cell.method.role == "user":
            self.points.setdefault(setting, set()).add(point_digest(result))
        return result

    def until(self, setting: Setting, enough: Callable[[list[float]], bool]) -> bool:
        """Solve until there are warm times, and `enough` of them. Gives False as soon as a solve fails."""
        while self._passed[setting] and not ((seconds := self.warm_seconds(setting)) and enough(seconds)):
            self.make(setting)
        return self._passed[setting]

    def warmed_up(self, setting: Setting) -> bool:
        return self.until(setting, bool)

    def at(self, setting: Setting) -> list[Record]:
        return [record for each, record in self.in_order if each == setting]

    def passing(self) -> list[Setting]:
        return [setting for setting, passed in self._passed.items() if passed]

    def warm_seconds(self, setting: Setting) -> list[float]:
        return [record.seconds[0] for record in self.at(setting) if record.seconds and not record.warm_up]

    def least_seconds(self, setting: Setting) -> float:
        """A warm-up counts only if there is no other solve, since its compilation is left out of it."""
        every = [seconds for record in self.at(setting) for seconds in record.seconds]
        return min(self.warm_seconds(setting) or every, default=math.inf)

    def value(self, setting: Setting) -> float:
        """As a number. A solver's defaults count as their main tolerance."""
        return (self.solver.cell.method.default_tol or 0.0) if setting == DEFAULTS else float(setting)


def failed(reply: Failure) -> Measurement:
    return Measurement(
        Record(failure=reply.status, message=reply.message, detail=reply.detail, hung=reply.hung)
    )


def timed_out(record: Record) -> bool:
    return record.failure == "timeout" or record.stop == "time-limit"


def point_digest(result: Measurement) -> str:
    return digest(result.solution and result.solution.x)
