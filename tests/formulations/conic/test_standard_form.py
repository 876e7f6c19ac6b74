"""The standard form with all of its parts, through each reference solver, and wrong rays."""

from pkgutil import resolve_name

import numpy as np
import pytest

from formulations.conic.check import assessment
from formulations.conic.check.checker import Check
from formulations.conic.cones import Exponential, Power, SecondOrder, Semidefinite
from formulations.conic.problem import Conic
from formulations.outside.catalogue import CONIC_METHODS
from formulations.reference.search import search

INFINITY = np.inf
# At the optimum (2, 1, 0), the bounds x₀ ≤ 2 and x₂ ≥ 0 and the row x₀ + x₁ ≥ 3 are active.
RANGED = Conic.of(
    [-3, 1, 2],
    P=np.diag([1.0, 0, 0]),
    r=7,
    A=[[1, 1, 0], [1, -1, 1], [1, 1, 1], [0, -2, 0]],
    l=[3, -INFINITY, -INFINITY, -9],
    u=[8, 5, INFINITY, 0],
    lb=[-INFINITY, -INFINITY, 0],
    ub=[2, INFINITY, 4],
)


@pytest.mark.parametrize("solver", ["highs", "piqp", "clarabel", "scs"])
def test_each_back_end_gives_the_multipliers_that_hand_calculation_does(solver):
    solution = resolve_name(CONIC_METHODS[solver].function)(RANGED, tol=1e-10)
    assert RANGED.objective(solution.x) == pytest.approx(4)
    assert solution.dual == pytest.approx([-1, 0, 0, 0, 2, 0, -2], abs=1e-6)


@pytest.mark.parametrize("scaled", [True, False])
@pytest.mark.parametrize("solver", ["clarabel", "scs"])
def test_every_cone_in_any_order(solver, scaled):
    """x₀ ≥ e, x₁ ≥ the largest eigenvalue of M, x₂^¼ · 1 ≥ 2, and x₃ ≥ ‖(3, 4)‖."""
    M, psd = np.array([[1.0, 2, 0], [2, 5, 1], [0, 1, -1]]), Semidefinite(6)
    G = np.zeros((15, 4))
    G[2, 0], G[3:9, 1], G[9, 2], G[12, 3] = -1, -psd.coordinates(np.eye(3)[None])[0], -1, -1
    h = np.r_[1, 1, 0, -psd.coordinates(M[None])[0], 0, 1, 2, 0, 3, 4]
    cones = [Exponential(3), psd, Power(3, alpha=np.array([[0.25, 0.75]])), SecondOrder(3)]
    problem = Conic.of(np.ones(4), G=G, h=h, cones=cones)
    found = search(problem, function=CONIC_METHODS[solver].function, scaled=scaled, tol=1e-10)
    assert found.x == pytest.approx([np.e, np.linalg.eigvalsh(M)[-1], 16, 5], rel=1e-6)
    pair = Check(problem).pair(found.x, problem.row_multipliers(found.dual))
    assert max(pair.violation, pair.dual_residual, pair.error) < 1e-6


@pytest.mark.parametrize(
    ("A", "u", "y", "holds"),
    [
        ([[1, -1], [-1, 1]], [0, -1], [1, 1], True),
        ([[1e6, -1e-6], [-1, 1e-12]], [0, -1e-9], [1e-6, 1], True),
        ([[1, -1], [-1, 1]], [0, -1], [-1, -1], False),
        ([[1, -1], [-1, 1]], [1, -1], [1, 1], False),
        ([[1, -1], [-1, 1 - 1e-9]], [0, -1], [1, 1], False),
        ([[1, 1e-15], [-1, 0]], [0, -1], [1, 1], False),
        ([[1, -1], [-1, 1], [1, 1]], [0, -1e-16, 1], [1, 1, 0], False),
        ([[1, -1], [-1, 1], [1, 1]], [0, -1e-9, 1], [1, 1, 0], True),
        ([[1, 0], [-1, 0]], [0.3, -0.1 - 0.2], [1, 1], False),
    ],
)
def test_only_a_balanced_ray_with_room_to_spare_proves_infeasibility(A, u, y, holds):
    assert bool(Check(Conic.of([0, 0], A=A, u=u)).ray("infeasible", np.array(y, float))) == holds


@pytest.mark.parametrize(
    ("data", "d", "holds"),
    [
        ({"q": [1e6, -1e-7], "lb": 0}, [0, 1], True),
        ({"q": [1e6, -1e-7], "lb": 0}, [-1e-20, 1], True),
        ({"q": [1e6, 1e-20], "lb": 0}, [-1e-20, 1], False),
        ({"q": [1, -1], "lb": 0}, [1, 1], False),
        ({"q": [0, -1], "P": np.diag([1, 1e-20])}, [0, 1], False),
        ({"q": [0, -1], "A": [[1e9, 1e-9]], "u": 1, "lb": 0}, [0, 1], False),
        ({"q": [-1, 0], "G": [[0, -1], [-1, 0]], "cones": [SecondOrder(2)]}, [1, 1], True),
        ({"q": [-1, 0], "G": [[0, -1], [-1, 0]], "cones": [SecondOrder(2)]}, [1, 1 - 1e-9], False),
    ],
)
def test_only_a_direction_that_no_row_or_curvature_stops_proves_unboundedness(data, d, holds):
    assert bool(Check(Conic.of(**data)).ray("unbounded", np.array(d, float))) == holds


@pytest.mark.parametrize("off", [-1e-3, 0, 1e-3, 10])
def test_an_answer_whose_fixed_variable_is_off_proves_no_false_bound(off):
    problem = Conic.from_data(P=np.eye(2), q=[-1, 3], lb=[-5, 2], ub=[5, 2])
    x = np.array([1, 2 + off])
    assert problem.objective(x) - assessment.pair(problem, x, np.zeros(2)).drop <= 7.5 + 1e-12
