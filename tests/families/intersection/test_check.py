import numpy as np
import pytest
from scipy.special import expit

import formulations.intersection as ix
from formulations.core.solution import Solution
from formulations.intersection.check import check, pair
from formulations.intersection.cvxpy_form import clarabel
from formulations.intersection.family import FAMILY
from formulations.intersection.scipy_form import slsqp
from solvers.intersection.tuned import tuned
from tests.judging import Judged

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
INFINITY = np.inf


def lp(q, A, l, u, **more):
    return Judged(FAMILY, P=np.zeros((len(q), len(q))), q=q, A=A, l=l, u=u, **more)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_reference_agrees_with_a_second_solver_and_tells_its_neighbours(name):
    judged = Judged(FAMILY, **PROBLEMS[name])
    x = clarabel(judged.instance.problem, tol=1e-12).x
    assert judged.reference.kind in ("certified", "solver")
    assert judged.status(x) == "solved"
    assert judged.status(x + 0.01 * np.cos(np.arange(x.size)).reshape(x.shape)) == "inaccurate"


@pytest.mark.parametrize("name", PROBLEMS)
def test_no_point_or_multipliers_give_a_false_bound_or_pair(name):
    problem, random = build(**PROBLEMS[name]), np.random.default_rng(1)
    best = tuned(problem, tol=1e-12)
    optimum = check(problem, best.x).objective
    for noise, scale in ((0, 0), (1e-6, 1e-6), (1e-3, 1e-200), (1, 10), (1e9, 1e9), (1e30, 1e140)):
        x = best.x + noise * random.normal(size=best.x.shape)
        found = pair(problem, x, best.dual + scale * random.normal(size=best.dual.size))
        value = check(problem, x)
        assert not value.objective - value.rounding - found.drop > optimum + 1e-10 * abs(optimum)
        assert (max(found.violation, found.dual_residual, found.error / abs(optimum)) < 1e-7) == (noise == 0)


@pytest.mark.parametrize("name", ["penalty", "equations", "semidefinite", "semidefinite-penalty", "linear"])
@pytest.mark.parametrize(("s", "c"), [(1e-8, 1), (1, 1e-12), (1e-6, 1e-9), (1e5, 1e8)])
def test_scaling_a_problem_down_does_not_make_it_easier(name, s, c):
    """x is multiplied by s, the objective by c, and each row of A by a factor of its own."""
    data = PROBLEMS[name]
    rows = 10 ** np.random.default_rng(2).uniform(-9, 0, data["A"].shape[:-1])
    factors = {"H": c**0.5 / s, "g": c**0.5, "P": c / s**2, "q": c / s, "lam": c / s, "x0": s}
    factors |= {"A": rows[..., None]} | dict.fromkeys("blu", rows * s)
    problem = build(**data)
    given = {key: data[key] if key in "PA" else getattr(problem, key) for key in data}
    judged, x = (
        Judged(FAMILY, **{key: given[key] * factors[key] for key in data}),
        clarabel(problem, tol=1e-12).x,
    )
    assert judged.status(s * x) == "solved"
    assert judged.status(s * (x + 1e-2)) == "inaccurate"


def test_a_huge_point_gains_nothing():
    judged = lp([0, 0, 1], [[1, -1, 0], [0, 0, 1]], [1, 2], [1, 3])
    assert judged.status([1, 0, 2]) == judged.status([1e6 + 1, 1e6, 2]) == "solved"
    assert {judged.status([size, size, 2]) for size in (1e7, 1e12, 1e17, 1e100)} == {"inaccurate"}
    hidden = lp([1, 1, -1], [[1, 0, -1], [0, 1, 0]], [0, 0], [0, 1])
    assert (hidden.status([5, 0, 5]), hidden.status([1e17, 1, 1e17])) == ("solved", "unverified")


@pytest.mark.parametrize("big", [1e8, 1e10, 1e12, 1e14])
def test_a_bound_missed_by_a_hair_buys_no_room_in_a_big_row(big):
    judged = lp([-1, 0], [[1, big], [1, 0], [0, 1]], [-INFINITY, 0, 0], [1, 50, 1])
    assert judged.reference.objective == pytest.approx(-1)
    cheat = Solution(np.array([50, -49 / big]), dual=np.array([0.0, 1, 0]))
    assert (judged.status([1, 0]), judged.status(cheat)) == ("solved", "inaccurate")


