"""Imports, compilation and licence check-out are off the clock and outside the time limit."""

import os
import subprocess
import sys
import time

import pytest

from formulations.outside import gurobi
from harness import compare

SLOW = 2.0
# Each worker imports this at its start. The real solvers still run, and only their check-out is slower.
SLOW_CHECK_OUT = f"""
import sys, time
if "harness.execution.worker.main" in sys.orig_argv:
    import gurobipy, mosek

    class Env(gurobipy.Env):
        def __init__(self, *arguments, **options):
            time.sleep({SLOW})
            super().__init__(*arguments, **options)

    def optimize(task, real=mosek.Task.optimize, calls=[]):
        time.sleep(0 if calls else {SLOW})
        calls.append(1)
        return real(task)

    gurobipy.Env, mosek.Task.optimize = Env, optimize
"""
LATE_IMPORTS = """
import sys
from formulations.outside import start_back_ends
from formulations.group_lasso import GroupLasso, cvxpy_form, generate
problem = GroupLasso.from_data(**generate(m=6, n=8))
for name in ("clarabel", "scs"):
    start_back_ends(["cvxpy", name])
    before = set(sys.modules)
    getattr(cvxpy_form, name)(problem)
    print(sorted(set(sys.modules) - before))
"""
METHODS = f"""
import time
from harness import Solution

def imports(problem):
    import slow_module
    return problem.x0

def imports_and_watches_the_limit(problem, time_limit):
    start = time.perf_counter()
    x = imports(problem)
    return Solution(x, stop="time-limit" if time.perf_counter() - start > time_limit else "converged")

def imports_and_hangs(problem):
    imports(problem)
    time.sleep(100)

kernels = []

def compiles(problem):
    import numba.extending

    if not kernels:
        def twice(x): ...

        @numba.extending.overload(twice)
        def slow_to_compile(x):
            time.sleep({SLOW})
            return lambda x: 2 * x

        kernels.append(numba.njit(lambda x: twice(x)))
    return problem.x0 + kernels[0](0.0)
"""
LIMITED = ("--time-limit", 0.5, "--repeats", 1, "--out", "run", "--no-report")


@pytest.mark.skipif(gurobi.probe().state == "unlicensed", reason="needs a Gurobi licence")
@pytest.mark.parametrize("methods", ["gurobi,mosek", "cvxpy-gurobi,cvxpy-mosek"])
def test_a_slow_check_out_is_outside_the_limit(cli, small, rows, tmp_path, monkeypatch, methods):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(SLOW_CHECK_OUT)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)
    cli("compare", "--data", small(), "--methods", methods, *LIMITED)
    table = rows("run")
    assert list(table) == methods.split(",")
    licensed = [row for row in table.values() if row["status"] != "unlicensed"]
    assert "gurobi" in licensed[0]["method"]
    for row in licensed:
        assert row["status"] in ("solved", "inaccurate")
        assert 0 < float(row["seconds"]) < SLOW


def test_cvxpy_imports_nothing_in_a_first_solve():
    assert subprocess.check_output([sys.executable, "-c", LATE_IMPORTS], text=True).split() == ["[]", "[]"]


def test_a_users_imports_and_compilation_are_outside_the_limit(cli, small, rows, tmp_path):
    (tmp_path / "slow_module.py").write_text(f"import time\ntime.sleep({SLOW})")
    (tmp_path / "m.py").write_text(METHODS)
    names = ["imports", "imports_and_watches_the_limit", "compiles", "imports_and_hangs"]
    cli("compare", "--data", small(), "--methods", "user", *(f"--solver=m.py:{n}" for n in names), *LIMITED)
    table = rows("run")
    assert table.pop("imports_and_hangs")["status"] == "timeout"
    for row in table.values():
        assert row["status"] == "inaccurate"
        assert float(row["seconds"]) < 0.5
        assert "state" not in row["message"]


def test_each_cell_of_one_function_has_its_own_warm_up(tmp_path):
    calls = tmp_path / "calls.txt"

    def noted(problem, step):
        with calls.open("a") as file:
            print(step, file=file)
        time.sleep(0.2)
        return [0.9]

    data, methods = {"A": [[1.0]], "b": [1.0], "mu": 0.1}, [{"name": noted, "grid": {"step": [1, 2]}}]
    compare(data=data, methods=methods, repeats=1, out=tmp_path / "run", report=False)
    assert calls.read_text().split()[-2:] == ["2", "2"]
