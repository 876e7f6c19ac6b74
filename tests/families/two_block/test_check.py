import math

import numpy as np
import pytest

from formulations.two_block import TwoBlock
from formulations.two_block.check import check

CIRCLE = "10*x**2 - x", "10*z**2 - 10", ["x**2"], ["z**2"], [1]


def assess(point, theta1, theta2, g1, g2, b, **rest):
    data = {"x": ["x"], "z": ["z", "w"][: len(point) - 1], "g1": g1, "g2": g2, "b": b} | rest
    return check(TwoBlock.from_data(theta1=theta1, theta2=theta2, **data), np.array(point, dtype=float))


def error(found):
    return max(found.violation, found.stationarity)


def test_the_published_solutions_pass_with_their_multipliers():
    """Both examples of Li (2015), whose second is printed to six decimals."""
    found = assess([1, 0], *CIRCLE)
    assert (found.objective, error(found), found.extras["multiplier"]) == pytest.approx((-1, 0, 9.5))
    quartic = "-12*x", "-7*z + z**2", ["-2*x**4"], ["-z"], [-2]
    found = assess([0.717536, 1.469842], *quartic, bounds={"x": [0, 2], "z": [0, 3]})
    assert error(found) < 2e-6
    assert (found.objective, found.extras["multiplier"]) == pytest.approx((-16.73889, 4.0603), abs=2e-5)


@pytest.mark.parametrize("objective", [-1.000025, -1.000036])
def test_the_published_points_below_the_optimum_are_infeasible(objective):
    found = assess([(1 + math.sqrt(401 + 40 * objective)) / 20, 0], *CIRCLE)
    assert found.objective == pytest.approx(objective, abs=1e-12)
    assert found.violation > 1e-6


@pytest.mark.parametrize("seed", range(10))
def test_scaling_down_and_the_start_change_nothing(seed):
    rng = np.random.default_rng(seed)
    point = rng.uniform(0, 1, 3)

    def scaled(f, r, s, **rest):
        objective = f"{f}*exp(x)", f"{f}*(z*w - z**3)"
        rows = [f"{r}*x**2", f"{s}*x"], [f"{r}*(z + w**2)", f"{s}*sin(z - w)"], [r, 0]
        return assess(point, *objective, *rows, bounds={"z": [-0.5, 3]}, **rest)

    f, r, s = 10 ** rng.uniform(-12, -1, 3)
    plain, other = scaled(0.01, 0.01, 0.01), scaled(f, r, -s, start=[50, 2, 1e6])
    assert (other.violation, other.stationarity, other.floor / f / 100) == pytest.approx(
        (plain.violation, plain.stationarity, plain.floor), rel=1e-6
    )


LINE = ["x"], ["z"], [2]
TWICE = ["x", "3*x", "0"], ["z", "3*z", "0"], [2, 6, 0]
HALF = {"bounds": {"x": [0, math.inf]}}
CASES = {
    # The functions, further data, a solution, and a feasible point that is not one.
    "zero gradient": (("(x-1)**2", "(z-1)**2", *LINE), {}, [1, 1], [1 + 1e-5, 1 - 1e-5]),
    "flat minimum": (("(x-1)**4", "(z-1)**4", *LINE), {}, [1.001, 0.999], [1.01, 0.99]),
    "far minimum": (("(x-1000)**4", "(z+998)**4", *LINE), {}, [1000, -998], [1000.1, -998.1]),
    "large constant": (("1e9 + x**2", "z**2", *LINE), {}, [1, 1], [1.0001, 0.9999]),
    "large b": (("x**2", "z**2", ["x"], ["z"], [2e9]), {}, [1e9 + 1, 1e9], [1.0001e9, 0.9999e9]),
    "slack": (("(x-1)**2", "0", *LINE), {}, [1 + 1e-9, 1 - 1e-9], [1.0001, 0.9999]),
    "dependent rows": (("x**2", "z**2", *TWICE), {}, [1, 1], [1.0001, 0.9999]),
    "lower bound": (("x", "0", *LINE), HALF, [1e-9, 2], [1e-4, 2 - 1e-4]),
    "wrong side": (("-x", "0", *LINE), {"bounds": {"x": [0, 1]}}, [1, 1], [0, 2]),
    "narrow box": (("x", "0", *LINE), {"bounds": {"x": [0, 1e-8]}}, [0, 2], [1e-8, 2 - 1e-8]),
    "steep bound": (("1e8*x", "(z-1)**2", ["x"], ["z+w"], [2]), HALF, [0, 1, 1], [0, 1.001, 0.999]),
    "infinite slope": (("sqrt(x)", "0", *LINE), HALF | {"start": [1, 1]}, [-1e-13, 2], [1e-3, 2 - 1e-3]),
    "fixed": (("x", "z*z + w*w", ["x"], ["z+w"], [2]), {"bounds": {"x": [0, 0]}}, [0, 1, 1], [0, 2, 0]),
}


