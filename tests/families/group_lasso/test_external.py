import inspect
import pkgutil
import warnings
from importlib import metadata

import cvxpy as cp
import numpy as np
import pytest
from numba.core import event
from scipy import sparse

from formulations.core.errors import SizeLimited, Unlicensed
from formulations.group_lasso import GroupLasso, generate, mosek_form
from formulations.group_lasso.check import check, objective
from formulations.group_lasso.external import METHODS
from formulations.group_lasso.family import FAMILY
from formulations.outside import gurobi, mosek, probe_distribution

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error")]
BY_NAME = {method.name: method for method in METHODS}
ON_GUROBI = [name for name in BY_NAME if "gurobi" in name]
ON_MOSEK = [name for name in BY_NAME if "mosek" in name]
PEERS = ["sklearn", "sklearn-path", "skglm"]

SMALL = generate(m=14, n=28)
A, b = SMALL["A"], SMALL["b"]
CASES = {
    "small": SMALL,
    "tall": generate(m=20, n=10, l=3),
    "one column": generate(m=14, n=28, l=1),
    "sparse": {"A": sparse.csc_array(A * (abs(A) > 0.7)), "b": b, "mu_ratio": 0.05},
    "zero and equal columns": {"A": np.c_[A[:, :9], A[:, :9], 0 * A[:, 0]], "b": b, "mu_ratio": 0.05},
    "zero is optimal": {"A": A, "b": b, "mu_ratio": 2},
}


def load(name):
    for distribution in BY_NAME[name].requires:
        try:
            metadata.version(distribution)
        except metadata.PackageNotFoundError:
            pytest.skip(f"needs {distribution}")
    if name in ON_GUROBI and gurobi.probe().state == "unlicensed":
        pytest.skip("needs a Gurobi licence")
    return pkgutil.resolve_name(BY_NAME[name].function)


def optimum(problem):
    """By Clarabel, on a model that shares no code with the forms."""
    x = cp.Variable((problem.n, problem.l))
    loss = cp.sum_squares(problem.A @ x - problem.b) / 2
    model = cp.Problem(cp.Minimize(loss + problem.mu * cp.mixed_norm(x, 2, 1)))
    with warnings.catch_warnings(action="ignore"):  # Clarabel may stall just short of these.
        model.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    return objective(problem, x.value)


def passes(solve, problem):
    """Whether some tolerance gives a point within 1e-6 of the optimum. Tighter is not always better."""
    target = pytest.approx(optimum(problem), rel=1e-6)
    return any(objective(problem, solve(10.0**-k)) == target for k in range(7, 13))


@pytest.fixture(params=BY_NAME)
def method(request):
    if request.param in ON_MOSEK and mosek.probe().state != "ready":
        request.getfixturevalue("mosek_by_clarabel")
    return load(request.param)


@pytest.fixture(scope="module")
def report():
    return GroupLasso.from_data(**np.load(FAMILY.suites / "report.npz"))


@pytest.mark.parametrize("case", CASES)
def test_agrees_with_clarabel(method, case, capfd):
    problem = GroupLasso.from_data(**CASES[case])
    assert method(problem).x.shape == (problem.n, problem.l)
    assert passes(lambda tol: method(problem, tol=tol).x, problem)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("alpha", "beta"), [(1e6, 1), (1e-6, 1), (1, 1e6), (1, 1e-6), (1e6, 1e-6)])
def test_scaled_data(method, alpha, beta):
    problem = GroupLasso.from_data(**SMALL)
    scaled = GroupLasso.from_data(alpha * A, beta * b, alpha * beta * problem.mu)
    assert passes(lambda tol: method(scaled, tol=tol).x * alpha / beta, problem)


@pytest.mark.parametrize("data", [(A, 0 * b), (0 * A, b)], ids=["b = 0", "A = 0"])
def test_zero_data(method, data):
    assert method(GroupLasso.from_data(*data, 0.5), tol=1e-9).x == pytest.approx(0, abs=1e-6)


def test_every_tolerance_ends_with_a_point(method):
    problem = GroupLasso.from_data(**CASES["zero and equal columns"])
    assert {"tol", "time_limit"} <= set(inspect.signature(method).parameters)
    for k in range(1, 15):
        solution = method(problem, tol=10.0**-k)
        assert solution.stop in {"converged", "gave-up"}
        assert np.isfinite(solution.x).all()
    assert objective(problem, solution.x) == pytest.approx(optimum(problem), rel=1e-4)


