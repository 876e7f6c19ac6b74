"""Small programmes whose answers are known, and what is asked of each of our methods on them."""

import numpy as np
import pytest

from formulations.conic import Conic, Exponential, Power, SecondOrder, Semidefinite
from formulations.conic.check.assessment import check, pair, proves

INF, ROOT = np.inf, np.sqrt(2)

OPTIMAL = {
    "inequalities": ({"q": [-3, -5], "A": [[1, 0], [0, 2], [3, 2]], "u": [4, 12, 18], "lb": 0}, -36),
    "maximum": ({"q": [1, 2], "r": 4, "A": [[1, 1]], "l": 1, "u": 3, "lb": 0, "ub": 2, "maximise": True}, -9),
    "dependent equations": ({"q": [1, 2], "A": [[1, 1], [2, 2]], "l": [1, 2], "u": [1, 2], "lb": 0}, 1),
    "only bounds": ({"q": [1, -1, 0], "lb": [2, -INF, -INF], "ub": [INF, 5, INF]}, -3),
    "no constraints": ({"P": [[2, 1], [1, 2]], "q": [-3, -3]}, -3),
    "nothing at all": ({"q": [0, 0], "r": 2}, 2),
    "empty and free rows": (
        {"q": [1, 1], "A": [[0, 0], [1, 5], [1, 2]], "l": [-1, -INF, 2], "u": [0, INF, INF], "lb": 0},
        1,
    ),
    "a fixed variable": (
        {"P": [[2, 1], [1, 2]], "q": [0, 0], "A": [[1, 1]], "l": 4, "lb": [3, -INF], "ub": [3, INF]},
        13,
    ),
    "all fixed, up to rounding": (
        {"q": [1, 1, 1], "A": [[1, 1, -1]], "l": 0, "u": 0, "lb": [0.1, 0.2, 0.3], "ub": [0.1, 0.2, 0.3]},
        0.6,
    ),
    "one feasible point": ({"q": [1, -2], "A": [[1, 1]], "l": 2, "lb": 0, "ub": 1}, -1),
}
"""The data, and the least value of what is minimised."""

DISC = {"G": [[0, 0], [-1, 0], [0, -1]], "h": [1, 0, 0], "cones": [SecondOrder(3)]}
CONES = {
    "second-order": (DISC | {"q": [3, 40], "G": [[0, 0], [-1, 0], [0, -10]]}, -5),
    "quadratic over a disc": (DISC | {"P": np.eye(2), "q": [-3, -4]}, -4.5),
    "semidefinite": ({"q": [1], "G": [[-1], [0], [-1]], "h": [-2, ROOT, -2], "cones": [Semidefinite(3)]}, 3),
    "exponential": (
        {"q": [-2, 1], "G": [[-1, 0], [0, 0], [0, -1]], "h": [0, 1, 0], "cones": [Exponential(3)]},
        2 - 2 * np.log(2),
    ),
    "power": (
        {"q": [0, 0, 0, -1], "A": [[1, 1, 1, 0]], "u": 1, "G": -np.eye(4)}
        | {"cones": [Power(4, alpha=np.array([[0.25, 0.25, 0.5]]))]},
        -np.sqrt(1 / 8),
    ),
}

WITHOUT_SOLUTION = {
    "rows that conflict": ({"q": [1, 1], "A": [[1, 2], [2, 4]], "l": [3, -INF], "u": [INF, 5]}, "infeasible"),
    "a row beyond the bounds": ({"q": [1, 1], "A": [[1, 1]], "l": 3, "lb": 0, "ub": 1}, "infeasible"),
    "an empty row": ({"q": [1], "A": [[0]], "l": 1, "lb": 0}, "infeasible"),
    "a row of fixed variables": ({"q": [1, 1], "A": [[2, 0]], "u": 1, "lb": [1, 0], "ub": 1}, "infeasible"),
    "a ray but no point": ({"q": [-1, 0], "A": [[0, 1], [0, 1]], "l": [1, -INF], "u": [2, 0]}, "infeasible"),
    "a free cost": ({"q": [1, 0]}, "unbounded"),
    "along an equation": ({"q": [-1, 0], "A": [[1, -3]], "l": 1, "u": 1, "lb": 0}, "unbounded"),
    "where P is flat": ({"P": [[1, -1], [-1, 1]], "q": [-1, 0], "lb": 0}, "unbounded"),
    "beside a fixed variable": ({"q": [1, -1], "A": [[1, 1]], "l": 3, "lb": 1, "ub": [1, INF]}, "unbounded"),
}

CONES_WITHOUT_SOLUTION = {
    "outside a disc": (DISC | {"q": [0, 1], "lb": [2, -INF]}, "infeasible"),
    "a negative trace": (
        {"q": [1], "G": [[1], [0], [-1]], "h": [-1, 1, -1], "cones": [Semidefinite(3)]},
        "infeasible",
    ),
    "up an epigraph": ({"q": [1, 0, -1], "G": -np.eye(3), "cones": [Exponential(3)]}, "unbounded"),
    "inside a cone": ({"q": [-1, 0.5, 0], "G": -np.eye(3), "cones": [SecondOrder(3)]}, "unbounded"),
}


def assert_optimal(method, data, optimum=None, accuracy=1e-6, **options):
    """The check must find that the multipliers prove the point optimal."""
    problem = Conic.from_data(**data)
    solution = method(problem, **{"tol": 1e-9} | options)
    assert solution.stop == "converged"
    assert solution.dual.shape == (len(problem.l) + len(problem.h) + len(problem.q),)
    found, proof = check(problem, solution.x), pair(problem, solution.x, solution.dual)
    assert max(found.violation, proof.dual_residual, proof.error / max(abs(found.objective), 1)) <= accuracy
    y, z, w = np.split(solution.dual, np.cumsum([len(problem.l), len(problem.h)]))
    balance = problem.P @ solution.x + problem.q + problem.A.T @ y + problem.G.T @ z + w
    assert abs(balance).max() <= accuracy * (1 + abs(problem.q).max())
    if optimum is not None:
        assert found.objective == pytest.approx(optimum, rel=accuracy, abs=accuracy)
    return solution


def assert_proves(method, data, claim):
    problem = Conic.from_data(**data)
    solution = method(problem)
    assert solution.stop == claim
    assert proves(problem, claim, solution.ray)
    if claim == "unbounded":
        assert check(problem, solution.x).violation <= 1e-8
