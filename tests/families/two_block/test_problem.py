import math
import pickle

import numpy as np
import pytest

from formulations.core.errors import InputError
from formulations.two_block import TwoBlock, generate

DATA = {
    "x": ["u", "v"],
    "z": ["w"],
    "theta1": "u**2*v + exp(v)",
    "theta2": "w**4",
    "g1": ["u*v", "sin(u)"],
    "g2": ["w", 0],
    "b": [1, 0.5],
}
THETA = (
    lambda p: p[0] ** 2 * p[1] + math.exp(p[1]),
    lambda p: [2 * p[0] * p[1], p[0] ** 2 + math.exp(p[1])],
    lambda p: [[2 * p[1], 2 * p[0]], [2 * p[0], math.exp(p[1])]],
)
G = (
    lambda p: [p[0] * p[1], math.sin(p[0])],
    lambda p: [[p[1], p[0]], [math.cos(p[0]), 0]],
    lambda p, y: [[-y[1] * math.sin(p[0]), y[0]], [y[0], 0]],
)


def test_defaults_and_attributes_survive_pickling_read_only():
    problem = TwoBlock.from_data(**DATA, start={"w": 7, "u": 3}, bounds={"w": [-math.inf, 2], "v": [1, 4]})
    problem = pickle.loads(pickle.dumps(problem, protocol=5))
    assert (problem.x, problem.z) == (("u", "v"), ("w",))
    assert problem.start.tolist() == [3, 1, 2]
    assert problem.multiplier.tolist() == [0, 0]
    assert problem.theta1([3, 0]) + problem.theta2([2]) == 17
    assert (problem.g1([0, 1]) + problem.g2([2])).tolist() == [2, 0]
    first = problem.first
    for array in (problem.b, problem.start, problem.bounds, first.start, first.lower, first.upper):
        assert not array.flags.writeable


@pytest.mark.parametrize("given", [2, 3], ids=["differences", "hessians"])
@pytest.mark.parametrize("bounds", [None, {"x1": [0.3, 1]}])
def test_callables_agree_with_formulas(given, bounds):
    formulas = TwoBlock.from_data(**DATA).first
    data = DATA | {"x": 2, "theta1": THETA[:given], "g1": G[:given], "bounds": bounds}
    block, p, y = TwoBlock.from_data(**data).first, np.array([0.3, -1.2]), np.array([2.0, -3])
    for name in ("theta", "gradient", "g", "jacobian"):
        assert getattr(block, name)(p) == pytest.approx(getattr(formulas, name)(p))
    assert block.hessian(p, y) == pytest.approx(formulas.hessian(p, y), abs=1e-4 if bounds else 1e-8)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("root", [math.sqrt, np.sqrt, lambda w: float(w) ** 0.5])
def test_callables_give_nan_outside_their_domain(root):
    theta = (lambda w: root(w[0]), lambda w: 0.5 / root(w[0]))
    block = TwoBlock.from_data(**DATA | {"theta2": theta, "start": {"w": 1}}).second
    assert math.isnan(block.theta(np.array([-1.0])))
    assert not np.isfinite(block.gradient(np.zeros(1))).any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x": None}, "x is missing"),
        ({"x": []}, "x must list at least one name"),
        ({"x": ["u", "u"]}, "'u' is declared more than once, in x$"),
        ({"z": ["u"]}, "'u' is declared more than once, in x and z"),
        ({"z": ["w w"]}, r"z\[0\] is 'w w'"),
        ({"z": ["sin"]}, "the name of a function"),
        ({"theta2": None}, "theta2 is missing"),
        ({"theta2": ["w", "w"]}, "must be one formula"),
        ({"theta2": {"w": 1}}, "theta2 must be a formula"),
        ({"g1": ["u"]}, "g1 has length 1, but b has length 2"),
        ({"g2": ["w", "1 + u"]}, r"g2\[1\], column 5: 'u' is a variable of the other block"),
        ({"b": [1, math.nan]}, r"b\[1\] is NaN"),
        ({"multiplier": [1]}, "multiplier has length 1, but b has length 2"),
        ({"bounds": {"u": [2, 1]}}, r"bounds.u is \[2, 1\]"),
        ({"bounds": {"u": [math.inf, math.inf]}}, "holds no number"),
        ({"bounds": {"u": 1}}, r"bounds.u must be \[lower, upper\]"),
        ({"bounds": [0, 1]}, "must be a table or 3×2"),
        ({"start": {"ww": 1}}, "start: unknown variable 'ww'. Did you mean 'w'"),
        ({"start": {"w": "1"}}, "start.w must hold real numbers"),
        ({"start": [1, 2]}, "start has 2 values, but there are 3"),
        ({"theta2": "log(w)"}, "theta2 is -inf at the start"),
        ({"g2": ["w", "sqrt(w)"]}, r"g2\[1\] has no finite derivative at the start, where w = 0"),
        ({"theta1": THETA[0]}, "theta1 needs its exact derivative"),
        ({"g1": (G[0], THETA[1])}, "the derivative of g1 is a vector of length 2, but it must be 2×2"),
        ({"theta1": (THETA[0], lambda p: None)}, "must be numbers"),
    ],
)
def test_bad_data_get_one_clear_message(change, message):
    with pytest.raises(InputError, match=message):
        TwoBlock.from_data(**DATA | change)


@pytest.mark.parametrize("kind", ["linear", "nonlinear"])
def test_a_large_generated_problem_has_exact_derivatives(kind):
    block = TwoBlock.from_data(**generate(kind=kind, n=200, p=5, box=True)).second
    (v, d), y = np.random.default_rng(0).normal(size=(2, 200)), np.arange(5.0)
    # Central differences of a quadratic are exact.
    slope = (
        block.gradient(v + d) - block.gradient(v - d) + y @ (block.jacobian(v + d) - block.jacobian(v - d))
    )
    assert block.hessian(v, y) @ d == pytest.approx(slope / 2)
    assert block.jacobian(v) @ d == pytest.approx((block.g(v + d) - block.g(v - d)) / 2)
    assert np.array_equal(block.jacobian(v), block.jacobian(d)) == (kind == "linear")


@pytest.mark.parametrize("options", [{"kind": "cubic"}, {"n": 0}, {"n": 2, "p": 5}, {"box": 1}])
def test_the_generator_refuses_bad_options(options):
    with pytest.raises(InputError):
        generate(**options)
