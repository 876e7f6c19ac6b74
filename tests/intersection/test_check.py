import cvxpy as cp
import numpy as np
import pytest
from scipy.special import expit

import formulations.intersection as ix
from formulations.intersection.check import check, score
from formulations.intersection.cvxpy_form import clarabel
from formulations.intersection.scipy_form import slsqp

build = ix.Intersection.from_data
RANDOM = np.random.default_rng(0)
H, g, A = RANDOM.normal(size=(3, 8)), 9 * RANDOM.normal(size=3), RANDOM.normal(size=(12, 8))
TARGET = 3 * RANDOM.normal(size=8)
PROGRAMME = {"P": H.T @ H, "q": A[:8].sum(axis=0), "A": A, "l": -np.ones(12), "u": np.r_[[1] * 9, [1e20] * 3]}
WIDE, SIGNED = ix.LeastSquares(H, g), ix.Projection(lambda x: x.clip(0, 1))
PROBLEMS = {
    "penalty": ix.generate(n=12, m=4, N=5),
    "equations": ix.generate(kind="constrained", n=12, m=5, N=2),
    "semidefinite": PROGRAMME,
    "semidefinite-penalty": PROGRAMME | {"lam": 8.0},
    "linear": PROGRAMME | {"P": np.zeros((8, 8))},
    "correlation": ix.generate(kind="correlation", n=5),
    "correlation-penalty": ix.generate(kind="correlation", n=5) | {"lam": 0.3},
    "bounded": {"f": WIDE, "sets": [ix.Ball(0.6), ix.L1Ball(1.2)], "domain": ix.Box(-0.3, 0.3)},
    "cone": {
        "f": ix.LeastSquares(None, TARGET),
        "sets": [ix.SecondOrderCone(), ix.HalfSpace(A[0], -1)],
        "domain": ix.Simplex(),
        "lam": 2.0,
    },
}


@pytest.fixture(scope="module", params=PROBLEMS)
def solved(request):
    problem = build(**PROBLEMS[request.param])
    x = clarabel(problem, tol=1e-12).x
    return problem, x, score(problem, x)[0]


def test_the_bound_closes_at_the_optimum_without_given_multipliers(solved):
    problem, x, optimum = solved
    found = check(problem, x)
    assert found.stationarity is None
    assert found.violation < 1e-9
    assert found.floor < 1e-2 * abs(optimum)
    assert found.bound == pytest.approx(optimum, rel=1e-6)


def test_the_bound_holds_for_any_point_and_multipliers(solved):
    problem, x, optimum = solved
    random = np.random.default_rng(1)
    sets = [each for each in (*problem.sets, problem.domain) if each is not None]
    size = sum(each.A.shape[0] if isinstance(each, ix.Slab) else x.size for each in sets)
    for noise, scale in ((1e-6, 1), (1e-3, 1e-200), (1, 10), (1e9, 1e9), (1e30, 1e140), (1e200, np.nan)):
        found = check(problem, x + noise * random.normal(size=x.shape), scale * random.normal(size=size))
        assert found.bound is None or found.bound <= optimum + 1e-10 * abs(optimum)


def test_given_multipliers_are_repaired_into_a_tight_bound(monkeypatch):
    monkeypatch.setattr("formulations.intersection.multipliers.refine", lambda *given: given[3])
    problem, x = build(**PROGRAMME), cp.Variable(8)
    limits = [A[:9] @ x <= 1, A @ x >= -1]
    model = cp.Problem(cp.Minimize(cp.sum_squares(H @ x) / 2 + problem.q @ x), limits)
    model.solve(cp.CLARABEL, tol_gap_abs=1e-12, tol_gap_rel=1e-12)
    y = (np.r_[limits[0].dual_value, 0, 0, 0] - limits[1].dual_value) * np.linalg.norm(A, axis=1)
    assert check(problem, x.value).bound is None
    bound = check(problem, x.value, y * (1 + 1e-5 * np.cos(np.arange(12)))).bound
    assert model.value - 1e-7 <= bound <= model.value + 1e-10


