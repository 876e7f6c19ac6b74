import re
import tomllib
from functools import partial
from importlib.resources import files

import numpy as np
import pytest
from scipy.optimize import minimize

from formulations.core.errors import InputError
from formulations.two_block import TwoBlock, generate
from solvers.two_block.tuned import tuned

INF = float("inf")


def build(blocks, theta, g, b, start, bounds=None, *, f=1.0, c=1.0, v=1.0):
    """Blocks are "a b | c"; θ and each g are "first | second". f, c and v rescale θ, g and variables."""
    x, z = (block.split() for block in blocks.split("|"))

    def part(text, side, factor):
        formula = text.split("|")[side].strip()
        for name in x + z if v != 1 else []:
            formula = re.sub(rf"\b{name}\b", f"({name}/{v!r})", formula)
        return f"{factor!r}*({formula})"

    return TwoBlock.from_data(
        x=x,
        z=z,
        theta1=part(theta, 0, f),
        theta2=part(theta, 1, f),
        g1=[part(row, 0, c) for row in g],
        g2=[part(row, 1, c) for row in g],
        b=c * np.array(b, float),
        start={name: v * value for name, value in zip(x + z, start, strict=True)},
        bounds={name: [v * low, v * high] for name, (low, high) in (bounds or {}).items()},
    )


def within(names, low, high):
    return dict.fromkeys(names.split(), (low, high))


