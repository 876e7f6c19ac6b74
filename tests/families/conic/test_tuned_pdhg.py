"""The tuned first-order method, against SciPy's products, HiGHS's and Clarabel's answers, and the check."""

import clarabel
import numpy as np
import pytest
from numba import njit
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from formulations.conic.check import assessment, criteria
from formulations.conic.generator import generate
from formulations.conic.problem import Conic
from formulations.core.errors import CannotRun, InputError
from solvers.conic.tuned_pdhg import compile_kernels, sliced, suspicion, team, tuned_pdhg
from solvers.conic.tuned_pdhg import search as search_module
from solvers.conic.tuned_pdhg.lanes import WIDTH, store
from solvers.conic.tuned_pdhg.model import model_of
from solvers.conic.tuned_pdhg.search import Search

INF = np.inf


def random_matrix(random, m, n, density):
    return sparse.csr_array(random.normal(size=(m, n)) * (random.random((m, n)) < density))


def limits_around(random, values):
    """Equal, two-sided, one-sided and absent limits, with multipliers that are optimal at `values`."""
    lower, upper = (values + sign * random.choice([0, 0, 1, INF], len(values)) for sign in (-1, 1))
    sizes = random.random((2, len(values)))
    return lower, upper, sizes[0] * (upper == values) - sizes[1] * (lower == values)


def solvable(seed, curvature="none", spread=2):
    """A problem with an optimum, and the same with rows and columns scaled by up to 10^±spread."""
    random = np.random.default_rng(seed)
    m, n = random.integers(5, 30, 2)
    A, x, F = random_matrix(random, m, n, 0.25), random.normal(size=n), random_matrix(random, 4, n, 0.3)
    diagonal = sparse.diags_array(random.random(n) * (random.random(n) < 0.5))
    P = {"none": 0 * diagonal, "diagonal": diagonal, "singular": F.T @ F, "mixed": F.T @ F + diagonal}[
        curvature
    ]
    (l, u, y), (lb, ub, w) = limits_around(random, A @ x), limits_around(random, x)
    plain = Conic.from_data(P=P, q=-(P @ x + A.T @ y + w), r=3, A=A, l=l, u=u, lb=lb, ub=ub)
    return plain, rescaled(plain, random, spread)


def rescaled(p, random, spread):
    rows, columns = (10 ** random.uniform(-spread, spread, size) for size in p.A.shape)
    R, C = sparse.diags_array(rows), sparse.diags_array(columns)
    limits = {"l": rows * p.l, "u": rows * p.u, "lb": p.lb / columns, "ub": p.ub / columns}
    return Conic.from_data(P=C @ p.P @ C, q=columns * p.q, r=p.r, A=R @ p.A @ C, **limits)


def by_highs(p, q):
    return milp(
        q, constraints=LinearConstraint(p.A, p.l, p.u), bounds=Bounds(p.lb, p.ub), options={"presolve": False}
    )


def by_clarabel(p):
    settings, rows = clarabel.DefaultSettings(), p.rows
    settings.verbose = False
    cones = [clarabel.ZeroConeT(rows.equations), clarabel.NonnegativeConeT(rows.inequalities)]
    P, A = sparse.csc_matrix(sparse.triu(p.P)), sparse.csc_matrix(rows.A)
    return clarabel.DefaultSolver(P, p.q, A, rows.b, cones, settings).solve().obj_val + p.r


def arbitrary(seed):
    """A small LP that may be infeasible, unbounded or neither, with HiGHS's verdict and a rescaled copy."""
    random = np.random.default_rng(seed)
    m, n = random.integers(2, 12, 2)
    (l, u, _), (lb, ub, _) = (limits_around(random, random.normal(size=size)) for size in (m, n))
    loose = random.random()
    for limit, absent in ((l, -INF), (u, INF), (lb, -INF), (ub, INF)):
        limit[random.random(len(limit)) < loose] = absent
    p = Conic.from_data(q=random.normal(size=n), A=random_matrix(random, m, n, 0.5), l=l, u=u, lb=lb, ub=ub)
    feasible, bounded = by_highs(p, 0 * p.q).success, by_highs(p, p.q).success
    return "converged" if bounded else "unbounded" if feasible else "infeasible", rescaled(p, random, 2)


