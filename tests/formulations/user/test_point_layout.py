"""The names and order of the variables of a user's model."""

import sys

import cvxpy as cp

from formulations.user.family import cvxpy_family
from formulations.user.problem import outline


def least(*variables):
    return cp.Problem(cp.Minimize(sum(map(cp.sum_squares, variables))))


def model():
    w, b = cp.Variable(3), cp.Variable()
    hidden = cp.Variable((2, 3), name="Z")
    return least(hidden, b, w, cp.Variable(2))


def test_the_layout_names_each_variable_in_the_order_of_creation():
    family = cvxpy_family(model)
    assert family.parts(family.build()) == [("w", (3,)), ("b", ()), ("Z", (2, 3)), ("variable 4", (2,))]
    assert family.describe(family.build()) == (
        "the point is a vector of length 12: w (3), then b (1), then Z (2×3, row by row), then variable 4 (2)"
    )
    assert sys.getprofile() is None


def test_one_variable_needs_no_layout():
    family = cvxpy_family(lambda: least(cp.Variable((2, 3))))
    assert family.describe(family.build()) == "the point is 2×3"


def test_equal_names_give_way_to_positions():
    family = cvxpy_family(lambda: least(cp.Variable(name="x"), cp.Variable(2, name="x")))
    assert family.parts(family.build()) == [("variable 1", ()), ("variable 2", (2,))]


def test_a_running_profiler_is_left_alone():
    sys.setprofile(profiler := lambda *_: None)
    try:
        names = [name for name, _ in outline(cvxpy_family(model).build()).parts]
        assert sys.getprofile() is profiler
    finally:
        sys.setprofile(None)
    assert names == ["variable 1", "variable 2", "Z", "variable 4"]