# Optima of the problems named hs are those of Hock and Schittkowski (1981). The others follow by hand.
# hs55 has two local minima, 19/3 and 20/3, and its start here lies nearer to the second.
# fmt: off
KNOWN = {
    "hs6": (0, "a | b", "(1-a)**2 | 0", ["-10*a**2 | 10*b"], [0], [-1.2, 1]),
    "hs7": (-3**0.5, "a | b", "log(1+a**2) | -b", ["(1+a**2)**2 | b**2"], [4], [2, 2]),
    "hs8": (-1, "a b | c", "-1 | 0", ["a**2+b**2 | 0", "a*b | -c", "0 | c"], [25, 0, 9], [2, 1, 0]),
    "hs9": (-0.5, "a b | c", "sin(pi*a/12)*cos(pi*b/16) | 0", ["4*a | -c", "-3*b | c"], [0, 0], [0, 0, 0]),
    "hs14": (9 - 2.875 * 7**0.5, "a | b s", "(a-2)**2 | (b-1)**2", ["a | -2*b", "a**2/4 | b**2+s"], [-1, 1],
             [2, 2, 0], within("s", 0, INF)),
    "hs26": (0, "a b c | d", "(a-b)**2+(b-c)**4 | 0", ["(1+b**2)*a | d**4", "c | -d"], [3, 0],
             [-2.6, 2, 2, 2]),
    "hs27": (0.04, "a b | c", "0.01*(a-1)**2+(b-a**2)**2 | 0", ["a | c**2"], [-1], [2, 2, 2]),
    "hs28": (0, "a b c | d", "(a+b)**2+(b+c)**2 | 0", ["a+2*b | 3*d", "c | -d"], [1, 0], [-4, 1, 1, 1]),
    "hs39": (-1, "a c | b d", "-a | 0", ["-a**3-c**2 | b", "a**2 | -b-d**2"], [0, 0], [2, 2, 2, 2]),
    "hs40": (-0.25, "a b c d | e", "-a*b*c*d | 0", ["a**3+b**2 | 0", "a**2*d-c | 0", "-b | e**2", "d | -e"],
             [1, 0, 0, 0], [0.8] * 5),
    "hs41": (52 / 27, "a b c | d", "2-a*b*c | 0", ["a+2*b+2*c | -d"], [0], [1, 1, 1, 2],
             within("a b c", 0, 1) | within("d", 0, 2)),
    "hs46": (0, "a b c d e | s", "(a-b)**2+(c-1)**2+(d-1)**4+(e-1)**6 | 0",
             ["a**2*d+sin(d-e) | 0", "b+c**4*d**2 | -s", "0 | s"], [1, 0, 2], [0.5**0.5, 1.75, 0.5, 2, 2, 2]),
    "hs48": (0, "a b c | d e", "(a-1)**2+(b-c)**2 | (d-e)**2", ["a+b+c | d+e", "c | -2*(d+e)"], [5, -3],
             [3, 5, -3, 2, -2]),
    "hs49": (0, "a b c | d e", "(a-b)**2+(c-1)**2 | (d-1)**4+(e-1)**6", ["a+b+c | 4*d", "c | 5*e"], [7, 6],
             [10, 7, 2, -3, 0.8]),
    "hs50": (0, "a b c d e | s", "(a-b)**2+(b-c)**2+(c-d)**4+(d-e)**2 | 0",
             ["2*b+3*c | s", "b+2*c+3*d | 0", "c+2*d+3*e | 0", "a | -s"], [6, 6, 6, 0],
             [35, -31, 11, 5, -5, 35]),
    "hs51": (0, "a b c | d e", "(a-b)**2+(b+c-2)**2 | (d-1)**2+(e-1)**2",
             ["a+3*b | 0", "c | d-2*e", "b | -e"],
             [4, 0, 0], [2.5, 0.5, 2, -1, 0.5]),
    "hs53": (176 / 43, "a b c | d e", "(a-b)**2+(b+c-2)**2 | (d-1)**2+(e-1)**2",
             ["a+3*b | 0", "c | d-2*e", "b | -e"], [0, 0, 0], [2] * 5, within("a b c d e", -10, 10)),
    "hs55": (20 / 3, "a d | b c e f", "a+exp(a*d) | 2*b+4*e",
             ["a | 2*b+5*e", "a | b+c", "d | e+f", "a+d | 0", "0 | b+e", "0 | c+f"], [6, 3, 2, 1, 2, 2],
             [0.2, 0.8, 2, 0, 0, 2], within("a d", 0, 1) | within("b c e f", 0, INF)),
    "hs56": (-3.456, "a b c | d e f g", "-a*b*c | 0",
             ["a | -4.2*sin(d)**2", "b | -4.2*sin(e)**2", "c | -4.2*sin(f)**2", "a+2*b+2*c | -7.2*sin(g)**2"],
             [0] * 4, [1, 1, 1, 0.5097397, 0.5097397, 0.5097397, 0.9851108]),
    "hs61": (-143.6461422, "a | b c", "4*a**2-33*a | 2*b**2+2*c**2+16*b-24*c",
             ["3*a | -2*b**2", "4*a | -c**2"],
             [7, 11], [0, 0, 0]),
    "hs63": (961.7151721, "a b c | s", "1000-a**2-2*b**2-c**2-a*b-a*c | 0",
             ["8*a+14*b+7*c | 0", "a**2+b**2 | s**2", "c | -s"], [56, 25, 0],
             [2] * 4, within("a b c", 0, INF)),
    "hs64": (6299.842428, "a b | c s", "5*a+50000/a+20*b+72000/b | 10*c+144000/c", ["4/a+32/b | 120/c+s"],
             [1],
             [1, 1, 1, 0], within("a b c", 1e-5, INF) | within("s", 0, INF)),
    "hs71": (17.0140173, "a b c d | s", "a*d*(a+b+c)+c | 0", ["a*b*c*d | -s", "a**2+b**2+c**2+d**2 | 0"],
             [25, 40], [1, 5, 5, 1, 0], within("a b c d", 1, 5) | within("s", 0, INF)),
    "hs77": (0.24150513, "a b c d e | s", "(a-1)**2+(a-b)**2+(c-1)**2+(d-1)**4+(e-1)**6 | 0",
             ["a**2*d+sin(d-e) | 0", "c**4*d**2 | s", "b | -s"], [8**0.5, 8 + 2**0.5, 0], [2] * 6),
    "hs78": (-2.91970041, "a b c d e | s", "a*b*c*d*e | 0",
             ["a**2+b**2+c**2+d**2+e**2 | 0", "b*c-5*d*e | 0", "a**3 | s**3", "b | -s"], [10, 0, -1, 0],
             [-2, 1.5, 2, -1, -1, 1.5]),
    "hs79": (0.0787768209, "a b c d e | s", "(a-1)**2+(a-b)**2+(b-c)**2+(c-d)**4+(d-e)**4 | 0",
             ["b**2+c**3 | s", "b-c**2+d | 0", "a*e | 0", "a | -s"], [2 + 18**0.5, 8**0.5 - 2, 2, 0],
             [2] * 6),
    "maratos": (-1, "a | b", "2*a**2-a | 2*b**2-2", ["a**2 | b**2"], [1], [0.6, 0.8]),
    "zero jacobian": (-(2**0.5), "a | b", "a | b", ["a**2 | b**2"], [1], [0, 0]),
    "maximum": (-1, "a | b", "a | 0", ["a**2 | b**2"], [1], [1, 0]),
    "towards a saddle": (1, "a b | c", "a**2+2*b**2 | 3*c**2", ["a**2+b**2 | c**2"], [1], [0, 2, 1]),
    "saddle on a bound": (-2, "a | b", "-a**2 | -b**2", ["a | -b"], [0], [0, 0], within("a b", -1, 0)),
    "redundant": (2, "a | b", "a**2 | b**2", ["a | b", "2*a | 2*b", "-a | -b"], [2, 4, -2], [5, -1]),
    "entropy": (-np.log(1 + np.exp(-8) + np.exp(-1)), "a b | c", "a*log(a)+b*log(b)+8*b | c*log(c)+c",
                ["a+b | c"], [1], [3, 4, 0.01], within("a b c", 0, INF)),
    "hidden domain": (0, "a | b", "-log(a) | -log(b)", ["a | b"], [2], [30, 0.01]),
    "roots": (2, "a | b", "a | b", ["sqrt(a) | sqrt(b)"], [2], [0.01, 25]),
    "far start": (2, "a | b", "exp(a) | exp(b)", ["a | b"], [0], [40, -3]),
    "tiny start": (-(2**0.5), "a | b", "a | b", ["a**2 | b**2"], [1], [1e-9, 3e-9]),
    "fixed variable": (5, "a | b", "a**2 | b**2", ["a | b"], [3], [2, 0], within("a", 2, 2)),
    "vertex": (-7, "a b | c", "-a-2*b | -3*c", ["a+b | c"], [3], [0, 0, 0],
               within("a b", 0, 2) | within("c", 0, 1)),
    "waechter-biegler": (1, "a | b c", "a | 0", ["a**2 | -b", "a | -c"], [1, 0.5], [-2, 3, 1],
                         within("b c", 0, INF)),
    "rosenbrock": (0, "a b | c", "100*(b-a**2)**2+(1-a)**2 | 0", ["a+b | -c"], [0], [-1.2, 1, 0]),
}
# fmt: on


