"""A cone is one class, and the check and our methods use different parts of it."""

import numpy as np
import pytest

from formulations.conic.cones import Cone, Exponential, Power, SecondOrder, Semidefinite
from formulations.conic.family import FAMILY
from formulations.core.errors import CannotRun
from formulations.outside import clarabel, scs
from solvers.conic.admm import admm


class Orthant(Cone):
    """A further cone, with only what the interface requires."""

    title = "orthant"

    def project(self, v):
        return np.maximum(v, 0)

    def move(self, s, sizes):
        return np.maximum(-s, 0)

    def into_dual(self, y):
        return np.maximum(y, 0)

    def surrounds(self, s, doubt):
        return (s >= doubt).all(axis=1)

    def nudged(self, s, doubt):
        return s + doubt


def test_a_new_cone_is_solved_by_our_methods_checked_and_declined_by_the_outside_solvers():
    problem = FAMILY.build(q=[1, 2], G=-np.eye(2), h=[-1, -3], cones=[Orthant(2)])
    found = admm(problem, tol=1e-9)
    assert found.x == pytest.approx([1, 3])
    assert "1 orthant cone" in FAMILY.describe(problem)
    for solve in (clarabel.solve, scs.solve):
        with pytest.raises(CannotRun, match="has no orthant cone"):
            solve(problem)
    assert FAMILY.verifier.pair(problem, found.x, found.dual, 1e-6).error < 1e-7
    assert FAMILY.check(problem, np.array([1, 2.9])).violation > 1e-2


@pytest.mark.parametrize(
    "cone", [SecondOrder(3), Semidefinite(3), Exponential(3), Power(3, alpha=np.full((1, 2), 0.5))]
)
def test_the_check_and_our_methods_share_no_projection(cone, monkeypatch):
    problem = FAMILY.build(P=np.eye(3), q=[-1, 2, 3], G=-np.eye(3), cones=[cone])
    with monkeypatch.context() as patch:
        for name in ("move", "into_dual", "cuts", "surrounds"):
            patch.setattr(type(cone), name, None)
        found = admm(problem, tol=1e-9)
    monkeypatch.setattr(type(cone), "project", None)
    assert FAMILY.verifier.pair(problem, found.x, found.dual, 1e-6).error < 1e-6
    assert all(
        max(errors(problem, found.x, found.dual).values()) < 1e-6 for errors in FAMILY.criteria.values()
    )
