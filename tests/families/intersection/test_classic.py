"""IRWA, AIRWA, SPS and ADMM against conic models that are written out here and solved by Clarabel."""

from functools import cache

import cvxpy as cp
import numpy as np
import pytest
from scipy import io, sparse, special

from formulations import intersection as ix
from formulations.core.errors import InputError
from formulations.intersection.check import check, pair
from solvers.intersection.admm import admm
from solvers.intersection.airwa import airwa
from solvers.intersection.irwa import irwa
from solvers.intersection.sps import sps
from solvers.intersection.tuned import tuned

build = ix.Intersection.from_data
EVERY = pytest.mark.parametrize("method", [irwa, airwa, sps, admm])
REWEIGHTING = pytest.mark.parametrize("method", [irwa, airwa])
SIZES = {"large": {"n": 256, "m": 64, "N": 10}, "small": {"n": 32, "m": 8, "N": 2}}


def minimum(objective, constraints=()):
    model = cp.Problem(cp.Minimize(objective), list(constraints))
    model.solve(cp.CLARABEL)
    assert model.status == cp.OPTIMAL
    return model.value


def error(problem, solution, optimum):
    found = check(problem, solution.x)
    return max(abs(found.objective - optimum) / max(abs(optimum), found.floor), found.violation)


@cache
def generated(size, seed):
    """The instance, and its optimum. The small one has more unknowns than equations, so that is 0."""
    p = build(**ix.generate(**SIZES[size], seed=seed))
    if size == "small":
        return p, 0.0
    x = cp.Variable(p.shape)
    whiten = [np.linalg.inv(np.linalg.cholesky(A @ A.T)) for A in p.A]
    distances = [cp.norm(W @ A @ x - W @ b) for W, A, b in zip(whiten, p.A, p.b, strict=True)]
    return p, minimum(cp.sum_squares(p.H @ x - p.g) / 2 + p.lam * sum(distances))


@cache
def mixed(objective, domain, lam):
    """Sets of several kinds that meet, around a point that the objective pulls away from."""
    random = np.random.default_rng(1)
    H, g, A = (
        np.eye(5) + 0.2 * random.normal(size=(5, 5)),
        2 * random.normal(size=5),
        random.normal(size=(3, 5)),
    )
    x = cp.Variable(5)
    squares = cp.sum_squares(H @ x - g) / 2
    f, value = {
        "nearest": (ix.LeastSquares(None, g), cp.sum_squares(x - g) / 2),
        "squares": (ix.LeastSquares(sparse.csc_array(H), g), squares),
        "quadratic": (ix.Quadratic(H.T @ H, -H.T @ g, g @ g / 2), squares),
        "smooth": (
            ix.Smooth(lambda x: np.logaddexp(0, x - g).sum(), lambda x: special.expit(x - g), 5),
            cp.sum(cp.logistic(x - g)),
        ),
    }[objective]
    X, constraints = {
        None: (None, []),
        "box": (ix.Box(-0.4, 0.6), [x >= -0.4, x <= 0.6]),
        "half-space": (ix.HalfSpace(-np.ones(5), -0.5), [cp.sum(x) >= 0.5]),
    }[domain]
    sets = [ix.Ball(1.0), ix.Affine(A[0], 0.1), ix.Slab(A[1:], -0.3, 0.3)]
    z = [cp.Variable(5) for _ in range(4)] if lam else [x] * 4
    constraints += [cp.norm(z[0]) <= 1, A[0] @ z[1] == 0.1, *(cp.abs(A[i] @ z[i + 1]) <= 0.3 for i in (1, 2))]
    penalty = lam * sum(cp.norm(x - each) for each in z) if lam else 0
    return build(f=f, sets=sets, domain=X, lam=lam), minimum(value + penalty, constraints)


@REWEIGHTING
@pytest.mark.parametrize(("size", "seed"), [("large", 0), ("small", 0), ("small", 1), ("small", 2)])
@pytest.mark.slow
def test_generated_instances(method, size, seed):
    problem, optimum = generated(size, seed)
    default = method(problem)
    assert default.stop == "converged"
    assert error(problem, default, optimum) < 1e-4
    assert error(problem, method(problem, tol=1e-8), optimum) < 1e-6


@pytest.mark.parametrize(("method", "size"), [(irwa, "small"), (airwa, "large")])
def test_the_printed_rule_stops_early_whatever_the_tolerance(method, size):
    problem, optimum = generated(size, 0)
    loose, tight = (method(problem, stopping="printed", tol=tol) for tol in (0.1, 0))
    assert (loose.stop, loose.iterations) == ("converged", tight.iterations)
    assert error(problem, tight, optimum) > 1e-2


def test_a_step_beyond_the_convergence_condition_diverges():
    problem, _ = generated("small", 0)
    assert airwa(problem, stopping="printed", tau=3 / np.linalg.norm(problem.H, 2) ** 2).stop == "diverged"


@pytest.mark.parametrize(("method", "accuracy"), [(irwa, 1e-3), (airwa, 1e-3), (sps, 1e-2), (admm, 1e-4)])
@pytest.mark.parametrize("lam", [None, 0.7])
@pytest.mark.parametrize(
    ("objective", "domain"),
    [("nearest", "box"), ("squares", "half-space"), ("quadratic", None), ("smooth", "box")],
)
@pytest.mark.slow
def test_every_objective_domain_and_form(method, accuracy, objective, domain, lam):
    problem, optimum = mixed(objective, domain, lam)
    solution = method(problem, tol=1e-6 if method is admm else 1e-4, max_iterations=3_000)
    assert error(problem, solution, optimum) < accuracy