def objective(problem, w):
    x, z = problem.split(w)
    return problem.theta1(x) + problem.theta2(z)


def coupling(problem, w):
    x, z = problem.split(w)
    return problem.g1(x) + problem.g2(z) - problem.b


def assert_optimal(problem, solution, optimum, *, f=1.0, c=1.0, accuracy=1e-7):
    assert objective(problem, solution.x) / f == pytest.approx(optimum, rel=accuracy, abs=accuracy)
    assert np.abs(coupling(problem, solution.x)).max() / c < 1e-7
    assert np.array_equal(solution.x, np.clip(solution.x, *problem.bounds.T))


def example(name):
    text = files("formulations.two_block").joinpath(f"suites/data/{name}.toml").read_text()
    return TwoBlock.from_data(**tomllib.loads(text))


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("circle", -1), ("quartic", -16.73889), ("hs7", -1.73205), ("hs42", 13.857864), ("hs52", 5.3266476)],
)
def test_the_examples_reach_their_published_optima(name, optimum):
    problem = example(name)
    solution = tuned(problem, tol=1e-12)
    assert solution.stop == "converged"
    assert_optimal(problem, solution, optimum, accuracy=1e-6)


@pytest.mark.parametrize(("name", "y"), [("circle", 9.5), ("quartic", 4.0603)])
def test_the_multipliers_are_the_published_ones(name, y):
    assert tuned(example(name)).dual == pytest.approx([y], abs=1e-4)


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.parametrize(
    ("f", "c", "v"), [(1, 1, 1), (1e6, 1e-6, 1), (1e-6, 1e6, 1), (1, 1, 1e6), (1, 1, 1e-6)]
)
def test_known_optima_are_reached_in_any_units(name, f, c, v):
    optimum, *data = KNOWN[name]
    problem = build(*data, f=f, c=c, v=v)
    solution = tuned(problem, tol=1e-12)
    assert solution.stop == "converged" or (v != 1 and solution.stop == "gave-up")
    assert_optimal(problem, solution, optimum, f=f, c=c)


