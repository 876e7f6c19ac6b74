import os
import subprocess
import sys

import pytest

pytest.importorskip("coptpy")

from formulations.core.errors import SizeLimited
from formulations.outside import copt as backend
from formulations.outside import gurobi
from formulations.outside.common.run import Run
from formulations.outside.copt.process import without_variable

STATE = backend.probe().state
pytestmark = pytest.mark.skipif(STATE == "unlicensed", reason="COPT's licence is not valid")


def shell(radius, n=4):
    """maximise 1ᵀx subject to ‖x‖ ≤ 1 and x_0 ≥ radius."""
    model = backend.new_model()
    x = model.addMVar(n, lb=[radius] + [0] * (n - 1))
    model.addQConstr(x @ x <= 1)
    model.setObjective(-x.sum())
    return backend.Form(model)


def python(script, **variables):
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.parametrize("tol", [10, 1e-2, 1e-6, 1e-16])
def test_every_parameter_is_in_its_range(tol):
    with backend.new_model() as model:
        for name, value in backend.parameters(Run(tol, float("inf"), 5000)).items():
            _, _, _, least, most = model.getParamInfo(name)
            assert least <= value <= most


def test_a_solve_is_silent_and_accounted_for_also_after_a_release(capfd):
    first = backend.environment()
    backend.release()
    solution = backend.method(shell)(0, tol=1e-8, threads=1)
    assert backend.environment() is not first
    assert solution.x == pytest.approx([0.5] * 4, abs=1e-4)
    assert (solution.stop, solution.native_status) == ("converged", "OPTIMAL")
    assert None not in (solution.build_seconds, solution.solver_seconds)
    assert capfd.readouterr() == ("", "")


def test_the_tolerance_reaches_the_barrier():
    loose, tight = (backend.method(shell)(0, tol=tol, threads=1).iterations for tol in (1e-2, 1e-10))
    assert 0 < loose < tight


def test_infeasible():
    solution = backend.method(shell)(2)
    assert (solution.stop, solution.x) == ("infeasible", None)


def test_a_time_out():
    solution = backend.method(shell)(0, time_limit=1e-9)
    assert (solution.stop, solution.native_status) == ("time-limit", "TIMEOUT")


@pytest.mark.skipif(STATE != "size-limited", reason="COPT has no size limit here")
def test_too_large_a_model_is_size_limited():
    with pytest.raises(SizeLimited, match=r"non-commercial.*COPT_LICENSE_DIR"):
        backend.method(lambda n: shell(0, n))(2001)


def test_an_invalid_licence_is_unlicensed(tmp_path):
    for name in ("license.dat", "license.key"):
        (tmp_path / name).write_text("not a licence\n")
    output = python("from formulations.outside import copt; print(copt.probe())", COPT_LICENSE_DIR=tmp_path)
    assert output.startswith("Probe(state='unlicensed'")


def test_copt_runs_after_gurobi_in_one_process():
    """On some AMD processors, Gurobi's setting for Intel's MKL would crash it."""
    if gurobi.probe().state == "unlicensed":
        pytest.skip("needs a Gurobi licence")
    script = """
from formulations.conic import Conic, generate
from formulations.outside.copt import conic as copt
from formulations.outside.gurobi import conic as gurobi
for solver in (gurobi, copt):
    print(solver.solve(Conic.from_data(**generate(kind="robust", n=20)), threads=1).stop)
"""
    assert python(script) == "converged\nconverged\n"


def test_a_variable_that_python_does_not_know_is_hidden_and_restored():
    def seen():
        return subprocess.check_output(["sh", "-c", "echo $SET_BY_A_LIBRARY"], text=True).strip()

    os.putenv("SET_BY_A_LIBRARY", "6")
    with without_variable("SET_BY_A_LIBRARY"):
        assert seen() == ""
    assert seen() == "6"
    os.unsetenv("SET_BY_A_LIBRARY")