@pytest.mark.parametrize("domain", [None, "box", "half-space"])
@pytest.mark.parametrize("method", [irwa, admm])
def test_the_multipliers_balance_the_gradient(method, domain):
    problem, _ = mixed("nearest", domain, 0.7)
    solution = method(problem, tol=1e-5)
    ball, affine, rows, rest = np.split(solution.dual, [5, 10, 12])
    A = problem.sets[2].A
    normal = -rest * np.ones(5) / np.sqrt(5) if domain == "half-space" else rest if domain else 0
    total = ball + affine + rows / np.linalg.norm(A, axis=1) @ A + normal
    assert total == pytest.approx(-problem.f.gradient(solution.x), abs=2e-2)


@EVERY
def test_a_matrix_point(method):
    G = ix.generate(kind="correlation", n=5)["G"]
    problem, X = build(G=G), cp.Variable((5, 5), PSD=True)
    solution = method(problem, tol=1e-5, max_iterations=3_000)
    assert solution.x.shape == (5, 5)
    assert error(problem, solution, minimum(cp.sum_squares(X - G) / 2, [cp.diag(X) == 1])) < 2e-3


@pytest.mark.parametrize("norm", [1, 2, "inf"])
def test_sps_minimises_the_chosen_norm_of_the_distances(norm):
    centres, g, x = np.array([[3.0, 0], [-3, 1], [0, 4]]), np.array([1.0, -3]), cp.Variable(2)
    problem = build(f=ix.LeastSquares(None, g), sets=[ix.Ball(1, c) for c in centres], lam=2)
    d = cp.Variable(3, nonneg=True)
    minimum(
        cp.sum_squares(x - g) / 2 + 2 * cp.norm(d, norm),
        [cp.norm(x - c) <= 1 + d[i] for i, c in enumerate(centres)],
    )
    assert sps(problem, norm=norm).x == pytest.approx(x.value, abs=1e-2)


@EVERY
def test_sets_that_do_not_meet(method):
    f = ix.LeastSquares(None, [1.0, 2.0])
    for problem in (
        build(**ix.generate(kind="constrained", n=12, m=4, N=5)),
        build(f=f, sets=[ix.Ball(1)], domain=ix.Box(0.8, 2)),
        build(f=f, sets=[ix.Slab([[1, 1], [2, 2]], [0, 2.1], [1, 3])]),
    ):
        assert method(problem).stop == "infeasible"


@EVERY
def test_sets_that_only_touch_are_not_called_disjoint(method):
    problem = build(f=ix.LeastSquares(None, [1.0, 2.0]), sets=[ix.Ball(1), ix.Ball(1, [2, 0])])
    assert method(problem, max_iterations=2_000).stop in ("converged", "gave-up")


@EVERY
@pytest.mark.parametrize("lam", [None, 3.0])
def test_a_zero_objective_finds_a_common_point(method, lam):
    problem = build(f=ix.Quadratic(None, np.zeros(3)), sets=[ix.Simplex(), ix.Ball(0.5, [1, 0, 0])], lam=lam)
    x = method(problem).x
    assert max(np.linalg.norm(x - each.project(x)) for each in problem.sets) < 1e-4


@REWEIGHTING
def test_a_huge_lam_does_not_freeze_the_point(method):
    problem = build(f=ix.LeastSquares(None, [1.0, 2, 3]), sets=[ix.Box(u=1.5)], domain=ix.Simplex(3), lam=1e6)
    assert method(problem, tol=1e-4).x == pytest.approx([0.25, 1.25, 1.5], abs=2e-2)


@EVERY
def test_the_units_of_the_data_change_nothing(method):
    data, length, height = ix.generate(n=12, m=4, N=5), 2.0**14, 2.0**-9
    rescaled = data | {"H": data["H"] * height / length, "g": data["g"] * height, "b": data["b"] * length}
    rescaled |= {"x0": data["x0"] * length, "lam": data["lam"] * height**2 / length}
    one, other = method(build(**data), tol=1e-4), method(build(**rescaled), tol=1e-4)
    assert one.iterations == other.iterations
    assert other.x / length == pytest.approx(one.x)


@EVERY
@pytest.mark.slow
def test_an_unreachable_tolerance_ends_with_a_good_point(method):
    problem = build(**ix.generate(n=12, m=4, N=5))
    solution = method(problem, tol=0)
    best = tuned(problem, tol=1e-12)
    optimum = check(problem, best.x).objective
    assert pair(problem, best.x, best.dual).error < 1e-8 * optimum
    assert solution.stop == "gave-up"
    assert check(problem, solution.x).objective - optimum < 1e-4 * optimum


@pytest.mark.parametrize(
    ("name", "optimum"), [("HS21", -99.96), ("QAFIRO", -1.5907818), ("DUAL1", 0.035012966)]
)
def test_admm_reaches_the_optima_of_maros_and_meszaros(case, name, optimum):
    data = io.loadmat(case(f"intersection/maros-meszaros/{name}.mat"))
    problem = build(**{key: data[key] for key in "PqrAlu"})
    assert error(problem, admm(problem, tol=1e-10), optimum) < 1e-6


@pytest.mark.parametrize(
    ("method", "option", "value"),
    [
        (irwa, "stopping", "thesis"),
        (irwa, "eta", 1),
        (irwa, "M", "many"),
        (airwa, "tau", 0),
        (airwa, "inner_steps", 0.5),
        (sps, "norm", 3),
        (admm, "rho", -1),
        (admm, "balance", "yes"),
    ],
)
def test_a_bad_option_is_named(method, option, value):
    with pytest.raises(InputError, match=option):
        method(generated("small", 0)[0], **{option: value})
