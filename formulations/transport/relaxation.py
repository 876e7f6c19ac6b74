"""The linear relaxation, minimise 2⟨R, X⟩ over the same plans, for solvers that take only convex problems."""

from dataclasses import replace

from formulations.core.memory import require_memory
from formulations.core.solution import Solution
from formulations.outside.common.steps import Decoder
from formulations.transport.kronecker import Kronecker
from formulations.transport.problem import Transport

_MESSAGE = "This method solves only the linear relaxation, min 2⟨R, X⟩, and ignores the term ⟨X, XR⟩."


def relaxation(problem: Transport, solver: str, bytes_per_variable: int) -> tuple[Kronecker, Decoder]:
    """The form whose cᵀz is to be minimised over its constraints."""
    lp = Kronecker(problem)
    require_memory(bytes_per_variable * lp.variables, f"{solver} on {lp.variables:,} variables")
    return lp, lp.decoder(finish=_without_claim)


def tolerance(tol: float) -> float:
    """None is searched for, so the LP is solved so tightly that only the relaxation can be at fault."""
    return max(1e-3 * tol, 1e-12)


def _without_claim(found: Solution) -> Solution:
    """An optimum of the relaxation is no claim to have solved the problem."""
    stop = "gave-up" if found.stop == "converged" else found.stop
    return replace(found, stop=stop, message=f"{_MESSAGE} {found.message}".strip())
