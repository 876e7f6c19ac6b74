"""`doctor --solve`. MOSEK's tasks are solved by Clarabel, and the other two solvers are real."""

import re
from dataclasses import replace

import mosek
import numpy as np
import pytest

from formulations import outside as backends
from formulations.conic import Conic
from formulations.known_answers import trials
from formulations.known_answers.problems import PROBLEMS
from formulations.outside import clarabel
from formulations.outside.mosek import conic as conic_mosek


@pytest.fixture
def doctor(cli, monkeypatch):
    """Tries these back ends, and gives the exit code and the output."""

    def run(*names):
        real = backends.probe_distribution
        monkeypatch.setattr(
            backends,
            "probe_distribution",
            lambda name, installed: real(name, installed=installed and name in names),
        )
        monkeypatch.setenv("COLUMNS", "200")
        code, output, errors = cli("doctor", "--solve")
        assert errors == ""
        return code, output

    return run


@pytest.mark.parametrize("known", PROBLEMS["conic"], ids=lambda known: known.name)
def test_clarabel_agrees_with_the_known_answers(known):
    found = clarabel.solve(Conic.from_data(**known.data), tol=1e-9)
    if isinstance(known.answer, str):
        assert found.stop == known.answer
    else:
        assert found.x == pytest.approx(known.answer, abs=1e-4)


@pytest.mark.usefixtures("mosek_by_clarabel")
def test_mosek_passes_in_every_form(doctor):
    code, output = doctor("mosek")
    assert code == 0
    assert re.search(r"mosek: \d\d passed, 0 failed, 0 not run", output)
    for row in ("mosek +LMI +pass +point, multipliers", "mosek +infeasible LMI +pass +status, ray"):
        assert re.search(f"^  {row}", output, re.MULTILINE)
    assert all(f"  {name} " in output for name in ("cvxpy-mosek", "group LASSO", "projection", "mosek-lp"))


def test_the_problems_reach_each_of_moseks_forms():
    forms = set()
    for known in PROBLEMS["conic"]:
        form = conic_mosek.build(Conic.from_data(**known.data))
        task, dualised = form.task, form.dualised
        domains = (task.getdomaintype(task.getaccdomain(k)) for k in range(task.getnumacc()))
        forms |= {(str(domain).rpartition(".")[2], dualised) for domain in domains}
        parts = {"matrix": task.getnumbarvar(), "quadratic objective": task.getnumqobjnz()}
        forms |= {(part, dualised) for part, count in parts.items() if count}
    primal = "quadratic_cone", "primal_exp_cone", "primal_power_cone", "svec_psd_cone", "quadratic objective"
    assert forms == {
        *((part, False) for part in (*primal, "rquadratic_cone", "matrix")),
        *((part, True) for part in ("dual_exp_cone", "dual_power_cone", "rquadratic_cone", "matrix")),
    }


@pytest.mark.parametrize("name", ["gurobipy", "coptpy"])
def test_the_real_solvers_pass_or_say_why_they_did_not_run(doctor, name):
    pytest.importorskip(name)
    if backends.probe_distribution(name, installed=True).state == "unlicensed":
        pytest.skip("its licence is not valid")
    code, output = doctor(name)
    assert (code, output[:6]) == (0, "Python")
    assert re.search(rf"{name}: \d\d passed, 0 failed", output)
    assert re.search(r"power cone +not run +\w+ has no power cone", output)


def test_a_back_end_without_a_licence_is_not_run(doctor):
    if backends.probe_distribution("mosek", installed=True).state != "unlicensed":
        pytest.skip("MOSEK has a licence here")
    code, output = doctor("mosek")
    assert code == 0
    assert "mosek: not run, because it is unlicensed" in output


@pytest.mark.usefixtures("mosek_by_clarabel")
def test_a_spoilt_back_end_fails_the_command(doctor, monkeypatch):
    real = mosek.Task.putcslice
    monkeypatch.setattr(mosek.Task, "putcslice", lambda task, i, j, c: real(task, i, j, np.abs(c)))
    monkeypatch.setattr(trials, "PROBLEMS", {"conic": PROBLEMS["conic"][:1]})
    code, output = doctor("mosek")
    assert code == 1
    assert re.search(r"mosek +LP +FAIL +The distance from the answer", output)


def broken(found):
    raise TypeError("an argument is wrong")


@pytest.mark.usefixtures("mosek_by_clarabel")
@pytest.mark.parametrize(
    ("name", "spoil", "cause"),
    [
        ("LP", lambda found: replace(found, x=found.x + 1e-4), "objective's error"),
        ("LP", lambda found: replace(found, stop="infeasible"), "has an optimum"),
        ("LP", lambda found: replace(found, dual=None), "no multipliers"),
        ("LP", broken, "TypeError: an argument is wrong"),
        ("QP", lambda found: replace(found, dual=-found.dual), "multipliers' residual"),
        ("LMI", lambda found: replace(found, dual=found.dual * np.sqrt(2)), "multipliers' residual"),
        ("infeasible LP", lambda found: replace(found, stop="unbounded"), "the problem is infeasible"),
        ("infeasible LP", lambda found: replace(found, ray=found.ray * [1, 2, 2]), "ray's residual"),
        ("infeasible LMI", lambda found: replace(found, ray=None), "no ray"),
        ("unbounded LP", lambda found: replace(found, ray=-found.ray), "does not prove"),
    ],
)
def test_each_kind_of_fault_is_named(name, spoil, cause, monkeypatch):
    real = conic_mosek.solve
    monkeypatch.setattr(conic_mosek, "solve", lambda *given, **options: spoil(real(*given, **options)))
    monkeypatch.setattr(trials, "PROBLEMS", {"conic": [k for k in PROBLEMS["conic"] if k.name == name]})
    trial = next(trials.trials("mosek"))
    assert trial.result == "FAIL"
    assert cause in trial.detail
