"""The tuned method's routes for correlated columns and for tall matrices."""

import numpy as np
import pytest
from scipy import sparse

from formulations.group_lasso import GroupLasso
from formulations.group_lasso.check import check, objective
from solvers.group_lasso.tuned import bits, lasso, method, tall, tuned
from solvers.group_lasso.tuned.passes import Passes
from solvers.group_lasso.tuned.pivots import pivot

datasets, linear_model, preprocessing = (
    pytest.importorskip(f"sklearn.{name}") for name in ("datasets", "linear_model", "preprocessing")
)

STORAGES = [np.asarray, sparse.csc_array]


def forbid(monkeypatch, *names):
    """So that a later route cannot hide the failure of the one under test."""
    for name in names:
        monkeypatch.setattr(method, name, lambda *_, name=name: pytest.fail(f"{name} was needed"))


def sklearn_optimum(problem):
    A = problem.A.toarray() if sparse.issparse(problem.A) else problem.A
    model = linear_model.MultiTaskLasso(
        problem.mu / problem.m, fit_intercept=False, tol=1e-11, max_iter=10**6
    )
    return objective(problem, model.fit(A, problem.b).coef_.T)


def assert_solves(problem, optimum=None, **options):
    solution = tuned(problem, tol=1e-9, **options)
    verdict = check(problem, solution.x, solution.dual)
    assert solution.stop == "converged"
    assert verdict.objective - verdict.bound <= 2e-9 * verdict.objective
    assert verdict.objective == pytest.approx(optimum or sklearn_optimum(problem), rel=1e-8)


def one_hot(m=150, sizes=(2, 3, 4, 6), l=1):
    """Each feature's columns sum to ones. One more column is a copy, and the last is zero."""
    random = np.random.default_rng(0)
    A = np.hstack([np.eye(size)[random.integers(size, size=m)] for size in sizes])
    A = np.column_stack([A, A[:, 3], np.zeros(m)])
    return A, np.sign(A @ random.standard_normal((A.shape[1], l)) + random.standard_normal((m, l)))


def correlated(m=40, n=120):
    random = np.random.default_rng(0)
    A = random.standard_normal((m, n)) + 2 * random.standard_normal((m, 1))
    return A, A[:, :8] @ random.standard_normal(8) + random.standard_normal(m)


@pytest.mark.parametrize("standardised", [False, True])
def test_polynomial_features_need_only_the_active_set_method(monkeypatch, standardised):
    forbid(monkeypatch, "descent_rounds", "newton")
    X, b = datasets.load_diabetes(return_X_y=True)
    A = preprocessing.PolynomialFeatures(3).fit_transform(
        X
    )  # The feature "sex" has two values, so its powers are dependent.
    assert_solves(
        GroupLasso.from_data(preprocessing.scale(A) if standardised else A, b - b.mean(), mu_ratio=0.03)
    )


@pytest.mark.parametrize("mu_ratio", [0.5, 1e-2, 1e-5])
@pytest.mark.parametrize("spread", [0, 3])
@pytest.mark.parametrize("copies", [False, True])
def test_the_active_set_method_agrees_with_lars(monkeypatch, mu_ratio, spread, copies):
    forbid(monkeypatch, "descent_rounds", "newton")
    A, b = correlated()
    A = A * 10 ** np.random.default_rng(1).uniform(-spread, 0, A.shape[1])
    b = 1e6 * b  # LARS stops within an absolute distance of its weight.
    problem = GroupLasso.from_data(A, b, mu_ratio=mu_ratio)
    x = linear_model.lars_path(A, b, alpha_min=problem.mu / len(A), method="lasso", max_iter=5000)[2][:, -1:]
    # Copies and averages of columns do not change the optimum.
    extra = [-A, (A[:, 1:] + A[:, :-1]) / 2] if copies else []
    assert_solves(GroupLasso.from_data(np.hstack([A, *extra]), b, problem.mu), objective(problem, x))


def test_a_dependent_column_pushes_another_out():
    # The third column is 0.6 times the sum of the others, so it fits b at a lower penalty.
    A, mu = np.array([[1, 0, 0.6], [0, 1, 0.6]]), 0.1
    b, x, S = np.array([3.0, 1.0]), np.array([2.9, 0.9, 0]), np.arange(3)
    k, *_ = pivot(A.T @ A, np.eye(3), S, 2, x, A.T @ (b - A @ x), mu, 0.0)
    # The residual has r₀ = μ and 0.6(r₀ + r₁) = μ.
    third = (1 - (mu / 0.6 - mu)) / 0.6
    np.testing.assert_allclose(x, [3 - mu - 0.6 * third, 0, third], atol=1e-12)
    assert list(S[:k]) == [0, 2]


