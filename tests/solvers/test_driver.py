import inspect
import itertools
import math

import numpy as np
import pytest

from formulations.core.errors import InputError
from solvers.driver import Halt, Step, drive, iterative


@iterative
def shrink(start, *, factor=0.5):
    """Multiply by `factor`.

    Parameters
    ----------
    start : float
        The first value.
    factor : float
        The ratio of each value to the last.
    """
    x = np.array([start])
    while True:
        x = factor * x
        yield Step(x, x[0], dual=-x, history={"size": x[0]})


def test_stops_at_the_first_step_within_tol():
    seen = []
    solution = shrink(1.0, tol=0.125, callback=lambda x, k: seen.append((k, x[0])))
    assert (solution.stop, solution.iterations) == ("converged", 3)
    assert (solution.x[0], solution.dual[0]) == (0.125, -0.125)
    assert seen == [(1, 0.5), (2, 0.25), (3, 0.125)]
    assert solution.history == {"iteration": [1, 2, 3], "size": [0.5, 0.25, 0.125]}


def test_limits():
    capped = shrink(1.0, factor=1.0, max_iterations=7)
    assert (capped.stop, capped.iterations) == ("gave-up", 7)
    assert "max_iterations" in capped.message
    assert shrink(1.0, factor=1.0, time_limit=0.01, max_iterations=10**12).stop == "time-limit"


def test_a_step_may_count_for_several_iterations():
    assert drive(iter([Step(np.ones(1), math.inf, 5), Step(np.ones(1), 0.0, 4)])).iterations == 9


@pytest.mark.filterwarnings("error")
def test_overflow_is_reported_without_warnings():
    def steps():
        x = np.ones(1)
        while True:
            x = 1e100 * x
            yield Step(x, (x / x)[0])

    assert drive(steps()).stop == "diverged"


def test_halt_keeps_the_point_and_the_advice():
    def steps():
        yield Step(np.ones(1), 1.0)
        raise Halt("infeasible", "The sets do not meet.")

    solution = drive(steps())
    assert (solution.stop, solution.message, solution.x[0]) == ("infeasible", "The sets do not meet.", 1)


def test_halt_passes_its_ray_on():
    def steps():
        yield Step(np.ones(1), 1.0)
        raise Halt("unbounded", "It falls for ever.", np.array([-2.0]))

    assert drive(steps()).ray == [-2]
    assert shrink(1.0).ray is None


def test_a_method_that_runs_out_of_steps_gives_up():
    solution = drive(iter([]))
    assert (solution.stop, solution.x, solution.iterations) == ("gave-up", None, 0)


def test_a_stalled_run_returns_its_lowest_point_even_if_overwritten():
    def steps():
        x = np.zeros(1)
        for x[0] in itertools.chain([3, 1], itertools.repeat(2)):
            yield Step(x, 1.0, dual=x, objective=x[0])

    solution = drive(steps())
    assert (solution.stop, solution.x[0], solution.dual[0]) == ("gave-up", 1, 1)
    assert "Stalled" in solution.message
    assert solution.iterations < 10_000


def test_slow_progress_is_no_stall_and_convergence_returns_the_last_point():
    steps = (Step(np.array([k]), 1 / k, objective=k) for k in itertools.count(1))
    solution = drive(steps, tol=1 / 20_000)
    assert (solution.stop, solution.x[0]) == ("converged", 20_000)


def test_the_signature_names_options_and_controls():
    names = ["start", "factor", "tol", "max_iterations", "time_limit", "callback"]
    assert list(inspect.signature(shrink).parameters) == names
    assert shrink.__doc__.startswith("Multiply by `factor`.")
    assert "to the last.\ntol : float\n" in shrink.__doc__


def test_a_generator_that_names_a_control_gets_it_and_sets_its_default():
    @iterative
    def echo(problem, *, tol=0.25):
        yield Step(np.array([tol]), 0.2)

    assert (echo(None).stop, echo(None).x[0]) == ("converged", 0.25)
    assert (echo(None, tol=0.1).stop, echo(None, tol=0.1).x[0]) == ("gave-up", 0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tol": -1}, "tol must be"),
        ({"tol": math.nan}, "tol must be"),
        ({"time_limit": "long"}, "time_limit must be"),
        ({"max_iterations": 0}, "max_iterations must be"),
        ({"facter": 2}, "Did you mean 'factor'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        shrink(1.0, **options)
