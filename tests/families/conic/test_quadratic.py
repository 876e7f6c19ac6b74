"""Quadratic constraints, on problems with a planted optimum and planted multipliers."""

import numpy as np
import pytest

from formulations.conic import Conic
from formulations.conic.check.assessment import check, pair
from formulations.conic.family import FAMILY
from formulations.conic.forms import FORMS
from formulations.core.errors import CannotRun, InputError
from formulations.core.solution import Solution
from formulations.outside import clarabel
from formulations.outside.mosek import conic as mosek_conic
from solvers.conic.tuned.method import tuned
from solvers.conic.tuned_pdhg.method import tuned_pdhg
from tests.families.conic.test_commercial import both, load
from tests.judging import Judged

N = 7
KINDS = ("ellipsoid", "paraboloid", "cone", "rotated")


def planted(seed, kind, spread=0):
    """The data, x and (y, λ, w). Variables and constraints have units within 10^±spread."""
    random = np.random.default_rng(seed)
    x, F = random.uniform(1, 2, N), random.normal(size=(3 if kind == "paraboloid" else N, N))
    Q, a, lb = F.T @ F, random.normal(size=N), np.full(N, -np.inf)
    if kind in ("cone", "rotated"):
        last, Q, a = int(kind == "rotated"), np.eye(N), 0 * a
        Q[: last + 1, : last + 1], lb[: last + 1] = 0, 0
        Q[0, last] = Q[last, 0] = -(x @ Q @ x) / (x[0] * x[last] * (1 + last))
    A, y, lam = random.normal(size=(2, N)), random.normal(size=2), random.uniform(0.5, 2)
    q = -A.T @ y - lam * (2 * Q @ x + a)
    d, (s, t) = 10 ** random.uniform(-spread, spread, N), 10 ** random.uniform(-spread, spread, 2)
    active = {"Q": s * Q * np.outer(d, d), "a": s * a * d, "b": s * (x @ Q @ x + a @ x) * a.any()}
    slack = {"Q": t * np.diag(d**2), "b": t * 4 * x @ x}
    data = {"q": q * d, "r": 5 - q @ x, "A": A * d, "b": A @ x, "lb": lb, "quadratic": [active, slack]}
    return data, x / d, np.r_[y, lam / s, 0, np.zeros(N)]


every_kind = pytest.mark.parametrize("kind", KINDS)


@every_kind
@pytest.mark.parametrize("seed", range(5))
def test_the_cones_hold_the_same_points(seed, kind):
    problem = Conic.from_data(**planted(seed, kind, spread=3)[0])
    form, x = problem.with_cones, planted(seed, kind, spread=3)[1] * np.random.default_rng(seed).random(N)
    sizes = np.repeat([cone.size for cone in form.cones], [cone.count for cone in form.cones])
    for each, s in zip(problem.quadratic, np.split(form.h - form.G @ x, sizes.cumsum()[:-1]), strict=True):
        assert s[1:] @ s[1:] - s[0] ** 2 == pytest.approx(each.value(x), abs=1e-9 * (s @ s))
        assert s[0] > 0 or each.value(x) > 0
        step = 1e-6 * x
        change = each.value(x + step) - each.value(x - step)
        assert change == pytest.approx(2 * each.gradient(x) @ step, rel=1e-4)


@every_kind
@pytest.mark.parametrize("seed", range(5))
def test_planted_multipliers_prove_the_optimum_and_wrong_ones_do_not(seed, kind):
    data, x, dual = planted(seed, kind)
    problem = Conic.from_data(**data)
    for given in (dual, dual[:-N]):
        evidence = pair(problem, x, given)
        assert max(evidence.violation, evidence.dual_residual, evidence.error) < 1e-10
    for factor in (-1, 0, 1.01):
        evidence = pair(problem, x, dual * np.r_[1, 1, factor, np.ones(N + 1)])
        assert max(evidence.dual_residual, evidence.error) > 1e-4


@pytest.mark.slow
@every_kind
@pytest.mark.parametrize(("seed", "spread"), [(0, 0), (1, 2), (2, 4), (3, 4)])
def test_mixed_scales_fool_no_verdict(seed, spread, kind):
    data, x, _ = planted(seed, kind, spread)
    judged = Judged(FAMILY, **data)
    assert judged.status(x) == "solved"
    # Along the equations, the objective falls exactly where the active constraint is broken.
    A, q = data["A"] * x, data["q"] * x
    downhill = np.linalg.lstsq(A.T, q)[0] @ A - q
    for step in (1e-3, -1e-3):
        wrong = x * (1 + step * downhill / np.linalg.norm(downhill))
        assert judged.status(wrong) not in ("solved", "unverified")
        assert (check(judged.instance.problem, wrong).violation > 1e-6) == (step > 0)


@pytest.mark.slow
def test_claims_of_no_optimum_are_judged():
    ball, claim = [{"Q": np.eye(2), "b": 1}], Solution(None, stop="infeasible")
    assert Judged(FAMILY, q=[1, 1], lb=[0.8, 0.8], quadratic=ball).verdict(claim).correct is True
    assert Judged(FAMILY, q=[1, 1], lb=[0.7, 0.7], quadratic=ball).verdict(claim).correct is False


