"""PDHG, Halpern PDHG and ADMM against known answers, their own recurrences and the check."""

import numpy as np
import pytest

from formulations.conic import Conic, SecondOrder, generate
from formulations.core.errors import InputError
from solvers.conic.admm import admm
from solvers.conic.halpern_pdhg import halpern_pdhg
from solvers.conic.pdhg import pdhg
from solvers.conic.rays import descent_ray
from solvers.conic.tuned import tuned
from tests.families.conic.solved_by_hand import (
    CONES,
    CONES_WITHOUT_SOLUTION,
    OPTIMAL,
    WITHOUT_SOLUTION,
    assert_optimal,
    assert_proves,
)

pytestmark = pytest.mark.filterwarnings("error")
each_method = pytest.mark.parametrize("method", [pdhg, halpern_pdhg, admm])
make = Conic.from_data


@each_method
@pytest.mark.parametrize("name", OPTIMAL | CONES)
def test_known_optima(method, name):
    assert_optimal(method, *(OPTIMAL | CONES)[name])


@each_method
@pytest.mark.parametrize("name", WITHOUT_SOLUTION | CONES_WITHOUT_SOLUTION)
def test_rays(method, name):
    assert_proves(method, *(WITHOUT_SOLUTION | CONES_WITHOUT_SOLUTION)[name])


@each_method
def test_crossed_limits(method):
    solution = method(make(q=[1, 1], lb=[0, 2], ub=1))
    assert (solution.stop, solution.message) == (
        "infeasible",
        "Variable 1 has a lower limit above its upper one.",
    )


@each_method
@pytest.mark.parametrize("kind", ["lp", "pagerank", "portfolio", "robust", "max-cut"])
def test_generated_instances(method, kind):
    assert_optimal(method, generate(kind=kind, n=8), accuracy=1e-5, tol=1e-7)


@each_method
@pytest.mark.parametrize(
    "data",
    [
        {"q": [0, 1], "A": [[1, -1], [-1, 1 + 1e-7]], "l": [1, 0]},
        {"q": [-1, 0], "A": [[1, -1], [-1, 1 + 1e-7]], "u": [1, 0]},
        {"q": [-1], "P": [[1e-12]]},
    ],
    ids=["nearly infeasible", "nearly unbounded", "nearly flat"],
)
def test_a_distant_solution_is_not_taken_for_none(method, data):
    assert method(make(**data), max_iterations=400).stop in ("converged", "gave-up")


def test_pdhg_takes_the_steps_of_pock_and_chambolle():
    random = np.random.default_rng(0)
    A, (q, b) = random.normal(size=(5, 5)), random.random((2, 5))
    tau, sigma, (x, y) = 0.998 / abs(A).sum(axis=0) / 2, 0.998 * 2 / abs(A).sum(axis=1), np.zeros((2, 5))
    solution = pdhg(make(q=q, A=A, l=b, lb=0), omega=2, period=1, max_iterations=20)
    for _ in range(20):
        x, old = np.maximum(x - tau * (q + A.T @ y), 0), x
        y = np.minimum(y + sigma * (A @ (2 * x - old) - b), 0)
    assert solution.x == pytest.approx(x)
    assert solution.dual[:5] == pytest.approx(y)


def test_restarts_and_a_changing_penalty_pay():
    problem = make(**generate(kind="portfolio", n=20))
    assert halpern_pdhg(problem, omega=1e3).stop == admm(problem, rho=1e4).stop == "converged"
    limit = 2 * halpern_pdhg(problem, omega=1e3).iterations
    assert pdhg(problem, omega=1e3, max_iterations=limit).stop == "gave-up"
    limit = 2 * admm(problem, rho=1e4).iterations
    assert admm(problem, rho=1e4, adaptive=False, max_iterations=limit).stop == "gave-up"


@each_method
def test_the_tolerance_holds_in_the_units_of_the_problem(method):
    data, rows = generate(n=8), 10.0 ** np.array([-1, 0, 2, 1])
    problem = make(**data | {"A": data["A"] * rows[:, None], "l": data["l"] * rows, "u": data["u"] * rows})
    solution = method(problem, tol=1e-5)
    Ax, (y, w) = problem.A @ solution.x, np.split(solution.dual, [4])
    p, d = problem.q @ solution.x, -problem.u @ y
    assert np.linalg.norm(Ax - Ax.clip(problem.l, problem.u)) <= 1e-5 * (1 + np.linalg.norm(problem.u))
    assert np.linalg.norm(problem.q + problem.A.T @ y + w) <= 1e-5 * (1 + np.linalg.norm(problem.q))
    assert abs(p - d) <= 1e-5 * (1 + abs(p) + abs(d))
    assert p == pytest.approx(problem.q @ tuned(problem).x, rel=1e-2)


@each_method
def test_limits_and_the_callback(method):
    problem, seen = make(**generate()), []
    solution = method(problem, tol=0, period=10, max_iterations=200, callback=lambda x, k: seen.append(k))
    assert (solution.stop, solution.iterations, max(np.diff(seen))) == ("gave-up", seen[-1], 10)
    assert 200 <= solution.iterations < 210
    assert method(problem, tol=0, time_limit=0).stop == "time-limit"


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (pdhg, {"omega": 0}),
        (pdhg, {"period": 0}),
        (halpern_pdhg, {"ruiz": -1}),
        (admm, {"rho": -1}),
        (admm, {"alpha": 2}),
        (admm, {"adaptive": "no"}),
    ],
)
def test_bad_options(method, options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must be"):
        method(make(q=[1], lb=0), **options)


@pytest.mark.parametrize("tilt", [1e-5, 1e-7, 1e-9])
def test_a_ray_that_only_grazes_a_cone_proves_nothing(tilt):
    """‖(t, x)‖ ≤ t forces x = 0, and yet (t, x) = (1, tilt) misses that cone by only tilt²/2."""
    cone = {"G": [[-1, 0], [-1, 0], [0, -1]], "cones": [SecondOrder(3)]}
    assert descent_ray(make(q=[0, -1], **cone), np.array([1, tilt])) is None
    assert descent_ray(make(q=[-1, -1], **cone), np.array([1, tilt])) == pytest.approx([1, 0], abs=2 * tilt)
