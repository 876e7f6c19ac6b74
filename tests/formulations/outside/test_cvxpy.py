from importlib import import_module

import cvxpy as cp
import numpy as np
import pytest

from formulations.core.errors import InputError, SizeLimited, Unlicensed
from formulations.outside import cvxpy as backend
from formulations.outside import gurobi, mosek, probe_distribution, start_back_ends

pytestmark = pytest.mark.filterwarnings("error")
TARGET = np.array([3.0, -1.0, 4.0])


@pytest.fixture(params=["CLARABEL", "SCS", "GUROBI", "MOSEK", "COPT"])
def solver(request):
    if request.param == "COPT":
        pytest.importorskip("coptpy")
    if request.param == "GUROBI" and gurobi.probe().state == "unlicensed":
        pytest.skip("needs a Gurobi licence")
    if request.param == "MOSEK" and mosek.probe().state != "ready":
        request.getfixturevalue("mosek_by_clarabel")
    return request.param


def projection(least):
    """The point of the unit ball, with no entry below `least`, that is nearest to TARGET."""
    x = cp.Variable(3)
    return backend.Form(cp.Problem(cp.Minimize(cp.sum_squares(x - TARGET)), [cp.norm(x) <= 1, x >= least]), x)


def test_probe():
    assert backend.probe().state == "ready"


def test_a_solve_is_silent_and_accounted_for(solver, capfd):
    solution = backend.method(projection, solver)(0, tol=1e-8, threads=1)
    assert solution.x == pytest.approx([0.6, 0, 0.8], abs=1e-3)
    assert solution.stop == "converged"
    assert solution.native_status
    assert None not in (solution.iterations, solution.build_seconds, solution.solver_seconds)
    assert capfd.readouterr() == ("", "")


def test_a_quadratic_program(solver):
    def build(_):
        x = cp.Variable(3)
        return backend.Form(cp.Problem(cp.Minimize(cp.sum_squares(x - TARGET)), [x >= 0]), x)

    assert backend.method(build, solver)(None, tol=1e-8).x == pytest.approx([3, 0, 4], abs=1e-3)


@pytest.mark.parametrize("loss", [cp.norm1, cp.sum_squares, cp.norm], ids=["LP", "QP", "SOCP"])
def test_infinite_limits_are_no_limits(solver, loss, capfd):
    def build(most):
        x = cp.Variable(3, bounds=[np.array([-np.inf, 0, -np.inf]), np.inf])
        limits = [x <= np.array([most, np.inf, np.inf]), x >= -np.inf, cp.norm1(x) <= np.inf]
        return backend.Form(cp.Problem(cp.Minimize(loss(x - TARGET)), limits), x)

    assert backend.method(build, solver)(1, tol=1e-8).x == pytest.approx([1, 0, 4], abs=1e-3)
    assert capfd.readouterr() == ("", "")
    if solver in ("MOSEK", "SCS"):
        assert backend.method(build, solver)(-np.inf).stop == "infeasible"


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS", "MOSEK", "COPT"], indirect=True)
def test_a_semidefinite_cone(solver):
    M = np.array([[2.0, 1, -3], [1, 0, 2], [-3, 2, 1]])

    def build(case):
        X = cp.Variable((3, 3), symmetric=True)
        trace = {"optimal": [cp.trace(X) == 1], "infeasible": [cp.trace(X) == -1], "unbounded": []}[case]
        return backend.Form(cp.Problem(cp.Maximize(cp.trace(M @ X)), [X >> 0, *trace]), X)

    solve, top = backend.method(build, solver), np.linalg.eigh(M)[1][:, -1]
    assert solve("optimal", tol=1e-8).x == pytest.approx(np.outer(top, top), abs=1e-3)
    for claim in ("infeasible", "unbounded"):
        assert ((found := solve(claim)).stop, found.x) == (claim, None)