@njit
def multiply(M, x, height):
    signed, magnitudes = np.empty(height), np.empty(height)
    for i in range(0, height, WIDTH):
        store(signed, i, sliced.product(M, x, i, False))
        store(magnitudes, i, sliced.product(M, x, i, True))
    return signed, magnitudes


@pytest.mark.parametrize(("m", "n"), [(0, 3), (1, 1), (7, 10), (8, 300), (301, 6), (150, 142)])
def test_products_agree_with_scipy(monkeypatch, m, n):
    monkeypatch.setattr(sliced, "_LARGE", 1000)
    random = np.random.default_rng(m)
    A, F = random_matrix(random, m, n, random.uniform(-0.2, 1.2, (m, 1))), random_matrix(random, 2, n, 0.4)
    P = F.T @ F + sparse.eye_array(n)
    search = Search(Conic.of(np.zeros(n), P=P, A=A), None, 1)
    model = search.model
    x, y = random.normal(size=len(model.q)), random.normal(size=len(model.l))
    Ax, magnitudes = map(search.by_row, multiply(model.A, x, len(y)))
    g = search.by_variable(multiply(model.K, np.append(y, x), len(x))[0] + model.c * x)
    x, y = search.by_variable(x), search.by_row(y)
    np.testing.assert_allclose(Ax, A @ x, atol=1e-11)
    np.testing.assert_allclose(g, A.T @ y + P @ x, atol=1e-11)
    np.testing.assert_allclose(magnitudes, abs(A) @ x, atol=1e-11)


def test_one_dense_row_is_not_padded():
    problem = Conic.from_data(**generate(kind="pagerank", n=2000))
    assert len(model_of(problem).A.values) < 1.03 * problem.A.nnz


@pytest.mark.parametrize("seed", range(4))
def test_adapted_steps_are_safe(seed):
    """The iteration converges if this matrix is positive semidefinite."""
    problem = solvable(seed, "mixed")[1]
    search = Search(problem, None, 1)
    search.run(100)
    t, d, c = map(search.by_variable, (search.primal.t, search.primal.d, search.model.c))
    s, omega, rho = search.by_row(search.dual.s), search.status.omega, search.status.rho
    A, R = problem.A.toarray(), problem.P.toarray() - np.diag(c)
    primal = np.diag(omega * t + d - c) - rho * R
    M = np.block([[primal, A.T], [A, np.diag(s / omega)]])
    scales = np.diag(M) ** -0.5
    assert np.linalg.eigvalsh(scales[:, None] * M * scales).min() > 0


def test_steps_are_stretched_only_where_signs_cancel():
    def first_eta(A):
        search = Search(Conic.from_data(q=np.ones(200), A=A, u=np.ones(100), lb=-1), None, 1)
        search.run(1)
        t, s = search.by_variable(search.primal.t), search.by_row(search.dual.s)
        assert search.status.eta * np.linalg.norm(A / np.sqrt(np.outer(s, t)), 2) < 1
        return search.status.eta

    A = np.random.default_rng(0).normal(size=(100, 200))
    assert first_eta(A) > 2
    assert first_eta(abs(A)) == 1


@pytest.mark.parametrize("curvature", ["none", "mixed"])
@pytest.mark.parametrize("eta", [1.3, 1000])
def test_recovers_from_steps_that_are_too_long(curvature, eta):
    problem = solvable(1, curvature)[1]
    search = Search(problem, None, 1)
    search.run(1)
    search.status.eta = eta
    while search.status.residual > 1e-9 and search.iterations < 100_000:
        search.run(1000, 1e-9)
    assert search.status.eta < eta
    assert max(criteria.pdlp(problem, search.x, search.multipliers).values()) < 2e-9


@pytest.mark.parametrize("curvature", ["none", "diagonal", "singular", "mixed"])
@pytest.mark.parametrize("seed", range(6))
def test_finds_the_optimum_and_its_multipliers(seed, curvature):
    plain, problem = solvable(seed, curvature)
    optimum = by_highs(plain, plain.q).fun + plain.r if curvature == "none" else by_clarabel(plain)
    solution = tuned_pdhg(problem, tol=1e-12, max_iterations=200_000)
    assert solution.stop == "converged"
    assert problem.objective(solution.x) == pytest.approx(optimum, rel=1e-6, abs=1e-6)
    pair = assessment.pair(problem, solution.x, solution.dual)
    assert max(pair.violation, pair.dual_residual, pair.error) < 1e-6


