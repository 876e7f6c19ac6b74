"""The eight classic methods, against published figures and against Clarabel."""

import inspect
from functools import cache
from pkgutil import resolve_name

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from formulations.core.errors import InputError
from formulations.group_lasso import GroupLasso, generate
from formulations.group_lasso.check import check, objective
from formulations.group_lasso.family import FAMILY
from solvers.group_lasso.methods import METHODS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SOLVE = {method.name: resolve_name(method.function) for method in METHODS if method.role == "classic"}
# Sha (2024), Table 6.
OPTIMUM = 0.6071455478716
ITERATIONS = {
    "subgradient": 1983,
    "smoothed-gradient": 3325,
    "smoothed-nesterov": 6897,
    "proximal-gradient": 947,
    "fista": 810,
    "dual-alm": 7608,
    "dual-admm": 497,
    "linearized-admm": 539,
}
every_method = pytest.mark.parametrize("name", ITERATIONS)


def load(path):
    with np.load(path) as data:
        return GroupLasso.from_data(**data)


@pytest.fixture(scope="module")
def report():
    return load(FAMILY.suites / "report.npz")


@cache
def instance(kind):
    """A small problem, and its optimum by Clarabel."""
    rng = np.random.default_rng(0)
    data = generate(m=24, n=48)
    A, b = data["A"], data["b"]
    data = {
        "small": data,
        "one column": generate(m=24, n=48, l=1, seed=1),
        "tall": {"A": A.T[:, :12], "b": rng.standard_normal((48, 3)), "mu_ratio": 0.1},
        "sparse": {"A": sparse.csc_array(A * (abs(A) > 1)), "b": b, "mu_ratio": 0.05},
        "zero and twin columns": {"A": np.c_[A, 0 * A[:, :2], A[:, :9]], "b": b, "mu": 0.1},
        "distant start": data | {"x0": 1e6 * data["x0"]},
    }[kind]
    problem = GroupLasso.from_data(**data)
    x = cp.Variable(problem.x0.shape)
    cost = cp.sum_squares(problem.A @ x - problem.b) / 2 + problem.mu * cp.sum(cp.norm(x, axis=1))
    cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-9)
    return problem, objective(problem, x.value)


@every_method
@pytest.mark.slow
def test_the_report_is_solved_in_twice_the_published_iterations(name, report):
    solution = SOLVE[name](report)
    assert solution.stop == "converged"
    assert objective(report, solution.x) == pytest.approx(OPTIMUM, rel=1e-6)
    assert solution.iterations <= 2 * ITERATIONS[name]


@every_method
@pytest.mark.slow
def test_the_published_sparsity_and_error_are_reproduced(name, report):
    slack = 10 if name == "subgradient" else 1  # Its own published figures are 0.113 and 4.50e-5.
    extras = check(report, SOLVE[name](report, tol=2e-7 if name == "subgradient" else 1e-8).x).extras
    assert extras["sparsity"] == pytest.approx(0.110, abs=5e-4 * slack)
    assert extras["err_to_u"] == pytest.approx(4.13e-5, abs=1e-7 * slack)


@every_method
@pytest.mark.slow
def test_the_default_seed_gives_the_published_optimum(name):
    problem = GroupLasso.from_data(**generate())
    assert objective(problem, SOLVE[name](problem).x) == pytest.approx(0.67057522, rel=1e-6)


@every_method
def test_yeast(name, case):
    problem = load(case("group-lasso/yeast.npz"))
    assert objective(problem, SOLVE[name](problem).x) == pytest.approx(724.8716523191, rel=1e-6)


@every_method
@pytest.mark.parametrize(
    "kind", ["small", "one column", "tall", "sparse", "zero and twin columns", "distant start"]
)
def test_agrees_with_clarabel_within_tol(name, kind):
    problem, optimum = instance(kind)
    tol = 1e-4 if name == "subgradient" else 1e-6
    solution = SOLVE[name](problem, tol=tol)
    assert solution.stop == "converged"
    assert objective(problem, solution.x) == pytest.approx(optimum, rel=tol)


@every_method
@pytest.mark.parametrize(("a", "c"), [(2.0**20, 2.0**-20), (2.0**-20, 2.0**-20), (1, 2.0**20)])
def test_rescaling_changes_nothing(name, a, c):
    """Powers of two scale without rounding, so the iterates must match."""
    p, _ = instance("small")
    scaled = GroupLasso.from_data(a * p.A, c * p.b, a * c * p.mu, x0=c / a * p.x0)
    one, other = SOLVE[name](p, tol=1e-2), SOLVE[name](scaled, tol=1e-2)
    assert one.iterations == other.iterations
    np.testing.assert_allclose(other.x * a / c, one.x, atol=1e-9)


@every_method
@pytest.mark.parametrize("change", [{"mu": 1e6}, {"b": np.zeros((6, 2))}, {"A": np.zeros((6, 10))}])
def test_zero_is_returned_when_it_is_optimal(name, change):
    solution = SOLVE[name](GroupLasso.from_data(**generate(m=6, n=10) | change))
    assert solution.stop == "converged"
    np.testing.assert_array_equal(solution.x, np.zeros((10, 2)))


@pytest.mark.parametrize("name", ["proximal-gradient", "fista", "dual-admm", "linearized-admm"])
def test_a_tol_beyond_rounding_ends_early_at_the_optimum(name):
    problem, optimum = instance("small")
    solution = SOLVE[name](problem, tol=0)
    assert solution.iterations < 10_000
    assert objective(problem, solution.x) == pytest.approx(optimum, rel=1e-8)


@every_method
def test_a_run_cut_short_returns_its_best_point(name):
    problem, values = instance("small")[0], []
    solution = SOLVE[name](
        problem, max_iterations=40, callback=lambda x, k: values.append(objective(problem, x))
    )
    assert (solution.stop, solution.iterations, len(values)) == ("gave-up", 40, 40)
    assert objective(problem, solution.x) == pytest.approx(min(values), rel=1e-12)


@pytest.mark.parametrize(
    ("name", "switch"),
    [
        (name, switch)
        for name, solve in SOLVE.items()
        for switch in ("bb", "continuation", "restart")
        if switch in inspect.signature(solve).parameters
    ],
)
def test_a_switch_changes_the_path_but_not_the_answer(name, switch):
    problem, optimum = instance("sparse")
    on, off = (SOLVE[name](problem, tol=1e-3, **{switch: value}) for value in (True, False))
    assert not np.array_equal(on.x, off.x)
    assert objective(problem, off.x) == pytest.approx(optimum, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rho": 1}, "rho must be greater than 1"),
        ({"stage_tol": 0}, "stage_tol must be positive"),
        ({"bb": "no"}, "bb must be true or false"),
        ({"sigma": 1}, "unknown option 'sigma'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        SOLVE["proximal-gradient"](instance("small")[0], **options)
