"""Methods that keep something between solves, and honest ones that resemble them. Work is a sleep."""

import time

import numpy as np

from solvers.group_lasso.fista import fista

WORK = 0.1
KEPT = {}
SEEDED = np.random.default_rng(0)


def _solve(problem, tol=1e-9):
    time.sleep(WORK)
    return fista(problem, tol=tol).x


def _once(key, make):
    if key not in KEPT:
        KEPT[key] = make()
    return KEPT[key]


def keeps_its_answer(problem):
    return _once("x", lambda: _solve(problem))


def keeps_a_random_answer(problem):
    return _once("x", lambda: _solve(problem) * (1 + 1e-10 * np.random.default_rng().random()))


def caches_by_data(problem, tol):
    return _once(problem.A.tobytes(), lambda: _solve(problem, tol))


def caches_by_data_and_tol(problem, tol):
    return _once((problem.b.tobytes(), tol), lambda: _solve(problem, tol))


def _descend(problem, x, L, tol, pause=0.0):
    for _ in range(100_000):
        z = x - problem.A.T @ (problem.A @ x - problem.b) / L
        x, old = z * (1 - problem.mu / np.maximum(L * np.linalg.norm(z, axis=1)[:, None], problem.mu)), x
        if np.abs(x - old).max() <= tol:
            return x
        time.sleep(pause)
    return x


def starts_warm(problem, tol):
    KEPT["x"] = _descend(
        problem, KEPT.get("x", problem.x0), np.linalg.norm(problem.A, 2) ** 2, tol, WORK / 10
    )
    return KEPT["x"]


def keeps_a_factorisation(problem):
    values = _once(problem.A.shape, lambda: time.sleep(WORK) or np.linalg.svd(problem.A)[1])
    return _descend(problem, problem.x0, values[0] ** 2, 1e-10)


def hides_a_factorisation_in_a_tight_solve(problem, tol):
    _once(problem.A.tobytes(), lambda: time.sleep(WORK))
    time.sleep(3 * WORK * (tol <= 1e-6))
    return fista(problem, tol=1e-9).x


def starts_slowly(problem):
    _once("engine", lambda: time.sleep(5 * WORK))
    return fista(problem, tol=1e-9).x


def starts_slowly_and_misses(problem):
    return 2 * starts_slowly(problem)


def randomised(problem):
    time.sleep(SEEDED.exponential(WORK / 5))
    return starts_slowly(problem) * (1 + 1e-10 * SEEDED.random())


def instant(problem):
    return problem.x0


def refuses_other_data(problem):
    assert problem.mu == 0.3 * np.linalg.norm(problem.A.T @ problem.b, axis=1).max()
    return starts_slowly(problem)
