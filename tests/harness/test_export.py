"""Each written file is read back by its solver's own reader, and must give the harness's optimum."""

import re
from pathlib import Path

import gurobipy as gp
import mosek
import pytest

import harness
from formulations.backends.gurobi import environment

OWN = Path(__file__).parents[2] / "examples/own_family/nonnegative_lasso.py"
CASES = [
    ("group-lasso", {"m": 6, "n": 10, "mu": 0.5}, "gurobi,gurobi-gram,cvxpy-gurobi,mosek"),
    ("transport", {"n": 5}, "gurobi,gurobi-xy"),
    ("transport", {"n": 5, "uniform": True}, "mosek-lp"),
    ("intersection", {"n": 6, "m": 4, "N": 3}, "gurobi,cvxpy-gurobi,mosek"),
    ("two-block", {"n": 2, "p": 1, "box": True}, "gurobi"),
    (OWN, {"m": 8, "n": 4}, "cvxpy-gurobi"),
]


@pytest.mark.parametrize("form", ["lp", "mps"])
@pytest.mark.parametrize(("family", "parameters", "methods"), CASES)
def test_a_written_model_has_the_problems_optimum(cli, mosek_readback, family, parameters, methods, form):
    flags = [f"--set={key}={value}" for key, value in parameters.items()]
    assert cli("export", "--family", family, *flags, "--methods", methods, "--format", form)[0] == 0
    judge = "cvxpy-scs" if family == OWN else "tuned"
    table = harness.compare(family=family, set=parameters, methods=judge, repeats=1, report=False).table
    models = re.findall(
        r"^(\S+): .*\n  objective = (\S+)", Path("models/models.txt").read_text(), re.MULTILINE
    )
    assert len(models) == len(methods.split(","))
    for name, unit in models:
        if name.endswith(".ptf"):
            task = mosek.Task()
            task.readdata(f"models/{name}")
            value = mosek_readback(task)[-1]
        else:
            model = gp.read(f"models/{name}", env=environment())
            model.optimize()
            value = model.ObjVal
        assert float(unit) * value == pytest.approx(table.reference_objective[0], rel=2e-4)


def test_large_models_need_no_licence_and_nothing_is_overwritten(cli):
    command = "export", "group-lasso", "--methods", "gurobi,mosek,cvxpy-mosek,cvxpy-gurobi"
    assert cli(*command)[0] == 0
    assert len([file for file in Path("models").glob("*report*") if file.stat().st_size > 10**6]) == 4
    code, _, errors = cli(*command)
    assert (code, "not an empty folder" in errors) == (2, True)


def test_a_model_that_cannot_be_expressed_says_why(cli):
    code, output, _ = cli(
        "export", "--family", "intersection", "--set", "kind=correlation", "--methods", "gurobi"
    )
    assert (code, "Skipped gurobi" in output, "semidefinite" in output) == (1, True, True)