def test_a_gain_outside_a_bound_cancels_no_error():
    judged = lp([1, 1e8], np.eye(2), [1, 0], [INFINITY, INFINITY])
    assert judged.status([100, -9.9e-7]) == "inaccurate"
    assert "moved into its bounds" in judged.message([100, -9.9e-7])


def test_loose_bounds_do_not_make_a_small_problem_easier():
    forced = lp([1, 2], [[1, 1], [1, 0], [0, 1]], [1e-7, 0, 0], [INFINITY, 1000, 1000])
    capped = lp([-2, -1], [[1, 1], [1, 0], [0, 1]], [-1000, 0, 0], [1e-7, 1000, 1000])
    for judged in (forced, capped):
        assert [judged.status(x) for x in ([1e-7, 0], [0, 0], [0, 1e-7], [2e-7, -1e-7])] == ["solved"] + [
            "inaccurate"
        ] * 3


def test_a_narrow_contradiction_outranks_a_direction():
    assert lp([1, -1], [[1, 0], [1, 0]], [1 + 1e-8, -INFINITY], [INFINITY, 1]).reference.kind == "infeasible"


def test_a_variable_in_tiny_units_is_held_to_them():
    judged = lp([0, 1], [[1e9, 1], [1, 0], [0, 1]], [-INFINITY, 1e-9, 0], [5, INFINITY, 1])
    assert (judged.status([2e-9, 0]), judged.status([0, 0])) == ("solved", "inaccurate")


def test_a_tiny_limit_beside_ordinary_data_asks_for_no_more():
    assert lp([2, 1], [[1, 1], [1, 0], [0, 1]], [1, 1e-9, 0], [1, INFINITY, 2]).status([0, 1]) == "solved"
    nearest = Judged(FAMILY, f=ix.LeastSquares(None, [1, -1e-7]), sets=[ix.Box(0)])
    assert nearest.status([1, -1e-9]) == "solved"


@pytest.mark.parametrize(("budget", "status"), [(1e4, "infeasible"), (5e7, "solved"), (1e10, "solved")])
def test_a_contradiction_between_large_terms_is_found_with_its_margin(budget, status):
    judged = lp([0, 1], [[1, 0], [1, -1], [1, -1]], [budget, 1, -INFINITY], [INFINITY, INFINITY, 0])
    assert judged.reference.proof.record.ray.margin == pytest.approx(0.25 / budget, rel=0.1)
    assert judged.verdict(Solution(None, stop="infeasible")).correct
    assert judged.status([budget, budget]) == status


@pytest.mark.parametrize("limit", [1e9, INFINITY])
def test_a_tiny_cost_on_a_long_way_is_not_overlooked(limit):
    judged = lp([1e6, -1e-8], [[1, 0], [-1, 1], [0, 1]], [0, 0, 0], [2, INFINITY, limit])
    assert (
        judged.reference.objective == pytest.approx(-10)
        if limit < INFINITY
        else judged.reference.kind == "unbounded"
    )
    assert judged.status([0, 0]) != "solved"


@pytest.mark.parametrize("constant", [1e9, 1e15])
def test_no_kind_of_constant_widens_the_test(constant):
    rows = {"A": np.eye(2), "l": [1, -9], "u": [1, 9]}
    problems = [
        {"P": np.diag([0, 1]), "q": [0, -2], "r": constant, **rows},
        {"P": np.diag([0, 1]), "q": [constant, -2], **rows},
        {"f": ix.LeastSquares(None, [constant**0.5, 2]), "sets": [ix.Slab(**rows)]},
        {"f": ix.LeastSquares([[0, 0], [0, 1]], [constant**0.5, 2]), "sets": [ix.Slab(**rows)]},
    ]
    for judged in (Judged(FAMILY, **data) for data in problems):
        assert (judged.status([1, 2]), judged.status([1, 2.01])) == ("solved", "inaccurate")


def test_a_large_block_of_a_matrix_hides_no_small_one():
    f = ix.Quadratic(None, np.diag([1.0, 0, 0]))
    judged = Judged(FAMILY, f=f, sets=[ix.PSDCone(), ix.FixedEntries(np.eye(3), np.diag([1e9, 1, 1]))])
    for corner, status in (
        ([[1, 1], [1, 1]], "solved"),
        ([[1, 1.01], [1.01, 1]], "inaccurate"),
        ([[1, 0.1], [0, 1]], "inaccurate"),
    ):
        X = np.diag([1e9, 0, 0])
        X[1:, 1:] = corner
        assert judged.status(X) == status


