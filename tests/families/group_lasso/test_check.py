import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from formulations.group_lasso import GroupLasso, generate
from formulations.group_lasso.check import check, lower_bound


def solved(problem):
    x = cp.Variable((problem.n, problem.l))
    cost = cp.sum_squares(problem.A @ x - problem.b) / 2 + problem.mu * cp.sum(cp.norm(x, axis=1))
    value = cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    return value, x.value


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_is_valid_for_any_point_and_tight_at_the_optimum(seed):
    random = np.random.default_rng(seed)
    m, n, l = random.integers(1, 12, size=3)
    A, b = random.normal(size=(m, n)), random.normal(size=(m, l))
    problem = GroupLasso.from_data(
        sparse.csr_array(A) if seed % 2 else A, b, mu_ratio=random.uniform(0.05, 1.2)
    )
    optimum, x = solved(problem)
    found = check(problem, x)
    assert found.objective == pytest.approx(optimum, rel=1e-8)
    assert found.bound == pytest.approx(optimum, rel=1e-4)
    for size in (0, 1e-200, 1e-3, 1, 1e200):
        assert lower_bound(problem, size * random.normal(size=(m, l))) <= optimum * (1 + 1e-8)


@pytest.mark.parametrize("zero_b", [False, True])
@pytest.mark.parametrize(("a", "s"), [(1e6, 1e6), (1e-6, 1), (1, 1e-6)])
def test_all_figures_scale_with_the_objective(a, s, zero_b):
    data = generate(m=6, n=10)
    A, b, x = data["A"], data["b"] * (not zero_b), data["x0"]
    plain = check(GroupLasso.from_data(A, b, 0.1), x)
    scaled = check(GroupLasso.from_data(a * A, s * b, 0.1 * a * s), x * s / a)
    for name in ("objective", "bound"):
        assert getattr(scaled, name) / s**2 == pytest.approx(getattr(plain, name), rel=1e-9, abs=0)
    assert 0 < scaled.floor <= min(s**2 * plain.floor * (1 + 1e-9), 1)


def test_extra_columns():
    problem = GroupLasso.from_data(np.eye(4), np.ones(4), 1, u=[3, 4, 0, 0])
    extras = check(problem, np.array([[3], [4], [1e-7], [3.0]])).extras
    assert extras == pytest.approx({"sparsity": 0.75, "err_to_u": 3 / 6})


def test_the_data_are_copied_and_read_only():
    A = np.ones((2, 2))
    problem = GroupLasso.from_data(A, [1, 2], 1)
    A[0, 0] = 5
    assert problem.A[0, 0] == 1
    assert not any(array.flags.writeable for array in (problem.A, problem.b, problem.x0))
