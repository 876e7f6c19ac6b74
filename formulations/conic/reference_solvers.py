"""Which solvers look for a reference, and in what order. Naming them imports none."""

from collections.abc import Callable
from importlib import import_module
from typing import Literal

from formulations.method import Method
from formulations.solution import Solution

Kind = Literal["linear", "quadratic", "semidefinite", "conic"]

FROM_ANSWERS = "from-answers"
"""The attempt that comes after the compared methods, and takes their best answer as `start`."""
UNSCALED = "-unscaled"
_LARGE = 10_000
"""From this many variables on, an LP goes to an interior-point method before the simplex method."""
_ORDER: dict[Kind, tuple[str, ...]] = {
    "linear": ("highs", "piqp", "clarabel", "scs"),
    "quadratic": ("piqp", "clarabel", "highs", "scs"),
    "semidefinite": ("hkm", "clarabel", "scs"),
    "conic": ("clarabel", "scs"),
}
_LARGE_LINEAR = ("highs-ipm", "clarabel", "highs", "piqp")
_SOLVERS = {
    "highs": ("outside.highs", "default", "highspy"),
    "highs-ipm": ("outside.highs", "interior_point", "highspy"),
    "piqp": ("outside.piqp", "solve", "piqp"),
    "clarabel": ("outside.clarabel", "solve", "clarabel"),
    "scs": ("outside.scs", "solve_briefly", "scs"),
    "hkm": ("sdp", "solve", "scipy"),
    "interior-ray": ("sdp.interior_ray", "solve", "clarabel"),
}
"""The module, the function and the distribution of each."""


def reference_solvers(function: str, kind: Kind, variables: int) -> list[Method]:
    """`function` is a family's wrapper of `reference.search`. Each solver is tried scaled, then as given."""

    def method(name: str, solver: str, scaled: bool) -> Method:
        options = {"name": solver, "scaled": scaled}
        return Method(name, "external", function, options=options, requires=(_SOLVERS[solver][2],))

    order = _LARGE_LINEAR if kind == "linear" and variables >= _LARGE else _ORDER[kind]
    attempts = [
        method(solver if scaled else solver + UNSCALED, solver, scaled)
        for solver in order
        for scaled in (True, False)
    ]
    if kind in ("semidefinite", "conic"):
        attempts.insert(1, method("interior-ray", "interior-ray", False))
    return [*attempts, method(FROM_ANSWERS, order[0], True)]


def solver_function(solver: str) -> Callable[..., Solution]:
    """The named solver as a method for `Conic` problems."""
    module, function, _ = _SOLVERS[solver]
    return getattr(import_module(f"formulations.conic.{module}"), function)
