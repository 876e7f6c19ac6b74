import cvxpy as cp
import numpy as np
import pytest

from formulations.conic.cones import Exponential, Power, SecondOrder, Semidefinite, symmetric_basis

COUNT = 200
ALPHA = np.array([0.2, 0.3, 0.5])
CONES = {
    "second-order": (SecondOrder(4, COUNT), lambda s: cp.SOC(s[0], s[1:])),
    "psd": (Semidefinite(6, COUNT), lambda s: cp.reshape(symmetric_basis(3) @ s, (3, 3), "C") >> 0),
    "exponential": (Exponential(3, COUNT), lambda s: cp.ExpCone(s[0], s[1], s[2])),
    "power": (
        Power(4, COUNT, alpha=np.tile(ALPHA, (COUNT, 1))),
        lambda s: cp.geo_mean(s[:3], ALPHA) >= cp.abs(s[3]),
    ),
}
pytestmark = [pytest.mark.parametrize("name", CONES), pytest.mark.filterwarnings("ignore")]


def sample(cone, seed, decades):
    random = np.random.default_rng(seed)
    shape = (COUNT, cone.size)
    return (
        random.normal(size=shape)
        * 10 ** random.uniform(-decades, decades, shape)
        * (random.random(shape) < 0.9)
    )


def test_a_move_ends_in_the_cone_and_is_not_much_longer_than_the_distance(name):
    cone, constraint = CONES[name]
    s = sample(cone, 0, 0.3)
    e = cone.move(s, np.ones_like(s))
    nearest, target = cp.Variable(cone.size), cp.Parameter(cone.size)
    model = cp.Problem(cp.Minimize(cp.norm(nearest - target)), [constraint(nearest)])
    for point, move in zip(s[:20], e, strict=False):
        target.value = point
        assert np.linalg.norm(move) <= 4 * model.solve(cp.CLARABEL) + 1e-6
        target.value = point + move
        assert model.solve(cp.CLARABEL) < 1e-6


@pytest.mark.parametrize("decades", [0, 6])
def test_points_of_the_cone_and_of_its_dual_have_no_negative_product(name, decades):
    cone = CONES[name][0]
    s = sample(cone, 1, decades)
    moved, y = s + cone.move(s, np.abs(s).clip(1e-6)), sample(cone, 2, decades)
    dual = cone.into_dual(y)
    terms = (np.abs(s) + np.abs(moved)) @ (np.abs(y) + np.abs(dual)).T
    assert (moved @ dual.T >= -1e-9 * terms).all()
    assert np.abs(cone.into_dual(dual) - dual).max(axis=1) == pytest.approx(0, abs=1e-7 * np.abs(y).max())


def test_cuts_tell_inside_from_outside(name):
    cone = CONES[name][0]
    s = sample(cone, 3, 1)
    sizes = np.ones_like(s)
    e = cone.move(s, sizes)
    excess, left = (np.max([each for _, each in cone.cuts(point, sizes)], axis=0) for point in (s, s + e))
    assert (excess >= 0.7 * np.linalg.norm(e, axis=1))[e.any(axis=1)].all()
    assert left.max() < 1e-7
