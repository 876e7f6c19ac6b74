"""Which outside solvers look for a reference, and in what order. Naming them imports none."""

from typing import Literal

from formulations.method import Method

Kind = Literal["linear", "quadratic", "conic"]

_ORDER: dict[Kind, tuple[str, ...]] = {
    "linear": ("highs", "piqp", "clarabel", "scs"),
    "quadratic": ("piqp", "clarabel", "highs", "scs"),
    "conic": ("clarabel", "scs"),
}


def reference_solvers(function: str, kind: Kind) -> list[Method]:
    """`function` is a family's wrapper of `reference.search`. Each solver is tried scaled, then as given."""
    return [
        Method(
            solver if scaled else f"{solver}-unscaled",
            "external",
            function,
            options={"solver": solver, "scaled": scaled},
            requires=("highspy" if solver == "highs" else solver,),
        )
        for solver in _ORDER[kind]
        for scaled in (True, False)
    ]
