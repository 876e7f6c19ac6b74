"""Measures one cell: search, warm-up, timed repeats, and a traced run."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import median

from harness.execution.attempt import Attempt, examine
from harness.execution.messages import Answer, Failure
from harness.execution.pool import Pool
from harness.execution.search import Trial, loosest_passing
from harness.identity import not_installed
from harness.instances import Instance
from harness.plan import Cell
from harness.store.records import Record
from harness.suite import Settings
from harness.verdict import Verdict

LEAST_REPEATS, MOST_REPEATS, REPEAT_SECONDS, PATIENCE_SECONDS = 3, 25, 0.2, 20.0
REFERENCE_SECONDS = 60.0
"""A reference gets at least this long, so that a short time limit does not weaken the judge."""


@dataclass(frozen=True)
class Measurement:
    pool: Pool
    instance: Instance
    cell: Cell
    settings: Settings
    tell: Callable[[str], None]
    """Shows the user which stage is running."""

    def reference(self) -> Attempt:
        """One untimed, tight solve. Solvers that break down at the tightest setting get a second try."""
        assert self.cell.setting is not None
        if isinstance(accepted := self._prepare(), Attempt):
            return accepted
        self.tell("reference")
        usual = max(self.settings.time_limit, REFERENCE_SECONDS)
        limit = self.instance.family.reference_seconds.get(self.cell.method.name, usual)
        first = self._attempt(self.cell.setting, limit)
        if first.record.stop in ("failed", "gave-up") and self.cell.method.role == "external":
            second = self._attempt(self.cell.setting * 1e3, limit)
            return second if second.record.stop == "converged" else first
        return first

    def timed(self, judge: Callable[[Record], Verdict]) -> Attempt:
        if isinstance(accepted := self._prepare(), Attempt):
            return accepted
        tried: dict[float, Attempt] = {}

        def trial(setting: float) -> Trial:
            self.tell(f"tol {setting:.0e}" if "tol" in accepted else "warm-up")
            record = (attempt := self._attempt(setting)).record
            tried[setting] = attempt
            if judge(record).status == "solved":
                return Trial.PASSED
            # An outside solver may mistake a problem for infeasible at a loose setting.
            hopeful = record.stop in ("converged", "infeasible") and record.failure is None
            return Trial.TOO_LOOSE if hopeful else Trial.EXHAUSTED

        if "tol" in accepted and self.cell.setting is None and self.cell.method.search:
            passing = loosest_passing(trial)
        else:
            pinned = self.cell.setting or self.settings.tol
            passing = pinned if trial(pinned) is Trial.PASSED else None

        if passing is None:
            setting, result = _closest(tried, judge)
        else:
            # The cell's first call is its warm-up. A later trial is as good as any repeat.
            warm = [tried[passing]] if passing != next(iter(tried)) else []
            setting, result = passing, self._repeat(passing, warm, judge)
        if "callback" in accepted and result.solution and result.record.stop != "time-limit":
            result = self._traced(setting, result)
        if "tol" in accepted and result.record.seconds:
            result = replace(result, record=result.record.but(setting=setting))
        return result

    def _prepare(self) -> frozenset[str] | Attempt:
        method = self.cell.method
        if missing := not_installed(method.requires):
            message = f"Not installed. Run: pip install {' '.join(missing)}"
            return Attempt(Record(failure="unavailable", message=message))
        self.tell("compiling, which is slow only the first time" if method.compile else "importing")
        reply = self.pool.prepare(method)
        return examine(reply, self.instance, method, 0) if isinstance(reply, Failure) else reply

    def _attempt(self, setting: float, time_limit: float | None = None) -> Attempt:
        limit = time_limit or self.settings.time_limit
        reply = self.pool.solve(self.cell.method, setting, limit)
        return examine(reply, self.instance, self.cell.method, limit)

    def _repeat(self, setting: float, runs: list[Attempt], judge: Callable[[Record], Verdict]) -> Attempt:
        """Every repeat is checked, and one that fails stands for the cell."""
        records = [run.record for run in runs]
        last = runs[-1] if runs else None
        while last is None or not self._enough([record.seconds[0] for record in records]):
            self.tell(f"repeat {len(records) + 1}")
            last = self._attempt(setting)
            if judge(last.record).status != "solved":
                message = f"It passed once, but not when repeated. {last.record.message}".strip()
                return replace(last, record=last.record.but(message=message))
            records.append(last.record)
        summary = last.record.but(
            seconds=[record.seconds[0] for record in records],
            build_seconds=_median([record.build_seconds for record in records]),
            solver_seconds=_median([record.solver_seconds for record in records]),
        )
        return replace(last, record=summary)

    def _enough(self, seconds: list[float]) -> bool:
        if self.settings.repeats is not None:
            return len(seconds) >= self.settings.repeats
        if sum(seconds) >= PATIENCE_SECONDS:
            return True
        return len(seconds) >= (LEAST_REPEATS if sum(seconds) >= REPEAT_SECONDS else MOST_REPEATS)

    def _traced(self, setting: float, result: Attempt) -> Attempt:
        """A run of its own, because callbacks slow a method down. Its failure costs only the curve."""
        assert result.solution is not None
        self.tell("tracing")
        limit = 2 * self.settings.time_limit
        reply = self.pool.solve(self.cell.method, setting, limit, traced=True)
        if not isinstance(reply, Answer):
            return result
        history = {**result.solution.history, **reply.solution.history}
        return Attempt(result.record.but(trace=reply.trace), replace(result.solution, history=history))


def _closest(tried: dict[float, Attempt], judge: Callable[[Record], Verdict]) -> tuple[float, Attempt]:
    """The most accurate failed attempt. If the search ended at the time limit, the row says so."""
    setting = min(sorted(tried), key=lambda setting: judge(tried[setting].record).error)
    best, tightest = tried[setting], tried[min(tried)].record
    if best.solution and tightest is not best.record and judge(tightest).status == "timeout":
        best = replace(best, record=best.record.but(stop="time-limit"))
    return setting, best


def _median(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None
