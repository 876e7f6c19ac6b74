"""Problems as plain data."""

import numpy as np
import pytest

from formulations.conic.cones import Exponential, Power, SecondOrder, Semidefinite
from formulations.conic.family import FAMILY as CONIC
from formulations.core.errors import CannotRun
from formulations.group_lasso.family import FAMILY as GROUP_LASSO
from formulations.intersection.family import FAMILY as INTERSECTION
from formulations.intersection.objectives import LeastSquares
from formulations.intersection.sets import Ball, Projection
from formulations.two_block.family import FAMILY as TWO_BLOCK
from harness.plugins.problem_data import problem_data


def test_the_planted_solution_is_withheld():
    problem = GROUP_LASSO.build(**GROUP_LASSO.generate(m=4, n=10))
    assert problem.u is not None
    assert problem_data(problem, GROUP_LASSO.keys).keys() == {"A", "b", "mu", "x0"}


def test_cones_keep_their_order_and_a_maximum_is_negated_once():
    cones = [Exponential(3, 2), Power(3, alpha=np.array([[0.25, 0.75]])), Semidefinite(3), SecondOrder(2)]
    problem = CONIC.build(q=[1, 2], G=np.ones((14, 2)), h=1, cones=cones, maximise=True)
    data = problem_data(problem, CONIC.keys)
    assert "maximise" not in data
    np.testing.assert_equal(data["q"], [-1, -2])
    np.testing.assert_equal(data["cones"], {"kind": "eepsq", "size": [3, 3, 3, 3, 2], "alpha": [0.25, 0.75]})


def test_sets_are_described_and_code_is_refused():
    f = LeastSquares(None, [1, 2])
    data = problem_data(INTERSECTION.build(f=f, sets=[Ball(2)]), INTERSECTION.keys)
    np.testing.assert_equal(data["f"], {"kind": "LeastSquares", "g": [1, 2]})
    np.testing.assert_equal(data["sets"], [{"kind": "Ball", "radius": 2, "centre": 0}])
    with pytest.raises(CannotRun, match=r"sets\[1\] is a Python object"):
        problem_data(INTERSECTION.build(f=f, sets=[Ball(), Projection(abs)]), INTERSECTION.keys)


@pytest.mark.parametrize("seed", range(10))
def test_formulas_read_back_as_the_same_functions(seed):
    generator = np.random.default_rng(seed)
    forms = [
        "({} - {})",
        "({} * {})",
        "(-{}^2 / (2 + cos({})))",
        "(1 + abs({} + {}))^-1.5",
        "(3 - {} - 2*{})",
    ]

    def formula(depth):
        if not depth:
            return generator.choice(["a", "c", "-0.5"]).join("()")
        return generator.choice(forms).format(f"({formula(depth - 1)})", formula(depth - 1))

    given = {"x": ["a", "c"], "z": ["w"], "theta2": "0", "g2": ["w", "-2"], "b": [0, 0]}
    problem = TWO_BLOCK.build(theta1=formula(3), g1=[formula(2), formula(1)], **given)
    twin, point = TWO_BLOCK.build(**problem_data(problem, TWO_BLOCK.keys)), generator.normal(size=3)
    assert twin.objective(point) == pytest.approx(problem.objective(point))
    assert twin.residual(point) == pytest.approx(problem.residual(point))
