import os
import re
import subprocess
import sys
from pathlib import Path

import gurobipy as gp
import numpy as np
import pytest

from formulations.core.errors import SizeLimited
from formulations.outside import gurobi as backend
from formulations.outside.common.run import Run
from formulations.outside.gurobi.env_file import licence_settings_only

STATE = backend.probe().state
pytestmark = pytest.mark.skipif(STATE == "unlicensed", reason="needs a Gurobi licence")
limited = pytest.mark.skipif(STATE != "size-limited", reason="Gurobi has no size limit here")


def box(n):
    """A nonconvex quadratic over [0, 1]ⁿ."""
    model = gp.Model(env=backend.environment())
    x = model.addMVar(n, ub=1)
    model.setObjective(x @ np.random.RandomState(0).randn(n, n) @ x)
    return backend.Form(model, x)


def shell(radius):
    """maximise 1ᵀx subject to ‖x‖ ≤ 1 and x_0 ≥ radius."""
    model = gp.Model(env=backend.environment())
    x = model.addMVar(4, lb=[radius, 0, 0, 0])
    model.addConstr(x @ x <= 1)
    model.setObjective(-x.sum())
    return backend.Form(model, x)


@pytest.mark.parametrize("tol", [10.0**-k for k in range(-1, 17)])
def test_every_parameter_is_in_its_range(tol):
    with gp.Model(env=backend.environment()) as model:
        for name, value in backend.parameters(Run(tol, 10, 5000)).items():
            _, _, _, least, most, _ = model.getParamInfo(name)
            assert least <= value <= most


def test_a_convex_solve_is_silent_and_accounted_for(capfd):
    solution = backend.method(shell)(0, tol=1e-8, threads=1)
    assert solution.x == pytest.approx([0.5] * 4, abs=1e-4)
    assert (solution.stop, solution.native_status, solution.bound) == ("converged", "OPTIMAL", None)
    assert solution.iterations > 0
    assert None not in (solution.build_seconds, solution.solver_seconds)
    assert capfd.readouterr() == ("", "")


def test_a_nonconvex_solve_gives_its_bound():
    solution = backend.method(box)(8, threads=1)
    Q = np.random.RandomState(0).randn(8, 8)
    assert solution.bound == pytest.approx(solution.x @ Q @ solution.x, rel=1e-5)


def test_infeasible():
    solution = backend.method(shell)(2)
    assert (solution.stop, solution.x) == ("infeasible", None)


def test_a_time_out_with_no_point():
    solution = backend.method(shell)(0, time_limit=1e-9)
    assert (solution.stop, solution.native_status, solution.x) == ("time-limit", "TIME_LIMIT", None)


@limited
def test_the_early_refusal_agrees_with_the_real_one(capfd):
    backend.require(200, quadratic=True)
    backend.require(2000, quadratic=False)
    assert backend.method(box)(200, time_limit=0.05, threads=1).stop == "time-limit"
    for refused in (
        lambda: backend.method(box)(201),
        lambda: backend.require(201, quadratic=True),
        lambda: backend.require(2001, quadratic=False),
    ):
        with pytest.raises(SizeLimited, match=r"10010.*GRB_LICENSE_FILE"):
            refused()
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_a_missing_licence_file_is_unlicensed_by_both_routes(tmp_path):
    script = """
from formulations.outside import cvxpy, gurobi
print(gurobi.probe())
try:
    cvxpy.method(None, "GUROBI")(None)
except Exception as error:
    print(error.status)
"""
    environment = os.environ | {"GRB_LICENSE_FILE": str(tmp_path / "absent.lic")}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    probe, status = done.stdout.splitlines()
    assert "state='unlicensed'" in probe
    assert "absent.lic" in probe
    assert (status, done.stderr) == ("unlicensed", "")


BOTH_ROUTES = """
import os
from formulations.group_lasso import GroupLasso, cvxpy_form, generate, gurobi_form
problem = GroupLasso.from_data(**generate(m=6, n=8))
for method in (gurobi_form.residual, cvxpy_form.gurobi):
    solution = method(problem, threads=1)
    print(solution.stop, solution.iterations, solution.x.tolist())
print(os.getcwd(), os.environ.get("GRB_LICENSE_FILE"))
"""


def in_folder(folder, script, **variables):
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, cwd=folder, env=os.environ | variables, text=True)


@pytest.mark.slow
def test_a_gurobi_env_in_the_working_folder_has_no_effect(tmp_path):
    expected = in_folder(tmp_path, BOTH_ROUTES)
    (tmp_path / "gurobi.env").write_text("BarIterLimit 1\nRecord 1\nLogFile log.txt\n")
    assert in_folder(tmp_path, BOTH_ROUTES) == expected
    assert [file.name for file in tmp_path.iterdir()] == ["gurobi.env"]


@limited
@pytest.mark.slow
def test_a_relative_licence_file_is_found_beside_a_gurobi_env(tmp_path):
    bundled = Path(gp.__file__).parent / ".libs/gurobi.lic"
    if not bundled.exists():
        pytest.skip("this gurobipy keeps its licence elsewhere")
    (tmp_path / "mine.lic").symlink_to(bundled)
    (tmp_path / "gurobi.env").write_text("BarIterLimit 1\n")
    output = in_folder(tmp_path, BOTH_ROUTES, GRB_LICENSE_FILE="mine.lic")
    assert output.count("converged") == 2
    assert output.endswith(" mine.lic\n")


def test_what_the_working_folder_says_of_the_licence_is_kept(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("gurobi.env").write_text("Method 1\nLicenseID 7\n# TSPort 1\nwlssecret word\nCuts 0\n")
    Path("gurobi.lic").write_text("a licence")
    with licence_settings_only():
        assert Path("gurobi.env").read_text() == "LicenseID 7\nwlssecret word\n"
        assert Path("gurobi.lic").read_text() == "a licence"


def test_a_released_environment_is_closed_and_the_next_solve_starts_another():
    first = backend.environment()
    backend.release()
    with pytest.raises(gp.GurobiError):
        gp.Model(env=first)
    assert backend.method(shell)(0).stop == "converged"


@pytest.mark.parametrize(
    ("said", "advice"),
    [
        ("License expired 2020-01-31", "comes with gurobipy has expired.*pip install --upgrade gurobipy$"),
        ("License expired 2019-05-01", "Your Gurobi licence has expired.*2019-05-01.*Renew"),
        ("License 123 has expired", "Your Gurobi licence has expired.*Renew"),
        ("HostID mismatch", "no valid licence: HostID mismatch.*Get a full licence"),
    ],
)
def test_an_expired_licence_is_told_its_own_remedy(said, advice, tmp_path, monkeypatch):
    def refuse(**_):
        raise gp.GurobiError(gp.GRB.Error.NO_LICENSE, said)

    (tmp_path / ".libs").mkdir()
    (tmp_path / ".libs/gurobi.lic").write_text("TYPE=PIP\nEXPIRATION=2020-01-31\n")
    backend.release()
    monkeypatch.setattr(gp, "__file__", str(tmp_path / "__init__.py"))
    monkeypatch.setattr(gp, "Env", refuse)
    found = backend.probe()
    assert found.state == "unlicensed"
    assert re.search(advice, found.advice)
