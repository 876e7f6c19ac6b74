import math
import tomllib

import numpy as np
import pytest

from formulations.core.errors import CannotRun
from formulations.two_block import TwoBlock, generate
from formulations.two_block.check import check
from formulations.two_block.external import METHODS
from formulations.two_block.family import FAMILY
from formulations.two_block.functions import FUNCTIONS
from harness.plugins.functions import load_function

NAMES = [method.name for method in METHODS]
# The optima of Li (2015) and of Hock and Schittkowski (1981). The latter's multipliers are worked by hand.
PUBLISHED = {
    "circle": (-1, [9.5]),
    "quartic": (-16.73889, [4.0603]),
    "hs7": (-math.sqrt(3), [-1 / math.sqrt(12)]),
    "hs42": (28 - 10 * math.sqrt(2), [2, 1 - 5 / math.sqrt(2)]),
    "hs52": (1859 / 349, np.array([-1144, -1014, 2704]) / 349),
}


def data(name):
    return tomllib.loads((FAMILY.suites / "data" / f"{name}.toml").read_text())


def solve(name, problem):
    """At the first setting that passes the check. A global search has one try, so it gets a margin."""
    method = METHODS[NAMES.index(name)]
    pytest.importorskip(method.requires[0])
    for tol in (1e-6, 1e-8, 1e-10, 1e-12, 1e-14) if method.search else (1e-6,):
        solution = load_function(method.function)(problem, tol=tol, time_limit=20)
        found = check(problem, solution.x)
        if max(found.violation, found.stationarity) <= (1e-6 if method.search else 1e-5):
            return solution, found
    pytest.fail(f"{name} ends at {found}")


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("instance", PUBLISHED)
def test_published_optima_and_multipliers(name, instance):
    optimum, y = PUBLISHED[instance]
    solution, found = solve(name, TwoBlock.from_data(**data(instance)))
    assert found.objective == pytest.approx(optimum, rel=1e-5)
    assert found.extras == ({"multiplier": pytest.approx(y[0], abs=1e-4)} if len(y) == 1 else {})
    if solution.dual is not None:
        assert solution.dual == pytest.approx(y, abs=1e-3)
    if name == "gurobi" and instance != "hs52":  # A convex QP needs no search, and so gets no bound.
        assert solution.bound == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("kind", ["linear", "nonlinear"])
def test_all_agree_on_a_generated_problem(kind):
    problem = TwoBlock.from_data(**generate(kind=kind, n=3, box=True))
    values = [solve(name, problem)[1].objective for name in NAMES]
    assert values == pytest.approx([values[0]] * len(NAMES), rel=1e-5)


@pytest.mark.parametrize("name", ["ipopt", "gurobi"])
@pytest.mark.parametrize("function", FUNCTIONS)
def test_each_function_is_translated_or_declined(name, function):
    functions = {"theta1": "(x - 0.5)^2 + 2^x/(1 + x)", "theta2": "z**2", "g1": f"{function}(x)", "g2": "-z"}
    problem = TwoBlock.from_data(x="x", z="z", b=0.3, bounds={"x": [0.1, 0.9]}, **functions)
    if name == "gurobi" and function in {"asin", "acos", "atan"}:
        with pytest.raises(CannotRun, match=f"have no {function}"):
            solve(name, problem)
    else:
        least = min(problem.objective(np.r_[x, problem.g1([x]) - 0.3]) for x in np.linspace(0.1, 0.9, 401))
        assert solve(name, problem)[1].objective == pytest.approx(least, abs=1e-4)


@pytest.mark.parametrize("name", NAMES)
def test_callables_are_solved_or_declined(name):
    theta = (lambda x: (x - [1, 3]) @ (x - [1, 3]), lambda x: 2 * (x - [1, 3]))
    g = (lambda x: [x[0], x[1] ** 2], lambda x: np.diag([1, 2 * x[1]]))
    problem = TwoBlock.from_data(**data("hs42") | {"theta1": theta, "g1": g})
    if name == "gurobi":
        with pytest.raises(CannotRun, match="needs formulas"):
            solve(name, problem)
    else:
        assert solve(name, problem)[1].objective == pytest.approx(PUBLISHED["hs42"][0])


def test_gurobi_finds_a_distant_optimum_from_a_local_one():
    functions = {"theta1": "-x", "theta2": "0", "g1": "x*(x - 3e6)", "g2": "0"}
    solution, found = solve("gurobi", TwoBlock.from_data(x="x", z="z", b=0, **functions))
    assert found.objective == pytest.approx(-3e6)
    assert solution.bound == pytest.approx(-3e6)
