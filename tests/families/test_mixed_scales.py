"""Planted answers for the families with checks of their own, with rows, columns and costs scaled by 1e±6.

For a long run: python -m tests.families.test_mixed_scales 1000
"""

import sys
from collections import Counter

import numpy as np
import pytest

from formulations.group_lasso.family import FAMILY as GROUP_LASSO
from formulations.transport.family import FAMILY as TRANSPORT
from formulations.two_block.family import FAMILY as TWO_BLOCK
from tests.judging import TOL, Judged

SPOILT = 3 * TOL


def scales(random, count):
    return 2.0 ** random.integers(-20, 21, count)


def integers(random, *shape):
    return random.integers(-4, 5, shape).astype(float)


def group_lasso(random):
    """The residual y has a row of its own, which gives each column the product A_iᵀy that it needs."""
    m, n, sign = random.integers(2, 8), random.integers(2, 8), random.choice([-1.0, 1.0])
    rows, units, mu, y = np.sqrt(scales(random, m)), scales(random, n), *scales(random, 2)
    x = integers(random, n) * (random.random(n) < 0.6) * units
    products = np.where(x != 0, np.sign(x), random.uniform(-1, 1, n)) * mu
    A = np.vstack(
        [2 ** np.round(np.log2(rows))[:, None] * integers(random, m, n) / units, sign * products / y]
    )
    b = A @ x + np.append(np.zeros(m), sign * y)

    def objective(point):
        return np.sum((A @ point - b) ** 2) / 2 + mu * np.abs(point).sum()

    directions = [units * random.normal(size=n), *(units * np.eye(n))[random.permutation(n)[:2]]]
    return {"A": A, "b": b, "mu": mu}, x, objective, lambda point: 0.0, directions


def transport(random):
    """Equal masses in pairs, whose exchange costs least. The plan is stationary, and no other is cheaper."""
    pairs = random.integers(2, 5)
    n, rho, partner = 2 * pairs, scales(random, pairs).repeat(2), np.arange(2 * pairs) ^ 1
    R = np.triu(scales(random, (n, n)), 1)
    R = R + R.T
    R[np.arange(n), partner] = 0
    X = np.eye(n)[partner] * rho

    def violation(plan):
        sums = np.array([plan.sum(axis=0), plan.sum(axis=1)])
        return max(
            (np.abs(sums - rho) / np.maximum(rho, 1)).max(),
            (-plan / np.minimum.outer(rho, rho).clip(1)).max(),
        )

    directions = []
    for i, k in (random.choice(pairs, 2, replace=False) * 2 for _ in range(2)):
        exchange, more = np.zeros((2, n, n))
        exchange[i, i + 1] = exchange[k, k + 1] = -1
        exchange[i, k + 1] = exchange[k, i + 1] = more[i, i + 1] = 1
        directions += [min(rho[i], rho[k]) * exchange, -min(rho[i], rho[k]) * exchange, rho[i] * more]
    return {"R": R, "rho": rho}, X, lambda plan: np.vdot(2 * R + plan @ R, plan), violation, directions


def two_block(random):
    """A convex quadratic under linear rows, so that the one stationary point is the optimum."""
    n, p = 2 * random.integers(2, 4), random.integers(1, 3)
    units, costs, rows = scales(random, n), scales(random, n), scales(random, p)
    A, v = integers(random, p, n), integers(random, n) * (random.random(n) < 0.7)
    A[:, :p] = np.eye(p)
    slopes = -(integers(random, p) * scales(random, p)) @ A
    A, x = rows[:, None] * A / units, v * units
    names = [f"v{j}" for j in range(n)]
    terms = [
        f"{costs[j]:.17g}*(v{j}/{units[j]:.17g} - ({v[j]}))**2 + ({slopes[j] / units[j]:.17g})*v{j}"
        for j in range(n)
    ]
    data = {"b": A @ x}
    for k, (key, part) in enumerate({"x": range(n // 2), "z": range(n // 2, n)}.items(), 1):
        data |= {key: [names[j] for j in part], f"theta{k}": " + ".join(terms[j] for j in part)}
        data[f"g{k}"] = [" + ".join(f"({row[j]:.17g})*{names[j]}" for j in part) for row in A]

    def violation(point):
        return (np.abs(A @ (point - x)) / np.maximum(np.abs(A) @ np.abs(point), 1)).max()

    free = [np.append(-A[:, j] / A[:, :p].diagonal(), np.eye(n)[j, p:]) * units[j] for j in range(p, n)]
    directions = [*free[:2], *(units * np.eye(n))[random.permutation(n)[:2]]]
    return (
        data,
        x,
        lambda point: costs @ ((point - x) / units) ** 2 + slopes @ (point / units),
        violation,
        directions,
    )


FAMILIES = {group_lasso: GROUP_LASSO, transport: TRANSPORT, two_block: TWO_BLOCK}


def trial(plant, seed):
    data, x, objective, violation, directions = plant(np.random.default_rng(seed))
    # A nonconvex answer is judged without a reference.
    judged = Judged(FAMILIES[plant], seek=plant is group_lasso, **data)
    optimum, record = objective(x), judged.record(x)
    bound = judged.settle(record).bound
    counts = Counter({"problems": 1, "exact answers solved": judged.status(x) == "solved"})
    counts["FAULT: a false bound"] += bound is not None and bound > optimum + 1e-9 * abs(optimum) + 1e-14
    for direction in directions:
        for point in (x + length * direction for length in 10.0 ** np.arange(-18, 8)):
            infeasible = violation(point) > SPOILT
            if infeasible or objective(point) - optimum > SPOILT * max(abs(optimum), 1):
                counts[f"answers spoilt in {'feasibility' if infeasible else 'objective'}"] += 1
                counts["FAULT: a spoilt answer solved"] += judged.status(point) == "solved"
                break
    return +counts


@pytest.mark.parametrize("plant", FAMILIES)
def test_mixed_scales_fool_no_verdict(plant):
    counts = sum((trial(plant, seed) for seed in range(30)), Counter())
    assert [name for name in counts if name.startswith("FAULT")] == []
    assert counts["exact answers solved"] >= 29
    assert counts["answers spoilt in objective"] > 20


if __name__ == "__main__":
    for plant in FAMILIES:
        print(plant.__name__, dict(sum((trial(plant, seed) for seed in range(int(sys.argv[1]))), Counter())))
