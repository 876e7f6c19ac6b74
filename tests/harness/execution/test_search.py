"""The search for a setting, on made-up methods whose times are stated and not spent."""

from types import SimpleNamespace

import pytest

from formulations.core.method import Method
from harness.execution.measuring import Measurer
from harness.execution.search import SETTINGS
from harness.execution.solves import LONG_SECONDS
from harness.judging.examination import Measurement
from harness.judging.outcomes import Cause
from harness.judging.verdict import Verdict
from harness.store.records import Checked, Record
from harness.suites.schema import Settings

LIMIT = 60.0


def answer(seconds, error=0.0, **more):
    return Record(
        seconds=[seconds], checked=Checked(objective=error, floor=1), **{"stop": "converged"} | more
    )


def judge(record):
    error = record.checked.objective if record.checked else float("inf")
    late = record.failure == "timeout" or record.stop == "time-limit"
    if late or record.failure:
        return Verdict(Cause.TIME_LIMIT if late else Cause.FAILED, False, {"gap": error})
    return Verdict(Cause.PASSED if error <= 1e-6 else Cause.GAP, error <= 1e-6, {"gap": error})


class Stated:
    """Stands in for `CellSolver`. `method(setting)` gives the record of a solve that has no limit."""

    def __init__(self, method, default_tol, settings):
        self._method, self.calls, self.spent = method, [], 0.0
        self.settings = Settings(time_limit=LIMIT, **settings)
        described = Method("m", "external" if default_tol else "user", "", default_tol=default_tol)
        self.cell = SimpleNamespace(method=described, setting=None)
        self.instance = SimpleNamespace(family=SimpleNamespace(matrices=()))
        self.examiner = SimpleNamespace(settled=None)

    def solve(self, setting, limit=None):
        record, limit = self._method(setting), limit or LIMIT
        seconds, first = sum(record.seconds), not self.calls
        self.calls.append(setting)
        self.spent += min(seconds, limit)
        if seconds > limit:
            return Measurement(Record(failure="timeout", hung=record.hung))
        return Measurement(record.but(warm_up=first and seconds <= LONG_SECONDS))


def measure(method, default_tol=None, **settings):
    solver = Stated(method, default_tol, settings)
    return Measurer(
        solver, frozenset({"tol"}), judge, str, settings.get("repeats")
    ).timed().result.record, solver


def decades(setting):
    return SETTINGS.index(setting) + 1


@pytest.mark.parametrize("unit", [1e-3, 1.0])
@pytest.mark.parametrize("needed", SETTINGS)
def test_where_looser_is_cheaper_the_loosest_that_passes_is_timed(needed, unit):
    row, solver = measure(lambda setting: answer(unit * decades(setting), float(setting > needed)))
    assert (row.setting, row.setting_from, solver.calls[0]) == (needed, "search", 1e-6)
    assert set(row.seconds) == {unit * decades(needed)}


@pytest.mark.parametrize("unit", [1e-3, 1.0])
def test_where_looser_is_dearer_the_fastest_is_timed(unit):
    row, _ = measure(lambda setting: answer(unit * (1 + abs(decades(setting) - 5))))
    assert (row.setting, row.seconds[0]) == (1e-5, unit)


def test_noise_does_not_decide_between_equal_settings():
    hiccups = iter([3.0, 3.0])
    row, _ = measure(lambda setting: answer(1e-3 * (next(hiccups, 1.05) if setting == 0.1 else 1)))
    assert row.setting == 0.1


@pytest.mark.parametrize(
    "elsewhere",
    [answer(2.0), answer(2.0, 1.0), answer(2.0, 1.0, stop="gave-up"), Record(failure="error"), answer(99)],
)
def test_an_outside_solver_is_never_worse_than_at_its_defaults(elsewhere):
    row, _ = measure(lambda setting: answer(1.0) if setting == "default" else elsewhere, default_tol=1e-7)
    assert (row.setting, row.setting_from, row.seconds[0]) == (1e-7, "defaults", 1.0)


def test_a_breakdown_at_the_runs_tolerance_does_not_end_the_search():
    row, _ = measure(lambda setting: answer(decades(setting)) if setting == 1e-7 else Record(failure="error"))
    assert row.setting == 1e-7


def test_a_method_that_cannot_reach_the_runs_tolerance_may_pass_at_a_looser_one():
    row, _ = measure(lambda setting: answer(10.0 ** (decades(setting) - 1.5), float(setting > 1e-3)))
    assert (row.setting, judge(row).status) == (1e-3, "solved")


