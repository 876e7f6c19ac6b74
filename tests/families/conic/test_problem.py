import pickle

import cvxpy as cp
import numpy as np
import pytest

from formulations.conic import Conic, Exponential, Power, SecondOrder, Semidefinite, generate
from formulations.conic.check.assessment import proves
from formulations.conic.family import FAMILY
from formulations.core.errors import InputError
from formulations.core.solution import Solution
from tests.judging import Judged


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({}, "q is missing"),
        ({"q": [1, np.nan]}, r"q\[1\] is NaN"),
        ({"q": [1], "A": [[1, 2]], "u": 1}, "must have 1 columns"),
        ({"q": [1], "A": [[2]]}, "A needs limits"),
        ({"q": [1], "A": [[2]], "l": [1, 2]}, "l has 2 entries"),
        ({"q": [1], "lb": np.inf}, "no number can meet"),
        ({"q": [1, 1], "P": [[1, 2], [2, 1]]}, "eigenvalue -1, so the objective is not convex"),
        ({"q": [1], "P": [[1]], "maximise": True}, "eigenvalue 1, so its maximisation is not convex"),
        ({"q": [1, 1], "P": [[1, 0.5], [0.2, 1]]}, "not symmetric"),
        ({"q": [1], "G": [[1]], "cones": [SecondOrder(2)]}, "the cones have 2 entries"),
        ({"q": [1], "G": np.ones((2, 1)), "cones": [Semidefinite(2)]}, "no Semidefinite cone of 2"),
        ({"q": [1], "G": np.ones((3, 1)), "cones": {"p": [1.5]}}, "positive exponents"),
        ({"q": [1], "cones": {"z": 1}}, "unknown kind of cone"),
        ({"c": [1], "q": [1]}, "do not make a programme"),
    ],
)
def test_bad_data_are_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        FAMILY.build(**data)


def test_an_identity_at_the_foot_of_A_gives_the_bounds():
    problem = Conic.from_data(q=[1, 1], A=[[1, 2], [1, 0], [0, 1]], l=[1, 0, -1e20], u=[2, 1e30, 5])
    assert problem.A.toarray().tolist() == [[1, 2]]
    assert (problem.lb.tolist(), problem.ub.tolist()) == ([0, -np.inf], [np.inf, 5])


def test_equal_cones_are_joined():
    cones = Conic.from_data(
        q=[1], G=np.ones((18, 1)), cones={"q": [3, 3], "s": [2], "ep": 1, "p": [0.2, 0.5]}
    ).cones
    assert [(type(c), c.count) for c in cones] == [
        (SecondOrder, 2),
        (Semidefinite, 1),
        (Exponential, 1),
        (Power, 2),
    ]
    assert cones[-1].alpha.tolist() == [[0.2, 0.8], [0.5, 0.5]]


def test_a_copy_does_not_inherit_the_single_form():
    problem = Conic.from_data(**generate())
    assert problem.rows.equations == 15
    assert vars(pickle.loads(pickle.dumps(problem))).keys() < vars(problem).keys()


@pytest.mark.parametrize("kind", ["lp", "pagerank", "portfolio", "robust", "max-cut"])
def test_each_generator_has_a_verified_optimum_that_a_moved_point_misses(kind):
    judged = Judged(FAMILY, **generate(kind=kind, n=12, seed=1))
    assert judged.reference.kind in ("certified", "solver")
    assert judged.status(judged.point) == "solved"
    assert judged.status(judged.point + 1e-3) == "inaccurate"


def test_the_pagerank_lp_is_solved_by_the_power_method():
    data = generate(kind="pagerank", n=40, entries=2)
    S = (data["A"].toarray()[:-1] + np.eye(40)) / 0.85
    assert S.sum(axis=0) == pytest.approx(1)
    rank = np.linalg.solve(np.eye(40) - 0.85 * S, np.full(40, 0.15 / 40))
    assert Judged(FAMILY, **data).point == pytest.approx(rank)


def test_the_max_cut_programme_is_the_dual_of_the_relaxation():
    data = generate(kind="max-cut", n=8, entries=2)
    quarter_laplacian, X = -data["cones"][0].matrices(data["h"][None])[0], cp.Variable((8, 8), PSD=True)
    relaxation = cp.Problem(cp.Maximize(cp.trace(quarter_laplacian @ X)), [cp.diag(X) == 1]).solve(
        cp.CLARABEL
    )
    assert Judged(FAMILY, **data).reference.objective == pytest.approx(relaxation, rel=1e-6)


@pytest.mark.parametrize("limits", [{"lb": 2, "ub": 1}, {"A": [[3]], "l": 2, "u": 1}])
def test_limits_that_cross_are_infeasible(limits):
    judged = Judged(FAMILY, q=[1], **limits)
    assert judged.reference.kind == "infeasible"
    assert judged.verdict(Solution(None, stop="infeasible")).correct


def test_a_ray_that_grazes_a_cone_proves_nothing():
    # ‖(t, x)‖ ≤ t holds x at 0, but t = 1 and x = 1e-9 miss the cone by less than rounding.
    cone = [SecondOrder(3)]
    bounded = Conic.from_data(q=[0, -1], G=[[-1, 0], [-1, 0], [0, -1]], cones=cone)
    assert not proves(bounded, "unbounded", np.array([1, 1e-9]))
    widened = Conic.from_data(q=[0, -1], G=[[-2, 0], [-1, 0], [0, -1]], cones=cone)
    assert proves(widened, "unbounded", np.array([1.0, 1]))


def test_an_empty_row_whose_limit_is_noise_can_be_met():
    judged = Judged(FAMILY, q=[1], A=[[0], [2]], l=[1e-16, 2])
    assert judged.status([1]) == "solved"
