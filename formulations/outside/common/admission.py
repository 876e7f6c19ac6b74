"""Which conic programmes a solver takes, and what it says of the others."""

from collections.abc import Callable

from formulations.conic.cones import Cone
from formulations.conic.problem import Conic
from formulations.core.errors import CannotRun
from formulations.core.solution import Solution
from formulations.outside import Probe

CROSSED_LIMITS = Solution(
    None, stop="infeasible", message="A lower limit exceeds its upper limit, so the solver was not started."
)
"""Most solvers refuse such data. There is no ray, since one multiplier cannot point to both limits."""


def require_no_cones(problem: Conic, solver: str) -> None:
    if problem.kind == "conic":
        raise CannotRun(f"{solver} takes no cones, only linear constraints. Try clarabel or scs.")


def require_linear(problem: Conic, general: str) -> None:
    """For one of a solver's algorithms. `general` is the method that leaves the choice to the solver."""
    if problem.kind != "linear":
        raise CannotRun(f"This algorithm takes only linear programmes. Try {general}.")


def require_cones(problem: Conic, solver: str, *kinds: type[Cone]) -> None:
    if others := [cone for cone in problem.cones if not isinstance(cone, kinds)]:
        raise lacks(solver, *others)


def lacks(solver: str, *cones: Cone) -> CannotRun:
    kinds = " or ".join(sorted({type(cone).__name__.lower() for cone in cones}))
    others = [name for name in ("mosek", "clarabel", "scs") if name != solver.lower()]
    return CannotRun(f"{solver} has no {kinds} cone. Use {', '.join(others[:-1])} or {others[-1]}.")


def try_on_a_trivial_problem(solve: Callable[..., Solution], distribution: str) -> Probe:
    if solve(Conic.of([1], A=[[1]], l=1, u=2), time_limit=10).stop == "converged":
        return Probe("ready")
    return Probe("unavailable", f"It fails on a trivial problem. Reinstall {distribution}.")
