"""What a run says of its rows and of its search for a reference must be true."""

import time
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import savemat

import harness
from formulations.core.method import Method
from formulations.intersection.family import FAMILY
from tests.judging import Judged

QUICK = {"repeats": 1, "report": False}
BOX = {"P": np.eye(2), "q": [-2, -2], "A": np.eye(2), "l": [0, 0], "u": [1, 1]}


def test_only_a_method_that_claimed_success_is_said_to_have(tmp_path):
    def bare(problem):
        return np.array([2.0, 2.0])

    def proud(problem):
        return harness.Solution(np.array([2.0, 2.0]))

    def stuck(problem, tol):
        return np.ones(2) - max(tol, 1e-3)

    run = harness.compare(data=BOX, methods=[bare, proud, stuck], out=tmp_path, **QUICK)
    table = run.table.set_index("method")
    assert list(table.status) == ["inaccurate", "infeasible", "inaccurate"]
    assert list(table.message.str.contains("claimed success")) == [False, True, False]
    assert table.setting["stuck"] == 1e-6
    assert "Tighter settings, down to 1e-14, did no better." in table.message["stuck"]
    claims = next(line for line in run.report().read_text().splitlines() if "Claimed success" in line)
    assert ("proud" in claims, "bare" in claims) == (True, False)


def test_a_right_claim_is_correct_and_counts_in_rates_and_means(tmp_path):
    (tmp_path / "suite.toml").write_text(
        """
        methods = ["clarabel", "slsqp"]
        [[instances]]
        inline = { P = [[0]], A = [[1]], l = [0], u = [1e20] }
        family = "intersection"
        grid = { q = [[-1], [1]] }
        """
    )
    run = harness.compare(tmp_path / "suite.toml", out=tmp_path / "run", repeats=2)
    assert list(run.table.status) == ["unbounded", "unbounded", "solved", "solved"]
    assert list(run.table.correct) == [True, False, True, True]
    assert list(run.table.repeats) == [2, 1, 2, 2]
    summary = next((tmp_path / "run/tables").glob("*summary.csv")).read_text().splitlines()
    assert [line.split(",")[:4] for line in summary[1:]] == [
        ["clarabel", "2", "2", "1.0"],
        ["slsqp", "2", "1", "0.5"],
        ["(best of all)", "2", "2", "1.0"],
    ]


def test_a_slow_search_for_the_reference_shows_its_progress(tmp_path, capsys, monkeypatch):
    def slow(problem):
        time.sleep(1.5)
        return harness.Solution(np.ones(2), dual=np.ones(2))

    monkeypatch.setattr("harness.execution.progress._PATIENCE_SECONDS", 0.2)
    verifier = replace(FAMILY.verifier, solvers=lambda _: [Method("slow", "user", slow)])
    family = replace(FAMILY, name="box", verifier=verifier, methods={"ones": lambda problem: np.ones(2)})
    run = harness.compare(family=family, data=BOX, out=tmp_path, **QUICK)
    assert "slow is seeking the reference at 1e-12, for at most 80 s" in capsys.readouterr().err
    assert list(run.table.status) == ["solved"]


@pytest.mark.parametrize("rows", [{}, {"A": np.zeros((0, 2)), "l": np.zeros(0), "u": np.zeros(0)}])
def test_every_method_runs_a_programme_with_no_rows(rows, tmp_path):
    savemat(tmp_path / "qp.mat", {"P": [[2, 0], [1, 3]], "q": [1, -1], **rows})
    run = harness.compare(data=tmp_path / "qp.mat", out=tmp_path / "run", **QUICK)
    ran = run.table[run.table.status != "unlicensed"]
    assert set(ran.status) == {"solved"}
    assert ran.objective.to_numpy() == pytest.approx(-0.7, abs=1e-6)
    assert "mirrored from its lower triangle" in " ".join(repr(run).split())


