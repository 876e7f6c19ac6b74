"""Measures one cell: search, warm-up, timed repeats, and a traced run."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import median

from formulations.solution import Array
from harness.execution.attempt import Attempt, examine
from harness.execution.messages import Answer, Failure
from harness.execution.pool import Pool
from harness.execution.search import Trial, loosest_passing
from harness.identity import not_installed
from harness.instances import Instance
from harness.plan import Cell
from harness.reference import PROVEN, Reference
from harness.store.records import Record
from harness.suite import Settings
from harness.verdict import Verdict

LEAST_REPEATS, MOST_REPEATS, REPEAT_SECONDS, PATIENCE_SECONDS = 3, 25, 0.2, 20.0
REFERENCE_SECONDS = 60.0
"""A reference gets at least this long, so that a short time limit does not weaken the judge."""
REFERENCE_SETTINGS = (1e-8, 1e-10, 1e-12)
CHEAP_SECONDS = 0.25
REFERENCE_STAGE = "seeking the reference"


@dataclass(frozen=True)
class Measurement:
    pool: Pool
    instance: Instance
    cell: Cell
    settings: Settings
    tell: Callable[[str], None]
    """Shows the user which stage is running."""
    reference_point: Array | None = None

    def reference(self, settle: Callable[[Record], Reference]) -> Attempt:
        """Untimed, tight solves. Gives the one that leaves the least doubt, or else the most useful."""
        if isinstance(accepted := self._prepare(), Attempt):
            return accepted
        family, method = self.instance.family, self.cell.method
        usual = max(self.settings.time_limit, REFERENCE_SECONDS)
        limit = family.reference_seconds.get(method.name, usual)

        def attempt_at(setting: float) -> Attempt:
            self.tell(f"{REFERENCE_STAGE} at {setting:.0e}, for at most {limit:g} s")
            return self._attempt(setting, limit)

        if method.role != "external":
            return attempt_at(REFERENCE_SETTINGS[-1])
        if family.verifier is None:  # A solver that breaks down at the tightest setting gets a second try.
            first = attempt_at(REFERENCE_SETTINGS[-1])
            second = attempt_at(1e-9) if first.record.stop in ("failed", "gave-up") else first
            return second if second.record.stop == "converged" else first

        # The tightest setting is often not the best. Once one passes, a tighter one must come cheaply.
        ranked: list[tuple[tuple[float, ...], Attempt]] = []
        for setting in REFERENCE_SETTINGS:
            record = (attempt := attempt_at(setting)).record
            found = settle(record)
            doubt = found.doubt + found.resolution if found.kind in PROVEN else math.inf
            violation = record.checked.violation if record.checked else 0 if record.ray_holds else math.inf
            ranked.append(((not record.ray_holds, doubt, violation), attempt))
            if record.failure or record.stop == "time-limit" or max(doubt / found.scale, violation) <= 1e-12:
                break
            if min(rank[1] for rank, _ in ranked) < math.inf and record.seconds[0] > CHEAP_SECONDS:
                break
        return min(ranked, key=lambda each: each[0])[1]

    def timed(self, judge: Callable[[Record], Verdict]) -> Attempt:
        if isinstance(accepted := self._prepare(), Attempt):
            return accepted
        tried: dict[float, Attempt] = {}

        def trial(setting: float) -> Trial:
            self.tell(f"tol {setting:.0e}" if "tol" in accepted else "warm-up")
            record = (attempt := self._attempt(setting)).record
            tried[setting] = attempt
            if judge(record).correct:
                return Trial.PASSED
            # At a loose setting, an outside solver may mistake a problem for one without an optimum.
            hopeful = record.stop in (None, "converged", "infeasible", "unbounded") and not record.failure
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
        if "callback" in accepted and result.record.checked and result.record.stop != "time-limit":
            result = self._traced(setting, result)
        if "tol" in accepted and result.record.seconds:
            result = replace(result, record=result.record.but(setting=setting))
        # Only a reference's multipliers are stored: they are its proof.
        return replace(result, solution=result.solution and replace(result.solution, dual=None))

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
        return examine(reply, self.instance, self.cell.method, limit, self.reference_point)

    def _repeat(self, setting: float, runs: list[Attempt], judge: Callable[[Record], Verdict]) -> Attempt:
        """Every repeat is checked, and one that fails stands for the cell."""
        records = [run.record for run in runs]
        last = runs[-1] if runs else None
        while last is None or not self._enough([record.seconds[0] for record in records]):
            self.tell(f"repeat {len(records) + 1}")
            last = self._attempt(setting)
            if not judge(last.record).correct:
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
    errors = {setting: judge(tried[setting].record).error for setting in sorted(tried, reverse=True)}
    setting, tightest = min(errors, key=errors.__getitem__), min(tried)
    if errors[setting] == math.inf:  # Nothing tells them apart, so the tightest that gave a point stands.
        setting = min(tried, key=lambda each: (tried[each].record.checked is None, each))
    best = tried[setting]
    if setting == tightest:
        return setting, best
    late = judge(tried[tightest].record).status == "timeout"
    return setting, replace(
        best, record=best.record.but(**({"stop": "time-limit"} if late else {"tightest": tightest}))
    )


def _median(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None