@pytest.mark.parametrize("name", ["penalty", "equations", "semidefinite", "semidefinite-penalty", "linear"])
@pytest.mark.parametrize(("s", "c"), [(1e-6, 1e8), (1e5, 1e-9)])
def test_rescaling_changes_no_verdict(name, s, c):
    """x is multiplied by s, the objective by c, and each row of A by a factor of its own."""
    data = PROBLEMS[name]
    rows = 10 ** np.random.default_rng(2).uniform(-5, 5, data["A"].shape[:-1])
    factors = {"H": c**0.5 / s, "g": c**0.5, "P": c / s**2, "q": c / s, "lam": c / s, "x0": -7.0}
    factors |= {"A": rows[..., None]} | dict.fromkeys("blu", rows * s)
    problem = build(**data)
    scaled = build(
        **{key: getattr(problem, key) * factors[key] for key in data if key not in "PA"}
        | {key: data[key] * factors[key] for key in data if key in "PA"}
    )
    x = clarabel(problem, tol=1e-12).x + 1e-4
    one, other = check(problem, x), check(scaled, s * x)
    assert other.violation == pytest.approx(one.violation)
    assert np.divide((other.objective, other.floor), c) == pytest.approx((one.objective, one.floor))
    assert other.bound / c == pytest.approx(one.bound, rel=1e-5)
    solved_again = clarabel(scaled, tol=1e-10).x / s
    assert score(problem, solved_again) == pytest.approx(score(problem, x - 1e-4), rel=1e-6, abs=1e-8)


def test_a_huge_point_does_not_hide_its_violation():
    problem = build(f=ix.LeastSquares(None, [1, 1]), sets=[ix.HalfSpace([1, 0], -1)])
    assert min(score(problem, np.array([0.0, size]))[1] for size in (0, 1e3, 1e12, 1e300)) > 0.5


def test_loose_limits_and_a_distant_target_do_not_hide_a_violation():
    rows = ix.Slab(np.vstack([np.eye(2), [1, 1]]), -1e10, [1e10, 1e10, 1])
    for f in (ix.Quadratic(None, [-1, -1]), ix.LeastSquares(None, [1e9, 1e9])):
        assert score(build(f=f, sets=[rows]), np.array([0.5, 0.501]))[1] > 1e-4


def test_an_optimum_of_zero_is_met_but_not_by_a_rough_point():
    problem = build(**ix.generate())
    x = clarabel(problem, tol=1e-9).x
    good, rough = check(problem, x), check(problem, x + 1e-8)
    assert good.bound == 0
    assert good.objective < 1e-6 * good.floor < rough.objective


def test_a_users_projection_gets_a_bound_if_f_is_strictly_convex():
    problem, x = build(f=ix.LeastSquares(None, TARGET), sets=[SIGNED]), TARGET.clip(0, 1)
    found = check(problem, x, TARGET - x)
    assert found.stationarity is None
    assert found.bound == pytest.approx(found.objective, rel=1e-10)


@pytest.mark.parametrize("lam", [None, 0.5, 100.0])
@pytest.mark.parametrize("opaque", ["objective", "set"])
def test_stationarity_tells_the_optimum_from_its_neighbours(opaque, lam):
    logistic = ix.Smooth(lambda x: np.logaddexp(0, A @ x).sum(), lambda x: A.T @ expit(A @ x), 8)
    f, plane = logistic if opaque == "objective" else WIDE, ix.Affine(A[:2], A[:2].sum(axis=1) / 2)
    plain = build(f=f, sets=[ix.Box(0, 1), plane], lam=lam)
    # This large a penalty is exact, and SLSQP is accurate only on the form that needs no smoothing.
    exact = build(f=f, sets=plain.sets) if lam == 100 else plain
    x = (slsqp(exact, tol=1e-13) if f is logistic else clarabel(plain, tol=1e-13)).x
    problem = build(f=f, sets=[SIGNED, plane], lam=lam) if opaque == "set" else plain
    assert check(problem, x).stationarity < 1e-6
    for dual in (None, np.zeros(16), np.r_[1e30 * A[0], -1e30 * A[0]]):
        assert check(problem, 0.99 * x + 0.005, dual).stationarity > 1e-4
    assert check(problem, x + 1e200).stationarity == np.inf