@pytest.mark.parametrize("curvature", ["none", "diagonal", "mixed"])
@pytest.mark.parametrize("seed", range(3))
def test_stops_exactly_on_the_criterion_of_pdlp(seed, curvature):
    problem = solvable(seed, curvature)[1]
    early = tuned_pdhg(problem, tol=0, max_iterations=48)
    error = max(criteria.pdlp(problem, early.x, early.dual).values())
    assert tuned_pdhg(problem, tol=1.001 * error, max_iterations=48).stop == "converged"
    assert tuned_pdhg(problem, tol=0.999 * error, max_iterations=48).stop == "gave-up"


def test_claims_agree_with_highs_and_are_proved():
    seen = set()
    for seed in [*range(40), 379]:  # In the last, both x and y grow without limit.
        expected, problem = arbitrary(seed)
        solution = tuned_pdhg(problem, tol=1e-10, max_iterations=200_000)
        assert solution.stop == expected, seed
        assert expected == "converged" or assessment.proves(problem, expected, solution.ray), seed
        assert expected == "infeasible" or assessment.score(problem, solution.x)[1] < 1e-6, seed
        seen.add(expected)
    assert len(seen) == 3


@pytest.mark.parametrize(
    ("claim", "data"),
    [
        ("infeasible", {"q": [1], "A": [[0]], "l": [1], "lb": 0}),
        ("infeasible", {"q": [0, 0], "P": [[2, 1], [1, 2]], "A": [[1, 1]], "l": [3], "ub": 1}),
        # There is a direction of descent too, but no point to start from.
        ("infeasible", {"q": [-1, 0], "A": [[0, 1], [0, 1]], "l": [1, -INF], "u": [INF, 0.999]}),
        ("unbounded", {"q": [1, -1], "lb": 0}),
        ("unbounded", {"q": [1, -1], "P": [[1, 0], [0, 0]]}),
        ("unbounded", {"q": [-1, 0], "P": [[1, -1], [-1, 1]], "A": [[1, 1]], "l": [1]}),
    ],
)
def test_rays_of_hand_made_problems(claim, data):
    problem = Conic.from_data(**data)
    solution = tuned_pdhg(problem, max_iterations=100_000)
    assert solution.stop == claim
    assert assessment.proves(problem, claim, solution.ray)


@pytest.mark.parametrize(
    "data",
    [
        {"q": [0, 0], "A": [[1, -1], [1, -1 - 1e-8]], "l": [1, -INF], "u": [INF, 0]},
        {"q": [-1, 0], "A": [[1, -1], [-1, 1 + 1e-8]], "u": [1, 0], "lb": 0},
        {"q": [-1, -1], "P": [[1, -1], [-1, 1 + 1e-8]]},
    ],
)
def test_a_distant_optimum_is_not_taken_for_a_ray(data):
    assert tuned_pdhg(Conic.from_data(**data), max_iterations=30_000).stop in ("converged", "gave-up")


@pytest.mark.parametrize("limits", [{"l": [2], "u": [1]}, {"l": [0], "lb": [0, 2], "ub": [1, 1]}])
def test_crossed_limits_are_infeasible(limits):
    solution = tuned_pdhg(Conic.from_data(q=[1, 1], A=[[1, 1]], **limits))
    assert solution.stop == "infeasible"
    assert "lower limit above its upper one" in solution.message


@pytest.mark.parametrize(
    ("x", "data"),
    [
        ([-1, 5e6], {"q": [1, -1e-3], "lb": -1, "ub": [2, 5e6]}),
        ([1, -2], {"q": [0, 3], "P": [[2, 1], [1, 2]]}),
        ([1, 0], {"q": [1, 2], "A": [[0, 0], [1, 1], [5, 7]], "l": [-1, 1, -INF], "lb": 0}),
        ([2, 3], {"q": [1, 1], "A": [[1, 1]], "l": [5], "lb": [2, 0], "ub": [2, INF]}),
        ([2, 3], {"q": [1, 1], "A": [[1, 1]], "u": [9], "lb": [2, 3], "ub": [2, 3]}),
        ([2, 1], {"q": [0, 0], "A": [[1, 1], [1, -1]], "l": [3, 1], "u": [3, 1]}),
    ],
    ids=["no rows", "no constraints", "empty and free rows", "one fixed", "all fixed", "no objective"],
)
def test_degenerate_shapes(x, data):
    solution = tuned_pdhg(Conic.from_data(**data), tol=1e-10, max_iterations=10_000)
    assert solution.stop == "converged"
    np.testing.assert_allclose(solution.x, x, atol=1e-7)


