import tomllib
from functools import partial
from importlib.resources import files

import numpy as np
import pytest

from formulations.core.errors import InputError
from formulations.two_block import TwoBlock, generate
from solvers.two_block.mlpadm import mlpadm
from solvers.two_block.padm import padm
from solvers.two_block.tuned import tuned

CLASSIC = {"padm": padm} | {f"mlpadm-{variant}": partial(mlpadm, variant=variant) for variant in (1, 2, 3)}
every_method = pytest.mark.parametrize("method", CLASSIC.values(), ids=CLASSIC)

# (x, z, y) from Li (2015), Tables 1 and 2.
PUBLISHED = {"circle": [1, 0, 9.5], "quartic": [0.717536, 1.469842, 4.0603]}


def example(name):
    text = files("formulations.two_block").joinpath(f"suites/data/{name}.toml").read_text()
    return TwoBlock.from_data(**tomllib.loads(text))


def scalar(theta1, theta2, g1, g2, b, **more):
    return TwoBlock.from_data(x="x", z="z", theta1=theta1, theta2=theta2, g1=g1, g2=g2, b=b, **more)


@every_method
@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.parametrize("options", [{}, {"tol": 1e-13}, {"stopping": "printed"}])
def test_the_published_points_and_multipliers_are_reached(method, name, options):
    solution = method(example(name), **options)
    assert solution.stop == "converged"
    assert np.r_[solution.x, solution.dual] == pytest.approx(PUBLISHED[name], abs=5e-5)


@pytest.mark.parametrize(("name", "iterations"), [("circle", 13), ("quartic", 19)])
def test_padm_takes_the_published_iterations_to_within_one(name, iterations):
    assert abs(padm(example(name), stopping="printed").iterations - iterations) <= 1


@pytest.mark.parametrize("variant", [0, 1, 2, 3])
def test_one_iteration_is_the_recurrence_in_closed_form(variant):
    x, z, y, alpha, beta, gamma, eta = 1.0, 2.0, 0.5, 7.0, 11.0, 1.3, 0.25 if variant else 0
    problem = scalar("x**2/2", "z**2/2", "2*x", "3*z", 4, start=[x, z], multiplier=y)

    def step(v, a, rest, weight, linear):
        if linear:
            return (a * y - a * (a * v + rest) + weight * v) / (1 + weight)
        return (a * y - a * rest + weight * v) / (1 + a**2 + weight)

    u = step(x, 2, 3 * z - 4, alpha, variant in (1, 3))
    v = step(z, 3, 2 * u - 4, beta, variant in (2, 3))
    expected = eta * np.r_[x, z, y] + (1 - eta) * np.r_[u, v, y - gamma * (2 * u + 3 * v - 4)]
    method = partial(mlpadm, variant=variant, eta=eta) if variant else padm
    solution = method(problem, alpha=alpha, beta=beta, gamma=gamma, max_iterations=1)
    assert np.r_[solution.x, solution.dual] == pytest.approx(expected, abs=1e-13)


@every_method
@pytest.mark.parametrize("kind", ["linear", "nonlinear"])
@pytest.mark.parametrize("box", [False, True])
def test_vector_blocks_and_boxes_agree_with_the_tuned_method(method, kind, box):
    problem = TwoBlock.from_data(**generate(kind=kind, n=10, p=3, box=box))
    solution, other = method(problem, tol=1e-10), tuned(problem, tol=1e-12)
    assert solution.stop == "converged"
    assert np.r_[solution.x, solution.dual] == pytest.approx(np.r_[other.x, other.dual], abs=1e-7)
    assert not box or np.abs(solution.x).max() == pytest.approx(1)


@every_method
def test_the_printed_rule_ignores_tol_and_follows_epsilon(method):
    run = partial(method, example("circle"), stopping="printed")
    assert run(tol=0.1).iterations == run(tol=1e-12).iterations < run(epsilon=1e-9).iterations


@every_method
def test_the_history_holds_the_objective_and_the_constraint_norm(method):
    solution = method(example("circle"))
    x, z = solution.x
    assert len(solution.history["objective"]) == solution.iterations
    assert solution.history["objective"][-1] == pytest.approx(10 * x**2 - x + 10 * z**2 - 10)
    assert solution.history["constraint_norm"][-1] == pytest.approx(abs(x**2 + z**2 - 1))


@pytest.mark.parametrize(("name", "variant", "word"), [("circle", 1, "cycle"), ("hs52", 3, "blew up")])
def test_cycling_and_blowing_up_end_soon_with_advice(name, variant, word):
    solution = mlpadm(example(name), variant=variant, alpha=1, gamma=1)
    assert solution.stop == "diverged"
    assert word in solution.message
    assert "alpha" in solution.message
    assert solution.iterations < 1000


@every_method
def test_an_infeasible_problem_ends_soon(method):
    solution = method(scalar("x", "z", "x**2", "z**2", -1))
    assert solution.stop == "gave-up"
    assert solution.iterations < 1000


def test_an_unreachable_tolerance_ends_soon():
    solution = padm(example("quartic"), tol=1e-30)
    assert solution.iterations < 200
    assert solution.x == pytest.approx(PUBLISHED["quartic"][:2], abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gamma": 1.62}, "gamma must be below"),
        ({"gamma": 0}, "gamma must be positive"),
        ({"alpha": -1}, "alpha must be positive"),
        ({"beta": "one"}, "beta must hold real numbers"),
        ({"eta": 1}, "eta must be below 1"),
        ({"variant": 4}, "variant must be a whole number from 1 to 3"),
        ({"stopping": "paper"}, "unknown stopping rule"),
        ({"epsilon": 0}, "epsilon must be positive"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        mlpadm(example("circle"), **options)
