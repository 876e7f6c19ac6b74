"""Restarted, reflected Halpern PDHG (Lu and Yang, 2024), with a step size for each variable and each row."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from formulations.conic.problem import Conic
from formulations.core import validation
from formulations.core.errors import CannotRun
from formulations.core.solution import Callback

from ...driver import Halt, Step, Steps, iterative
from ...stall import stalled_at
from ..rays import halt_if_crossed
from .diagnosis import Diagnosis
from .search import Search

_FIRST_LOOK, _LOOK_SPACING = 100.0, 1.5
"""Rays are looked for after so many iterations, and whenever they have grown by this factor. That keeps the
cost negligible."""


@iterative
def tuned_pdhg(
    problem: Conic,
    *,
    threads: int = 1,
    tol: float = 1e-6,
    max_iterations: int = 10**9,
    callback: Callback | None = None,
) -> Steps:
    """Solve an LP or a convex QP with products alone: no factorisation, and no presolve.

    With P = diag(c) + R, λ = (k + 1)/(k + 2), and all operations on vectors taken entry by entry:

        x̄ = clip(x − (q + cx + Aᵀy + Rv) / (ωt/η + d), lb, ub),    x̂ = 2x̄ − x
        ȳ = max(y + ηω(Ax̂ − u)/s, 0) + min(y + ηω(Ax̂ − l)/s, 0)
        v̄ = (v + ρx̂) / (1 + ρ)
        z ← λ(2z̄ − z) + (1 − λ)z₀    for each z of x, y and v

    v is the dual variable of ½xᵀRx, and exists only if P is not diagonal. A restart sets z and the anchor z₀
    to z̄, and k to 0. It also fits ω, ρ and the vectors t, s and d to how far each coordinate has moved.
    η is 1, unless the signs in A cancel enough to allow longer steps.

    The residual is the largest of PDLP's three relative errors (Applegate et al., 2021). `dual` is (y, w).
    A claim of `infeasible` or `unbounded` comes with a `ray`, unless two limits simply cross.

    Parameters
    ----------
    problem : Conic
        An LP or a QP.
    threads : int
        The most threads that share the iterations of a large problem. 0 counts as 1.
    """
    threads = validation.integer("threads", threads, least=0)
    if problem.kind == "conic":
        raise CannotRun("tuned-pdhg solves only LPs and QPs, and takes no cones. Use admm or scs.")
    halt_if_crossed(problem)
    with ThreadPoolExecutor(max(threads - 1, 1)) as pool:  # It starts no thread until it is given work.
        start = partial(Search, pool=pool, threads=threads)
        search = start(problem)
        status, diagnosis, next_look = search.status, Diagnosis(problem, search, start), _FIRST_LOOK

        def left() -> int:
            return max_iterations - search.iterations - diagnosis.iterations

        while not search.stalled:
            made = search.run(left(), tol, short=callback is not None)
            yield Step(search.x, math.nan if status.overflowed else status.residual, made, search.multipliers)
            if search.iterations >= next_look or search.stalled:
                next_look = _LOOK_SPACING * search.iterations
                yield from diagnosis.steps(left)
        raise Halt("gave-up", stalled_at(status.residual))


def compile_kernels(problem: Conic) -> None:
    """Compile the kernels, or load them from numba's cache. The same ones serve every LP and QP."""
    if problem.kind != "conic":
        tuned_pdhg(Conic.from_data(q=[1], A=[[1]], l=[1], ub=0))  # Infeasible, so that it needs them all.
