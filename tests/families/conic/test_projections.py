"""The projections, by the conditions that define them, by hand, and against Clarabel."""

import clarabel
import numpy as np
import pytest
from scipy import sparse

from formulations.conic import Exponential, Power, SecondOrder, Semidefinite
from formulations.core.errors import InputError
from formulations.outside.clarabel import row_order
from solvers.conic.projections import project

pytestmark = pytest.mark.filterwarnings("error")


def power(size, count, random, spread=3):
    weights = 10 ** random.uniform(-spread, 0, (count, size - 1))
    return Power(size, count, alpha=weights / weights.sum(axis=1, keepdims=True))


CONES = {
    "second-order 1": lambda count, random: SecondOrder(1, count),
    "second-order 4": lambda count, random: SecondOrder(4, count),
    "semidefinite 1": lambda count, random: Semidefinite(1, count),
    "semidefinite 4": lambda count, random: Semidefinite(10, count),
    "exponential": lambda count, random: Exponential(3, count),
    "power 3": lambda count, random: power(3, count, random),
    "power 6": lambda count, random: power(6, count, random),
}


def mixed(cone, random, decades):
    """Entries of sizes up to 10^±decades, of which a tenth are 0."""
    shape = cone.count, cone.size
    return (
        random.normal(size=shape)
        * 10 ** random.uniform(-decades, decades, shape)
        * (random.random(shape) > 0.1)
    )


def holds(cone, s, slack, dual=False):
    """Whether moving each entry of s by up to `slack` reaches the cone or its dual, by their definitions."""
    if isinstance(cone, SecondOrder):
        return np.linalg.norm(s[:, 1:], axis=1) <= s[:, 0] + slack
    if isinstance(cone, Semidefinite):
        return np.linalg.eigvalsh(cone.matrices(s))[:, 0] >= -slack
    if isinstance(cone, Power):
        x = (s[:, :-1] + slack) / (cone.alpha if dual else 1)
        return (x >= 0).all(axis=1) & (abs(s[:, -1]) - slack <= (abs(x) ** cone.alpha).prod(axis=1))
    x, y, z = (s[:, 0] - s[:, 1], -s[:, 0], s[:, 2]) if dual else s.T
    with np.errstate(all="ignore"):
        return (y + slack > 0) & ((y + slack) * np.exp((x - slack) / (y + slack)) <= z + slack)


@pytest.mark.parametrize("decades", [0, 2, 8, 20, 150])
@pytest.mark.parametrize("name", CONES)
def test_moreau_decomposition_and_idempotence(name, decades):
    """p is the projection of v exactly if p is in the cone, p − v in its dual, and the two are orthogonal."""
    random = np.random.default_rng(decades)
    cone = CONES[name](1000, random)
    v = mixed(cone, random, decades)
    p = project([cone], v.ravel()).reshape(v.shape)
    again = project([cone], p.ravel()).reshape(v.shape)
    size = abs(v).max(axis=1, keepdims=True).clip(1e-300)
    v, p, again = v / size, p / size, again / size
    assert holds(cone, p, 1e-13).all()
    assert holds(cone, p - v, 1e-12, dual=True).all()
    assert abs((p * (p - v)).sum(axis=1)).max() <= 1e-13
    assert abs(again - p).max() <= 1e-13


@pytest.mark.parametrize("name", CONES)
def test_a_point_of_the_boundary_is_found_from_along_its_normal(name):
    random = np.random.default_rng(0)
    cone = CONES[name](500, random)
    v = random.normal(size=(cone.count, cone.size))
    p = project([cone], v.ravel()).reshape(v.shape)
    near, far = 10 ** random.uniform(-12, 0, (2, cone.count, 1))
    assert project([cone], (near * p + far * (v - p)).ravel()) == pytest.approx((near * p).ravel(), abs=1e-12)


def clarabel_cones(cone):
    if isinstance(cone, Power):
        return [clarabel.GenPowerConeT([*each[:-1], 1 - sum(each[:-1])], 1) for each in cone.alpha]
    if isinstance(cone, Semidefinite):
        return [clarabel.PSDTriangleConeT(cone.order)] * cone.count
    each = (
        clarabel.ExponentialConeT() if isinstance(cone, Exponential) else clarabel.SecondOrderConeT(cone.size)
    )
    return [each] * cone.count


@pytest.mark.parametrize("seed", range(5))
def test_a_product_of_cones_against_clarabel(seed):
    random = np.random.default_rng(seed)
    cones = [
        SecondOrder(4, 2),
        Semidefinite(6, 2),
        Exponential(3, 4),
        power(3, 2, random, 1),
        power(5, 2, random, 1),
    ]
    v = np.concatenate([mixed(cone, random, 1).ravel() for cone in cones])
    identity, settings = sparse.eye_array(len(v), format="csc"), clarabel.DefaultSettings()
    settings.verbose = False
    G, theirs = -identity[row_order(cones, 0)], [each for cone in cones for each in clarabel_cones(cone)]
    x = np.array(clarabel.DefaultSolver(identity, -v, G, 0 * v, theirs, settings).solve().x)
    p = project(cones, v)
    assert np.linalg.norm(p - v) == pytest.approx(np.linalg.norm(x - v), rel=1e-6)
    assert p == pytest.approx(x, abs=1e-3 * abs(v).max())  # An interior-point method gives half the digits.


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
@pytest.mark.parametrize(
    ("cone", "v", "nearest"),
    [
        (SecondOrder(3), [1, 3, 4], [3, 1.8, 2.4]),
        (SecondOrder(3), [-5, 3, 4], [0, 0, 0]),
        (Semidefinite(3), [0, 2 * 2**0.5, 0], [1, 2**0.5, 1]),
        (Exponential(3), [1, 2, 0], [0, 1, 1]),
        (Exponential(3), [-2, -1, 3], [-2, 0, 3]),
        (Exponential(3), [0, 0, 0], [0, 0, 0]),
        (Power(3, alpha=np.array([[0.5, 0.5]])), [0, 0, -3], [1, 1, -1]),
        (Power(4, alpha=np.array([[0.2, 0.3, 0.5]])), [2, -1, 3, 0], [2, 0, 3, 0]),
    ],
)
def test_by_hand(cone, v, nearest, scale):
    assert project([cone], scale * np.array(v)) / scale == pytest.approx(nearest, abs=1e-14)


@pytest.mark.parametrize("name", CONES)
def test_a_cone_that_is_not_finite_spoils_no_other(name):
    cone = CONES[name](3, np.random.default_rng(0))
    v = np.ones((3, cone.size))
    finite = project([cone], v.ravel()).reshape(v.shape)
    v[0, 0], v[1, -1] = np.nan, np.inf
    p = project([cone], v.ravel()).reshape(v.shape)
    assert np.isnan(p[:2]).all()
    assert p[2] == pytest.approx(finite[2], abs=1e-15)


def test_no_cones_and_a_wrong_length():
    assert project((), []).shape == (0,)
    with pytest.raises(InputError, match="length 2, but the cones have 3 entries"):
        project([SecondOrder(3)], [1, 2])