def test_the_mosek_task_has_the_problem_s_optimal_value(mosek_readback):
    problem = GroupLasso.from_data(**SMALL)
    task, decoder = mosek_form.build(problem)
    assert (task.getnumvar(), task.getnumacc()) == (28 * 2 + 28 + 1, 28 + 1)
    answer = mosek_readback(task)
    assert answer.objective == pytest.approx(optimum(problem), rel=1e-6)
    assert objective(problem, decoder.point(answer.xx)) == pytest.approx(answer.objective, rel=1e-6)


@pytest.mark.parametrize(
    "name", ["cvxpy-clarabel", "sklearn-path", "skglm", "copt", *ON_MOSEK, "gurobi", "cvxpy-gurobi"]
)
def test_the_published_instance(name, report):
    """Sha (2024) gives 6.0715e-01 and an error to u of about 4.13e-5, but not by the QCQPs (4) and (5)."""
    backend = mosek if name in ON_MOSEK else gurobi if name in ON_GUROBI else None
    if backend and backend.probe().state != "ready":
        pytest.skip("needs a full licence")
    assessment = check(report, load(name)(report, tol=1e-9 if name != "copt" else 1e-13).x)
    if name == "copt":  # Its licence may admit only the Gram form, where the CPU decides the last digits.
        assert assessment.objective == pytest.approx(0.6071455478716, rel=1e-3)
    else:
        assert assessment.objective == pytest.approx(0.6071455478716, rel=1e-6)
        assert assessment.extras["err_to_u"] == pytest.approx(4.13e-5, rel=0.1)


@pytest.mark.parametrize(
    ("sizes", "variables"),
    [((14, 28, 2), 28 * 3 + 14 * 2), ((28, 14, 2), 14 * 3), ((256, 512, 2), 512 * 3)],
    ids=["wide", "tall", "too wide for the licence"],
)
def test_copt_gets_residuals_for_a_wide_matrix_if_its_licence_admits_them(sizes, variables, monkeypatch):
    load("copt")
    from formulations.group_lasso import copt_form

    monkeypatch.setattr(copt_form, "admits", lambda size, linear: size <= 2000)
    with copt_form.build(
        GroupLasso.from_data(**generate(**dict(zip("mnl", sizes, strict=True))))
    ).model as model:
        assert model.cols == variables


@pytest.mark.parametrize("name", [*ON_MOSEK, *ON_GUROBI])
def test_refusals_give_cause_and_advice(name, report, capfd):
    backend, refusal = (mosek, Unlicensed) if name in ON_MOSEK else (gurobi, SizeLimited)
    if backend.probe().state == "ready":
        pytest.skip("there is a full licence here")
    with pytest.raises(refusal, match=r"error 10\d+.*_LICENSE_FILE"):
        load(name)(report)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["copt", "cvxpy-copt"])
def test_copt_refuses_a_larger_instance_with_advice(name, capfd):
    solve = load(name)
    if probe_distribution("coptpy", installed=True).state != "size-limited":
        pytest.skip("COPT has no size limit here")
    with pytest.raises(SizeLimited, match=r"2,000.*COPT_LICENSE_DIR"):
        solve(GroupLasso.from_data(**generate(m=2, n=667, l=2)))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", PEERS)
def test_peers_stop_at_a_limit_or_a_stall(name):
    problem = GroupLasso.from_data(**SMALL)
    assert load(name)(problem, tol=1e-300, time_limit=1e-9).stop == "time-limit"
    solution = load(name)(problem, tol=1e-300)
    assert objective(problem, solution.x) == pytest.approx(optimum(problem), rel=1e-6)


@pytest.mark.parametrize("case", ["small", "one column", "sparse"])
def test_skglm_compiles_nothing_on_the_clock(case):
    solve, problem = load("skglm"), GroupLasso.from_data(**CASES[case])
    pkgutil.resolve_name(BY_NAME["skglm"].setup)(problem)
    with event.install_recorder("numba:compile") as recorder:
        solve(problem, tol=1e-10)
    assert not recorder.buffer
