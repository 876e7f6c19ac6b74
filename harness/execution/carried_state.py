"""Tests whether a user's method gains from what it keeps between solves, and times it so that it cannot.

A method is tested when an earlier solve was much slower than its repeats. It carries state if, in each of
three fresh processes that first solved a perturbed twin of the problem, the real problem is again much slower
the first time than afterwards, or gets one fixed point other than the one that it always got before.
"""

from collections.abc import Callable
from dataclasses import replace
from statistics import median

from harness.execution.measuring import LEAST_REPEATS, PATIENCE_SECONDS, Measurer
from harness.execution.worker.pool import Solved
from harness.judging.examination import Measurement
from harness.judging.verdict import Verdict
from harness.store.records import Record

RATIO, NOISE_SECONDS = 1.5, 1e-3
"""Much slower is this many times as long, and this much more."""
PROCESSES, SOLVES = 3, 4
"""How many fresh processes must agree, and how often each solves the real problem."""
SHARES = (1e-2, 1e-9)
"""The twin's perturbation. The second is for a method that fails on the first, which may be infeasible."""

CARRIES_STATE = "It carries state from one solve to the next, so each solve was timed in a fresh process."
UNTESTED = (
    "Its repeats were much faster than an earlier solve, and it failed on the perturbed problem that tests "
    "for state carried between solves. Do not trust its time."
)


def timed_without_state(measurer: Measurer, judge: Callable[[Record], Verdict]) -> Measurement:
    pool, method, settings = measurer.pool, measurer.cell.method, measurer.settings
    if method.role != "user":
        return measurer.timed(judge)
    if not pool.is_isolated(method):
        result = measurer.timed(judge)
        if not result.record.seconds:
            return result
        solved = judge(result.record).correct
        setting = result.record.setting or pool.solves[-1].setting
        repeats = _repeats(measurer, setting, solved)
        if not repeats:
            return result
        warm = median(solve.seconds for solve in repeats)
        if not solved:
            seconds, build, own = repeats[-1].seconds, repeats[-1].build_seconds, repeats[-1].solver_seconds
            result = result.but(seconds=[seconds], build_seconds=build, solver_seconds=own)
        if not _carries_state(measurer, setting, warm, solved):
            return result
        pool.isolate(method)
    # Every repeat now costs a process, so there are few.
    few = settings.model_copy(update={"repeats": settings.repeats or LEAST_REPEATS})
    result = replace(measurer, settings=few).timed(judge)
    pool.note(CARRIES_STATE)
    return result.but(carries_state=True)


def _repeats(measurer: Measurer, setting: float, solved: bool) -> list[Solved]:
    """The warm solves that repeated an earlier one. If there is none, one is made if affordable."""
    pool, limit = measurer.pool, measurer.settings.time_limit

    def found() -> list[Solved]:
        return [solve for solve in _at(setting, pool.solves)[1:] if not solve.first]

    for _ in range(2):  # Twice if the worker has been killed since, as the new one is cold.
        last = _at(setting, pool.solves)[-1]
        if found() or not (solved or (last.seconds < min(PATIENCE_SECONDS, limit) and not last.late)):
            break
        measurer.tell("repeat")
        if _solve(measurer, setting) is None:
            break
    return found()


def _carries_state(measurer: Measurer, setting: float, warm: float, solved: bool) -> bool:
    # A tighter setting may honestly take longer, but a looser one may have left its answer behind.
    earlier = [solve for solve in measurer.pool.solves if solve.setting >= setting]
    slowest = max(earlier, key=lambda solve: solve.seconds)
    if not _much_slower(slowest.seconds, warm):
        return False
    measurer.tell("testing for state carried between solves")
    # An unsolved row's setting may be one at which only a remembered answer comes back in time.
    setting = setting if solved else slowest.setting
    points = {solve.point for solve in _at(setting, earlier)}
    for share in SHARES:
        if (found := _twin_test(measurer, setting, share, warm, points)) is not None:
            return found
    measurer.pool.note(UNTESTED)
    return False


def _twin_test(
    measurer: Measurer, setting: float, share: float, warm: float, points: set[str]
) -> bool | None:
    """None if the method fails on the twin. An honest method is usually cleared by the first real solve."""
    firsts, later = list[float](), [warm]
    seen, all_from_twin = set[str](), True
    for count in range(1, PROCESSES + 1):
        measurer.pool.restart(measurer.cell.method)
        # The count varies, or a generator that is seeded on import would be unlucky in every process alike.
        for _ in range(count):
            if (twin := _solve(measurer, setting, share)) is None:
                return None
        for index in range(SOLVES):
            real = _solve(measurer, setting)
            point = real.point if real else "failed"
            seen.add(point)
            all_from_twin &= twin is not None and point == twin.point
            (later if index else firsts).append(real.seconds if real else 0.0)
            slow_again = _much_slower(min(firsts), max(later))
            swayed = len(points) == 1 and points.isdisjoint(seen) and (len(seen) == 1 or all_from_twin)
            if not (slow_again or swayed):
                return False
            if real is None:  # Its process may be gone.
                break
    return True


def _solve(measurer: Measurer, setting: float, share: float = 0.0) -> Solved | None:
    pool, before, peak = measurer.pool, len(measurer.pool.solves), measurer.pool.peak
    pool.solve(measurer.cell.method, setting, measurer.settings.time_limit, perturbation=share)
    pool.peak = peak  # Making a twin is no part of the method's use of memory.
    return pool.solves[-1] if len(pool.solves) > before else None


def _at(setting: float, solves: list[Solved]) -> list[Solved]:
    return [solve for solve in solves if solve.setting == setting]


def _much_slower(seconds: float, than: float) -> bool:
    return seconds > RATIO * than + NOISE_SECONDS
