from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

from formulations import InputError
from formulations.transport import Transport, generate
from formulations.transport.check import check, least_cost, objective
from formulations.transport.generator import KINDS


def lp(C, rho):
    """The transport LP by HiGHS, which shares nothing with the check."""
    n = len(rho)
    marginals = np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])
    bounds = [(0, 0 if on_diagonal else None) for on_diagonal in np.eye(n).ravel()]
    return linprog(C.ravel(), A_eq=marginals, b_eq=np.tile(rho, 2), bounds=bounds)


def vertex(problem, random):
    return lp(random.normal(size=problem.R.shape), problem.rho).x.reshape(problem.R.shape)


@pytest.mark.parametrize("seed", range(30))
def test_least_cost_is_the_lp_optimum(seed):
    random = np.random.default_rng(seed)
    rho = generate(n=random.integers(2, 9), seed=seed)["rho"]
    if seed % 3 == 0:
        rho = np.append(rho, [0, rho.sum()])  # A zero mass, and the boundary of feasibility.
    C = random.normal(size=(len(rho),) * 2) - 50 * np.eye(len(rho))
    assert least_cost(C, rho) == pytest.approx(lp(C, rho).fun, abs=1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_a_huge_cost_that_no_good_plan_pays_costs_no_accuracy(seed):
    data = generate(kind="dense", n=12, seed=seed)
    C = data["R"]
    C[0, 1] = 1e3
    expected = lp(C, data["rho"]).fun
    C[0, 1] = 1e12
    assert least_cost(C, data["rho"]) == pytest.approx(expected, rel=1e-9)


def test_data_are_accepted_exactly_when_an_lp_finds_a_plan():
    random, seen = np.random.default_rng(0), set()
    for _ in range(100):
        rho = random.integers(0, 6, size=3) + np.array([1.0, 0, 0])
        feasible = lp(np.zeros((3, 3)), rho).success
        seen.add(feasible)
        if feasible:
            assert Transport.from_data(rho, r=[0, 1, 2]).n == 3
        else:
            with pytest.raises(InputError, match="infeasible"):
                Transport.from_data(rho, r=[0, 1, 2])
    assert seen == {True, False}


@pytest.mark.parametrize("plans", [1, 2])
@pytest.mark.parametrize("seed", range(6))
def test_the_gap_is_the_steepest_feasible_slope_and_the_bound_holds(seed, plans):
    random, data = np.random.default_rng(seed), generate(kind="dense", n=5, seed=seed)
    problem = Transport.from_data(data["rho"], data["R"] - (seed % 2) * (1 - np.eye(5)))
    x = np.squeeze([vertex(problem, random) for _ in range(plans)])
    steps = np.eye(x.size).reshape(-1, *x.shape)
    gradient = (
        np.reshape([objective(problem, x + e) - objective(problem, x - e) for e in steps], (-1, 5, 5)) / 2
    )
    gap = np.vdot(gradient, x) - sum(lp(G, problem.rho).fun for G in gradient)
    found = check(problem, x)
    assert found.stationarity * max(abs(found.objective), found.floor) == pytest.approx(gap)
    assert found.violation < 1e-12
    assert found.bound <= found.objective


def test_for_equal_masses_the_bound_is_attained():
    problem = Transport.from_data(**generate(n=7, uniform=True))
    found = check(problem, lp(problem.R, problem.rho).x.reshape(7, 7))
    assert found.objective == pytest.approx(found.bound, rel=1e-12)


def test_two_different_plans_can_be_stationary():
    data = np.load(Path(__file__).with_name("stationary-x-differs-from-y.npz"))
    found = check(Transport.from_data(data["rho"], data["R"]), np.stack([data["X"], data["Y"]]))
    assert np.abs(data["X"] - data["Y"]).max() > 0.01
    assert max(found.violation, found.stationarity) < 1e-7


@pytest.mark.parametrize(
    "X",
    [
        np.eye(3),
        [[0, 1, 0], [1, 0, 0], [1, 0, 0]],
        [[0, 1, 1], [1, 0, 0], [0, 0, 0]],
        [[0, 2, -1], [-1, 0, 2], [2, -1, 0]],
    ],
)
def test_each_constraint_is_checked_in_either_plan(X):
    problem, good = Transport.from_data(np.ones(3), r=[0, 1, 3]), np.roll(np.eye(3), 1, axis=0)
    assert check(problem, good).violation == 0
    for x in (X, [X, good], [good, X]):
        assert check(problem, np.array(x, dtype=float)).violation >= 1


def test_a_tiny_negative_entry_cannot_buy_a_lower_objective():
    problem = Transport.from_data(np.ones(4), r=[0, 1e-7, 1, 2])
    X = np.roll(np.eye(4), 2, axis=0)
    X[0, 1] = -1e-8
    assert check(problem, X).violation > 1e-2


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("unit", [1e-6, 1e-12])
def test_small_costs_make_nothing_easier(kind, unit):
    problem = Transport.from_data(**generate(kind=kind, n=6))
    X = vertex(problem, np.random.default_rng(0)) + 1e-4
    plain, scaled = (check(Transport.from_data(problem.rho, c * problem.R), X) for c in (0.01, 0.01 * unit))
    assert (scaled.violation, scaled.stationarity) == pytest.approx((plain.violation, plain.stationarity))
    assert (scaled.floor / unit, scaled.bound / unit) == pytest.approx((plain.floor, plain.bound))


@pytest.mark.parametrize("kind", ["coulomb", "dense", "grid"])
def test_small_generated_instances_are_feasible(kind):
    for n in range(2, 7):
        for seed in range(10):
            rho = generate(kind=kind, n=n, seed=seed)["rho"]
            assert 2 * rho.max() <= rho.sum() * (1 + 1e-12)


def test_positions_in_the_plane():
    assert Transport.from_data([1, 1], r=[[0, 0], [3, 4]]).R.tolist() == [[0, 0.2], [0.2, 0]]


@pytest.mark.parametrize(("sign", "saddle"), [(1, "maximum"), (-1, "")])
def test_second_derivatives_name_the_uniform_plan(sign, saddle):
    """With equal costs it is stationary, and ⟨X, XR⟩ = sign·(constant − ‖X‖²)."""
    found = check(Transport.from_data(R=sign * (1 - np.eye(4)), rho=np.ones(4)), (1 - np.eye(4)) / 3)
    assert (found.stationarity < 1e-12, found.saddle) == (True, saddle)
