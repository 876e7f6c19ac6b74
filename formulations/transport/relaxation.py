"""The linear relaxation, minimise 2⟨R, X⟩ over the same plans, for solvers that take only convex problems."""

import math
from collections.abc import Callable
from dataclasses import replace

from formulations import validation
from formulations.backends.memory import require_memory
from formulations.solution import Solution
from formulations.transport.kronecker import Kronecker
from formulations.transport.problem import Transport

_MESSAGE = "This method solves only the linear relaxation, min 2⟨R, X⟩, and ignores the term ⟨X, XR⟩."
_MARGIN = 1e-3
"""No tolerance is searched for, so the LP is solved so tightly that only the relaxation can be at fault."""


def relaxed(method: Callable[..., Solution], name: str, bytes_per_variable: int) -> Callable[..., Solution]:
    """Make a method of the problem from one that minimises cᵀz over a `Kronecker` form's constraints."""

    def solve(
        problem: Transport, *, tol: float = 1e-6, time_limit: float = math.inf, threads: int = 0
    ) -> Solution:
        tol = max(validation.positive("tol", tol) * _MARGIN, 1e-12)
        lp = Kronecker(problem)
        require_memory(bytes_per_variable * lp.variables, f"{name} on {lp.variables:,} variables")
        found = method(lp, tol=tol, time_limit=time_limit, threads=threads)
        return replace(
            found,
            x=None if found.x is None else lp.decode(found.x),
            # An optimum of the relaxation is no claim to have solved the problem.
            stop="gave-up" if found.stop == "converged" else found.stop,
            message=f"{_MESSAGE} {found.message}".strip(),
        )

    return solve
