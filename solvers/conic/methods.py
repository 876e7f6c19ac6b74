"""Methods for linear, quadratic and cone programmes.

Each returns the multipliers (y, z, w) that `Conic` describes, and a ray if there is no solution.
"""

from pathlib import Path

from formulations.conic import Conic, Semidefinite
from formulations.core.method import Method
from formulations.reference.order import conic_solvers

from ..registration import describer

_method = describer(__package__)

METHODS = (
    _method("tuned", "Mehrotra's (1992) interior-point method, compiled; LP and QP", compile_seconds=13),
    _method("tuned-pdhg", "Restarted Halpern PDHG, compiled, with no factorisation", compile_seconds=7),
    _method("pdhg", "PDHG (Chambolle and Pock, 2011), with diagonal preconditioning"),
    _method("halpern-pdhg", "PDHG with Halpern's anchor, reflection and restarts (Lu and Yang, 2024)"),
    _method("admm", "Operator splitting, with one factorisation for each penalty"),
)
_HKM = Method(
    "hkm", "external", f"{__package__}.sdp:solve", files=tuple(Path(__file__).parent.glob("sdp/*.py"))
)
_LARGE = 1_000_000
"""With so many nonzeros, a problem may be too large to factor."""


def reference_order(problem: Conic, outside: list[Method]) -> list[Method]:
    """What seeks the reference. Ours come last, except on an SDP or a large problem."""
    if problem.kind == "conic":
        is_sdp = not (problem.P.nnz or problem.quadratic) and all(
            isinstance(cone, Semidefinite) for cone in problem.cones
        )
        return conic_solvers(problem, first=[_HKM]) if is_sdp else outside
    tuned, pdhg = METHODS[:2]
    return [pdhg, *outside, tuned] if problem.nonzeros >= _LARGE else [*outside, tuned, pdhg]