def test_gives_up_at_rounding_with_its_best_point():
    problem = Conic.from_data(**generate(kind="lp"))
    solution = tuned_pdhg(problem, tol=0, max_iterations=200_000)
    assert "Stalled" in solution.message
    assert max(criteria.pdlp(problem, solution.x, solution.dual).values()) < 1e-13


def test_honours_its_limits():
    problem = Conic.from_data(**generate(kind="lp", n=400))
    assert tuned_pdhg(problem, tol=0, time_limit=0).stop == "time-limit"
    for most in (1, 17, 1001):
        assert tuned_pdhg(problem, tol=0, max_iterations=most).iterations == most


@pytest.mark.parametrize("curvature", ["none", "mixed"])
@pytest.mark.parametrize("threads", [2, 7])  # With seven, some have no rows.
def test_threads_give_the_same_point_up_to_rounding(monkeypatch, curvature, threads):
    monkeypatch.setattr(team, "_ENTRIES_PER_THREAD", 1)
    problem = solvable(0, curvature)[1]
    alone, shared = (tuned_pdhg(problem, threads=count, tol=0, max_iterations=60) for count in (1, threads))
    np.testing.assert_allclose(shared.x, alone.x, rtol=1e-7)
    np.testing.assert_allclose(shared.dual, alone.dual, rtol=1e-7, atol=1e-9)


def test_an_interrupt_releases_the_other_threads(monkeypatch):
    monkeypatch.setattr(team, "_ENTRIES_PER_THREAD", 1)
    advance = search_module.advance

    def interrupted(model, primal, dual, status, member, *rest):
        if member.rank == 0:
            raise KeyboardInterrupt
        advance(model, primal, dual, status, member, *rest)

    monkeypatch.setattr(search_module, "advance", interrupted)
    with pytest.raises(KeyboardInterrupt):
        tuned_pdhg(solvable(0)[1], threads=3)


def test_nothing_is_left_to_compile():
    compile_kernels(solvable(0)[0])
    kernels = search_module.advance, suspicion._suspicions, sliced._add
    assert all(len(kernel.signatures) == 1 for kernel in kernels)
    for curvature in ("none", "diagonal", "mixed"):
        tuned_pdhg(solvable(0, curvature)[1], tol=0, max_iterations=2000)
    assert all(len(kernel.signatures) == 1 for kernel in kernels)


def test_refuses_cones_and_bad_options():
    problem = Conic.from_data(**generate(kind="robust"))
    compile_kernels(problem)
    with pytest.raises(CannotRun, match="takes no cones"):
        tuned_pdhg(problem)
    with pytest.raises(InputError, match="threads"):
        tuned_pdhg(solvable(0)[0], threads=-1)


def test_a_callback_sees_enough_points_of_the_same_run_for_a_curve():
    problem, seen = Conic.from_data(**generate(n=200)), []
    plain, watched = tuned_pdhg(problem), tuned_pdhg(problem, callback=lambda x, k: seen.append(k))
    assert (len(seen) > 10, seen[-1]) == (True, plain.iterations)
    assert watched.x == pytest.approx(plain.x, abs=1e-12)


def test_a_large_feasible_point_starts_an_unbounded_ray():
    A, third = [[0, 0.3, 0.7, -1.1], [0, 1, 1, 0], [1, -1, 0, 0]], 1e9 / 3
    p = Conic.from_data(q=[-1, 0, 0, 0], A=A, l=[0, third, 0], u=[0, third, np.inf], lb=[0, 1e8, 1e8, 0])
    assert tuned_pdhg(p).stop == "unbounded"


def test_tiny_rows_that_contradict_each_other_are_not_called_unbounded():
    s = 1e-12
    A = [[0, s, s], [0, s, s], [1, 0, -1]]
    p = Conic.from_data(q=[-1, 1, 1], A=A, l=[2 * s, -np.inf, 1], u=[np.inf, s, np.inf], lb=0)
    assert tuned_pdhg(p, max_iterations=100_000).stop in ("gave-up", "infeasible")
