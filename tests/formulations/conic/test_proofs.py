"""Exact sums, refinement and rays, against rational arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from formulations.conic import rotation
from formulations.conic.check import exact
from formulations.conic.check.checker import Check
from formulations.conic.cones import Exponential, Power, SecondOrder, Semidefinite
from formulations.conic.family import FAMILY
from formulations.conic.problem import Conic
from formulations.reference.polish import _edge_equations
from tests.families.conic.test_references import judged
from tests.judging import Judged

CONES = [
    SecondOrder(4, 200),
    Semidefinite(6, 200),
    Exponential(3, 200),
    Power(4, 200, alpha=np.tile([0.2, 0.3, 0.5], (200, 1))),
]
rational = np.frompyfunc(Fraction, 1, 1)


@pytest.mark.parametrize("seed", range(10))
def test_a_slack_is_rounded_only_once(seed):
    random = np.random.default_rng(seed)
    M, v = (random.normal(size=shape) * 10.0 ** random.integers(-8, 9, shape) for shape in ((6, 5), 5))
    M[0], v[0] = 0, 0
    b = M @ v
    assert list(exact.slack(sparse.csr_array(M), b, v)) == list(
        (rational(b) - rational(M) @ rational(v)).astype(float)
    )


def test_whole_numbers_and_short_fractions_count_as_unrounded():
    assert exact.is_unrounded(np.array([0, -3, 0.375, 2.0**-40, 2**53 - 1]))
    assert not exact.is_unrounded(np.array([1, 1 / 3]))


@pytest.mark.parametrize("size", [2e4, 1e7, 1e10, 1e13])
@pytest.mark.parametrize("factor", [1, 0.7])
def test_a_null_vector_makes_no_proof_of_solvable_equations(size, factor):
    """They hold at (size + 1, size). With the factor 0.7 they are rounded, and may truly conflict."""
    k = np.array([0.0, 2, 5, 9])
    A = factor * np.column_stack([size + k, -size - k - 1])
    check = Check(Conic.of([1, 1], A=A, l=factor * k, u=factor * k))
    for weight in 10.0 ** np.arange(12):
        found = check.ray(
            "infeasible", np.array([1, 0, 0, -1]) + weight * np.array([3, -5, 2, 0]), np.full(2, size)
        )
        assert found is None or (factor != 1 and found.margin < 1e-15)


@pytest.mark.parametrize("degree", [2, 3, 4])
@pytest.mark.parametrize("first", [11, 2011])
@pytest.mark.slow
def test_a_polynomial_fit_is_never_unbounded(degree, first):
    V, g = (
        np.vander(np.arange(first, first + 10.0), degree + 1),
        np.random.default_rng(degree).integers(5, 15, 10),
    )
    found = Judged(FAMILY, seconds=5, without=("highs", "tuned"), P=V.T @ V, q=-g @ V).reference
    fit = np.polynomial.Polynomial.fit(np.arange(10), g, degree)(np.arange(10))
    assert found.kind != "unbounded"
    if exact.is_unrounded(V.T @ V) and found.objective is not None:
        assert found.objective == pytest.approx(-fit @ fit / 2, rel=1e-7)


def test_rows_that_are_dependent_but_for_their_rounding_are_proved_only_to_rounding():
    rounded = Check(Conic.of([0, 0], A=[[0.1, 0.3], [0.3, 0.9]], l=[1, 5], u=[1, 5]))
    assert not rounded.ray("infeasible", np.array([3.0, -1])).exact
    whole = Check(Conic.of([0, 0], A=[[2**51, 2**51 + 1], [2**51 + 1, 2**51 + 2]], l=[1, 5], u=[1, 5]))
    assert whole.ray("infeasible", np.array([1.0, -1])) is None


def test_a_rough_ray_is_refined_into_an_exact_one():
    check = Check(Conic.of([0, 0], A=[[1, -1], [-3, 3]], u=[0, -3]))
    found = check.ray("infeasible", np.array([3.00001, 1]))
    assert (found.exact, found.margin) == (True, pytest.approx(0.5, rel=1e-4))


def test_a_tilt_along_a_cone_proves_nothing():
    """x² ≤ t and x ≥ 1e9 hold at t = 1e18."""
    problem = Conic.of(
        [0, 0], lb=[1e9, -np.inf], G=[[0, -1], [0, -1], [-2, 0]], h=[1, -1, 0], cones=[SecondOrder(3)]
    )
    assert Check(problem).ray("infeasible", np.array([2e-8, 1, -1, -1e-8])) is None


@pytest.mark.parametrize("cone", CONES, ids=lambda cone: type(cone).__name__)
def test_a_cone_surrounds_just_the_points_that_are_safely_inside(cone):
    random = np.random.default_rng(0)
    s = random.normal(0.7, 1, (cone.count, cone.size)) ** 3
    with np.errstate(all="ignore"):
        inside = ~cone.move(s, np.ones_like(s)).any(axis=1)
        assert inside.any()
        assert list(cone.surrounds(s, 1e-12 * np.abs(s))) == list(inside)
        safe, nudged = cone.surrounds(s, 0.1 * np.abs(s)), s * random.choice([0.9, 1.1], s.shape)
        assert not cone.move(nudged, np.ones_like(s))[safe].any()
        mapped = (cone.from_dual() @ cone.into_dual(s).ravel()).reshape(s.shape)
        assert np.abs(cone.move(mapped, np.ones_like(s))).max() < 1e-9
    assert cone.surrounds(0 * s, 0 * s).all()


@pytest.mark.parametrize(
    "cone", [Exponential(3), Power(3, alpha=np.array([[0.3, 0.7]]))], ids=["exp", "power"]
)
def test_the_equations_of_an_edge_have_the_slopes_that_they_state(cone):
    s = np.array([[1, 1, np.e]] if isinstance(cone, Exponential) else [[2, 3, 2**0.3 * 3**0.7]])
    y = np.array(
        [[-1, 0, 1 / np.e]] if isinstance(cone, Exponential) else [[0.15 * s[0, 2], 0.7 / 3 * s[0, 2], -1]]
    )
    S, Y, miss = _edge_equations(cone.edge(s), s, y)
    ds, dy = 1e-6 * np.random.default_rng(0).normal(size=(2, 1, 3))
    assert miss == pytest.approx(0 * miss, abs=1e-15)
    miss = _edge_equations(cone.edge(s + ds), s + ds, y + dy)[2]
    assert miss[0] == pytest.approx(Y[0] @ dy[0] - S[0] @ ds[0], abs=1e-10)


def test_balancing_a_rotated_cone_keeps_its_points_and_its_multipliers_meaning():
    problem = Conic.of([0, 1], G=[[0, -1], [0, 1], [-2, 0]], h=[1, 1, 0], cones=[SecondOrder(3)])
    exponents = rotation.exponents_at(problem.rows, np.array([2.0**20, 2.0**40]))
    rows, y = rotation.balanced(problem, exponents).rows, np.array([5.0, 3, 4])
    assert list(rows.b - rows.A @ [2.0**20, 2.0**40]) == [2.0**21, 0, 2.0**21]
    original = rotation.original_multipliers(problem.rows, exponents, y)
    assert problem.rows.b @ original == pytest.approx(rows.b @ y)


@pytest.mark.parametrize(
    ("name", "kinds"), [("infeas_messy_10_10_2", {"infeasible"}), ("weak_clean_10_10_2", {"none"})]
)
@pytest.mark.slow
def test_liu_and_patakis_sdps(name, kinds, test_set):
    assert judged(test_set(f"liu-pataki/{name}.mat")).reference.kind in kinds


@pytest.mark.parametrize("degree", [2, 3, 4, 5])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_huge_coefficients_that_cancel_hide_no_residual(degree, seed):
    """A fit to years, with the residuals as variables."""
    V, g = np.vander(np.arange(2011.0, 2021), degree + 1), np.random.default_rng(seed).integers(5, 15, 10)
    P, A = np.diag(np.repeat([0, 2], [degree + 1, 10])), np.hstack([V, -np.eye(10)])
    found = Judged(FAMILY, seconds=5, without=("highs", "tuned"), P=P, q=0 * P[0], A=A, l=g, u=g).reference
    residual = np.polynomial.Polynomial.fit(np.arange(10), g, degree)(np.arange(10)) - g
    assert found.objective == pytest.approx(residual @ residual, rel=1e-6) or (
        found.kind == "none" and degree > 2
    )


def test_a_borderline_instance_gets_the_optimum_of_its_relaxation():
    data = {"q": [1, 2], "A": np.ones((2, 2)), "l": [1e9 + 1, -np.inf], "u": [np.inf, 1e9], "lb": [0, 0]}
    found = Judged(FAMILY, without=("tuned",), **data).reference
    assert (found.kind, found.objective) == ("borderline", pytest.approx(1e9, rel=1e-7))