@pytest.mark.parametrize(("hung", "limits"), [(True, 1.0), (False, 1.1)])
def test_what_a_method_costs_that_never_returns(hung, limits):
    row, solver = measure(lambda setting: answer(1e9, hung=hung))
    assert (row.failure, row.setting, solver.spent) == ("timeout", 1e-6, pytest.approx(limits * LIMIT))


def test_a_looser_trial_is_stopped_once_it_has_lost():
    row, solver = measure(lambda setting: answer(1.0 if setting == 1e-6 else 1e9), repeats=1)
    assert row.setting == 1e-6
    assert solver.spent < 4


def test_a_time_out_shows_its_own_figures():
    def method(setting):
        late = answer(LIMIT, 0.5, stop="time-limit", iterations=999)
        return late if setting < 1e-6 else answer(1.0, 1e-3, iterations=5)

    row, _ = measure(method)
    assert (row.setting, row.seconds, row.iterations, row.checked.objective) == (1e-7, [LIMIT], 999, 0.5)
    assert row.notes == ["Its closest answer, at 1e-06, had an error of 1.0e-03."]


def test_a_false_claim_at_a_looser_setting_is_not_the_row():
    def method(setting):
        return answer(1e-3, 1e-4) if setting > 1e-6 else answer(1e-3, 1e-2, stop="gave-up")

    row, _ = measure(method)
    assert (row.setting, row.stop) == (1e-6, "gave-up")


def test_a_looser_setting_that_fails_when_repeated_gives_way():
    errors = iter([0.0, 0.0, 0.0])
    row, _ = measure(lambda s: answer(1e-3 * decades(s), next(errors, 1.0) if s == 1e-5 else float(s > 1e-5)))
    assert (row.setting, judge(row).status) == (1e-6, "solved")


@pytest.mark.parametrize(("seconds", "tried"), [(0.01, 6), (1.0, 2)])
def test_only_cheap_solves_fill_in_the_figure(seconds, tried):
    row, _ = measure(lambda setting: answer(seconds, float(setting > 1e-6)))
    assert len(row.trials) + 1 == tried


@pytest.mark.parametrize(("seconds", "error", "solves"), [(6.0, 0.0, 1), (6.0, 1.0, 1), (4.0, 0.0, 2)])
def test_a_long_solve_needs_no_warm_up(seconds, error, solves):
    row, solver = measure(lambda setting: answer(seconds, error), setting=1e-4, repeats=1)
    assert (solver.calls, row.setting_from, row.seconds) == ([1e-4] * solves, "fixed", [seconds])


@pytest.mark.parametrize(
    ("dtype", "error", "blamed"), [("float32", 3e-6, True), ("float32", 0.1, False), ("float64", 3e-6, False)]
)
def test_precision_is_blamed_for_a_stall_near_its_rounding(dtype, error, blamed):
    row, _ = measure(lambda setting: answer(1e-2, error, dtype=dtype) if setting > 1e-8 else answer(1e9))
    assert (row.failure, "float32" in row.advice) == ("timeout", blamed)


@pytest.mark.parametrize(("threads", "cores"), [(1, 1.9), (2, 0)])
def test_cpu_time_shows_further_cores(threads, cores):
    row, _ = measure(lambda setting: answer(1.0, cpu_seconds=1.9), threads=threads)
    assert (row.cpu_seconds, row.excess_cores) == pytest.approx((1.9, cores))


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_an_exact_answer_that_comes_late_is_not_put_down_to_precision(dtype):
    row, _ = measure(lambda setting: answer(1.0, 0.0, stop="time-limit", dtype=dtype))
    assert (row.stop, row.advice) == ("time-limit", "")


def test_a_long_first_call_is_not_the_row_once_a_quick_one_has_been_seen():
    start_up = iter([25.0])
    row, _ = measure(lambda setting: answer(next(start_up, 0.01), float(setting > 1e-6)))
    assert set(row.seconds) == {0.01}


def test_the_first_trial_is_drawn_with_a_warm_time():
    row, _ = measure(lambda setting: answer(0.01, float(setting > 1e-7)))
    assert [trial.warm_up for trial in row.trials if trial.setting == 1e-6] == [False]


@pytest.mark.parametrize(("later_build", "settings"), [(2.0, 1), (0.001, 6)])
def test_no_setting_is_sought_where_every_solve_is_all_building(later_build, settings):
    builds = iter([2.0, *[later_build] * 99])
    _, solver = measure(lambda setting: answer((build := next(builds)) + 0.01, build_seconds=build))
    assert len(set(solver.calls)) == settings
