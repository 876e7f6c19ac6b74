"""What a run says of its rows and of its search for a reference must be true."""

import time
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import savemat

import harness
from formulations.intersection.family import FAMILY
from formulations.method import Method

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
    np.savez(tmp_path / "qp.npz", P=np.eye(2), q=[1, 1], lb=[0, 0])
    with pytest.raises(harness.InputError, match="no A, l, u, but holds lb"):
        harness.compare(data=tmp_path / "qp.npz", out=tmp_path / "run")
