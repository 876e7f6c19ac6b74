import itertools
import threading
from fractions import Fraction
from importlib.resources import files

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from formulations.core.errors import InputError
from formulations.transport.check import check, objective
from formulations.transport.generator import generate
from formulations.transport.problem import Transport
from solvers.transport.tuned import tuned


def generated(**parameters):
    return Transport.from_data(**generate(**parameters))


def solved(problem, **options):
    solution = tuned(problem, tol=1e-10, **options)
    verdict = check(problem, solution.x)
    assert solution.stop == "converged"
    assert verdict.violation <= 2e-12
    assert verdict.stationarity <= 1e-9
    return verdict


def best_vertex(problem):
    """The optimum for R ≥ 0, from every basis of the marginal equations."""
    n = problem.n
    i, j = np.nonzero(~np.eye(n, dtype=bool))
    A = np.vstack([np.eye(n)[:, i], np.eye(n)[:-1, j]])
    bases = np.array(list(itertools.combinations(range(len(i)), 2 * n - 1)))
    bases = bases[np.abs(np.linalg.det(A.T[bases])) > 0.5]
    flows = np.linalg.solve(A.T[bases].mT, np.tile(problem.rho, 2)[:-1])
    X = np.zeros((len(bases), n, n))
    X[np.arange(len(bases))[:, None], i[bases], j[bases]] = flows
    X = X[flows.min(axis=1) > -1e-12]
    return (X * (2 * problem.R + X @ problem.R)).sum(axis=(1, 2)).min()


def exact_gap(problem, X):
    """Bounds the Frank–Wolfe gap by Σρ times the least mean cost of a cycle (Karp, 1978), in rationals."""
    n, rational = problem.n, np.vectorize(Fraction, otypes=[object])
    G = 2 * (rational(problem.R) + rational(X) @ rational(problem.R))
    entries = list(zip(*np.nonzero(X), strict=True))
    walks = [[0] * n]
    for _ in range(n):
        last = walks[-1]
        walks.append([min(last[b] + G[i, a] - G[i, b] for i, b in entries if i != a) for a in range(n)])
    mean = min(max((walks[n][a] - walks[k][a]) / (n - k) for k in range(n)) for a in range(n))
    return -float(mean) * problem.rho.sum()


@pytest.mark.parametrize("kind", ["coulomb", "dense"])
@pytest.mark.parametrize("seed", range(4))
def test_finds_the_best_of_all_vertices(kind, seed):
    problem = generated(kind=kind, n=5, seed=seed)
    assert solved(problem).objective == pytest.approx(best_vertex(problem), rel=1e-9)


@pytest.mark.parametrize(
    ("n", "known"), [(10, 44.639261), (20, 43.453672), (40, 132.252978), (80, 175.081072)]
)
@pytest.mark.slow
def test_most_seeds_reach_the_known_values(n, known):
    problem = Transport.from_data(**np.load(files("formulations.transport") / "suites" / f"coulomb-{n}.npz"))
    seeds = range(15 if n == 20 else 3)
    assert np.median([solved(problem, seed=seed).objective for seed in seeds]) <= known


@pytest.mark.parametrize(("seed", "ipopt"), [(0, 67.308), (5, 98.327), (6, 104.655), (9, 93.526)])
def test_a_small_effort_passes_ipopts_objective(seed, ipopt):
    assert solved(generated(n=40, seed=seed), effort=0.05).objective < ipopt


def test_an_easy_problem_ends_once_its_starts_agree():
    # Three masses have two vertices, so nearly every start finds the better one.
    once, twice = (tuned(generated(n=3), effort=effort).iterations for effort in (1, 2))
    assert once < twice < 200


@pytest.mark.parametrize("kind", ["coulomb", "dense", "grid", "planted"])
@pytest.mark.parametrize("n", [5, 60])
def test_equal_masses_give_the_best_assignment_at_once(kind, n):
    problem = generated(kind=kind, n=n, uniform=True)
    assignment = linear_sum_assignment(problem.R + np.diag(np.full(n, np.inf)))
    solution = tuned(problem)
    assert objective(problem, solution.x) == pytest.approx(2 * problem.R[assignment].sum(), rel=1e-12)
    assert (solution.stop, solution.iterations) == ("converged", 1)


def test_finds_a_minimum_that_is_not_a_vertex():
    # With R = I − 11ᵀ the objective is ‖X‖² plus a constant, so the mass spreads evenly.
    problem = Transport.from_data(np.ones(7), np.eye(7) - 1)
    np.testing.assert_allclose(tuned(problem, tol=1e-12).x, (1 - np.eye(7)) / 6, atol=1e-10)


def test_converges_inside_a_large_face():
    random = np.random.default_rng(0)
    upper = np.triu(0.02 * random.normal(size=(60, 60)) - 1, 1)
    solved(Transport.from_data(random.random(60), upper + upper.T), effort=0)