@pytest.mark.parametrize("name", KNOWN)
def test_an_unreachable_tolerance_ends_soon_with_the_best_point(name):
    optimum, *data = KNOWN[name]
    problem = build(*data)
    solution = tuned(problem, tol=0)
    assert solution.stop == "converged" or (solution.stop == "gave-up" and "tol" in solution.message)
    assert solution.iterations < 300
    assert_optimal(problem, solution, optimum)


@pytest.mark.parametrize(
    "data",
    [
        ("a | b", "a | b", ["a**2 | b**2"], [-1], [1, 2]),
        ("a | b", "a**2 | b**2", ["a | b", "a | b"], [1, 2], [0, 0]),
        ("a | b", "a | -b", ["a | b"], [3], [0, 0], within("a b", 0, 1)),
        ("a | b", "-a | b", ["a**2 | b**2", "a | b"], [1, 3], [1, 0]),
        ("a | b", "a**2 | b**2", ["exp(a) | exp(b)"], [-1], [1, 0]),
        ("a | b", "a**2 | b**2", ["0 | 0"], [1], [1, 0]),
    ],
)
def test_infeasible_problems_are_called_so(data):
    solution = tuned(build(*data))
    assert solution.stop == "infeasible"
    assert "bounds" in solution.message


@pytest.mark.parametrize(
    "data",
    [
        ("a | b", "-a | 0", ["a | -b"], [0], [1, 2]),
        ("a | b", "log(a) | 0", ["a | b"], [1], [1, 1]),
        ("a | b", "-1/a | b**2", ["a | b"], [1], [1, 1], within("a", 0, 2)),
        ("a | b", "-a**2 | -b**2", ["a | -b"], [0], [0, 0]),
        ("a | b", "0 | -b", ["a**2 | -b"], [0], [1, 2]),
        ("a | b", "-a | b/2", ["a**2 | -b**2"], [1], [2, 1]),
        ("a | b", "-exp(a) | b**2", ["a | -b"], [0], [3, 3]),
        ("a b | c", "(a-b)**2-a | 0", ["a | -c"], [0], [1, 1, 1]),
    ],
)
def test_unbounded_problems_diverge(data):
    solution = tuned(build(*data))
    assert solution.stop == "diverged"
    assert "bounds" in solution.message


@pytest.mark.parametrize("name", ["hs7", "hs27", "hs39", "hs41", "hs61", "hs63", "hs71", "hs79", "vertex"])
def test_random_starts_end_where_slsqp_finds_nothing_lower(name):
    _, blocks, theta, g, b, start, *bounds = KNOWN[name]
    random, compared = np.random.default_rng(1), 0
    for _ in range(8):
        box = build(blocks, theta, g, b, start, *bounds).bounds
        problem = build(blocks, theta, g, b, np.clip(random.normal(0, 4, len(start)), *box.T), *bounds)
        solution = tuned(problem, tol=1e-10)
        assert solution.stop == "converged"
        assert np.abs(coupling(problem, solution.x)).max() < 1e-7
        polished = minimize(
            partial(objective, problem),
            solution.x + 1e-3 * random.normal(size=len(start)),
            method="SLSQP",
            bounds=box,
            constraints={"type": "eq", "fun": partial(coupling, problem)},
            tol=1e-10,
        )
        if np.abs(coupling(problem, polished.x)).max() < 1e-7:  # Whatever SLSQP says of its point.
            assert polished.fun > objective(problem, solution.x) - 1e-5
            compared += 1
    assert compared >= 6


def test_a_generated_problem_with_200_variables_a_block_meets_the_kkt_conditions():
    problem = TwoBlock.from_data(**generate(n=200))
    solution = tuned(problem, tol=1e-12)
    assert solution.stop == "converged"
    assert np.abs(coupling(problem, solution.x)).max() < 1e-8
    for block, v in zip((problem.first, problem.second), problem.split(solution.x), strict=True):
        slope = block.gradient(v) - solution.dual @ block.jacobian(v)
        assert np.clip(v - slope, block.lower, block.upper) == pytest.approx(v, abs=1e-8)


def test_there_is_no_option_to_set():
    with pytest.raises(InputError, match="unknown option 'alpha'"):
        tuned(example("circle"), alpha=1)