def assert_planted(problem, found, dual):
    assert problem.objective(found.x) == pytest.approx(5, abs=1e-5)
    evidence = pair(problem, found.x, found.dual)
    assert max(evidence.violation, evidence.dual_residual / 100, evidence.error / 1000) < 1e-5
    assert found.dual[:2] == pytest.approx(dual[:2], abs=1e-2)


@every_kind
def test_an_open_solver_gets_the_cones(kind):
    data, _, dual = planted(0, kind)
    assert_planted(problem := Conic.from_data(**data), clarabel.solve(problem, tol=1e-9), dual)


@both
@every_kind
def test_gurobi_and_copt_solve_the_constraints_as_written(name, kind):
    data, _, dual = planted(0, kind)
    module, problem = load(name), Conic.from_data(**data)
    found = module.solve(problem, tol=1e-9)
    assert_planted(problem, found, dual)
    assert found.dual == pytest.approx(dual, abs=1e-2)


@every_kind
@pytest.mark.usefixtures("mosek_by_clarabel")
def test_mosek_gets_quadratic_rows_unless_there_is_a_cone(kind):
    data, _, dual = planted(0, kind)
    problem = Conic.from_data(**data)
    assert_planted(problem, mosek_conic.solve(problem, tol=1e-9), dual)
    task = mosek_conic.build(problem).task
    assert any(map(task.getnumqconknz, range(task.getnumcon()))) == (kind in KINDS[:2])


@pytest.mark.parametrize("method", [tuned, tuned_pdhg])
def test_a_method_for_linear_constraints_declines(method):
    with pytest.raises(CannotRun, match="only LPs and QPs"):
        method(Conic.from_data(**planted(0, "cone")[0]))


def test_a_method_may_ask_for_the_conic_form():
    problem = Conic.from_data(**planted(0, "ellipsoid")[0])
    form = FORMS["conic"](problem).data
    assert (len(problem.h), len(form.quadratic), sum(cone.count for cone in form.cones)) == (0, 0, 2)
    with pytest.raises(CannotRun):
        FORMS["ranges"](problem)


@pytest.mark.parametrize(
    ("constraint", "lb", "message"),
    [
        ({"Q": [[1, 2], [2, 1]]}, 0, "'risk' is not convex"),
        ({"Q": [[1e12, 0], [0, -1e-12]], "b": 1}, 0, "'risk' is not convex"),
        ({"Q": [[1, 0], [0, -1]], "a": [1, 0]}, 0, "'risk' is not convex"),
        ({"Q": [[1, 0], [0, -1]]}, -1, "'risk' is not convex as written. It would be a second-order cone"),
        ({"Q": np.zeros((2, 2))}, 0, "is zero"),
        ({"Q": [[1e-3, 5e307], [5e307, 1e-3]]}, 0, "'risk' is not convex"),
        ({"Q": [[2, 1], [0, 2]]}, 0, "is a triangle"),
        ({"Q": np.eye(3)}, 0, "must be 2×2"),
        ({"Q": np.eye(2), "c": 1}, 0, "key of a quadratic constraint"),
        ({"Q": np.eye(2), "b": np.nan}, 0, "b of the quadratic constraint 'risk'"),
    ],
)
def test_a_bad_constraint_is_refused_by_name(constraint, lb, message):
    with pytest.raises(InputError, match=message):
        Conic.from_data(q=[1, 1], lb=lb, quadratic=[constraint | {"name": "risk"}])


def test_the_multipliers_of_the_cones_may_be_as_many_as_those_of_the_constraints_and_bounds():
    problem, x = Conic.from_data(q=[3, 4], quadratic=[{"Q": np.eye(2), "b": 25}]), np.array([-3.0, -4])
    for dual in ([0.5, 0, 0], [5.0, 3, 4]):
        assert pair(problem, x, np.array(dual)).dual_residual < 1e-12


@pytest.mark.parametrize("b", [0, 1e-8, 1e-17])
def test_a_tiny_limit_does_not_spoil_the_cone(b):
    problem = Conic.from_data(q=[-2, 1], quadratic=[{"Q": np.diag([1, 0]), "a": [0, -1], "b": b}])
    assert problem.objective(clarabel.solve(problem, tol=1e-8).x) == pytest.approx(-1, abs=1e-6)


@pytest.mark.parametrize("more", [{"b": [1]}, {"A": [1, 1], "b": [1], "h": [1, 2]}])
def test_a_right_hand_side_needs_its_matrix(more):
    with pytest.raises(InputError, match="needs its matrix"):
        Conic.from_data(q=[1, 2], **more)


@both
def test_gurobi_and_copt_tell_an_infeasible_problem_from_an_unbounded_one(name):
    F = np.random.default_rng(0).normal(size=(5, 5))
    risk = {"Q": F.T @ F + np.eye(5), "b": 1e-5}
    problem = Conic.from_data(q=np.arange(5), A=np.ones(5), b=1, lb=0, quadratic=risk)
    assert load(name).solve(problem).stop == "infeasible"
