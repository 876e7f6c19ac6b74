"""Which outside solvers look for a reference, and in what order. Naming them imports none."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from formulations.conic.problem import Conic
from formulations.core.method import Method
from formulations.outside.catalogue import CONIC_METHODS

Kind = Literal["linear", "quadratic", "conic"]

FROM_ANSWERS = "from-answers"
"""The attempt that comes after the compared methods, and takes their best answer as `start`."""
UNSCALED = "-unscaled"

_LARGE = 10_000
"""From this many variables on, an LP goes to an interior-point method before the simplex method."""
_ORDER: dict[Kind, tuple[str, ...]] = {
    "linear": ("highs", "piqp", "clarabel", "scs"),
    "quadratic": ("piqp", "clarabel", "highs", "scs"),
    "conic": ("clarabel", "scs"),
}
_LARGE_LINEAR = ("highs-ipm", "clarabel", "highs", "piqp")
_SOLVERS = CONIC_METHODS | {
    "scs": replace(CONIC_METHODS["scs"], function="formulations.outside.scs:solve_briefly")
}
_INTERIOR_RAY = Method(
    "interior-ray", "external", f"{__package__}.interior_ray:solve", requires=("clarabel",)
)


def reference_solvers(search: str, kind: Kind, variables: int, first: Sequence[Method] = ()) -> list[Method]:
    """Each solver is tried scaled, and then as given. `search` names a family's wrapper of `search.search`.

    `first` are further methods for `Conic` problems, which go before the outside solvers.
    """

    def attempt(name: str, solver: Method, *, scaled: bool) -> Method:
        options = {"function": solver.function, "scaled": scaled}
        return Method(name, "external", search, options=options, requires=solver.requires, files=solver.files)

    names = _LARGE_LINEAR if kind == "linear" and variables >= _LARGE else _ORDER[kind]
    order = [*first, *(_SOLVERS[name] for name in names)]
    attempts = [
        attempt(solver.name if scaled else solver.name + UNSCALED, solver, scaled=scaled)
        for solver in order
        for scaled in (True, False)
    ]
    if kind == "conic":
        attempts.insert(1, attempt(_INTERIOR_RAY.name, _INTERIOR_RAY, scaled=False))
    return [*attempts, attempt(FROM_ANSWERS, order[0], scaled=True)]


def conic_solvers(problem: Conic, first: Sequence[Method] = ()) -> list[Method]:
    """For the `conic` family itself."""
    return reference_solvers(f"{__package__}.search:search", problem.kind, len(problem.q), first)
