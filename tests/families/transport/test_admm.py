from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import formulations.transport
from formulations.core.errors import InputError
from formulations.transport import Transport, generate
from formulations.transport.check import check, objective
from formulations.transport.start import start
from solvers.transport._admm_kernels import iterate, project_columns, values
from solvers.transport.admm import admm, compile_kernels


def make(**parameters):
    return Transport.from_data(**generate(**parameters))


def coulomb(n):
    data = np.load(Path(formulations.transport.__file__).parent / "suites" / f"coulomb-{n}.npz")
    return Transport.from_data(**{key: data[key] for key in ("rho", "R", "r") if key in data})


def assert_solved(problem, solution):
    found = check(problem, solution.x)
    assert solution.stop == "converged"
    assert max(found.violation, found.stationarity) < 1e-6


def slow_admm(problem, alpha, beta, bounds, m):
    """Algorithm 2 of Hu (2019) as written: a QP solver minimises the augmented Lagrangian in X, then in Z."""
    R, rho, n = problem.R, problem.rho, problem.n

    def lagrangian(X, Z):
        terms = 2 * cp.multiply(R, X) + cp.multiply(Z, X @ R) - cp.multiply(Phi, X - Z)
        return cp.sum(terms) + beta / 2 * cp.sum_squares(X - Z)

    def argmin(value, constraints):
        qp = cp.Problem(cp.Minimize(value / beta), constraints)
        qp.solve(cp.CLARABEL, tol_gap_abs=1e-13, tol_gap_rel=1e-13, tol_feas=1e-13)
        return V.value.copy()

    V, Z, Phi = cp.Variable((n, n)), start(problem), np.zeros((n, n))
    while True:
        X = argmin(lagrangian(V, Z), [V.sum(axis=1) == rho, cp.trace(V) == 0])
        Z, Z_old = argmin(lagrangian(X, V), [V.sum(axis=0) == rho, V >= 0]), Z
        Phi = Phi - alpha * beta * (X - Z)
        t, s = np.abs(X - Z).max(), np.abs((Z - Z_old) @ (beta * np.eye(n) - R)).max()
        beta = np.clip(beta * 2 if t > m * s else beta / 3 if s > m * t else beta, *bounds)
        yield Z, [objective(problem, Z), t, s, lagrangian(X, Z).value, beta]


