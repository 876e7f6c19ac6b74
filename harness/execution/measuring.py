"""Measures one cell: the search for its setting, the timed repeats, and a traced run."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import median

from formulations.conic.problem import Conic
from formulations.core.counts import MATVECS, rounded
from harness.execution import unsolved
from harness.execution.search import Search
from harness.execution.solves import CHEAP_SECONDS, LONG_SECONDS, CellSolver, Judge, Solves, timed_out
from harness.execution.worker.messages import Answer, Watch
from harness.judging.examination import Measurement
from harness.judging.histories import objective_history
from harness.plugins.program import Program
from harness.store.records import Record
from harness.suites.schema import DEFAULTS, Setting

LEAST_REPEATS, MOST_REPEATS, REPEAT_SECONDS, PATIENCE_SECONDS = 3, 25, 0.2, 20.0
_CPU_MARGIN, _CPU_TICKS_SECONDS = 1.2, 0.03
"""More CPU time than this multiple of what its threads allow, and this much more, shows further cores."""
_COUNTING_SLOWS = 30
"""Counting may make a solve of a tiny problem this many times as slow."""


@dataclass(frozen=True)
class Timed:
    result: Measurement
    setting: Setting
    solves: Solves


@dataclass(frozen=True)
class Measurer:
    solver: CellSolver
    accepted: frozenset[str]
    """The names of the method's parameters."""
    judge: Judge
    tell: Callable[[str], None]
    """Shows the user which stage is running."""
    repeats: int | None

    def timed(self) -> Timed:
        solves, fixed = Solves(self.solver, self.judge, self._tell_setting), self._fixed_setting()
        settings, method = self.solver.settings, self.solver.cell.method
        search = Search(solves, settings.tol, settings.time_limit, method.default_tol is not None)
        if fixed:
            solves.make(fixed)
        else:
            search.explore()
        # If a repeat fails, so does its setting, and the next fastest has its turn.
        while (setting := search.fastest()) and not (result := self._repeated(solves, setting)):
            pass
        if not (setting and result):
            setting = unsolved.telling_setting(solves, fixed or settings.tol)
            self._warm_up_again(solves, setting)
            result = unsolved.explained(solves, setting, searched=not fixed)
        if self._wants_count(result.record, fixed=bool(fixed)):
            result = result.but(counted_matvecs=self._counted(setting, result.record))
        if self._wants_curve(result.record, fixed=bool(fixed)):
            result = self._traced(setting, result)
        if (found := result.record.checked) and result.solution and not result.record.trace:
            history = objective_history(result.solution.history, found.objective, found.floor)
            result = result.but(reported=history)
        if "tol" in self.accepted and (result.record.seconds or timed_out(result.record)):
            source = "defaults" if setting == DEFAULTS else "fixed" if fixed else "search"
            trials = [_trial(solves, each) for each in solves.latest if each != setting]
            result = result.but(setting=solves.value(setting), setting_from=source, trials=trials)
        if self.solver.examiner.settled:  # Its multipliers are stored only if they may help to find a proof.
            result = replace(result, solution=result.solution and replace(result.solution, dual=None))
        return Timed(result.but(warm_up=False), setting, solves)

    def _fixed_setting(self) -> Setting | None:
        """None if it is to be searched for."""
        method, settings = self.solver.cell.method, self.solver.settings
        given = self.solver.cell.setting or settings.setting
        if "tol" not in self.accepted:
            return settings.tol
        if given is None and method.search:
            return None
        lacks_defaults = given == DEFAULTS and method.default_tol is None
        return settings.tol if given is None or lacks_defaults else given

    def _tell_setting(self, setting: Setting) -> None:
        at = "its defaults" if setting == DEFAULTS else f"tol {setting:.0e}"
        self.tell(f"solving at {at}" if "tol" in self.accepted else "solving")

    def _repeated(self, solves: Solves, setting: Setting) -> Measurement | None:
        """None if a repeat fails. A solve of the search counts as a repeat only if it was expensive."""
        if self._was_long_and_cold(solves, setting):
            solves.make(setting)
        known = solves.warm_seconds(setting)
        not_counted = len(known) - 1 if known and known[-1] > CHEAP_SECONDS else len(known)
        if not solves.until(setting, lambda seconds: self._enough(seconds[not_counted:])):
            return None
        timed = [record for record in solves.at(setting) if not record.warm_up][not_counted:]
        seconds, cpu = [record.seconds[0] for record in timed], sum(each.cpu_seconds or 0 for each in timed)
        allowed = _CPU_MARGIN * self.solver.settings.threads * sum(seconds) + _CPU_TICKS_SECONDS
        return solves.latest[setting].but(
            seconds=seconds,
            peak_bytes=max(record.peak_bytes for record in solves.at(setting)),
            excess_cores=cpu / sum(seconds) if cpu > allowed else 0.0,
            **{
                name: _median([getattr(record, name) for record in timed])
                for name in ("build_seconds", "solver_seconds", "cpu_seconds", "compile_seconds")
            },
        )

    def _enough(self, seconds: list[float]) -> bool:
        if self.repeats is not None:
            return len(seconds) >= self.repeats
        if sum(seconds) >= PATIENCE_SECONDS:
            return True
        return len(seconds) >= (LEAST_REPEATS if sum(seconds) >= REPEAT_SECONDS else MOST_REPEATS)

    def _warm_up_again(self, solves: Solves, setting: Setting) -> None:
        """A user's first call may hold start-up work, so a second stands for the row if it ends alike."""
        first = solves.latest[setting]
        cold = first.record.warm_up or self._was_long_and_cold(solves, setting)
        if self.solver.cell.method.role != "user" or not cold or timed_out(first.record):
            return
        if self.judge(solves.make(setting).record).status != self.judge(first.record).status:
            solves.latest[setting] = first

    def _was_long_and_cold(self, solves: Solves, setting: Setting) -> bool:
        """Whether a user's first call went without a warm-up, though a later one took under half as long."""
        (first_setting, first), *later = solves.in_order
        unrepeated = first_setting == setting and len(solves.at(setting)) == 1 and not first.warm_up
        quicker = any(2 * seconds < sum(first.seconds) for _, record in later for seconds in record.seconds)
        return self.solver.cell.method.role == "user" and unrepeated and quicker

    def _is_brief(self, record: Record, *, fixed: bool) -> bool:
        """A fixed setting with one repeat asks for a short run, so no long solve is added unasked."""
        once = fixed and self.solver.settings.repeats == 1
        return once and (record.seconds[0] > LONG_SECONDS or self.solver.instance.in_set)

    def _wants_count(self, record: Record, *, fixed: bool) -> bool:
        """The built-in methods count for themselves."""
        cell = self.solver.cell
        in_python = cell.method.role == "user" and not isinstance(cell.method.function, Program)
        if not (in_python and self.solver.instance.family.matrices):
            return False
        if isinstance(problem := self.solver.instance.problem, Conic) and problem.quadratic:
            return False  # The products with the matrices of those constraints would be missed.
        if self.judge(record).correct:
            return cell.ranks_products or not self._is_brief(record, fixed=fixed)
        # A failure is not ranked, but its curve runs along the count.
        return cell.ranks_products and self._wants_curve(record, fixed=fixed) and not timed_out(record)

    def _counted(self, setting: Setting, record: Record) -> int | None:
        """A copy of the matrix that a method has kept is not watched, so a fresh process confirms it."""
        self.tell("counting products")
        pool, method = self.solver.pool, self.solver.cell.method
        count = self._count_once(setting, record)
        if count is None or self.solver.cell.label in pool.keep_no_matrix or pool.is_isolated(method):
            return count
        with pool.in_spare_processes(method):
            fresh = self._count_once(setting, record)
        if fresh == count:
            pool.keep_no_matrix.add(self.solver.cell.label)
        return fresh

    def _count_once(self, setting: Setting, record: Record) -> int | None:
        """It has no callback, for which a method might make further products."""
        limit = max(self.solver.settings.time_limit, _COUNTING_SLOWS * record.seconds[0])
        reply = self.solver.pool.solve(self.solver.cell.method, setting, limit, watch=Watch(counted=True))
        if not isinstance(reply, Answer) or reply.matvecs is None:
            return None
        again = self.solver.examiner.examine(reply.solution).record
        return rounded(reply.matvecs) if self.judge(again).correct == self.judge(record).correct else None

    def _wants_curve(self, record: Record, *, fixed: bool) -> bool:
        if "callback" not in self.accepted or record.hung:
            return False
        if self.solver.cell.needs_curve:
            return bool(record.seconds) or timed_out(record)
        return bool(record.checked) and not timed_out(record) and not self._is_brief(record, fixed=fixed)

    def _traced(self, setting: Setting, result: Measurement) -> Measurement:
        """A run of its own, because callbacks slow a method down. Its failure costs only the curve."""
        self.tell("tracing")
        cell, record, limit = self.solver.cell, result.record, self.solver.settings.time_limit
        counted = cell.ranks_products and record.counted_matvecs is not None
        watch = Watch(traced=True, counted=counted, seconds=limit if timed_out(record) else math.inf)
        # Scoring is off the method's clock, but not off the one by which it is killed.
        allowed = 2 * limit * (_COUNTING_SLOWS if counted else 1) + timed_out(record) * LONG_SECONDS
        reply = self.solver.pool.solve(cell.method, setting, allowed, watch=watch)
        if not isinstance(reply, Answer):
            return result.but(trace_fault=reply.message)
        trace = reply.trace
        if counted and rounded(reply.matvecs or 0) != record.counted_matvecs:
            trace.counts.pop(MATVECS, None)  # It made products for the callback alone.
        record = record.but(
            trace=trace.points,
            trace_residuals=trace.residuals,
            trace_counts=trace.counts,
            trace_is_timed=not counted,
        )
        kept = result.solution
        return Measurement(record, kept and replace(kept, history={**kept.history, **reply.solution.history}))


def _trial(solves: Solves, setting: Setting) -> Record:
    """Its fastest warm solve, if it has one."""
    record = min(solves.at(setting), key=lambda each: (each.warm_up, not each.seconds, each.seconds))
    kept = record.but(
        message="", detail="", native_status="", pair=None, solver_options={}, dtype="", device=""
    )
    return kept.but(
        setting=solves.value(setting), setting_from="defaults" if setting == DEFAULTS else "search"
    )


def _median(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None
