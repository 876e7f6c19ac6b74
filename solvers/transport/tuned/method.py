"""The outer loop: it drops zero masses, and ends the search. Its constants are chosen, not fitted."""

import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from formulations.core import validation
from formulations.core.errors import InputError
from formulations.core.solution import Array
from formulations.transport.problem import Transport

from ...driver import Step, Steps, iterative
from .current_plan import CurrentPlan
from .local_search import VISIT_COST
from .multistart import Multistart

_IN_TIME = 0.9
"""The share of the time limit after which a stationary plan is returned."""
_AGREEING = 10
"""By default the search ends once so many further starts have reached the best value again."""
_SWEEPS, _MOST_WORK = 2500, 5e8
"""The default budget in sweeps, and its ceiling in cycles priced."""
_SMALL_WORK, _SWEEPS_PER_ROW = 6.5e6, 2000
"""A small problem gets _SMALL_WORK / n² sweeps if that is more, but at most _SWEEPS_PER_ROW for each row."""


@iterative
def tuned(
    problem: Transport,
    *,
    tol: float = 1e-6,
    time_limit: float = math.inf,
    seed: int = 0,
    effort: float = 1,
    threads: int = 1,
) -> Steps:
    """Minimise 2⟨R, X⟩ + ⟨X, XR⟩ over X ≥ 0 with X1 = ρ, Xᵀ1 = ρ and tr X = 0, by a global search.

    It starts from the linear relaxation, and descends by simplex pivots that are priced with the exact
    quadratic change. Then it repeats: improve the plan by iterated local search until that stalls, and anneal
    for a new start. The best local minimum is returned, with a relative Frank–Wolfe gap within `tol`. It is
    proven global only if it meets the relaxation's bound.

    It ends at the first local minimum after its budget of work is spent, or after enough starts have agreed
    on the best value. `effort` multiplies both. More effort never gives a worse plan, and 0 gives the first
    local minimum. The plan depends on `seed`, but not on `threads` or the machine's speed, unless
    `time_limit` ends the search. An iteration is a descent to a local minimum.

    Parameters
    ----------
    problem : Transport
        The masses ρ and the costs R.
    seed : int
        The seed of all random choices.
    effort : float
        Multiplies the budget of work, and the number of starts that must agree. At least 0.
    threads : int
        The most threads that share the subtrees of a large problem. 0 counts as 1.
    """
    deadline = time.perf_counter() + _IN_TIME * time_limit
    if not isinstance(effort, int | float | np.number) or not 0 <= effort < math.inf:
        raise InputError(f"effort must be a finite number of at least 0, but it is {effort!r}")
    random = np.random.default_rng(validation.integer("seed", seed, least=0))
    threads = validation.integer("threads", threads, least=0) or 1
    unit = np.spacing(problem.rho.max())
    masses = np.round(problem.rho / unit) * unit
    # Equal masses are shuffled, since their own order can be the slowest start for the simplex method.
    kept = np.lexsort((random.random(problem.n), -masses))[: np.count_nonzero(masses)]
    rho, block = masses[kept], np.ix_(kept, kept)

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

    R, budget, reported = problem.R[block], effort * _budget(len(rho)), 0
    with ThreadPoolExecutor(threads) as pool:
        current = CurrentPlan(R, rho, random, pool, threads)
        search = Multistart(R, rho, tol, current)
        for _ in search.run():
            late, settled = time.perf_counter() > deadline, search.descents > reported
            spent = current.work >= budget or search.agreeing >= 1 + effort * _AGREEING
            if (settled and spent) or (search.descents and late):
                break
            if settled or late:
                yield step(search.best, math.inf, search.descents - reported)
                reported = search.descents
    yield step(search.best, search.gap, search.descents - reported)


def _budget(n: int) -> float:
    """The default work, in cycles priced."""
    sweeps = min(max(_SWEEPS, _SMALL_WORK / n**2), _SWEEPS_PER_ROW * n)
    return min(n * (n + VISIT_COST) * sweeps, _MOST_WORK)


def compile_kernels(problem: Transport) -> None:
    """Compile the kernels, or load them from numba's cache. The same ones serve every problem."""
    tuned(Transport.from_data([2, 3, 4, 5], r=[0, 1, 3, 7]))
