"""Users' own calls of the real solvers. Nothing here stands in for one."""

import os
import subprocess
import sys
from functools import cache

import cvxpy as cp
import pytest

from formulations.outside import probe_distribution
from formulations.outside.common.user_errors import as_refusal


@cache
def probe(module):
    pytest.importorskip(module)
    return probe_distribution(module, installed=True)


def refusal_of(function):
    with pytest.raises((Exception, SystemExit)) as raised:
        function()
    return as_refusal(raised.value)


def mosek_task():
    import mosek

    with mosek.Task() as task:
        task.appendvars(1)
        task.optimize()


def mosek_fusion():
    from mosek import fusion

    with fusion.Model() as model:
        model.objective(fusion.ObjectiveSense.Minimize, model.variable(fusion.Domain.greaterThan(0.0)))
        model.solve()


def gurobi_model():
    import gurobipy

    with gurobipy.Model() as model:
        model.addMVar(2001)
        model.optimize()


def copt_model():
    import coptpy

    model = coptpy.Envr().createModel()
    model.addMVar(10_001)
    model.solve()


def through_cvxpy(solver, atom=cp.sum_squares, n=2001, **options):
    x = cp.Variable(n)
    return lambda: cp.Problem(cp.Minimize(atom(x - 1)), [x >= 0]).solve(solver=solver, **options)


@pytest.mark.parametrize(
    ("module", "function"),
    [
        ("mosek", mosek_task),
        ("mosek", mosek_fusion),
        ("mosek", through_cvxpy("MOSEK", n=2)),
        ("gurobipy", gurobi_model),
        ("gurobipy", through_cvxpy("GUROBI", n=201)),
        ("gurobipy", through_cvxpy("GUROBI", cp.norm, n=201)),
        ("coptpy", copt_model),
        ("coptpy", through_cvxpy("COPT")),
        ("coptpy", through_cvxpy("COPT", cp.norm)),
    ],
)
def test_a_refusal_reads_as_it_does_for_our_methods(module, function):
    ours = probe(module)
    if ours.state != ("unlicensed" if module == "mosek" else "size-limited"):
        pytest.skip(f"{module} is {ours.state} here")
    found = refusal_of(function)
    assert (found.status, str(found)) == (ours.state, ours.advice)


def test_only_an_error_that_stands_for_the_refusal_counts():
    if probe("gurobipy").state != "size-limited":
        pytest.skip("needs Gurobi's size-limited licence")

    def handled(how):
        try:
            gurobi_model()
        except Exception as error:
            if how == "from":
                raise RuntimeError("no luck") from error
            if how == "instead":
                raise RuntimeError("no luck") from None
            if how == "exit":
                sys.exit(1)
            return [][0]  # Its other way of solving has a bug.

    for how in ("from", "instead", "exit"):
        assert refusal_of(lambda how=how: handled(how)).status == "size-limited"
    assert refusal_of(lambda: handled("otherwise")) is None


def test_other_errors_of_the_solvers_are_the_methods_own():
    gurobipy, mosek, coptpy = map(pytest.importorskip, ("gurobipy", "mosek", "coptpy"))
    assert refusal_of(lambda: mosek.Task().putcj(5, 1.0)) is None
    assert refusal_of(lambda: coptpy.Envr().createModel().setParam("Nonsense", 1)) is None
    assert refusal_of(through_cvxpy("OSQP", cp.norm, n=2)) is None
    assert refusal_of(lambda: __import__("a_helper_of_mine")) is None
    if probe("gurobipy").state != "unlicensed":
        assert refusal_of(lambda: gurobipy.read("absent.mps")) is None


def test_a_missing_solver_is_unavailable(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    found = refusal_of(gurobi_model)
    assert (found.status, str(found)) == (
        "unavailable",
        "gurobipy is not installed. Run: pip install gurobipy",
    )
    if "CPLEX" not in cp.installed_solvers():
        assert str(refusal_of(through_cvxpy("CPLEX", n=2))).endswith("pip install cplex")


@pytest.mark.parametrize(("module", "call"), [("gurobipy", "Model"), ("coptpy", "Envr")])
def test_an_invalid_licence_is_unlicensed_and_no_other_solver_is_imported(tmp_path, module, call):
    pytest.importorskip(module)
    for name in ("gurobi.lic", "license.dat", "license.key"):
        (tmp_path / name).write_text("not a licence\n")
    script = f"""
import sys, {module}
from formulations.outside.common.user_errors import as_refusal
try:
    {module}.{call}()
except Exception as error:
    print(as_refusal(error).status, *{{"cvxpy", "mosek", "gurobipy", "coptpy"}} & set(sys.modules))
"""
    variables = {"GRB_LICENSE_FILE": str(tmp_path / "gurobi.lic"), "COPT_LICENSE_DIR": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", script], env=os.environ | variables, text=True)
    assert f"unlicensed {module}" in output.splitlines()
