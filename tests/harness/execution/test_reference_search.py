"""The budget of the search for a reference, its cache, and its last attempt from the methods' answers."""

import math
import os
import time
from dataclasses import replace

import numpy as np
import pytest

import harness
from formulations.conic.family import FAMILY
from formulations.core.evidence import Pair, Ray
from formulations.core.method import Method
from formulations.reference.order import FROM_ANSWERS, reference_solvers
from harness.execution import budget
from harness.judging.evidence import Evidence
from harness.judging.reference import settle
from harness.store.folder import RunFolder
from harness.store.records import Checked, Record
from harness.suites.schema import Settings

BOX = {"P": np.eye(2), "q": [-2, -2], "lb": [0, 0], "ub": [1, 1]}


def shares(total, *records):
    """What each attempt gets, if they end as these records. One without a time uses all that it has."""
    attempts, given = [], []
    for record in records:
        if not (share := budget.next_seconds(total, attempts, settle(attempts, None, 1e-6, True))):
            break
        spent = {} if record.search_seconds else {"search_seconds": share, "cut_short_at": share}
        attempts.append(Evidence("a", "a", record.but(**spent), "external"))
        given.append(share)
    return given


def rough(error, seconds):
    pair = Pair(violation=error, dual_residual=0, error=0, gain=0, drop=math.inf)
    return Record(checked=Checked(objective=1, floor=1), pair=pair, search_seconds=seconds)


def test_no_attempt_gets_more_than_half_of_what_is_left():
    assert shares(100, *[Record()] * 9) == [40, 20, 10, 5]


def test_the_search_ends_when_attempts_stop_helping():
    assert len(shares(200, *[rough(1e-3, 2.0)] * 9)) == 4
    assert len(shares(200, *(rough(10.0**-k, 2.0) for k in range(1, 10)))) == 7
    assert len(shares(200, *[rough(1e-3, 0.1)] * 9)) == 9


def test_a_ray_that_is_not_exact_is_improved_on_only_briefly():
    ray = Record(stop="infeasible", ray=Ray(exact=False), search_seconds=0.1)
    assert shares(200, ray, *[Record()] * 5) == [80, 2]


def test_the_default_budget_grows_with_the_time_limit_and_is_brief_under_another_criterion():
    given = [{"time_limit": 2}, {}, {"criterion": "pdlp", "time_limit": 3600}, {"reference_time": 0}]
    assert [Settings(**each).reference_seconds for each in given] == [26, 200, 10, 0]


def test_a_large_lp_goes_to_an_interior_point_method_first():
    assert [reference_solvers("", "linear", n)[0].name for n in (100, 10**6)] == ["highs", "highs-ipm"]


def with_solvers(*solvers):
    return replace(FAMILY, name="box", verifier=replace(FAMILY.verifier, solvers=lambda _: solvers))


def run(family, method, out, **more):
    return harness.compare(
        family=family, data=BOX, methods=[method], out=out, report=False, repeats=1, **more
    )


def corner(problem):
    return np.ones(2)


def attempts(folder):
    folder = RunFolder(folder)
    return [
        record for cell in folder.manifest().instances[0].references if (record := folder.record(cell.key))
    ]


def test_a_budget_of_0_skips_the_search(tmp_path):
    table = run(with_solvers(*reference_solvers("", "linear", 2)), corner, tmp_path, reference_time=0).table
    assert (table.cause[0], attempts(tmp_path)) == ("no-reference", [])


def test_a_solver_that_never_returns_is_stopped_at_its_share(tmp_path):
    family = with_solvers(Method("asleep", "user", lambda problem: time.sleep(600)))
    assert run(family, corner, tmp_path, reference_time=1).table.cause[0] == "no-reference"
    assert [(each.failure, each.cut_short_at) for each in attempts(tmp_path)] == [("timeout", 0.4)]


@pytest.mark.parametrize(("ending", "calls"), [("gives up", 1), ("crashes", 3), ("runs out of time", 2)])
def test_only_an_attempt_that_more_time_or_luck_would_not_change_is_recalled(
    ending, calls, tmp_path, monkeypatch
):
    def seek(problem):
        with (tmp_path / "calls").open("a") as file:
            file.write("x")
        if ending == "crashes":
            os._exit(1)
        return harness.Solution(None, stop="gave-up" if ending == "gives up" else "time-limit")

    monkeypatch.setenv("HARNESS_CACHE", str(tmp_path / "cache"))
    for number, seconds in enumerate([50, 50, 500]):
        run(
            with_solvers(Method("seek", "user", seek)), corner, tmp_path / str(number), reference_time=seconds
        )
    assert len((tmp_path / "calls").read_text()) == calls


@pytest.mark.parametrize("dual", [None, np.full(2, 0.9)])
def test_the_methods_answers_lead_to_a_reference_and_are_then_timed_again(dual, tmp_path, capsys):
    def near(problem, tol):
        return harness.Solution(
            np.ones(2) - tol / 100, dual=dual, stop="converged" if tol > 1e-11 else "time-limit"
        )

    last = reference_solvers("formulations.reference.search:search", "quadratic", 2)[-1]
    table = run(with_solvers(last), near, tmp_path).table
    assert last.name == FROM_ANSWERS
    assert "so the methods run again" in capsys.readouterr().err
    assert (table.status[0], table.reference_objective[0]) == ("solved", pytest.approx(-3))
    assert table.setting[0] >= 1e-8
    assert run(with_solvers(last), near, tmp_path).table.seconds[0] == table.seconds[0]


def test_a_method_that_passes_only_by_the_multipliers_of_another_is_timed_again(tmp_path):
    def bare(problem, tol):
        return np.ones(2) - tol / 100

    def with_multipliers(problem):
        return harness.Solution(np.ones(2), dual=np.ones(2))

    options = {"out": tmp_path, "report": False, "repeats": 3, "reference_time": 0}
    table = harness.compare(family="conic", data=BOX, methods=[bare, with_multipliers], **options).table
    assert list(zip(table.status, table.repeats, strict=True)) == [("solved", 3)] * 2
    assert table.setting[0] >= 1e-8