@pytest.mark.parametrize(("functions", "rest", "good", "bad"), CASES.values(), ids=CASES)
def test_a_solution_passes_and_its_neighbour_does_not(functions, rest, good, bad):
    assert error(assess(good, *functions, **rest)) < 1e-6
    found = assess(bad, *functions, **rest)
    assert found.violation < 1e-9
    assert found.stationarity > 1e-6
    assert found.floor > 0


def test_a_far_or_singular_answer_cannot_loosen_its_own_test():
    assert assess([1e12, -1e12], "x", "z", *LINE).violation > 0.1
    assert assess([1e-30, 1], "x", "z", ["sqrt(x)"], ["z"], [0], start=[1, 1]).violation > 0.1
    assert assess([1e8, 1e8], "x**2 + x", "-z**2", ["x"], ["-z"], [0]).stationarity > 1e-6


def test_nearly_dependent_rows_cannot_cancel_a_gradient():
    rows = ["0", "0"], ["z + w", "(z + w)*(2 + z)"], [0, 0]
    found = assess([0, 1, -1 + 1e-8], "x**2", "z**2", *rows)
    assert found.violation < 1e-6 < found.stationarity


def test_any_feasible_point_solves_a_constant_objective():
    assert error(assess([5, -3], "0", "1", *LINE)) == 0


def test_bounds_and_domains_count_as_constraints():
    assert assess([-0.5, 2.5], "x", "z", *LINE, **HALF).violation == 0.5
    assert assess([-1, 3], "log(x)", "z", *LINE, start=[1, 1]).violation == math.inf


@pytest.mark.parametrize("steepness", [1e3, 1e7, 1e10, 1e14])
@pytest.mark.parametrize("pull", ["0", "1e7*(z - w)"])
def test_a_steep_valley_hides_no_slope_along_it(steepness, pull):
    """With `pull`, a multiplier of 1e7 swells the first-order terms too."""
    functions = "x**2", f"{steepness}*(z - w)**2 + (1 - z)**2 + {pull}", ["x"], ["z - w"], [0]
    bounds = {"bounds": {"x": [0, 0]}}
    assert error(assess([0, 1, 1], *functions, **bounds)) < 1e-6
    for along in (0.5, 0.99):
        found = assess([0, along, along], *functions, **bounds)
        assert (found.stationarity > 1e-6, found.floor <= 1) == (True, True)


@pytest.mark.parametrize(
    ("point", "functions", "saddle"),
    [
        ([1, 0], CIRCLE, ""),
        ([-1, 0], CIRCLE, "maximum"),
        ([0, 0, 0], ("x**2", "z**2 - w**2", ["x"], ["0"], [0]), "saddle"),
        ([0, 0, 0], ("x**2", "z**2 - w**2", ["0"], ["w"], [0]), ""),
        ([0, 0, 0], ("1e10*x**2", "(z**2 - 1)**2", ["0"], ["w"], [0]), "saddle"),
        ([0, 0, 0], ("x**4", "z**4", ["0"], ["w"], [0]), ""),
    ],
)
def test_second_derivatives_name_a_saddle_or_a_maximum(point, functions, saddle):
    found = assess(point, *functions)
    assert (error(found) < 1e-9, found.saddle) == (True, saddle)