MASSES = {
    "random": lambda random, n: random.random(n),
    "tied": lambda random, n: random.integers(1, 4, n).astype(float),
    "zeros": lambda random, n: random.random(n) * (np.arange(n) % 3 < 2),
    "spread": lambda random, n: 10 ** random.uniform(-12, 0, n),
}
COSTS = {
    "positive": np.abs,
    "signed": lambda A: A,
    "negative": lambda A: -np.abs(A),
    "convex": lambda A: 0.02 * A - 1,
    "tied": lambda A: np.round(np.abs(A)),
    "zero": np.zeros_like,
}


@pytest.mark.parametrize("masses", MASSES)
@pytest.mark.parametrize("costs", COSTS)
def test_awkward_problems_end_feasible_and_stationary(masses, costs):
    random = np.random.default_rng(0)
    for n in (2, 3, 4, 7, 12, 18):
        rho, upper = MASSES[masses](random, n), np.triu(COSTS[costs](random.normal(size=(n, n))), 1)
        rho = np.minimum(rho, np.sort(rho)[-2])
        solved(Transport.from_data(rho, upper + upper.T), effort=0.1)


@pytest.mark.parametrize("masses", MASSES)
@pytest.mark.parametrize("costs", ["positive", "tied"])
def test_awkward_problems_in_many_blocks(masses, costs):
    random = np.random.default_rng(0)
    rho, upper = MASSES[masses](random, 260), np.triu(COSTS[costs](random.normal(size=(260, 260))), 1)
    solved(Transport.from_data(np.minimum(rho, np.sort(rho)[-2]), upper + upper.T), effort=0.03, threads=2)


@pytest.mark.parametrize("excess", [1e-12, 0, -1e-15, -1e-12, -1e-6])
def test_on_and_near_the_boundary(excess):
    data = generate(n=9)
    data["rho"][4] = np.delete(data["rho"], 4).sum() * (1 + excess)
    solved(Transport.from_data(**data))


@pytest.mark.parametrize("cost", [1e-6, 1, 1e6])
@pytest.mark.parametrize("mass", [1e-6, 1, 1e6])
def test_scaled_data(cost, mass):
    plain = generated(n=5)
    problem = Transport.from_data(mass * plain.rho, cost * plain.R)
    assert solved(problem).objective == pytest.approx(best_vertex(problem), rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(4))
def test_nearly_equal_positions(seed):
    data = generate(n=12, seed=seed)
    data["r"][1::2] = data["r"][::2] + 1e-8
    problem = Transport.from_data(**data)
    X = tuned(problem, tol=1e-10).x
    assert check(problem, X).violation <= 1e-14
    assert exact_gap(problem, X) <= 1e-9 * objective(problem, X)


def test_the_seed_fixes_the_plan():
    problem = generated(n=40)
    first, again, other = (tuned(problem, seed=seed, effort=0.2).x for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("kind", ["coulomb", "dense"])
@pytest.mark.slow
def test_threads_do_not_change_the_plan(kind):
    problem, before = generated(kind=kind, n=410), threading.active_count()
    running = []
    one = tuned(problem, effort=0.15)
    for threads in (2, 4):
        many = tuned(
            problem,
            effort=0.15,
            threads=threads,
            callback=lambda x, k: running.append(threading.active_count()),
        )
        assert np.array_equal(many.x, one.x)
    assert max(running) > before == threading.active_count()
    assert check(problem, one.x).stationarity <= 1e-6


@pytest.mark.parametrize(("n", "unit"), [(40, 1), (150, 0.05)])
def test_more_effort_is_never_worse(n, unit):
    problem = generated(n=n, seed=1)
    values = [solved(problem, effort=unit * effort).objective for effort in (0, 0.1, 0.5, 1, 3)]
    assert values == sorted(values, reverse=True)
    assert values[-1] < values[0]


def test_the_time_limit_ends_any_effort_with_a_stationary_plan():
    solved(generated(kind="grid", n=30), effort=1e9, time_limit=1.0)


def test_with_no_time_the_plan_is_still_feasible():
    problem = generated(n=30)
    solution = tuned(problem, time_limit=0)
    assert solution.stop == "time-limit"
    assert check(problem, solution.x).violation <= 1e-14


def test_the_callback_sees_improving_plans():
    problem, values = generated(n=20), []
    solution = tuned(problem, callback=lambda x, k: values.append(objective(problem, x)))
    assert np.diff(values).max() <= 1e-12
    assert values[0] > values[-1] == objective(problem, solution.x)


@pytest.mark.parametrize(
    "option", [{"effort": -1}, {"effort": np.inf}, {"effort": "long"}, {"seed": 0.5}, {"threads": -1}]
)
def test_bad_options_are_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        tuned(generated(), **option)