def test_a_far_centre_hides_no_error_in_another_entry_of_a_ball():
    judged = Judged(FAMILY, f=ix.Quadratic(None, [0, 0]), sets=[ix.Ball(1, [1e8, 0])])
    assert (judged.status([1e8 + 0.6, 0.8]), judged.status([1e8 + 0.9, 5])) == ("solved", "inaccurate")


def test_an_optimum_of_zero_is_met_but_not_by_a_rough_point():
    judged = Judged(FAMILY, **ix.generate())
    x = clarabel(judged.instance.problem, tol=1e-11).x
    assert (judged.reference.kind, judged.reference.bound) == ("certified", 0)
    assert (judged.status(x), judged.status(x + 1e-7)) == ("solved", "inaccurate")


def test_curvature_that_is_barely_negative_is_not_certified_away():
    judged = Judged(FAMILY, P=np.diag([1, -1e-15]), q=[-1, 0], A=np.eye(2), l=[-5, -1e9], u=[5, 1e9])
    assert judged.status([1, 0]) != "solved"


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        ({"f": WIDE, "sets": [ix.Ball(), ix.HalfSpace(np.ones(8), -3)]}, "infeasible"),
        ({"f": WIDE, "sets": [ix.Simplex(), ix.L1Ball(0.5)]}, "infeasible"),
        ({"f": ix.LeastSquares(None, np.eye(2)), "sets": [ix.PSDCone(), ix.Box(u=-1)]}, "infeasible"),
        (ix.generate(kind="constrained", N=5), "infeasible"),
        ({"f": ix.Quadratic(None, [-1, 0.3]), "sets": [ix.SecondOrderCone()]}, "unbounded"),
        ({"f": ix.Quadratic(None, [-1, 0.3]), "sets": [ix.Ball()], "lam": 0.5}, "unbounded"),
        ({"f": ix.Quadratic(None, -np.eye(2)), "sets": [ix.PSDCone()]}, "unbounded"),
        ({"f": ix.Quadratic(None, [-1, 0.3]), "sets": [ix.Ball()], "lam": 1.5}, "solver"),
    ],
)
def test_rays_through_each_kind_of_set(data, kind):
    assert Judged(FAMILY, **data).reference.kind == kind


@pytest.mark.parametrize("lam", [None, 0.5, 100.0])
@pytest.mark.parametrize("opaque", ["objective", "set"])
def test_callables_are_verified_through_their_tangents(opaque, lam):
    logistic = ix.Smooth(lambda x: np.logaddexp(0, A @ x).sum(), lambda x: A.T @ expit(A @ x), 8)
    f, plane = logistic if opaque == "objective" else WIDE, ix.Affine(A[:2], A[:2].sum(axis=1) / 2)
    plain = build(f=f, sets=[ix.Box(0, 1), plane], lam=lam)
    # This large a penalty is exact, and SLSQP is accurate only on the form that needs no smoothing.
    exact = build(f=f, sets=plain.sets) if lam == 100 else plain
    x = (slsqp(exact, tol=1e-13) if f is logistic else clarabel(plain, tol=1e-13)).x
    judged = Judged(FAMILY, f=f, sets=[SIGNED if opaque == "set" else ix.Box(0, 1), plane], lam=lam)
    assert judged.status(x) == "solved"
    for dual in (None, np.zeros(16), np.r_[1e30 * A[0], -1e30 * A[0]]):
        assert judged.status(Solution(0.9 * x + 0.05, dual=dual, stop=None)) == "inaccurate"
    assert judged.status(x + 1e200) == "diverged"


def test_a_callable_with_its_minimum_inside_the_sets():
    f = ix.Smooth(lambda x: 1e6 * np.cosh(x - 0.3).sum(), lambda x: 1e6 * np.sinh(x - 0.3), 3)
    judged = Judged(FAMILY, f=f, sets=[SIGNED, ix.Ball(2)])
    assert (judged.status([0.3] * 3), judged.status([0.31] * 3)) == ("solved", "inaccurate")
