"""Puts planted problems through the judge, with exact and spoilt answers.

For a long run: python -m tests.formulations.conic.trials 5000
"""

import sys
from collections import Counter

import cvxpy as cp
import numpy as np

from formulations.conic.cones import Semidefinite, symmetric_basis
from formulations.conic.family import FAMILY as CONIC
from formulations.core.solution import Solution
from formulations.intersection.family import FAMILY as INTERSECTION
from formulations.user.family import cvxpy_family
from tests.formulations.conic.planted import KINDS, OUTCOMES, plant
from tests.judging import TOL, Judged

SPOILT = 3 * TOL
"""An answer is spoilt if, with floors of 1, its violation or its objective's error is above this."""


def trial(seed):
    """Counts of what happened on one problem. Those that begin with FAULT must stay 0."""
    kind, outcome = KINDS[seed % 4], OUTCOMES[seed % 5]
    planted = plant(seed, kind, outcome)
    judged = (as_model if seed // 20 % 2 else as_conic if planted.cones else as_intersection)(planted)
    found, optimum, counts = judged.reference, planted.objective(planted.x), Counter({outcome: 1})
    if outcome == "optimum":
        counts["exact answers solved"] += judged.status(planted.x) == "solved"
        counts[f"references of kind {found.kind}"] += 1
        rounding = 1e-15 * (abs(optimum) + abs(planted.r))
        counts["FAULT: a false bound"] += (
            found.bound is not None and found.bound > optimum + planted.r + rounding
        )
        counts["FAULT: a false ray"] += found.kind in ("infeasible", "borderline", "unbounded")
    else:
        counts[f"{outcome} proven"] += judged.verdict(Solution(None, stop=outcome)).correct
        counts["FAULT: a false ray"] += found.kind in {"infeasible", "unbounded"} - {outcome}
        counts["FAULT: a false bound"] += outcome == "unbounded" and found.bound is not None
    for how, x in _spoilt(planted, np.random.default_rng([seed, 1])):
        counts[f"answers spoilt in {how}"] += 1
        counts["FAULT: a spoilt answer solved"] += judged.status(x) == "solved"
    return +counts


def _spoilt(planted, random):
    """Answers that are only just wrong, where possible: the shortest of steps that grow tenfold."""
    x, optimum = planted.x, planted.objective(planted.x)
    if planted.outcome != "optimum":
        yield "a problem with no optimum", x
        yield "a problem with no optimum", x + 1e9 * planted.units
        return

    def error(point):
        return abs(planted.objective(point) - optimum) / max(abs(optimum), 1)

    k = planted.equations + planted.inequalities
    rows, slack = planted.A * planted.units, planted.b - planted.A @ x
    rows /= np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-300)
    cost = (planted.B.T @ (planted.B @ x) + planted.q) * planted.units
    tight = np.flatnonzero(slack[:k] == 0)
    # Out of one row without changing the cost; and along all tight rows but one, so as to stay feasible.
    directions = [_beside(rows[i], cost[None]) for i in random.permutation(len(rows))[:2]]
    for i in random.permutation(tight)[:2]:
        directions.append(_beside(-rows[i], rows[tight[tight != i]]))
    directions += [_beside(random.normal(size=len(x)), rows[tight]), np.eye(len(x))[random.integers(len(x))]]
    for direction in directions:
        for length in 10.0 ** np.arange(-16, 10):
            point = x + length * planted.units * direction
            if planted.violation(point) > SPOILT or error(point) > SPOILT:
                yield "feasibility" if planted.violation(point) > SPOILT else "objective", point
                break


def _beside(direction, rows):
    """Its part that is orthogonal to the rows."""
    return direction - rows.T @ np.linalg.lstsq(rows.T, direction)[0] if len(rows) else direction


def as_intersection(planted, **search):
    conic = planted.conic
    return Judged(INTERSECTION, P=conic.P, q=conic.q, r=conic.r, A=conic.A, l=conic.l, u=conic.u, **search)


def as_conic(planted, **search):
    conic, keys = planted.conic, ("P", "q", "r", "A", "l", "u", *("G", "h", "cones") * bool(planted.cones))
    return Judged(CONIC, **{key: getattr(conic, key) for key in keys}, **search)


def as_model(planted, **search):
    def model():
        x, A, b, e = cp.Variable(len(planted.x)), planted.A, planted.b, planted.equations
        k = e + planted.inequalities
        constraints = [A[:e] @ x == b[:e]] * bool(e) + [A[e:k] @ x <= b[e:k]]
        for index, cone in enumerate(planted.cones):
            s = b[k : k + cone.size] - A[k : k + cone.size] @ x
            if isinstance(cone, Semidefinite):
                constraints.append(cp.reshape(symmetric_basis(cone.order) @ s, (cone.order,) * 2, "C") >> 0)
            else:
                constraints.append(cp.SOC(s[0], s[1:]) if index else cp.norm(s[1:]) <= s[0])
            k += cone.size
        squares = cp.sum_squares(planted.B @ x) / 2 if planted.B.any() else 0
        return cp.Problem(cp.Minimize(squares + planted.q @ x + planted.r), constraints)

    return Judged(cvxpy_family(model), **search)


def print_totals(trial):
    """Over the seeds that the command line gives, as for `range`."""
    total = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        total += (counts := trial(seed))
        if faults := [name for name in counts if name.startswith("FAULT")]:
            print(f"seed {seed}: {faults}", flush=True)
    print("\n".join(f"{count:7,} {name}" for name, count in sorted(total.items())))


if __name__ == "__main__":
    print_totals(trial)