@pytest.mark.parametrize("solver", ["CLARABEL", "MOSEK"], indirect=True)
def test_exponential_and_power_cones(solver):
    def build(_):
        x = cp.Variable(2)
        cones = [cp.exp(x[0]) <= 5, cp.PowCone3D(cp.Constant(16), cp.Constant(1), x[1], 0.25)]
        return backend.Form(cp.Problem(cp.Maximize(cp.sum(x)), cones), x)

    assert backend.method(build, solver)(None, tol=1e-8).x == pytest.approx([np.log(5), 2], abs=1e-5)


def test_infeasible(solver):
    solution = backend.method(projection, solver)(1)
    assert (solution.stop, solution.x) == ("infeasible", None)


def test_unbounded_is_not_infeasible(solver):
    def build(_):
        x = cp.Variable(2)
        return backend.Form(cp.Problem(cp.Minimize(x[0]), [x[0] <= x[1]]), x)

    solution = backend.method(build, solver)(None)
    assert (solution.stop, solution.x) == ("unbounded", None)


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS", "GUROBI", "COPT"], indirect=True)
def test_a_time_out_is_not_infeasible(solver, capfd):
    assert backend.method(projection, solver)(0, tol=1e-14, time_limit=1e-9).stop == "time-limit"
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS", "GUROBI"], indirect=True)
def test_a_solver_that_gives_up_keeps_its_point(solver):
    solution = backend.method(projection, solver)(0, tol=1e-30)
    assert solution.stop == "gave-up"
    assert solution.native_status in solution.message
    assert solution.x == pytest.approx([0.6, 0, 0.8], abs=1e-3)


@pytest.mark.skipif(mosek.probe().state == "ready", reason="MOSEK has a licence here")
def test_mosek_is_unlicensed():
    with pytest.raises(Unlicensed, match="MOSEKLM_LICENSE_FILE"):
        backend.method(projection, "MOSEK")(0)


@pytest.mark.skipif(gurobi.probe().state != "size-limited", reason="Gurobi has no size limit here")
@pytest.mark.parametrize("n", [150, 300], ids=["refused once built", "refused early"])
def test_gurobi_is_size_limited(n):
    def build(_):
        x = cp.Variable(n)
        return backend.Form(cp.Problem(cp.Minimize(cp.norm(x - 1))), x)

    with pytest.raises(SizeLimited, match=r"10010.*GRB_LICENSE_FILE"):
        backend.method(build, "GUROBI")(None)


@pytest.mark.parametrize("loss", [cp.sum_squares, cp.norm])
def test_copt_is_size_limited_in_silence(loss, capfd):
    pytest.importorskip("coptpy")
    if probe_distribution("coptpy", installed=True).state != "size-limited":
        pytest.skip("COPT has no size limit here")

    def build(_):
        x = cp.Variable(2001)
        return backend.Form(cp.Problem(cp.Minimize(loss(x - 1))), x)

    with pytest.raises(SizeLimited, match="COPT_LICENSE_DIR"):
        backend.method(build, "COPT")(None)
    assert capfd.readouterr() == ("", "")


def test_copt_starts_no_environment_in_a_solve(monkeypatch):
    coptpy = pytest.importorskip("coptpy")
    start_back_ends(["cvxpy", "coptpy"])
    monkeypatch.setattr(coptpy, "Envr", refuse := lambda *_: pytest.fail("started"))
    assert backend.method(projection, "COPT")(0).stop == "converged"
    assert coptpy.Envr is refuse


@pytest.mark.parametrize("solver", ["GUROBI", "COPT"], indirect=True)
def test_a_solve_follows_a_release(solver, capfd):
    for _ in range(2):
        assert backend.method(projection, solver)(0).stop == "converged"
        import_module(f"formulations.outside.{solver.lower()}").release()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("control", [{"tol": 0}, {"tol": np.nan}, {"time_limit": -1}, {"threads": 1.5}])
def test_bad_controls(control):
    with pytest.raises(InputError, match=next(iter(control))):
        backend.method(projection, "CLARABEL")(0, **control)
