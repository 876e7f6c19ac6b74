"""What users' functions return, as people write it."""

from collections import namedtuple
from dataclasses import dataclass
from itertools import permutations
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import OptimizeResult

from formulations.core.errors import InputError
from formulations.core.solution import Solution
from harness.execution.worker.answers import as_solution
from harness.execution.worker.returns import interpreted
from harness.judging.histories import objective_history

X = np.arange(6.0).reshape(3, 2) + 0.5
FALLING = [9.0, 4.0, 2.5, 2.0]


def read(returned, shape=(3, 2), parts=()):
    return as_solution(interpreted(returned, [shape], parts))


@dataclass
class Result:
    point: np.ndarray
    iterations: int


@pytest.mark.parametrize("order", list(permutations(range(4))))
def test_the_point_is_found_in_any_order(order):
    elements = [2.0, X, 7, {"f_hist": FALLING, "x0": 0 * X}]
    found = read(tuple(elements[i] for i in order))
    assert (found.x.tolist(), found.iterations, found.stop) == (X.tolist(), 7, None)
    assert found.history["f_hist"].tolist() == FALLING


@pytest.mark.parametrize(
    ("returned", "iterations"),
    [
        (X, None),
        (X.tolist(), None),
        ((X, -1, None), None),
        ((X, None, {"iter": 5}), 5),
        ((X, 12.0, {"fval": 3.0}), 12),  # Octave has only floating-point numbers.
        ((X, [(0, 9.0), (1, 4.0), (2, 2.0)], {}), 3),  # The pairs have the point's shape too.
        ([X, X.copy(), np.int32(4)], 4),
        ({"x": X, "x_old": 2 * X, "nit": 3}, 3),
        (OptimizeResult(x=X, jac=-X, nit=3, success=True), 3),
        (namedtuple("Out", "fval sol k")(2.0, X, 8), 8),
        (Result(X, 9), 9),
        ((2.0, SimpleNamespace(x=X, itr=6)), 6),
    ],
)
def test_styles(returned, iterations):
    found = read(returned)
    assert (found.x.tolist(), found.iterations) == (X.tolist(), iterations)


def test_a_point_of_one_number_is_not_the_count():
    assert read((np.array([2.5]), 7, 1.5), (1,)).x.tolist() == [2.5]
    assert read((7, 2.5), (1,)).x == 2.5


def test_a_dict_can_say_what_a_solution_does():
    found = read({"x": X, "dual": [1, 2], "stop": "gave-up", "message": "Tired."})
    assert (found.dual.tolist(), found.stop, found.message) == ([1, 2], "gave-up", "Tired.")
    found = read(({"x": np.zeros((0, 0)), "stop": "infeasible", "ray": [1.0]},))
    assert (found.x, found.stop, found.ray.tolist()) == (None, "infeasible", [1])


@pytest.mark.parametrize(
    ("returned", "advice"),
    [
        (
            (X, 2 * X, 7),
            "element 1 and element 2 of what it returned each have the point's shape. Return only",
        ),
        ({"u": X, "v": 2 * X}, "the field u and the field v"),
        ((X.T, 7, {}), "It returned 2×3, one number, a dict, and none of it is the point, which must be 3×2"),
        (None, "None, where an array"),
    ],
)
def test_what_is_unclear_is_explained(returned, advice):
    with pytest.raises(InputError, match=advice):
        read(returned)


def test_several_variables():
    parts, w = [("W", (3, 2)), ("w", (2,)), ("t", ())], np.array([7.0, 8.0])
    whole = [*X.ravel(), 7, 8, 9]
    for returned in (
        (X, w, 9),
        (w, 9.0, X, 100),
        ((X, w, 9.0), 100),
        {"t": 9, "w": w, "W": X},
        Solution({"t": 9, "w": w, "W": X}),
        np.array(whole),
    ):
        assert read(returned, (9,), parts).x.tolist() == whole
    with pytest.raises(
        InputError, match=r"W \(3×2\), w \(a vector of length 2\), t \(one number\), as a tuple"
    ):
        read((X, w), (9,), parts)
    assert read((w, 2 * w), (4,), [("u", (2,)), ("v", (2,))]).x.tolist() == [7, 8, 14, 16]
    with pytest.raises(InputError, match="none of it is the point"):
        read((w, 2 * w, 3 * w), (4,), [("u", (2,)), ("v", (2,))])


@pytest.mark.parametrize(
    ("extra", "first"),
    [
        (FALLING, 1),
        ({"fvec": np.array([[*FALLING, 0, 0, 0]]).T}, 1),
        ({"iters": zip(range(4), FALLING, strict=True)}, 0),
        ({"iters": [1, 2, 3, 4], "f_hist": FALLING, "grad_hist": [5, 3, 2.1, 2.0]}, 1),
        ({"trace": dict(enumerate(FALLING))}, 0),
        ({"residuals": [1, 0.1, 0.01], "values": FALLING, "iterates": [X] * 4}, 1),
        ([-each for each in FALLING], 1),
    ],
)
def test_the_history_of_the_objective_is_picked(extra, first):
    assert objective_history(read((X, 4, extra)).history, 2.0, 1.0) == list(enumerate(FALLING, first))


def test_other_series_make_no_curve_and_a_long_one_is_thinned():
    assert objective_history({"residual": [1, 0.1, 0.01], "iters": [1, 2, 3]}, 2.0, 1.0) == []
    long = objective_history(
        {"iteration": 10 * np.arange(1, 10**5), "f": 2 + 1 / np.arange(1, 10**5)}, 2.0, 1.0
    )
    assert (long[0][0], long[-1][0], len(long) <= 401) == (10, 999_990, True)
