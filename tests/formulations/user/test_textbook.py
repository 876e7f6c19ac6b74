"""A slice of `textbook`, against Clarabel on the same models in units that suit it; and closed forms."""

import cvxpy as cp
import numpy as np
import pytest

from formulations.core.errors import InputError
from formulations.user.family import cvxpy_family
from tests.formulations.user.textbook import by_clarabel, reference_of
from tests.judging import Judged

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "name", ["markowitz_in_dollars", "oscillating_masses", "risk_parity", "water_filling"]
)
def test_a_model_that_clarabel_nearly_solves_gets_its_value(name):
    assert reference_of(name).reference.objective == pytest.approx(by_clarabel(name)[0], rel=1e-4)


@pytest.mark.parametrize(
    "name",
    ["network_utility_in_bits", "least_delay_in_bits", "minimum_energy_with_a_limit", "photon_deconvolution"],
)
def test_a_model_that_defeats_clarabel_gets_a_reference(name):
    assert reference_of(name).reference.kind in ("solver", "certified")


CLOSED_FORMS = {
    "huge ball": (lambda x: (cp.sum(x), [cp.sum_squares(x) <= 3e20]), -3e10),
    "tiny ball": (lambda x: (cp.sum(x), [cp.sum_squares(x) <= 3e-20]), -3e-10),
    "huge exponential": (lambda x: (cp.sum(cp.exp(x)), [x >= 20]), 3 * np.exp(20)),
    "root at 0": (lambda x: (-cp.sum(cp.sqrt(x)), [x >= 0, x <= [0, 4, 1e8]]), -10002),
    "power cone at 0": (lambda x: (-cp.sum(cp.power(x, 0.25, approx=False)), [x >= 0, x <= [0, 16, 1]]), -3),
    "entropy at 0": (lambda x: (-cp.sum(cp.entr(x)), [x[0] == 0, cp.sum(x) == 1]), -np.log(2)),
    "huge entropy": (lambda x: (-cp.sum(cp.entr(x)), [cp.sum(x) == 3e9]), 3e9 * np.log(1e9)),
    "link of no capacity": (lambda x: (-cp.sum(cp.sqrt(x)), [x >= 0, x[0] + x[1] <= 0, x[2] <= 9]), -3),
}


@pytest.mark.parametrize(("parts", "optimum"), CLOSED_FORMS.values(), ids=CLOSED_FORMS)
def test_a_model_whose_conic_form_is_awkward_gets_its_closed_form(parts, optimum):
    assert _on_x(parts, 3).reference.objective == pytest.approx(optimum, rel=1e-7, abs=0)


def test_a_generator_that_is_seeded_outside_the_model_is_refused():
    random = np.random.default_rng(0)
    family = cvxpy_family(
        lambda: cp.Problem(cp.Minimize(cp.sum(cp.Variable(2, bounds=[random.random(2), 2]))))
    )
    with pytest.raises(InputError, match="two calls"):
        family.build()


def test_the_reference_and_all_checks_take_three_builds_of_a_model():
    calls = []

    def model():
        calls.append(x := cp.Variable(2))
        return cp.Problem(cp.Maximize(cp.geo_mean(x)), [cp.sum(x) <= 2])

    assert (Judged(cvxpy_family(model)).status([1, 1]), len(calls)) == ("solved", 3)


def _on_x(parts, n=2):
    def model():
        objective, constraints = parts(cp.Variable(n))
        return cp.Problem(cp.Minimize(objective), constraints)

    return Judged(cvxpy_family(model), seconds=5)


def _matrix(x):
    return cp.bmat([[x[0], 1], [1, x[1]]])


NEVER = {
    "a start just outside a cone": (
        lambda x: (-x[2], [cp.norm(x[:2]) <= 1, x[0] >= 1 + 1e-8, x[2] >= 0]),
        "unbounded",
    ),
    "a start on no matrix": (lambda x: (-x[2], [_matrix(x) >> 0, x[0] == 0, x[2] >= 0]), "unbounded"),
    "a huge exponential": (lambda x: (x[0], [cp.log(x[0]) >= 70]), "infeasible"),
    "a start far along parallel rows": (
        lambda x: (x[0], [np.array([[0.1, 0.3], [0.3, 0.9]]) @ x[:2] == [1, 5]]),
        "unbounded",
    ),
}


@pytest.mark.parametrize(("parts", "kind"), NEVER.values(), ids=NEVER)
def test_what_is_only_nearly_a_proof_is_none(parts, kind):
    assert _on_x(parts, 3).reference.kind != kind


def test_a_huge_fixed_variable_puts_no_cone_on_a_face():
    found = _on_x(lambda x: (-x[0], [x[0] <= cp.sqrt(x[1]), x[1] == 1e18])).reference
    assert found.objective is None or found.objective == pytest.approx(-1e9)


def test_unseeded_indices_are_refused_too():
    def model():
        x = cp.Variable(50)
        return cp.Problem(cp.Minimize(cp.norm(x)), [x[np.random.default_rng().permutation(50)[:20]] >= 1])

    with pytest.raises(InputError, match="two calls"):
        cvxpy_family(model).build()
