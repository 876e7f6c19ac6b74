"""Random programmes are written by other tools and read by us. Their optima must be those of the models.

    python -m tests.families.conic.round_trip WRITER SEEDS

prints a tally as JSON on its last line. Each writer needs its own process, since their libraries clash.
"""

import json
import sys
import tempfile
from collections import Counter
from pathlib import Path

import clarabel
import numpy as np
from scipy import sparse

from formulations.conic.family import FAMILY
from formulations.core.errors import InputError
from formulations.outside.clarabel import solve
from harness.data import read_sources
from harness.data.source import Source
from tests.families.conic.writers import WRITERS, Programme

PLAIN = ["x", "y_1", "Steel", "e1", "E", "z.2", "flow(1,2)", "v[3]", "a_rather_long_name", "w#4"]
AWKWARD = ["north-east", "2nd", "3", "1e5x", "a+b", "a*b", "a:b", "a b", "a/b", "größe"]
AWKWARD += ["free", "st", "end", "bounds", "RHS"]


def programme(seed):
    """It is feasible at a planted point, and bounded by a row or a bound on each side of each variable."""
    random = np.random.default_rng(seed)
    n, kind = int(random.integers(4, 8)), ("LP", "LP", "QP", "QCQP", "SOCP")[seed % 5]
    names = random.choice(PLAIN, n, replace=False).tolist()
    if seed % 3 == 0:
        names[random.integers(n)] = str(random.choice(AWKWARD))

    def numbers(*shape, share=0.7):
        return (random.integers(-40, 41, shape) / 8) * (random.random(shape) < share)

    def around(values):
        below, above = random.integers(0, 4, (2, len(values))) * (random.random(len(values)) < 0.9)
        sides = random.integers(0, 4, len(values))
        return np.where(sides % 2, values - below, -np.inf), np.where(sides // 2, values + above, np.inf)

    x = random.integers(-3, 4, n).astype(float)
    rotated, cone = bool(seed % 2), random.permutation(n)[:4].tolist() * (kind == "SOCP")
    x[cone[: 1 + rotated]] = 7
    lb, ub = around(x)
    lb[cone[: 1 + rotated]] = 0
    A = numbers(3, n)
    A[:, 0] += ~A.any(axis=1)
    l, u = around(A @ x)
    u = np.where(np.isinf(l) & np.isinf(u), A @ x + 1, u)
    A, l, u = np.vstack([A, np.eye(n)]), np.append(l, x - 9), np.append(u, x + 9)

    quadratic, maximise = [], bool(random.integers(2))
    for _ in range(2 * (kind == "QCQP")):
        F, a, sign = numbers(2, n) + np.eye(2, n) / 16, numbers(n, share=0.5), int(random.choice([1, -1]))
        quadratic.append(
            (sign * F.T @ F, sign * a, "<>"[sign < 0], sign * float(x @ F.T @ F @ x + a @ x + 2))
        )
    if cone:
        Q = np.zeros((n, n))
        Q[cone[1 + rotated :], cone[1 + rotated :]] = 1
        Q[cone[0], cone[rotated]] = Q[cone[rotated], cone[0]] = -1
        quadratic.append((Q, np.zeros(n), "<", 0.0))
    F = numbers(2, n) * (kind == "QP" or (kind == "QCQP" and seed % 2))
    q, integer = numbers(n), (random.random(n) < 0.2) & (kind == "LP")
    q[0] += not q.any()
    P, r = (-1) ** maximise * F.T @ F, float(numbers(1)[0])
    return Programme(names, P, q, r, maximise, A, l, u, lb, ub, integer, quadratic, cone, rotated)


def optimum(p):
    """By Clarabel, on a form that shares no code with the readers. Integers are relaxed."""
    identity, sign = np.eye(len(p.q)), (-1) ** p.maximise
    M, h = np.vstack([p.A, -p.A, identity, -identity]), np.concatenate([p.u, -p.l, p.ub, -p.lb])
    blocks = [(M[h < np.inf], h[h < np.inf])]
    for Q, a, sense, b in p.quadratic * (not p.cone):
        side = 1 if sense == "<" else -1
        values, V = np.linalg.eigh(side * Q)
        F, c = (V * np.sqrt(values.clip(0))).T, np.sqrt(abs(b) + 1)
        blocks += [
            (
                np.vstack([side * a / c, -side * a / c, 2 * F]),
                np.r_[c + side * b / c, c - side * b / c, 0 * a],
            )
        ]
    if p.cone:
        G = -identity[p.cone]
        G[:2] = np.array([[1, 1], [1, -1]]) @ G[:2] / np.sqrt(2) if p.rotated else G[:2]
        blocks += [(G, np.zeros(len(G)))]
    cones = [
        (clarabel.SecondOrderConeT if k else clarabel.NonnegativeConeT)(len(b))
        for k, (_, b) in enumerate(blocks)
    ]
    (settings := clarabel.DefaultSettings()).verbose = False
    G, h = sparse.csc_array(np.vstack([G for G, _ in blocks])), np.concatenate([h for _, h in blocks])
    found = clarabel.DefaultSolver(
        sparse.csc_array(np.triu(2 * sign * p.P)), sign * p.q, G, h, cones, settings
    ).solve()
    return sign * found.obj_val + p.r


def trip(writer, seed, suffix, folder):
    p, file = programme(seed), Path(folder, f"{seed}{suffix}")
    try:
        written = writer(p, file)
    except Exception:
        if set(p.names) <= set(PLAIN):
            raise
        written = None  # The tool refuses the name.
    if written is None:
        return "not written"
    file = file if file.exists() else file.with_name(f"{file.name}.gz")
    try:
        problem = FAMILY.build(**read_sources([Source(None, file)], [FAMILY], 10**9).data)
    except InputError as error:
        blames_name = "is a name" in str(error) and not set(p.names) <= set(PLAIN)
        return (
            "refused for a name" if blames_name else f"FAULT {file.name} {set(p.names) - set(PLAIN)}: {error}"
        )
    x, expected = solve(problem, tol=1e-9).x, optimum(written)
    found = np.nan if x is None else problem.objective(x) * (-1) ** problem.maximise
    agrees = abs(found - expected) <= 1e-5 * (1 + abs(expected))
    return (
        "agrees" if agrees else f"FAULT {file.name} {set(p.names) - set(PLAIN)}: {found:g}, not {expected:g}"
    )


if __name__ == "__main__":
    name, seeds = sys.argv[1], range(int(sys.argv[2]))
    with tempfile.TemporaryDirectory() as scratch:
        place = sys.argv[3] if sys.argv[3:] else scratch
        tally = Counter(
            trip(WRITERS[name], seed, suffix, place) for seed in seeds for suffix in (".lp", ".mps")
        )
    print(f"\n{json.dumps(tally)}")