def test_descent_takes_over_from_a_large_support(monkeypatch):
    monkeypatch.setattr(lasso, "_LARGEST_SUPPORT", 20)
    monkeypatch.setattr(lasso, "_FEWEST_NEW", 4)
    assert_solves(GroupLasso.from_data(*correlated(), mu_ratio=2e-3))


def test_only_correlated_columns_go_to_the_active_set_method():
    independent = np.random.default_rng(0).standard_normal((300, 50))
    for A, expected in [(independent, False), (correlated(300, 50)[0], True), (np.zeros((3, 2)), False)]:
        A.flags.writeable = False
        assert lasso.correlated(A, np.arange(A.shape[1], dtype=float)) == expected


@pytest.mark.parametrize("threads", [1, 3])
def test_the_first_pass_gives_products_and_squares(monkeypatch, threads):
    monkeypatch.setattr("solvers.group_lasso.tuned.passes._ENTRIES_PER_THREAD", 1)
    for m in range(1, 14):
        A, b = correlated(m, 9)
        z, squares = Passes(A, b[:, None], threads).first()
        np.testing.assert_allclose([z[0], squares], [b @ A, (A * A).sum(axis=0)], atol=1e-10)


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("m", [1, 63, 64, 65, 200])
def test_bits_give_the_same_products(storage, m):
    random = np.random.default_rng(m)
    A, b, x = 1.0 * (random.random((m, 9)) < 0.6), random.standard_normal((m, 2)), random.random((9, 2))
    words = bits.pack(Passes(storage(A), b, 1))
    r, z = bits.residuals(words, b.T.copy(), x.T.copy())
    assert np.array_equal(bits.gram(words), A.T @ A)
    np.testing.assert_allclose(r.T, b - A @ x, atol=1e-12)
    np.testing.assert_allclose(z.T, A.T @ (b - A @ x), atol=1e-10)
    for value in (-1, 2, 1 + 1e-15, 1e-300):
        A[-1, -1] = value
        assert bits.pack(Passes(storage(A), b, 1)) is None


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("l", [1, 3])
def test_one_hot_columns_are_solved_from_their_gram_matrix(monkeypatch, storage, l):
    forbid(monkeypatch, "descent_rounds", "newton")
    A, b = one_hot(l=l)
    assert_solves(GroupLasso.from_data(storage(A), b, mu_ratio=1e-3))


@pytest.mark.parametrize("l", [1, 3])
def test_dependent_and_badly_scaled_columns_are_solved_from_their_gram_matrix(monkeypatch, l):
    forbid(monkeypatch, "newton")
    monkeypatch.setattr("solvers.group_lasso.tuned.rounds._PATIENCE", 1e-3)
    A, b = one_hot(l=l)
    A = sparse.csc_array(A * np.geomspace(1, 1e-3, A.shape[1]))
    assert_solves(GroupLasso.from_data(A, b, mu_ratio=1e-4))


def test_the_square_root_keeps_short_columns_and_drops_dependent_ones():
    A = one_hot()[0]
    lengths = np.geomspace(1e-12, 1e12, A.shape[1])
    R, basis = tall._square_root((A * lengths).T @ (A * lengths))
    assert len(R) == np.linalg.matrix_rank(A)
    assert not np.tril(R[:, basis], -1).any()
    np.testing.assert_allclose((R / lengths).T @ (R / lengths), A.T @ A, atol=1e-10)


@pytest.mark.parametrize("l", [1, 3])
def test_a_run_that_is_cut_short_on_a_tall_matrix_returns_its_best_point(l):
    problem, seen = GroupLasso.from_data(*one_hot(l=l), mu_ratio=1e-3), []
    solution = tuned(
        problem, tol=0, max_iterations=1, callback=lambda x, _: seen.append(objective(problem, x))
    )
    assert objective(problem, solution.x) == min(seen) < seen[0]


def test_reaches_the_optimum_of_a1a(test_set):
    problem = GroupLasso.from_data(*datasets.load_svmlight_file(str(test_set("libsvm/a1a"))), mu_ratio=1e-2)
    assert_solves(problem)
