"""The outer loop: the masses that matter, the budget and the clock."""

import math
import time
from collections.abc import Iterator

import numpy as np

from formulations import validation
from formulations.errors import InputError
from formulations.solution import Array
from formulations.transport.problem import Transport
from solvers.driver import Step, iterative
from solvers.transport.tuned.search import Search

_IN_TIME = 0.9
"""The share of the time limit after which a stationary plan is returned."""


@iterative
def tuned(
    problem: Transport, *, tol: float = 1e-6, time_limit: float = math.inf, seed: int = 0, effort: float = 1
) -> Iterator[Step]:
    """minimise 2⟨R, X⟩ + ⟨X, XR⟩ over X ≥ 0 with X1 = ρ, Xᵀ1 = ρ and tr X = 0, by a global search.

    It solves the linear relaxation, and descends from there by simplex pivots that are priced with the
    exact quadratic change. Then it repeats: anneal with the same pivots, and improve the result by
    iterated local search until that stalls. The best local minimum is returned, with a relative
    Frank–Wolfe gap within `tol`. It is proven global only if it meets the relaxation's bound.

    `effort` multiplies the budget, which is counted in work: the plan depends on `seed` but not on the
    machine's speed, unless `time_limit` ends the search. More effort never gives a worse plan, and 0 gives
    the first local minimum. An iteration is a descent to a local minimum.
    """
    deadline = time.perf_counter() + _IN_TIME * time_limit
    if not isinstance(effort, int | float | np.number) or not 0 <= effort < math.inf:
        raise InputError(f"effort must be a finite number of at least 0, but it is {effort!r}")
    random = np.random.default_rng(validation.integer("seed", seed, least=0))
    unit = np.spacing(problem.rho.max())
    masses = np.round(problem.rho / unit) * unit
    # Equal masses are shuffled, since their own order can be the slowest start for the simplex method.
    held = np.lexsort((random.random(problem.n), -masses))[: np.count_nonzero(masses)]
    rho, block = masses[held], np.ix_(held, held)

    def step(plan: Array, gap: float, descents: int) -> Step:
        X = np.zeros(problem.R.shape)
        X[block] = plan
        return Step(X, gap, descents)

    if math.fsum([-rho[0], *rho[1:]]) <= 0:
        # On the boundary there is one plan: all others trade with the largest mass.
        star = np.zeros((len(rho), len(rho)))
        star[0, 1:] = star[1:, 0] = rho[1:]
        yield step(star, 0.0, 0)
        return

    search, budget, reported = Search(problem.R[block], rho, tol, random), effort * _sweeps(len(rho)), 0
    for _ in search.run():
        now = time.perf_counter()
        if search.descents and (search.sweeps >= budget or now > deadline):
            break
        if search.descents > reported or now > deadline:
            yield step(search.best, math.inf, search.descents - reported)
            reported = search.descents
    yield step(search.best, search.gap, search.descents - reported)


def _sweeps(n: int) -> float:
    """The default budget. A sweep prices n² cycles, so small problems afford more and large ones fewer."""
    return min(max(2500, 4e6 / n**2), 2000 * n, 5e8 / n**2)


def compile_kernels(problem: Transport) -> None:
    """Compile the kernels, or load them from numba's cache. The same ones serve every problem."""
    tuned(Transport.from_data([2, 3, 4, 5], r=[0, 1, 3, 7]))
