"""Problems that no scaling of rows and columns makes well conditioned, and whose truth is exact.

A planted problem in small integers is rewritten by integer matrices of determinant 1. That keeps its answer,
and makes its rows nearly parallel, its columns collinear or its objective a steep valley.

For a long run: python -m tests.formulations.conic.ill_conditioned 5000
"""

from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np

from formulations.core.solution import Solution
from tests.formulations.conic.planted import OUTCOMES, plant
from tests.formulations.conic.trials import as_conic, as_intersection, as_model, print_totals
from tests.judging import TOL

FLAWS = ("parallel rows", "collinear columns", "steep valley")
_exact = np.frompyfunc(Fraction, 1, 1)


def conditioned(seed):
    """The problem, the condition number of what was done to it, and the flat directions as columns."""
    random, flaw, outcome = np.random.default_rng([seed, 2]), FLAWS[seed % 3], OUTCOMES[seed % 5]
    kind = "qp" if flaw == "steep valley" else ("lp", "lp", "qp", "socp")[seed // 15 % 4]
    for attempt in range(1000):
        planted, wanted = plant([seed, attempt], kind, outcome, bits=0), 10 ** random.uniform(4, 14)
        if flaw == "parallel rows":
            changed, condition = _mixed_rows(_with_equations(planted, random), wanted, random), wanted
            flat = np.eye(len(planted.x))
        else:
            power = 2 if planted.B.any() else 1  # P holds the change of variables twice.
            T, inverse = _unimodular(random, len(planted.x), wanted ** (0.5 / power))
            A, B, q = (_exact(M) @ T for M in (planted.A, planted.B, planted.q))
            changed, flat = (
                replace(planted, A=A, B=B, q=q, x=inverse @ _exact(planted.x)),
                inverse.astype(float),
            )
            condition = (np.abs(T).max() * np.abs(inverse).max()) ** power
        if (rounded := _in_doubles(changed)) is not None:
            return rounded, float(condition), flat
    raise AssertionError("no problem fits in doubles")


def _with_equations(planted, random):
    """Two more equations that hold at x, and along the direction of an unbounded problem."""
    rows = random.integers(-3, 4, (2, len(planted.x))).astype(float)
    rows[:, 0] = [1, 2]
    if planted.direction is not None:
        rows[:, -1] = -rows[:, :-1] @ planted.direction[:-1]
    A, b = np.vstack([rows, planted.A]), np.append(rows @ planted.x, planted.b)
    return replace(planted, A=A, b=b, equations=planted.equations + 2)


def _mixed_rows(planted, condition, random):
    """Other equations become a large multiple of the first, plus themselves. So do some inequalities."""
    A, b, k = _exact(planted.A), _exact(planted.b), planted.equations + planted.inequalities
    for i in range(1, k):
        if i < planted.equations or random.random() < 0.3:
            multiple = int(condition * random.uniform(0.1, 0.3))
            A[i], b[i] = A[i] + multiple * A[0], b[i] + multiple * b[0]
    return replace(planted, A=A, b=b)


def _unimodular(random, size, largest):
    """An integer matrix with entries of about this size, and its inverse."""
    T, inverse = (np.eye(size, dtype=int).astype(object) for _ in range(2))
    i, j = random.choice(size, 2, replace=False)
    while max(np.abs(T).max(), np.abs(inverse).max()) < largest / 3:
        multiple = int(random.integers(1, 4))
        T[:, i] += multiple * T[:, j]
        inverse[j] -= multiple * inverse[i]
        i, j = (j, i) if random.random() < 0.9 else random.choice(size, 2, replace=False)
    return T, inverse


def _in_doubles(planted):
    """None if that would round anything."""
    exact = {name: _exact(getattr(planted, name)) for name in ("A", "b", "B", "q", "x")}
    doubles = {name: value.astype(float) for name, value in exact.items()}
    same = all((_exact(doubles[name]) == value).all() for name, value in exact.items())
    same = same and (_exact(doubles["B"].T @ doubles["B"]) == exact["B"].T @ exact["B"]).all()
    return replace(planted, **doubles) if same else None


def objective(planted, x):
    """In rational arithmetic, without the constant."""
    residual = _exact(planted.B) @ _exact(x)
    return residual @ residual / 2 + _exact(planted.q) @ _exact(x)


def trial(seed):
    """Counts of what happened on one problem. Those that begin with FAULT must stay 0."""
    planted, condition, flat = conditioned(seed)
    route = (as_conic, as_model, as_conic if planted.cones else as_intersection)[seed // 60 % 3]
    # HiGHS corrupts its memory on some of these QPs. A run would restart its worker, but this process cannot.
    judged, outcome = route(planted, seconds=10, without=("highs",) * bool(planted.B.any())), planted.outcome
    found, band = judged.reference, "up to 1e9" if condition <= 1e9 else "above 1e9"
    counts = Counter({f"{outcome}, {band}": 1, f"{outcome}, {band}: {found.kind}": 1})
    truths = {"optimum": ("certified", "solver"), "infeasible": ("infeasible", "borderline")}
    counts["FAULT: a false kind"] += found.kind not in (*truths.get(outcome, [outcome]), "none")
    for claim in ("infeasible", "unbounded"):
        verdict = judged.verdict(Solution(None, stop=claim))
        counts["FAULT: a false claim is correct"] += claim != outcome and verdict.correct
        counts["FAULT: a true claim is wrong"] += claim == outcome and verdict.cause.label.startswith(
            "wrongly"
        )
    if outcome != "optimum":
        counts["FAULT: solved with no optimum"] += (
            found.kind != "borderline" and judged.status(planted.x) == "solved"
        )
        return +counts

    optimum, status = objective(planted, planted.x), judged.status(planted.x)
    counts[f"exact answers {status}"] += 1
    counts["FAULT: an exact answer is wrong"] += status not in ("solved", "unverified")
    counts["references widened by rounding"] += found.widened
    allowed = TOL * (found.narrowest_scale if found.widened else max(abs(optimum), 1))
    if found.objective is not None:
        counts["FAULT: a false reference"] += abs(found.objective - planted.r - optimum) > allowed
    counts["FAULT: a false bound"] += (
        found.bound is not None and found.bound - planted.r - optimum > allowed / 1e3
    )
    random = np.random.default_rng([seed, 3])
    for direction in [*flat.T, *random.normal(size=(2, len(flat))) @ flat.T]:
        points = (
            planted.x + sign * length * direction for length in 10.0 ** np.arange(-7, 2) for sign in (1, -1)
        )
        for point in [each for each in points if abs(objective(planted, each) - optimum) > 1.5 * allowed][:2]:
            counts["spoilt answers"] += 1
            counts["FAULT: a spoilt answer solved"] += judged.status(point) == "solved"
    return +counts


if __name__ == "__main__":
    print_totals(trial)
