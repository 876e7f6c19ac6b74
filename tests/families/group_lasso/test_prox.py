"""The pieces that the classic methods share, against their definitions."""

import numpy as np
import pytest
from scipy import sparse

from formulations.group_lasso import GroupLasso, generate
from formulations.group_lasso.check import lower_bound, objective
from solvers.group_lasso._linalg import lipschitz, shifted_solver
from solvers.group_lasso._point import Point, paired_step
from solvers.group_lasso._rows import huber, huber_gradient, norms, project, prox


@pytest.fixture(params=range(5))
def rng(request):
    return np.random.default_rng(request.param)


@pytest.fixture
def z(rng):
    """Rows on both sides of length 1, and a zero row."""
    return rng.standard_normal((30, rng.integers(1, 5))) * np.linspace(0, 3, 30)[:, None]


def test_prox_meets_its_optimality_condition(z):
    x = prox(z, 1.0)
    kept = np.linalg.norm(z, axis=1) > 1
    assert not x[~kept].any()
    np.testing.assert_allclose((z - x)[kept], x[kept] / np.linalg.norm(x[kept], axis=1, keepdims=True))


def test_projection_is_feasible_and_nearest(z, rng):
    s = project(z, 0.7)
    assert np.linalg.norm(s, axis=1).max() <= 0.7 + 1e-15
    other = rng.standard_normal(z.shape)
    other *= 0.7 / np.linalg.norm(other, axis=1, keepdims=True)
    assert ((z - s) * (other - s)).sum(axis=1).max() <= 1e-14


def test_huber_is_the_moreau_envelope(z):
    x = prox(z, 0.8)
    assert huber(norms(z), 0.8) == pytest.approx(norms(x).sum() + ((z - x) ** 2).sum() / 1.6)


def test_huber_gradient_matches_finite_differences(z, rng):
    d = 1e-6 * rng.standard_normal(z.shape)
    change = huber(norms(z + d), 0.8) - huber(norms(z - d), 0.8)
    assert change == pytest.approx(2 * np.vdot(huber_gradient(z, 0.8), d), rel=1e-5)


@pytest.mark.parametrize("shape", [(1, 9), (9, 1), (20, 40), (120, 70), (70, 120)])
@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_norm_and_factorisation(shape, form, scale):
    rng = np.random.default_rng(0)
    A, q, sigma = scale * rng.standard_normal(shape), rng.standard_normal((shape[0], 2)), 3 / scale**2
    assert 1 - 1e-12 <= lipschitz(form(A)) / np.linalg.norm(A, 2) ** 2 <= 1.011
    y = shifted_solver(form(A))(sigma)(q)
    np.testing.assert_allclose(y + sigma * A @ (A.T @ y), q, atol=1e-9)


def test_a_large_sparse_factorisation():
    A = sparse.diags_array([1.0, -2.0], offsets=[0, 1], shape=(5000, 5001), format="csc")
    y = shifted_solver(A)(3.0)(np.ones((5000, 2)))
    np.testing.assert_allclose(y + 3 * A @ (A.T @ y), 1)


def test_gaps_are_never_below_what_the_check_can_prove(rng):
    problem = GroupLasso.from_data(**generate(m=8, n=12) | {"mu": 2.0})
    x, y = 0.1 * rng.standard_normal((12, 2)), problem.b + rng.standard_normal((8, 2))
    f, p = objective(problem, x), Point(problem, x)
    for step, dual in [(p.step(), -p.r), (paired_step(2.0, x, p.r, y, problem.A.T @ y), y)]:
        assert step.objective == pytest.approx(f)
        assert f * (1 - step.residual) <= lower_bound(problem, dual) + 1e-12 * f