@pytest.mark.parametrize(
    ("alpha", "beta", "bounds"),
    [(1.0, 100, None), (0.5, 30, None), (0.1, 1000, None), (1.0, 200, (10, 500)), (0.7, 0.05, (0.01, 3))],
)
def test_every_iterate_agrees_with_subproblems_solved_as_qps(alpha, beta, bounds):
    problem, plans = make(kind="dense", n=5, seed=1), []
    options = {"alpha": alpha, "beta": beta, "tol": 0, "max_iterations": 25}
    if bounds:
        options |= {"adaptive": True, "m": 1.5, "tau_decr": 3, "beta_min": bounds[0], "beta_max": bounds[1]}
    history = admm(problem, callback=lambda x, k: plans.append(x), **options).history
    assert history["iteration"] == list(range(1, 26))
    assert (len(set(history["beta"])) > 2) == bool(bounds)
    names = "objective", "primal_residual", "dual_residual", "lagrangian", "beta"
    slow = slow_admm(problem, alpha, beta, bounds or (beta, beta), m=1.5)
    for k, (plan, (Z, figures)) in enumerate(zip(plans, slow, strict=False)):
        assert plan == pytest.approx(Z, abs=1e-6)
        assert [history[name][k] for name in names] == pytest.approx(figures, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(("n", "published"), [(5, 3187), (10, 1447), (15, 2243), (20, 2030)])
def test_planted_optimum_in_about_the_published_iterations(n, published):
    """Hu (2019), Table 6.12, whose random starts are not known."""
    problem = make(kind="planted", n=n)
    runs = [admm(problem, beta=1e3, tol=1e-8, seed=seed) for seed in range(5)]
    for solution in runs:
        assert_solved(problem, solution)
        assert abs(objective(problem, solution.x)) < 1e-8
    assert published / 3 < np.median([solution.iterations for solution in runs]) < 3 * published


@pytest.mark.parametrize(("n", "beta"), [(10, 1e-3), (10, 10), (10, 100), (20, 500), (40, 1e3)])
def test_a_small_beta_ends_early_with_advice(n, beta):
    solution = admm(coulomb(n), beta=beta)
    assert solution.stop == "diverged"
    assert "Raise beta" in solution.message
    assert "‖R‖₂" in solution.message
    assert solution.iterations < 100_000


def test_a_blow_up_is_reported():
    solution = admm(coulomb(10), alpha=3)
    assert solution.stop == "diverged"
    assert "alpha" in solution.message


def test_a_slow_run_is_not_taken_for_a_cycle_and_its_history_stays_short():
    problem = coulomb(10)
    solution = admm(problem, beta=1e5, tol=1e-8)
    assert_solved(problem, solution)
    assert solution.iterations > 50_000
    assert len(solution.history["lagrangian"]) < 300
    assert solution.history["iteration"][-1] == solution.iterations


@pytest.mark.parametrize("kind", ["coulomb", "dense", "grid"])
@pytest.mark.parametrize(("cost", "mass"), [(1, 1), (1e-9, 1), (1e9, 1e-3), (1, 1e6)])
def test_the_default_beta_suits_rescaled_data(kind, cost, mass):
    base = make(kind=kind, n=9, seed=2)
    problem = Transport.from_data(mass * base.rho, cost * base.R)
    assert_solved(problem, admm(problem, tol=1e-9))


def test_tiny_masses_give_a_plan_that_passes_the_check():
    """The problem is then nearly an LP, and Z creeps along its optimal face long after the gap is small."""
    base = make(n=10, seed=0)
    problem = Transport.from_data(1e-7 * base.rho, base.R)
    found = check(problem, admm(problem, tol=1e-9, max_iterations=100_000).x)
    assert max(found.violation, found.stationarity) < 1e-6


def test_the_default_beta_rises_out_of_a_cycle():
    problem = make(n=8, seed=11)
    solution = admm(problem, tol=1e-9)
    assert_solved(problem, solution)
    assert solution.history["beta"][-1] > solution.history["beta"][0]


@pytest.mark.parametrize("rho", [[2, 2], [1, 0, 1], [0, 1, 2, 0, 1.5, 1], [1, 2, 3], [4, 1, 1, 0.5, 1.5]])
def test_two_masses_zero_masses_and_the_boundary(rho):
    problem = Transport.from_data(rho, r=np.arange(len(rho)) ** 1.5)
    assert_solved(problem, admm(problem, tol=1e-9))


def test_zero_costs():
    problem = Transport.from_data([1, 2, 2], np.zeros((3, 3)))
    assert_solved(problem, admm(problem, tol=1e-9))


@pytest.mark.parametrize(
    ("options", "E"), [({"p": 0.01}, lambda t, s: 0.99 * t + 0.01 * s), ({"stopping": "both"}, max)]
)
def test_it_stops_at_the_first_iterate_within_tol(options, E):
    def last(**limit):
        history = admm(make(kind="dense", n=6), beta=1e3, tol=1e-7, **options, **limit).history
        return history["iteration"][-1], E(history["primal_residual"][-1], history["dual_residual"][-1])

    k, residual = last()
    assert residual <= 1e-7 < last(max_iterations=k - 1)[1]


def test_limits_end_a_run_that_cannot_converge():
    problem = coulomb(10)
    assert admm(problem, max_iterations=300).iterations == 300
    assert admm(problem, time_limit=0).stop == "time-limit"
    stalled = admm(problem, tol=0)
    assert (stalled.stop, "Loosen tol" in stalled.message) == ("gave-up", True)


def test_the_seed_decides_the_run_and_a_callback_does_not():
    problem = coulomb(10)
    plan = admm(problem).x
    assert np.array_equal(plan, admm(problem, callback=lambda x, k: None).x)
    assert not np.array_equal(plan, admm(problem, seed=1).x)


def test_one_compilation_serves_every_call():
    compile_kernels(make())
    admm(make(), alpha=1, beta=1000, adaptive=True, m=5, beta_max=2000, tol=1, max_iterations=1e3)
    assert len(iterate.signatures) == len(values.signatures) == 1


@pytest.mark.parametrize("seed", range(40))
def test_simplex_projection_meets_its_optimality_conditions(seed):
    random = np.random.default_rng(seed)
    n, scale = random.integers(2, 30), 10.0 ** random.integers(-8, 8)
    V = scale * random.normal(size=(n, n)).round(seed % 4)  # Rounding makes ties.
    rho = scale * 10.0 ** random.uniform(-4, 2, n) * (random.random(n) > 0.2)
    Z = V.copy()
    project_columns(Z, rho, 10 * scale * random.normal(size=n))
    assert Z.min() >= 0
    assert Z.sum(axis=0) == pytest.approx(rho, rel=1e-12, abs=1e-12 * scale)
    # ⟨v − z, w − z⟩ ≤ 0 at every vertex w of the simplex.
    slack = rho * (V - Z).max(axis=0) - ((V - Z) * Z).sum(axis=0)
    assert slack.max() <= 1e-10 * scale**2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 0}, "alpha must be positive"),
        ({"beta": -1}, "beta must be positive"),
        ({"beta": "large"}, "beta must hold real numbers"),
        ({"p": 1}, "p must lie strictly between"),
        ({"stopping": "bth"}, "Did you mean 'both'"),
        ({"adaptive": "yes"}, "adaptive must be true or false"),
        ({"m": 1}, "m must exceed 1"),
        ({"tau_incr": 0.5}, "tau_incr must exceed 1"),
        ({"beta_min": 1}, "need adaptive"),
        ({"adaptive": True, "beta_min": 2, "beta_max": 1}, "exceeds beta_max"),
        ({"adaptive": True, "beta": 5, "beta_max": 1}, "must lie between"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"max_iterations": 0}, "max_iterations must be a whole number"),
        ({"bta": 1}, "Did you mean 'beta'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        admm(make(), **options)