def test_constraints_under_other_names_are_not_dropped_in_silence(tmp_path):
    np.savez(tmp_path / "qp.npz", P=np.eye(2), q=[1, 1], lower=[0, 0])
    with pytest.raises(harness.InputError, match="no A, l, u, but holds lower"):
        harness.compare(data=tmp_path / "qp.npz", out=tmp_path / "run")


APART = {"q": [1], "A": [[1], [1]], "l": [2, -np.inf], "u": [np.inf, 1]}


@pytest.mark.parametrize("criterion", ["strict", "pdlp"])
def test_a_ray_counts_although_the_point_beside_it_is_nan(criterion, tmp_path):
    def like_scs(problem):
        nan = np.full(2, np.nan)
        return harness.Solution(nan[:1], stop="infeasible", ray=np.array([-1.0, 1.0]), dual=nan)

    run = harness.compare(
        data=APART, methods=[like_scs], criterion=criterion, reference_time=0, out=tmp_path, **QUICK
    )
    assert (run.table.cause[0], run.table.correct[0]) == ("instance-infeasible", True)
    assert "Its margin is a violation of 3.3e-1" in " ".join(repr(run).split())


def test_a_fault_of_the_check_is_not_the_methods(tmp_path):
    def check(problem, x, dual):
        return harness.Assessment(objective=1 / float(x[0]), floor=1, bound=1)

    family = harness.Family(name="pole", keys={"a": ""}, build=dict, shapes=lambda _: [(1,)], check=check)
    methods = {"zero": lambda problem: [0.0], "one": lambda problem: [1.0]}
    table = harness.compare(family=family, data={"a": 1}, methods=methods, out=tmp_path, **QUICK).table
    assert list(zip(table.status, table.cause, strict=True)) == [
        ("unverified", "check-failed"),
        ("solved", "passed"),
    ]
    assert "ZeroDivisionError" in table.message[0]


def test_a_fault_in_checking_multipliers_leaves_the_points_verdict():
    judged = Judged(FAMILY, **BOX)
    broken = replace(FAMILY, verifier=replace(FAMILY.verifier, pair=lambda *_: 1 / 0))
    judged.instance = replace(judged.instance, family=broken)
    assert judged.status(answer := harness.Solution(np.ones(2), dual=np.ones(2))) == "solved"
    assert "ZeroDivisionError" in judged.record(answer).notes[0]


def test_an_unverified_row_shows_its_best_answer(tmp_path):
    def best_in_the_middle(problem, tol):
        return np.ones(2) - (1e-3 if tol == 1e-9 else 0.1)

    table = harness.compare(
        data=BOX, methods=[best_in_the_middle], reference_time=0, out=tmp_path, **QUICK
    ).table
    assert (table.cause[0], table.setting[0]) == ("no-reference", 1e-9)


def test_a_saddle_is_solved_and_its_row_says_what_it_is(tmp_path):
    data = {
        "x": ["a", "b"],
        "z": ["c"],
        "theta1": "a^2 - b^2",
        "theta2": "c^2",
        "g1": ["0"],
        "g2": ["c"],
        "b": [0],
    }
    run = harness.compare(
        data=data, methods={"origin": lambda problem: np.zeros(3)}, reference_time=0, out=tmp_path, **QUICK
    )
    assert (run.table.status[0], run.table.message[0]) == ("solved", "It is a saddle point, not a minimum.")


def test_without_a_reference_point_a_row_is_not_held_to_an_absolute_error(tmp_path):
    suite = {
        "instances": [
            {
                "inline": {"q": [1, 2], "A": [[1, 1], [1, -1]], "l": [2e9, 0], "u": [2e9, 0]},
                "optimum": {"value": 3e9, "source": "a table"},
            }
        ]
    }
    methods = {"sum": lambda problem: np.full(2, 1e9 + 1e-3), "difference": lambda problem: [1e9 + 1e-3, 1e9]}
    table = harness.compare(suite, methods=methods, reference_time=0, out=tmp_path, **QUICK).table
    assert list(table.status) == ["solved", "unverified"]
    assert "Raise --reference-time" in table.message[1]
