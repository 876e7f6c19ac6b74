"""Tests whether a user's method gains from what it keeps between solves, and times it so that it cannot.

A method is tested when an earlier solve was much slower than its repeats. It carries state if, in each of
three fresh processes that first solved a perturbed twin of the problem, the real problem is again much slower
the first time than afterwards, or no longer gets the answer that it always got before.
"""

from dataclasses import replace
from statistics import median

from harness.execution.measuring import LEAST_REPEATS, Measurer, Timed
from harness.execution.solves import Solves, point_digest, timed_out
from harness.execution.worker.messages import Answer
from harness.judging.examination import Measurement
from harness.planning.digests import digest
from harness.suites.schema import Setting

RATIO, NOISE_SECONDS = 1.5, 1e-3
"""Much slower is this many times as long, and this much more."""
PROCESSES, SOLVES = 3, 4
"""How many fresh processes must agree, and how often each solves the real problem."""
SHARES = (1e-2, 1e-9)
"""The twin's perturbation. The second is for a method that fails on the first, which may be infeasible."""

CARRIES_STATE = "It carries state from one solve to the next, so each solve was timed in a fresh process."
UNTESTED = (
    "It failed on the perturbed problem that tests for state carried between solves, so its time may owe "
    "something to an earlier solve."
)


def timed_without_state(measurer: Measurer) -> Measurement:
    pool, method = measurer.solver.pool, measurer.solver.cell.method
    if method.role != "user":
        return measurer.timed().result
    if not pool.is_isolated(method):
        timed = measurer.timed()
        if not _carries_state(measurer, timed):
            return timed.result
        pool.isolate(method)
    # Every repeat now costs a process, so there are few.
    result = replace(measurer, repeats=measurer.repeats or LEAST_REPEATS).timed().result
    pool.note(CARRIES_STATE)
    return result.but(carries_state=True)


def _carries_state(measurer: Measurer, timed: Timed) -> bool:
    if (warm := _suspect_seconds(timed)) is None:
        return False
    measurer.tell("testing for state carried between solves")
    pool, method = measurer.solver.pool, measurer.solver.cell.method

    def test(share: float) -> bool | None:
        # A process that has seen a twin must never be timed or judged again.
        with pool.in_spare_processes(method):
            return _twin_test(timed.solves, timed.setting, warm, share)

    if (found := test(SHARES[0])) is not None:
        return found
    pool.restart(method)  # Its own process may hold a licence or a device that the spare one needs.
    for share in SHARES:
        if (found := test(share)) is not None:
            return found
    pool.note(UNTESTED)
    return False


def _suspect_seconds(timed: Timed) -> float | None:
    """The time of the row's repeats, if any earlier solve was much slower or broke off.

    A tighter setting may honestly take longer, but may also have left a factorisation or its answer behind.
    """
    solves, row = timed.solves, timed.result.record
    if not row.seconds or timed_out(row):
        return None
    repeats = [each.seconds[0] for each in solves.at(timed.setting)[1:] if each.seconds and not each.warm_up]
    warm = median(repeats or row.seconds)
    first = [setting for setting, _ in solves.in_order].index(timed.setting)
    earlier = [record.seconds for _, record in solves.in_order[: first + 1]]
    return warm if any(not seconds or _much_slower(seconds[0], warm) for seconds in earlier) else None


def _twin_test(solves: Solves, setting: Setting, warm: float, share: float) -> bool | None:
    """None if the method fails on the twin. An honest method is usually cleared by the first real solve."""
    solver, points = solves.solver, solves.points[setting]
    pool, method = solver.pool, solver.cell.method
    firsts, later = list[float](), [warm]
    seen, all_from_twin, firsts_fail = set[str](), True, setting in solves.passing()
    for count in range(1, PROCESSES + 1):
        pool.restart(method)
        # The count varies, or a generator that is seeded on import would be unlucky in every process alike.
        for _ in range(count):
            twin = pool.solve(method, setting, solver.settings.time_limit, perturbation=share)
            if not isinstance(twin, Answer) or twin.solution.stop == "failed":
                return None
            twins_point = digest(twin.solution.x)
        for index in range(SOLVES):
            real = solver.solve(setting)
            seen.add(point_digest(real))
            all_from_twin &= point_digest(real) == twins_point
            firsts_fail &= index > 0 or not solves.judge(real.record).correct
            (later if index else firsts).append(sum(real.record.seconds))
            slow_again = _much_slower(min(firsts), max(later))
            swayed = len(points) == 1 and points.isdisjoint(seen) and (len(seen) == 1 or all_from_twin)
            if not (slow_again or swayed or firsts_fail):
                return False
            if not real.record.seconds:  # Its process may be gone.
                break
    return True


def _much_slower(seconds: float, than: float) -> bool:
    return seconds > RATIO * than + NOISE_SECONDS
